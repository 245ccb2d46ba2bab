//! The user's conditions, and the search for the tick at which one turns true.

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
    /// Whether it held when it was last tested.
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

/// The first tick after the start of `interval` at which a condition has turned true, if it has by the end,
/// where the variables have the values `at_end`. This is algorithm 2 of Camus et al., carried on until the
/// interval is one tick. Each trial starts from the saved state.
pub(super) fn bisect(
    stepper: &mut Stepper,
    watches: &[Watch],
    interval: Range<Time>,
    at_end: &[Value],
) -> Result<Option<Time>> {
    if interval.is_empty() || !has_turned_true(watches, at_end) {
        return Ok(None);
    }
    let mut before = interval.start;
    let mut after = interval.end;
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
