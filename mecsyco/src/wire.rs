//! Values and events as they cross between our own processes. A float crosses as its bits.

use devdess::{Context, EventKind, Instant, Note, Signal, Statistics, Time, Value};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct WireInstant(i64, u32);

impl From<Instant> for WireInstant {
    fn from(instant: Instant) -> Self {
        Self(instant.time.ticks(), instant.microstep)
    }
}

impl From<WireInstant> for Instant {
    fn from(WireInstant(ticks, microstep): WireInstant) -> Self {
        Self {
            time: Time::from_ticks(ticks),
            microstep,
        }
    }
}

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
pub(crate) struct WireSignal(WireValue, u64, bool, Option<i64>);

impl From<&Signal> for WireSignal {
    fn from(signal: &Signal) -> Self {
        Self(
            (&signal.value).into(),
            signal.slope.to_bits(),
            signal.is_jump,
            signal.until.map(Time::ticks),
        )
    }
}

impl From<WireSignal> for Signal {
    fn from(WireSignal(value, slope, is_jump, until): WireSignal) -> Self {
        let mut signal = Self::discrete(value).jump(is_jump);
        (signal.slope, signal.until) = (f64::from_bits(slope), until.map(Time::from_ticks));
        signal
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum WireNote {
    State(String),
    Time(String),
    Input(String),
    When(String),
    Warning(String),
    End(i64),
}

impl From<&Note> for WireNote {
    fn from(note: &Note) -> Self {
        match note {
            Note::Event(EventKind::State, detail) => Self::State(detail.to_string()),
            Note::Event(EventKind::Input, detail) => Self::Input(detail.to_string()),
            Note::Event(EventKind::When, detail) => Self::When(detail.to_string()),
            Note::Event(_, detail) => Self::Time(detail.to_string()),
            Note::Warning(message) => Self::Warning(message.clone()),
            Note::End(time) => Self::End(time.ticks()),
            other => Self::Warning(format!("{other:?}")),
        }
    }
}

impl From<WireNote> for Note {
    fn from(note: WireNote) -> Self {
        match note {
            WireNote::State(detail) => Self::Event(EventKind::State, detail.into()),
            WireNote::Time(detail) => Self::Event(EventKind::Time, detail.into()),
            WireNote::Input(detail) => Self::Event(EventKind::Input, detail.into()),
            WireNote::When(detail) => Self::Event(EventKind::When, detail.into()),
            WireNote::Warning(message) => Self::Warning(message),
            WireNote::End(ticks) => Self::End(Time::from_ticks(ticks)),
        }
    }
}

impl WireNote {
    pub(crate) fn report(self, context: &mut Context) {
        match self.into() {
            Note::Event(kind, detail) => context.log_event(kind, detail),
            Note::Warning(message) => context.warn(message),
            Note::End(time) => context.end_run(time),
            _ => {}
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct WireStatistics(String, u64, u64, Option<String>);

impl From<Statistics> for WireStatistics {
    fn from(statistics: Statistics) -> Self {
        Self(
            statistics.solver,
            statistics.steps,
            statistics.fmi_calls,
            statistics.choices,
        )
    }
}

impl From<WireStatistics> for Statistics {
    fn from(WireStatistics(solver, steps, fmi_calls, choices): WireStatistics) -> Self {
        let mut statistics = Self::new(solver, steps);
        (statistics.fmi_calls, statistics.choices) = (fmi_calls, choices);
        statistics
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
            prop_assert_eq!((found.value.as_f64().unwrap().to_bits(), found.slope.to_bits()), (value, slope));
        }
    }
}
