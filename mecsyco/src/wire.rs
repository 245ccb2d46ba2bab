//! Values and signals as they cross between nodes, and as state files hold them.
//!
//! Those bytes come from outside, so these types cannot nest as a [`Value`] can. A float is held as
//! its bits, which keeps it exact in any format. State files fix the encoding of [`WireValue`]: do not
//! reorder or remove a variant of it or of [`Scalar`].

use devdess::{Signal, Statistics, Time, Value};
use fmi_bridge::{Message, Severity};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Scalar {
    Real(u64),
    Integer(i64),
    Unsigned(u64),
    Boolean(bool),
    String(String),
    Binary(Vec<u8>),
}

impl From<&Value> for Scalar {
    fn from(value: &Value) -> Self {
        match value {
            Value::Real(number) => Self::Real(number.to_bits()),
            Value::Integer(number) => Self::Integer(*number),
            Value::Unsigned(number) => Self::Unsigned(*number),
            Value::Boolean(truth) => Self::Boolean(*truth),
            Value::Binary(bytes) => Self::Binary(bytes.to_vec()),
            text => Self::String(text.to_string()),
        }
    }
}

impl From<Scalar> for Value {
    fn from(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Real(bits) => Self::Real(f64::from_bits(bits)),
            Scalar::Integer(number) => Self::Integer(number),
            Scalar::Unsigned(number) => Self::Unsigned(number),
            Scalar::Boolean(truth) => Self::Boolean(truth),
            Scalar::String(text) => Self::String(text.into()),
            Scalar::Binary(bytes) => Self::Binary(bytes.into()),
        }
    }
}

/// It does not nest, so no message can exhaust the stack of its reader.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum WireValue {
    One(Scalar),
    Array(Vec<Scalar>),
}

impl From<&Value> for WireValue {
    fn from(value: &Value) -> Self {
        match value {
            Value::Array(elements) => Self::Array(elements.iter().map(Scalar::from).collect()),
            scalar => Self::One(scalar.into()),
        }
    }
}

impl From<WireValue> for Value {
    fn from(value: WireValue) -> Self {
        match value {
            WireValue::One(scalar) => scalar.into(),
            WireValue::Array(elements) => {
                Self::Array(elements.into_iter().map(Self::from).collect())
            }
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct WireSignal {
    value: WireValue,
    slope_bits: u64,
    is_jump: bool,
    until: Option<Time>,
}

impl From<&Signal> for WireSignal {
    fn from(signal: &Signal) -> Self {
        Self {
            value: WireValue::from(&signal.value),
            slope_bits: signal.slope.to_bits(),
            is_jump: signal.is_jump,
            until: signal.until,
        }
    }
}

impl From<WireSignal> for Signal {
    fn from(wire: WireSignal) -> Self {
        let mut signal = Self::discrete(wire.value).jump(wire.is_jump);
        signal.slope = f64::from_bits(wire.slope_bits);
        signal.until = wire.until;
        signal
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct WireStatistics {
    solver: String,
    steps: u64,
    fmi_calls: u64,
    choices: Option<String>,
}

impl From<Statistics> for WireStatistics {
    fn from(statistics: Statistics) -> Self {
        Self {
            solver: statistics.solver,
            steps: statistics.steps,
            fmi_calls: statistics.fmi_calls,
            choices: statistics.choices,
        }
    }
}

impl From<WireStatistics> for Statistics {
    fn from(wire: WireStatistics) -> Self {
        let mut statistics = Self::new(wire.solver, wire.steps);
        statistics.fmi_calls = wire.fmi_calls;
        statistics.choices = wire.choices;
        statistics
    }
}

/// A message of an FMU, kept until it can be passed on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LogEntry {
    /// The name of its model.
    pub model: String,
    severity: Severity,
    category: String,
    text: String,
}

impl LogEntry {
    /// Keeps a message of the model with this name.
    pub fn new(model: &str, message: Message<'_>) -> Self {
        Self {
            model: model.to_owned(),
            severity: message.severity,
            category: message.category.to_owned(),
            text: message.text.to_owned(),
        }
    }

    /// The message, as a logger takes it.
    pub fn message(&self) -> Message<'_> {
        Message::new(self.severity, &self.category, &self.text)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(3), ..ProptestConfig::default() })]

        #[test]
        fn every_float_crosses_exactly(value: u64, slope: u64) {
            let sent = Signal::continuous(f64::from_bits(value), f64::from_bits(slope));
            let bytes = postcard::to_allocvec(&WireSignal::from(&sent)).unwrap();
            let found = Signal::from(postcard::from_bytes::<WireSignal>(&bytes).unwrap());
            prop_assert_eq!(found.value.as_f64().unwrap().to_bits(), value);
            prop_assert_eq!(found.slope.to_bits(), slope);
        }
    }
}
