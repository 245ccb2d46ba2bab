//! The recorded variables around the present step, from which the rows inside it are made.

use serde::{Deserialize, Serialize};

use crate::{FmuSetup, Time, Value};

/// A step that has been taken and not committed.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Ahead {
    /// The time that it was to reach, and the time that it did.
    pub(super) goal: Time,
    pub(super) reached: Time,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Rows {
    is_continuous: Vec<bool>,
    /// At the last committed time.
    pub(super) committed: Vec<Value>,
    /// Under step control: an earlier time, and the values there.
    pub(super) earlier_time: Time,
    pub(super) earlier_values: Vec<Value>,
    /// The end of a step ahead, and the values of all that the stepper reads there.
    pub(super) ahead: Option<Ahead>,
    pub(super) ahead_values: Vec<Value>,
}

impl Rows {
    pub(super) fn new(setup: &FmuSetup) -> Self {
        let variables = &setup.fmu.description().variables;
        let recorded = setup.recorded.iter();
        Self {
            is_continuous: recorded
                .map(|&index| variables[index].is_continuous())
                .collect(),
            ..Self::default()
        }
    }

    /// The number of recorded variables.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.is_continuous.len()
    }

    pub(super) fn has_continuous(&self) -> bool {
        self.is_continuous.contains(&true)
    }

    /// Keeps the committed values, which are those of `time`, before the next ones come.
    pub(super) fn keep_as_earlier(&mut self, time: Time) {
        self.earlier_time = time;
        self.earlier_values.clone_from(&self.committed);
    }

    /// Takes new committed values. The recorded variables are the first of `values`.
    #[inline]
    pub(super) fn commit(&mut self, values: &[Value]) {
        self.ahead = None;
        self.committed.clear();
        self.committed
            .extend_from_slice(&values[..self.is_continuous.len()]);
    }

    /// The continuous variables `share` of the way from the committed values to `others`, and the discrete ones as committed.
    pub(super) fn towards<'a>(
        &'a self,
        others: &'a [Value],
        share: f64,
    ) -> impl Iterator<Item = Value> + 'a {
        let blend = move |(index, committed): (usize, &Value)| match others.get(index) {
            Some(other) if self.is_continuous[index] => between(committed, other, share),
            _ => committed.clone(),
        };
        self.committed.iter().enumerate().map(blend)
    }
}

/// The value `share` of the way along a straight line. A negative share extrapolates.
pub(super) fn between(from: &Value, to: &Value, share: f64) -> Value {
    match (from, to) {
        (Value::Real(from), Value::Real(to)) => Value::Real(from + share * (to - from)),
        (Value::Array(from), Value::Array(to)) => Value::Array(
            from.iter()
                .zip(&**to)
                .map(|(from, to)| between(from, to, share))
                .collect(),
        ),
        _ => from.clone(),
    }
}
