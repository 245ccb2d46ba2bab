//! The values of variables, and their text form.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// The type of a variable, or of each element of an array. Sizes in bits are left to the FMU.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ValueType {
    /// A floating-point number.
    Real,
    /// A whole number.
    Integer,
    /// True or false.
    Boolean,
    /// Text.
    String,
    /// One of a list of named whole numbers. Its values are [`Value::Integer`].
    Enumeration,
    /// Bytes.
    Binary,
}

impl ValueType {
    /// Reads a value of this type. Bytes are written in hexadecimal. The error says what was expected.
    pub fn parse(self, text: &str) -> Result<Value, String> {
        let word = text.trim();
        let number = word.parse::<f64>().ok().filter(|number| !number.is_nan());
        let (value, expected) = match self {
            Self::Real => (number.map(Value::Real), "a number"),
            Self::Integer | Self::Enumeration => {
                let whole =
                    number.filter(|number| number.fract() == 0.0 && number.abs() < 2f64.powi(53));
                (
                    word.parse()
                        .ok()
                        .or(whole.map(|number| number as i128))
                        .and_then(Value::from_whole),
                    "a whole number",
                )
            }
            Self::Boolean => {
                let is = |name: &str, digit: f64| {
                    word.eq_ignore_ascii_case(name) || number == Some(digit)
                };
                let truth = is("true", 1.0);
                (
                    (truth || is("false", 0.0)).then_some(Value::Boolean(truth)),
                    "true or false",
                )
            }
            Self::Binary => {
                let digit = |byte: u8| char::from(byte).to_digit(16);
                let bytes = word
                    .as_bytes()
                    .chunks(2)
                    .map(|pair| Some((16 * digit(pair[0])? + digit(*pair.get(1)?)?) as u8));
                (
                    bytes.collect::<Option<_>>().map(Value::Binary),
                    "pairs of hexadecimal digits",
                )
            }
            Self::String => return Ok(Value::String(text.into())),
        };
        value.ok_or_else(|| format!("expected {expected}, found `{text}`"))
    }

    /// Zero, false or nothing.
    pub fn zero(self) -> Value {
        match self {
            Self::Real => Value::Real(0.0),
            Self::Integer | Self::Enumeration => Value::Integer(0),
            Self::Boolean => Value::Boolean(false),
            Self::String => Value::String("".into()),
            Self::Binary => Value::Binary([].into()),
        }
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, formatter)
    }
}

/// How the binary stores a value. The names are those of FMI 3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Storage {
    Float32,
    Float64,
    Int8,
    UInt8,
    Int16,
    UInt16,
    Int32,
    UInt32,
    Int64,
    UInt64,
    Boolean,
    String,
    Binary,
    Clock,
}

impl Storage {
    /// Whether it can hold this value, which is no array.
    #[inline]
    pub(crate) fn holds(self, value: &Value) -> bool {
        let within = |low: i128, high: i128| {
            value
                .as_whole()
                .is_some_and(|number| (low..=high).contains(&number))
        };
        match self {
            Self::Float32 | Self::Float64 => matches!(value, Value::Real(_)),
            Self::Int8 => within(i8::MIN.into(), i8::MAX.into()),
            Self::UInt8 => within(0, u8::MAX.into()),
            Self::Int16 => within(i16::MIN.into(), i16::MAX.into()),
            Self::UInt16 => within(0, u16::MAX.into()),
            Self::Int32 => within(i32::MIN.into(), i32::MAX.into()),
            Self::UInt32 => within(0, u32::MAX.into()),
            Self::Int64 | Self::Clock => within(i64::MIN.into(), i64::MAX.into()),
            Self::UInt64 => within(0, u64::MAX.into()),
            Self::Boolean => matches!(value, Value::Boolean(_)),
            Self::String => matches!(value, Value::String(_)),
            Self::Binary => matches!(value, Value::Binary(_)),
        }
    }
}

/// The value of a variable. A number prints as the shortest text that reads back exactly.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
// With a tag of one word, values are copied in whole words, which is much faster.
#[repr(u64)]
pub enum Value {
    /// A floating-point number.
    Real(f64),
    /// A whole number, or the number of an enumeration's item.
    Integer(i64),
    /// A whole number that is too large for [`Value::Integer`].
    Unsigned(u64),
    /// True or false.
    Boolean(bool),
    /// Text.
    String(Arc<str>),
    /// Bytes. They print in hexadecimal.
    Binary(Arc<[u8]>),
    /// The elements of an array, with the last index counting fastest. They print with spaces between.
    Array(Arc<[Value]>),
}

impl Value {
    /// The value as a number, with false as 0 and true as 1.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Real(number) => Some(number),
            Self::Integer(number) => Some(number as f64),
            Self::Unsigned(number) => Some(number as f64),
            Self::Boolean(truth) => Some(f64::from(u8::from(truth))),
            _ => None,
        }
    }

    /// The elements of an array. Any other value is its own only element.
    #[inline]
    pub fn elements(&self) -> &[Self] {
        if let Self::Array(elements) = self {
            elements
        } else {
            std::slice::from_ref(self)
        }
    }

    /// The value under a negated alias of FMI 1.
    pub(crate) fn negated(self) -> Self {
        match self {
            // Unlike a minus sign, this never gives -0.
            Self::Real(number) => Self::Real(0.0 - number),
            Self::Integer(number) => Self::Integer(number.saturating_neg()),
            Self::Boolean(truth) => Self::Boolean(!truth),
            other => other,
        }
    }

    pub(crate) fn as_whole(&self) -> Option<i128> {
        match *self {
            Self::Integer(number) => Some(number.into()),
            Self::Unsigned(number) => Some(number.into()),
            _ => None,
        }
    }

    pub(crate) fn from_whole(number: i128) -> Option<Self> {
        i64::try_from(number)
            .map(Self::Integer)
            .or_else(|_| u64::try_from(number).map(Self::Unsigned))
            .ok()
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
            Self::Unsigned(number) => number.fmt(formatter),
            Self::Boolean(truth) => truth.fmt(formatter),
            Self::String(text) => formatter.write_str(text),
            Self::Binary(bytes) => bytes
                .iter()
                .try_for_each(|byte| write!(formatter, "{byte:02x}")),
            Self::Array(elements) => {
                let mut spaced = elements
                    .iter()
                    .zip([""].into_iter().chain(std::iter::repeat(" ")));
                spaced.try_for_each(|(element, space)| write!(formatter, "{space}{element}"))
            }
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
