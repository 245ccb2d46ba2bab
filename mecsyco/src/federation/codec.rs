//! A signal as an update. The payload is the bare value, which any federate can read. The tag carries the
//! rest for federates of ours, as the text `mecsyco NUMBER SLOPE JUMP [UNTIL RESOLUTION]`.

use devdess::{Signal, Time, TimeScale, Value, ValueType};
use hla::{Datum, Encoding};

pub(super) fn is_ours(tag: &[u8]) -> bool {
    tag.starts_with(b"mecsyco ")
}

/// The tag of a value in this round of the initialization.
pub(super) fn initial_tag(round: usize) -> Vec<u8> {
    format!("mecsyco initial {round}").into()
}

pub(super) fn read_initial_tag(tag: &[u8]) -> Option<usize> {
    str::from_utf8(tag)
        .ok()?
        .strip_prefix("mecsyco initial ")?
        .parse()
        .ok()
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

/// The encoding that loses nothing.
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

/// `number` counts the sender's updates. `gap` is the time to the next, if that is certain.
pub(super) fn tag(number: u64, signal: &Signal, gap: Option<Time>, scale: TimeScale) -> Vec<u8> {
    let gap = gap.map_or(String::new(), |gap| {
        format!(" {} {:e}", gap.ticks(), scale.resolution())
    });
    format!(
        "mecsyco {number} {:e} {}{gap}",
        signal.slope, signal.is_jump
    )
    .into()
}

/// The number of the update, and its signal, whose `until` counts from its arrival. Other federates'
/// updates are all number 0, and discrete.
pub(super) fn read_tag(tag: &[u8], value: Value, scale: TimeScale) -> (u64, Signal) {
    let mut signal = Signal::discrete(value);
    let mut read = || {
        let mut words = str::from_utf8(tag)
            .ok()?
            .strip_prefix("mecsyco ")?
            .split(' ');
        let number = words.next()?.parse().ok()?;
        (signal.slope, signal.is_jump) = (words.next()?.parse().ok()?, words.next()?.parse().ok()?);
        let gap = words
            .next()
            .and_then(|ticks| ticks.parse().ok())
            .map(Time::from_ticks);
        signal.until = gap.filter(|_| {
            words.next().and_then(|word| word.parse().ok()) == Some(scale.resolution())
        });
        Some(number)
    };
    (read().unwrap_or(0), signal)
}
