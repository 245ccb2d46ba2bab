//! The recorded variables around the present step, from which the rows inside it are made.

use crate::{Time, Value};

#[derive(Default)]
pub(super) struct Rows {
    pub(super) is_continuous: Vec<bool>,
    /// At the last committed time.
    pub(super) behind: Vec<Value>,
    /// Under step control: an earlier time, and the values there.
    pub(super) earlier: (Time, Vec<Value>),
    /// The time that the step was to reach, the time that it did, and the values there.
    pub(super) ahead_time: Option<(Time, Time)>,
    pub(super) ahead: Vec<Value>,
    pub(super) has_warned: bool,
}

impl Rows {
    /// The continuous variables `share` of the way from the committed values to `others`, and the discrete ones as committed.
    pub(super) fn towards<'a>(&'a self, others: &'a [Value], share: f64) -> impl Iterator<Item = Value> + 'a {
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
        (Value::Array(from), Value::Array(to)) => {
            Value::Array(from.iter().zip(&**to).map(|(from, to)| between(from, to, share)).collect())
        }
        _ => from.clone(),
    }
}
