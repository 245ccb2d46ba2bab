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
enum Form {
    /// Each with its size in bytes.
    Float(usize),
    Integer(usize),
    Boolean,
    Ascii,
    Unicode,
    Opaque,
}

/// One of the standard's data types. It prints as its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(&'static str, Form);

const ALL: [Encoding; 16] = [
    Encoding::FLOAT,
    Encoding("HLAfloat64LE", Form::Float(8)),
    Encoding("HLAfloat32BE", Form::Float(4)),
    Encoding("HLAfloat32LE", Form::Float(4)),
    Encoding::INTEGER,
    Encoding("HLAinteger64LE", Form::Integer(8)),
    Encoding("HLAinteger32BE", Form::Integer(4)),
    Encoding("HLAinteger32LE", Form::Integer(4)),
    Encoding("HLAinteger16BE", Form::Integer(2)),
    Encoding("HLAinteger16LE", Form::Integer(2)),
    Encoding("HLAoctet", Form::Integer(1)),
    Encoding("HLAbyte", Form::Integer(1)),
    Encoding::BOOLEAN,
    Encoding("HLAASCIIstring", Form::Ascii),
    Encoding::TEXT,
    Encoding::BYTES,
];

impl Encoding {
    /// `HLAfloat64BE`.
    pub const FLOAT: Self = Self("HLAfloat64BE", Form::Float(8));
    /// `HLAinteger64BE`.
    pub const INTEGER: Self = Self("HLAinteger64BE", Form::Integer(8));
    /// `HLAboolean`.
    pub const BOOLEAN: Self = Self("HLAboolean", Form::Boolean);
    /// `HLAunicodeString`.
    pub const TEXT: Self = Self("HLAunicodeString", Form::Unicode);
    /// `HLAopaqueData`.
    pub const BYTES: Self = Self("HLAopaqueData", Form::Opaque);

    /// All that are supported.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        ALL.into_iter()
    }

    /// Its name in a FOM.
    pub fn name(self) -> &'static str {
        self.0
    }

    /// Zero, false or nothing, in the kind of datum that it takes.
    pub fn zero(self) -> Datum {
        match self.1 {
            Form::Float(_) => Datum::Float(0.0),
            Form::Integer(_) => Datum::Integer(0),
            Form::Boolean => Datum::Boolean(false),
            Form::Ascii | Form::Unicode => Datum::Text(String::new()),
            Form::Opaque => Datum::Bytes(Vec::new()),
        }
    }

    /// Turns big-endian bytes into its own order, and back.
    fn ordered(self, mut bytes: Vec<u8>) -> Vec<u8> {
        if self.0.ends_with("LE") {
            bytes.reverse();
        }
        bytes
    }

    /// Fails for a value that it cannot hold.
    pub fn encode(self, datum: &Datum) -> Result<Vec<u8>> {
        let counted = |count: usize, bytes: &[u8]| {
            Some([&i32::try_from(count).ok()?.to_be_bytes(), bytes].concat())
        };
        let bytes = match (self.1, datum) {
            (Form::Float(8), Datum::Float(number)) => Some(number.to_be_bytes().into()),
            (Form::Float(_), &Datum::Float(number)) => ((number as f32).is_finite()
                == number.is_finite())
            .then(|| (number as f32).to_be_bytes().into()),
            (Form::Integer(size), Datum::Integer(number)) => {
                Some(number.to_be_bytes()[8 - size..].to_vec())
                    .filter(|bytes| whole(bytes) == *number)
            }
            (Form::Boolean, &Datum::Boolean(truth)) => Some(i32::from(truth).to_be_bytes().into()),
            (Form::Ascii, Datum::Text(text)) => {
                counted(text.len(), text.as_bytes()).filter(|_| text.is_ascii())
            }
            (Form::Unicode, Datum::Text(text)) => {
                let units: Vec<_> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
                counted(units.len() / 2, &units)
            }
            (Form::Opaque, Datum::Bytes(bytes)) => counted(bytes.len(), bytes),
            _ => None,
        };
        bytes
            .map(|bytes| self.ordered(bytes))
            .ok_or_else(|| Error::new(format!("{self} cannot hold {datum:?}")))
    }

    /// Fails for a payload of the wrong size.
    pub fn decode(self, payload: &[u8]) -> Result<Datum> {
        let count = payload
            .first_chunk()
            .map_or(0, |count| u64::from(u32::from_be_bytes(*count)));
        let size = match self.1 {
            Form::Float(size) | Form::Integer(size) => size as u64,
            Form::Boolean => 4,
            Form::Ascii | Form::Opaque => 4 + count,
            Form::Unicode => 4 + 2 * count,
        };
        if payload.len() as u64 != size {
            return Err(Error::new(format!(
                "the payload has {} bytes, but as {self} it would have {size}",
                payload.len()
            )));
        }
        let bytes = self.ordered(payload.to_vec());
        Ok(match self.1 {
            Form::Float(8) => Datum::Float(f64::from_bits(whole(&bytes) as u64)),
            Form::Float(_) => Datum::Float(f32::from_bits(whole(&bytes) as u32).into()),
            Form::Integer(_) => Datum::Integer(whole(&bytes)),
            Form::Boolean => Datum::Boolean(whole(&bytes) != 0),
            Form::Ascii => Datum::Text(String::from_utf8_lossy(&bytes[4..]).into_owned()),
            Form::Unicode => {
                let units: Vec<_> = bytes[4..]
                    .as_chunks()
                    .0
                    .iter()
                    .map(|unit| u16::from_be_bytes(*unit))
                    .collect();
                Datum::Text(String::from_utf16_lossy(&units))
            }
            Form::Opaque => Datum::Bytes(bytes[4..].to_vec()),
        })
    }
}

/// A big-endian integer of up to eight bytes. Only the octet has no sign.
fn whole(bytes: &[u8]) -> i64 {
    let sign = if bytes.len() > 1 && bytes[0] >= 0x80 {
        -1
    } else {
        0
    };
    bytes
        .iter()
        .fold(sign, |number, &byte| number << 8 | i64::from(byte))
}

impl fmt::Display for Encoding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.0)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn named(name: &str) -> Encoding {
        Encoding::all()
            .find(|encoding| encoding.name() == name)
            .unwrap()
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
            assert_eq!(
                (
                    named(name).encode(&datum).unwrap().as_slice(),
                    named(name).decode(bytes).unwrap()
                ),
                (bytes, datum)
            );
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
            for (name, datum) in [("HLAinteger64LE", Datum::Integer(number)), ("HLAinteger32BE", Datum::Integer(number >> 32)), ("HLAunicodeString", Datum::Text(text))] {
                prop_assert_eq!(named(name).decode(&named(name).encode(&datum).unwrap()).unwrap(), datum);
            }
        }
    }
}
