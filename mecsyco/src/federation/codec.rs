//! A signal as an HLA update.
//!
//! The payload is the bare value, which any federate can read. The tag carries the rest for other
//! `mecsyco` federates, which may be of another release. So these two forms of it are fixed:
//!
//! - `mecsyco NUMBER SLOPE JUMP [GAP RESOLUTION]` during the run, with the fields of [`Tag`]
//! - `mecsyco initial ROUND` for an initial value

use devdess::{Time, TimeScale, Value, ValueType};
use hla::{Datum, Encoding};

/// What an update says of a signal beside its value.
pub(super) struct Tag {
    /// Orders the updates that have one stamp, which the RTI may deliver in any order. It counts the
    /// sender's updates, or between clusters it is the microstep of the event.
    pub(super) number: u64,
    pub(super) slope: f64,
    pub(super) is_jump: bool,
    /// The time to the next update, if that is certain.
    pub(super) gap: Option<Time>,
}

impl Tag {
    pub(super) fn to_bytes(&self, scale: TimeScale) -> Vec<u8> {
        // `{:e}` writes as many digits as it takes to read the same float back.
        let mut text = format!("mecsyco {} {:e} {}", self.number, self.slope, self.is_jump);
        if let Some(gap) = self.gap {
            text += &format!(" {} {:e}", gap.ticks(), scale.resolution());
        }
        text.into_bytes()
    }

    /// Nothing for the tag of a foreign federate.
    pub(super) fn parse(bytes: &[u8], scale: TimeScale) -> Option<Self> {
        let text = str::from_utf8(bytes).ok()?.strip_prefix("mecsyco ")?;
        let mut words = text.split(' ');
        let number = words.next()?.parse().ok()?;
        let slope = words.next()?.parse().ok()?;
        let is_jump = words.next()?.parse().ok()?;
        let ticks = words.next().and_then(|word| word.parse().ok());
        let resolution = words.next().and_then(|word| word.parse().ok());
        // The gap is in the sender's ticks, and so of use only if those are as long as ours.
        let mut gap = None;
        if resolution == Some(scale.resolution()) {
            gap = ticks.map(Time::from_ticks);
        }
        Some(Self {
            number,
            slope,
            is_jump,
            gap,
        })
    }
}

/// Whether a `mecsyco` federate has written this tag.
pub(super) fn is_ours(tag: &[u8]) -> bool {
    tag.starts_with(b"mecsyco ")
}

/// The tag of a value in this round of the initialization.
pub(super) fn initial_tag(round: usize) -> Vec<u8> {
    format!("mecsyco initial {round}").into()
}

/// The round, if this is the tag of an initial value.
pub(super) fn round_of_initial_tag(tag: &[u8]) -> Option<usize> {
    let text = str::from_utf8(tag).ok()?;
    text.strip_prefix("mecsyco initial ")?.parse().ok()
}

pub(super) fn value_type(encoding: Encoding) -> ValueType {
    match encoding.zero() {
        Datum::Float(_) => ValueType::Real,
        Datum::Integer(_) => ValueType::Integer,
        Datum::Boolean(_) => ValueType::Boolean,
        Datum::Text(_) => ValueType::String,
        _ => ValueType::Binary,
    }
}

/// The encoding that holds every value of a type.
pub(super) fn encoding(value_type: ValueType) -> Encoding {
    match value_type {
        ValueType::Real => Encoding::FLOAT,
        ValueType::Boolean => Encoding::BOOLEAN,
        ValueType::String => Encoding::TEXT,
        ValueType::Binary => Encoding::BYTES,
        _ => Encoding::INTEGER,
    }
}

pub(super) fn encode(value: &Value, encoding: Encoding) -> Result<Vec<u8>, String> {
    let datum = match value {
        Value::Real(number) => Some(Datum::Float(*number)),
        Value::Integer(number) => Some(Datum::Integer(*number)),
        Value::Boolean(truth) => Some(Datum::Boolean(*truth)),
        Value::String(text) => Some(Datum::Text(text.to_string())),
        Value::Binary(bytes) => Some(Datum::Bytes(bytes.to_vec())),
        _ => None,
    };
    datum
        .and_then(|datum| encoding.encode(&datum).ok())
        .ok_or_else(|| format!("{encoding} cannot hold {value}"))
}

pub(super) fn decode(payload: &[u8], encoding: Encoding) -> hla::Result<Value> {
    Ok(match encoding.decode(payload)? {
        Datum::Float(number) => number.into(),
        Datum::Integer(number) => number.into(),
        Datum::Boolean(truth) => truth.into(),
        Datum::Text(text) => text.as_str().into(),
        Datum::Bytes(bytes) => Value::Binary(bytes.into()),
        _ => value_type(encoding).zero(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tag_keeps_its_released_form() {
        let text = b"mecsyco 7 -2.5e-1 true 1500 1e-9";
        let tag = Tag::parse(text, TimeScale::NANOSECONDS).unwrap();
        assert_eq!(tag.number, 7);
        assert_eq!(tag.slope, -0.25);
        assert!(tag.is_jump);
        assert_eq!(tag.gap, Some(Time::from_ticks(1500)));
        assert_eq!(tag.to_bytes(TimeScale::NANOSECONDS), text);

        let in_other_ticks = Tag::parse(b"mecsyco 7 0e0 false 1500 1e-6", TimeScale::NANOSECONDS);
        assert_eq!(in_other_ticks.unwrap().gap, None);
        assert!(Tag::parse(b"-", TimeScale::NANOSECONDS).is_none());
    }
}
