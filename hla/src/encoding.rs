//! The standard encodings of the basic types (IEEE 1516.2-2010, section 4.13).

use std::fmt;

use crate::{Error, Result};

/// A value before it is encoded.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Datum {
    /// For the floats.
    Float(f64),
    /// For the integers and the octet.
    Integer(i64),
    /// For `HLAboolean`.
    Boolean(bool),
    /// For the strings.
    Text(String),
    /// For `HLAopaqueData`.
    Bytes(Vec<u8>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Layout {
    Float64,
    Float32,
    /// An integer of this many bytes.
    Integer(usize),
    Boolean,
    Ascii,
    Unicode,
    Opaque,
}

/// Strings and opaque data begin with the count of their elements, as a 32-bit integer.
const COUNT_SIZE: usize = 4;

/// One of the standard's data types. It prints as its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    name: &'static str,
    layout: Layout,
}

const ALL: [Encoding; 16] = [
    Encoding::FLOAT,
    Encoding::new("HLAfloat64LE", Layout::Float64),
    Encoding::new("HLAfloat32BE", Layout::Float32),
    Encoding::new("HLAfloat32LE", Layout::Float32),
    Encoding::INTEGER,
    Encoding::new("HLAinteger64LE", Layout::Integer(8)),
    Encoding::new("HLAinteger32BE", Layout::Integer(4)),
    Encoding::new("HLAinteger32LE", Layout::Integer(4)),
    Encoding::new("HLAinteger16BE", Layout::Integer(2)),
    Encoding::new("HLAinteger16LE", Layout::Integer(2)),
    Encoding::new("HLAoctet", Layout::Integer(1)),
    Encoding::new("HLAbyte", Layout::Integer(1)),
    Encoding::BOOLEAN,
    Encoding::new("HLAASCIIstring", Layout::Ascii),
    Encoding::TEXT,
    Encoding::BYTES,
];

impl Encoding {
    /// `HLAfloat64BE`.
    pub const FLOAT: Self = Self::new("HLAfloat64BE", Layout::Float64);
    /// `HLAinteger64BE`.
    pub const INTEGER: Self = Self::new("HLAinteger64BE", Layout::Integer(8));
    /// `HLAboolean`.
    pub const BOOLEAN: Self = Self::new("HLAboolean", Layout::Boolean);
    /// `HLAunicodeString`.
    pub const TEXT: Self = Self::new("HLAunicodeString", Layout::Unicode);
    /// `HLAopaqueData`.
    pub const BYTES: Self = Self::new("HLAopaqueData", Layout::Opaque);

    const fn new(name: &'static str, layout: Layout) -> Self {
        Self { name, layout }
    }

