//! The recorded variables around the present step, from which the rows inside it are made.

use crate::{Time, Value};

/// A step that has been taken and not committed.
#[derive(Clone, Copy)]
pub(super) struct Ahead {
    /// The time that it was to reach, and the time that it did.
    pub(super) goal: Time,
    pub(super) reached: Time,
}

#[derive(Default)]
pub(super) struct Rows {
    is_continuous: Vec<bool>,
    /// At the last committed time.
    pub(super) behind: Vec<Value>,
    /// Under step control: an earlier time, and the values there.
    pub(super) earlier_time: Time,
    pub(super) earlier: Vec<Value>,
    /// The end of a step ahead, and the values of all that the stepper reads there.
    pub(super) ahead_time: Option<Ahead>,
    pub(super) ahead: Vec<Value>,
}

impl Rows {
    pub(super) fn new(is_continuous: Vec<bool>) -> Self {
        Self {
            is_continuous,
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
        self.earlier.clone_from(&self.behind);
    }

    /// Takes new committed values. The recorded variables are the first of `values`.
    #[inline]
    pub(super) fn commit(&mut self, values: &[Value]) {
        self.ahead_time = None;
        self.behind.clear();
        self.behind
            .extend_from_slice(&values[..self.is_continuous.len()]);
    }

    /// The continuous variables `share` of the way from the committed values to `others`, and the discrete ones as committed.
    pub(super) fn towards<'a>(
        &'a self,
        others: &'a [Value],
        share: f64,
    ) -> impl Iterator<Item = Value> + 'a {
        let blend = move |(index, behind): (usize, &Value)| match others.get(index) {
            Some(other) if self.is_continuous[index] => between(behind, other, share),
            _ => behind.clone(),
        };
        self.behind.iter().enumerate().map(blend)
    }
}

fn between(from: &Value, to: &Value, share: f64) -> Value {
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
