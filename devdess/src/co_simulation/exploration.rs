//! Finds the state events of a co-simulation FMU by stepping ahead and rolling back.

use std::ops::Range;
use std::sync::Arc;

use super::stepper::Stepper;
use crate::{Condition, Result, Time, Value};

/// A condition, and what is known of it.
pub(super) struct Watch {
    condition: Box<dyn Condition>,
    /// The places of its variables among those that the stepper reads.
    places: Range<usize>,
    pub(super) label: Arc<str>,
    pub(super) held: bool,
}

impl Watch {
    /// Adds the condition's variables to `read`.
    pub(super) fn new(condition: Box<dyn Condition>, read: &mut Vec<usize>) -> Self {
        let start = read.len();
        read.extend(condition.variables());
        Self {
            label: condition.to_string().into(),
            condition,
            places: start..read.len(),
            held: false,
        }
    }

    pub(super) fn holds(&self, values: &[Value]) -> bool {
        self.condition.holds(&values[self.places.clone()])
    }
}

fn has_turned_true(watches: &[Watch], values: &[Value]) -> bool {
    watches
        .iter()
        .any(|watch| !watch.held && watch.holds(values))
}

/// The first tick after `from` at which a condition has turned true, if it has by `to`, where the
/// variables have the values `at_end`. This is algorithm 2 of Camus et al., carried on until the
/// interval is one tick. Each trial starts from the saved state.
pub(super) fn bisect(
    stepper: &mut Stepper,
    watches: &[Watch],
    from: Time,
    to: Time,
    at_end: &[Value],
) -> Result<Option<Time>> {
    if to <= from || !has_turned_true(watches, at_end) {
        return Ok(None);
    }
    let mut before = from;
    let mut after = to;
    while after - before > Time::TICK {
        let middle = before + Time::from_ticks((after - before).ticks() / 2);
        stepper.go_to(middle)?;
        if has_turned_true(watches, &stepper.values) {
            after = middle;
        } else {
            before = middle;
        }
    }
    Ok(Some(after))
}