    /// All supported encodings.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        ALL.into_iter()
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::all().find(|encoding| encoding.name == name)
    }

    /// The name of the data type in a FOM.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Zero, false or an empty value, as the kind of datum that this encoding takes.
    pub fn zero(self) -> Datum {
        match self.layout {
            Layout::Float64 | Layout::Float32 => Datum::Float(0.0),
            Layout::Integer(_) => Datum::Integer(0),
            Layout::Boolean => Datum::Boolean(false),
            Layout::Ascii | Layout::Unicode => Datum::Text(String::new()),
            Layout::Opaque => Datum::Bytes(Vec::new()),
        }
    }

    fn is_little_endian(self) -> bool {
        self.name.ends_with("LE")
    }

    /// The payload for a value. Fails for a value that this encoding cannot hold.
    pub fn encode(self, datum: &Datum) -> Result<Vec<u8>> {
        let Some(mut bytes) = self.layout.big_endian_bytes(datum) else {
            return Err(Error::new(format!("{self} cannot hold {datum:?}")));
        };
        if self.is_little_endian() {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// The value in a payload. Fails for a payload of the wrong size.
    pub fn decode(self, payload: &[u8]) -> Result<Datum> {
        let size = self.layout.expected_size(payload);
        if payload.len() as u64 != size {
            return Err(Error::new(format!(
                "the payload has {} bytes, but as {self} it would have {size}",
                payload.len()
            )));
        }
        let mut bytes = payload.to_vec();
        if self.is_little_endian() {
            bytes.reverse();
        }
        Ok(self.layout.datum(&bytes))
    }
}

impl Layout {
    /// `None` if the datum is of another kind, or does not fit.
    fn big_endian_bytes(self, datum: &Datum) -> Option<Vec<u8>> {
        match (self, datum) {
            (Self::Float64, Datum::Float(number)) => Some(number.to_be_bytes().into()),
            (Self::Float32, &Datum::Float(number)) => {
                let single = number as f32;
                let overflows = number.is_finite() && !single.is_finite();
                (!overflows).then(|| single.to_be_bytes().into())
            }
            (Self::Integer(size), &Datum::Integer(number)) => {
                let low_bytes = number.to_be_bytes()[8 - size..].to_vec();
                let fits = read_integer(&low_bytes) == number;
                fits.then_some(low_bytes)
            }
            (Self::Boolean, &Datum::Boolean(truth)) => Some(i32::from(truth).to_be_bytes().into()),
            (Self::Ascii, Datum::Text(text)) if text.is_ascii() => {
                with_count(text.len(), text.as_bytes())
            }
            (Self::Unicode, Datum::Text(text)) => {
                let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
                with_count(bytes.len() / 2, &bytes)
            }
            (Self::Opaque, Datum::Bytes(bytes)) => with_count(bytes.len(), bytes),
            _ => None,
        }
    }

    /// The size that a payload must have, given the count at its start if it has one.
    fn expected_size(self, payload: &[u8]) -> u64 {
        let count = match payload.first_chunk::<COUNT_SIZE>() {
            Some(count) => u64::from(u32::from_be_bytes(*count)),
            None => 0,
        };
        match self {
            Self::Float64 => 8,
            Self::Float32 | Self::Boolean => 4,
            Self::Integer(size) => size as u64,
            Self::Ascii | Self::Opaque => COUNT_SIZE as u64 + count,
            Self::Unicode => COUNT_SIZE as u64 + 2 * count,
        }
    }

    /// The value in big-endian bytes of the expected size.
    fn datum(self, bytes: &[u8]) -> Datum {
        match self {
            Self::Float64 => Datum::Float(f64::from_bits(read_integer(bytes) as u64)),
            Self::Float32 => Datum::Float(f32::from_bits(read_integer(bytes) as u32).into()),
            Self::Integer(_) => Datum::Integer(read_integer(bytes)),
            Self::Boolean => Datum::Boolean(read_integer(bytes) != 0),
            Self::Ascii => Datum::Text(String::from_utf8_lossy(&bytes[COUNT_SIZE..]).into_owned()),
            Self::Unicode => {
                let (pairs, _) = bytes[COUNT_SIZE..].as_chunks();
                let units: Vec<u16> = pairs.iter().copied().map(u16::from_be_bytes).collect();
                Datum::Text(String::from_utf16_lossy(&units))
            }
            Self::Opaque => Datum::Bytes(bytes[COUNT_SIZE..].to_vec()),
        }
    }
}

/// The count of some elements, followed by their bytes. `None` if the count is too large.
fn with_count(count: usize, bytes: &[u8]) -> Option<Vec<u8>> {
    let count = i32::try_from(count).ok()?;
    Some([&count.to_be_bytes(), bytes].concat())
}

/// A big-endian integer of up to eight bytes. Only the octet has no sign.
fn read_integer(bytes: &[u8]) -> i64 {
    let is_negative = bytes.len() > 1 && bytes[0] >= 0x80;
    // Starting from all ones extends the sign.
    let mut number = if is_negative { -1 } else { 0 };
    for &byte in bytes {
        number = (number << 8) | i64::from(byte);
    }
    number
}

impl fmt::Display for Encoding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn named(name: &str) -> Encoding {
        Encoding::named(name).unwrap()
    }

    #[test]
    fn the_bytes_are_those_of_the_standard() {
        let cases: [(&str, Datum, &[u8]); 9] = [
            (
                "HLAfloat64BE",
                Datum::Float(-2.5),
                &[0xc0, 4, 0, 0, 0, 0, 0, 0],
            ),
            ("HLAfloat32LE", Datum::Float(-1.0), &[0, 0, 0x80, 0xbf]),
            ("HLAinteger32BE", Datum::Integer(-2), &[255, 255, 255, 254]),
            ("HLAinteger16LE", Datum::Integer(258), &[2, 1]),
            ("HLAoctet", Datum::Integer(200), &[200]),
            ("HLAboolean", Datum::Boolean(true), &[0, 0, 0, 1]),
            (
                "HLAASCIIstring",
                Datum::Text("ab".into()),
                &[0, 0, 0, 2, 97, 98],
            ),
            (
                "HLAunicodeString",
                Datum::Text("€".into()),
                &[0, 0, 0, 1, 0x20, 0xac],
            ),
            ("HLAopaqueData", Datum::Bytes(vec![7]), &[0, 0, 0, 1, 7]),
        ];
        for (name, datum, bytes) in cases {
            assert_eq!(named(name).encode(&datum).unwrap(), bytes);
            assert_eq!(named(name).decode(bytes).unwrap(), datum);
            assert!(named(name).decode(&bytes[1..]).is_err());
        }
        for (name, datum) in [
            ("HLAinteger16BE", Datum::Integer(32_768)),
            ("HLAoctet", Datum::Integer(-1)),
            ("HLAfloat32BE", Datum::Float(1e39)),
        ] {
            assert!(named(name).encode(&datum).is_err());
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(2), ..ProptestConfig::default() })]

        #[test]
        fn values_come_back(number: i64, text: String) {
            for (name, datum) in [
                ("HLAinteger64LE", Datum::Integer(number)),
                ("HLAinteger32BE", Datum::Integer(number >> 32)),
                ("HLAunicodeString", Datum::Text(text)),
            ] {
                let payload = named(name).encode(&datum).unwrap();
                prop_assert_eq!(named(name).decode(&payload).unwrap(), datum);
            }
        }
    }
}
