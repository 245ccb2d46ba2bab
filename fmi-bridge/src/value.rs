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
        let value = match self {
            Self::Real => parse_number(word).map(Value::Real).ok_or("a number"),
            Self::Integer | Self::Enumeration => parse_whole(word).ok_or("a whole number"),
            Self::Boolean => parse_truth(word).map(Value::Boolean).ok_or("true or false"),
            Self::Binary => parse_bytes(word).ok_or("pairs of hexadecimal digits"),
            Self::String => Ok(Value::String(text.into())),
        };
        value.map_err(|expected| format!("expected {expected}, found `{text}`"))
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

fn parse_number(word: &str) -> Option<f64> {
    word.parse().ok().filter(|number: &f64| !number.is_nan())
}

fn parse_whole(word: &str) -> Option<Value> {
    if let Ok(whole) = word.parse() {
        return Value::from_whole(whole);
    }
    // `3.0` and `1e3` are whole too, but from 2^53 on a double may not be the number that was written.
    let number = parse_number(word)?;
    if number.fract() == 0.0 && number.abs() < 2f64.powi(53) {
        Some(Value::Integer(number as i64))
    } else {
        None
    }
}

fn parse_truth(word: &str) -> Option<bool> {
    let number = parse_number(word);
    if word.eq_ignore_ascii_case("true") || number == Some(1.0) {
        Some(true)
    } else if word.eq_ignore_ascii_case("false") || number == Some(0.0) {
        Some(false)
    } else {
        None
    }
}

fn parse_bytes(word: &str) -> Option<Value> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let mut bytes = Vec::new();
    for pair in word.as_bytes().chunks(2) {
        let &[high, low] = pair else {
            return None;
        };
        bytes.push((16 * digit(high)? + digit(low)?) as u8);
    }
    Some(Value::Binary(bytes.into()))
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
        match i64::try_from(number) {
            Ok(number) => Some(Self::Integer(number)),
            Err(_) => u64::try_from(number).ok().map(Self::Unsigned),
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
            Self::Unsigned(number) => number.fmt(formatter),
            Self::Boolean(truth) => truth.fmt(formatter),
            Self::String(text) => formatter.write_str(text),
            Self::Binary(bytes) => {
                for byte in bytes.iter() {
                    write!(formatter, "{byte:02x}")?;
                }
                Ok(())
            }
            Self::Array(elements) => {
                let mut separator = "";
                for element in elements.iter() {
                    write!(formatter, "{separator}{element}")?;
                    separator = " ";
                }
                Ok(())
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
