//! The values of variables, and their text form.

use std::fmt;
use std::sync::Arc;

/// The declared type of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ValueType {
    /// A 64-bit floating-point number.
    Real,
    /// A whole number.
    Integer,
    /// True or false.
    Boolean,
    /// Text.
    String,
    /// One of a list of named whole numbers. Its values are [`Value::Integer`].
    Enumeration,
}

impl ValueType {
    /// Reads a value of this type. The error says what was expected.
    pub fn parse(self, text: &str) -> Result<Value, String> {
        let word = text.trim();
        let number = word.parse::<f64>().ok().filter(|number| !number.is_nan());
        let (value, expected) = match self {
            Self::Real => (number.map(Value::Real), "a number"),
            Self::Integer | Self::Enumeration => {
                let whole = number.filter(|number| number.fract() == 0.0 && number.abs() < 2f64.powi(53));
                (
                    word.parse().ok().or(whole.map(|number| number as i64)).map(Value::Integer),
                    "a whole number",
                )
            }
            Self::Boolean => {
                let is = |name: &str, digit: f64| word.eq_ignore_ascii_case(name) || number == Some(digit);
                let truth = is("true", 1.0);
                ((truth || is("false", 0.0)).then_some(Value::Boolean(truth)), "true or false")
            }
            Self::String => return Ok(Value::String(text.into())),
        };
        value.ok_or_else(|| format!("expected {expected}, found `{text}`"))
    }

    /// Zero, false or the empty text.
    pub fn zero(self) -> Value {
        match self {
            Self::Real => Value::Real(0.0),
            Self::Integer | Self::Enumeration => Value::Integer(0),
            Self::Boolean => Value::Boolean(false),
            Self::String => Value::String("".into()),
        }
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, formatter)
    }
}

/// The value of a variable. A number prints as the shortest text that reads back exactly.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A floating-point number.
    Real(f64),
    /// A whole number, or the number of an enumeration's item.
    Integer(i64),
    /// True or false.
    Boolean(bool),
    /// Text.
    String(Arc<str>),
}

impl Value {
    /// The value as a number, with false as 0 and true as 1. Text has none.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Real(number) => Some(number),
            Self::Integer(number) => Some(number as f64),
            Self::Boolean(truth) => Some(f64::from(u8::from(truth))),
            _ => None,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Real(number) => {
                let mut buffer = ryu::Buffer::new();
                let text = buffer.format(*number);
                formatter.write_str(text.strip_suffix(".0").unwrap_or(text))
            }
            Self::Integer(number) => number.fmt(formatter),
            Self::Boolean(truth) => truth.fmt(formatter),
            Self::String(text) => formatter.write_str(text),
        }
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Real(number)
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self::Integer(number)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Boolean(truth)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::String(text.into())
    }
}
