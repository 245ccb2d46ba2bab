//! The values of a model's variables during a simulation.

use std::ops::{Index, IndexMut};

/// A time this close to a sampling instant, in periods, counts as that instant. It absorbs the rounding of
/// the host's time.
const SAMPLE_TOLERANCE: f64 = 1e-9;

/// A handle to a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Var {
    /// The place in the model's list of variables, which is also the value reference.
    pub(crate) index: usize,
}

/// All that a model's equations read and its handlers change. Integers and Booleans are kept as numbers.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Values {
    pub(crate) time: f64,
    pub(crate) numbers: Vec<f64>,
    /// The number of a String variable is its place in this list.
    pub(crate) texts: Vec<String>,
    pub(crate) next_event_time: Option<f64>,
    pub(crate) states_changed: bool,
    pub(crate) needs_another_update: bool,
    pub(crate) terminate: bool,
}

impl Values {
    pub(crate) fn is_true(&self, variable: Var) -> bool {
        self[variable] != 0.0
    }

    pub(crate) fn set_boolean(&mut self, variable: Var, truth: bool) {
        self[variable] = if truth { 1.0 } else { 0.0 };
    }

    pub(crate) fn toggle(&mut self, variable: Var) {
        self[variable] = 1.0 - self[variable];
    }

    /// Makes a state jump, in an event handler.
    pub(crate) fn reinit(&mut self, state: Var, value: f64) {
        self[state] = value;
        self.states_changed = true;
    }

    /// Prepares the counter of [`Self::sample`], so that sampling can begin at any start time, even a negative one.
    pub(crate) fn start_sampling(&mut self, next: Var) {
        self[next] = i32::MIN.into();
    }

    /// Says whether the time is a multiple of `period` that has not been sampled yet, and schedules a time
    /// event at the next multiple. The variable `next` counts the multiples.
    pub(crate) fn sample(&mut self, next: Var, period: f64) -> bool {
        let periods = self.time / period;
        self[next] = self[next].max((periods - SAMPLE_TOLERANCE).ceil());
        let is_due = periods + SAMPLE_TOLERANCE >= self[next];
        // Adding zero turns the -0 that `ceil` can give into 0.
        self[next] += if is_due { 1.0 } else { 0.0 };
        self.next_event_time = Some(self[next] * period);
        is_due
    }
}

impl Index<Var> for Values {
    type Output = f64;

    fn index(&self, variable: Var) -> &f64 {
        &self.numbers[variable.index]
    }
}

impl IndexMut<Var> for Values {
    fn index_mut(&mut self, variable: Var) -> &mut f64 {
        &mut self.numbers[variable.index]
    }
}
