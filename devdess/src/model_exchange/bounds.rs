//! Keeps the states that the FMU is shown within their declared `min` and `max`.
//!
//! A solver tries points off the solution, and a model may assert what it declares. So a trial point
//! is moved onto the bound. But the declaration may be false: a bound that the solution itself leaves
//! is released there, since holding it would change the result.

use fmi_bridge::Variable;
use serde::{Deserialize, Serialize};

use super::solvers::Settings;
use super::system::OdeSystem;

/// The solution may stray over a bound by this many tolerances, and still counts as keeping it. One
/// tolerance is the error of a single step, and the errors of several add up.
const MARGIN: f64 = 3.0;

/// A `min` and a `max`, which are infinite where there is none.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Interval {
    pub(super) min: f64,
    pub(super) max: f64,
}

impl Interval {
    pub(super) const ALL: Self = Self {
        min: f64::NEG_INFINITY,
        max: f64::INFINITY,
    };

    pub(super) fn declared(variable: &Variable) -> Self {
        let min = variable.min.unwrap_or(f64::NEG_INFINITY);
        let max = variable.max.unwrap_or(f64::INFINITY);
        if min < max {
            Self { min, max }
        } else {
            Self::ALL
        }
    }

    /// NaN stays NaN.
    #[inline]
    pub(super) fn clamp(self, value: f64) -> f64 {
        value.clamp(self.min, self.max)
    }

    /// How far a value lies outside. It is negative below `min`.
    #[inline]
    pub(super) fn excess(self, value: f64) -> f64 {
        value - self.clamp(value)
    }

    /// The bound that a line with this slope is heading for.
    pub(super) fn ahead(self, slope: f64) -> f64 {
        if slope < 0.0 { self.min } else { self.max }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Bound {
    declared: Interval,
    /// What is enforced now.
    held: Interval,
    absolute_tolerance: f64,
}

#[derive(Default, Clone, Serialize, Deserialize)]
pub(super) struct Bounds {
    /// One for each state. It is empty if no state declares a bound.
    bounds: Vec<Bound>,
    /// The states that declare a bound.
    bounded: Vec<usize>,
    relative_tolerance: f64,
}

impl Bounds {
    /// The solution starts at `states`.
    pub(super) fn new(system: &OdeSystem, settings: &Settings, states: &[f64]) -> Self {
        let mut all = Self {
            relative_tolerance: settings.relative,
            ..Self::default()
        };
        for (index, &nominal) in settings.nominals.iter().enumerate() {
            let declared = system
                .declaration(index)
                .map_or(Interval::ALL, Interval::declared);
            let absolute_tolerance = settings.quantum(nominal);
            all.bounds.push(Bound {
                declared,
                held: declared,
                absolute_tolerance,
            });
            if declared != Interval::ALL {
                all.bounded.push(index);
            }
        }
        if all.bounded.is_empty() {
            return Self::default();
        }
        all.review(states);
        all
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.bounded.is_empty()
    }

    fn margin(&self, state: usize, value: f64) -> f64 {
        let absolute = self.bounds[state].absolute_tolerance;
        MARGIN * absolute.max(self.relative_tolerance * value.abs())
    }

    #[inline]
    pub(super) fn clamp(&self, state: usize, value: f64) -> f64 {
        self.bounds
            .get(state)
            .map_or(value, |bound| bound.held.clamp(value))
    }

    /// How far a value lies outside what is enforced. It is negative below `min`.
    #[inline]
    pub(super) fn excess(&self, state: usize, value: f64) -> f64 {
        value - self.clamp(state, value)
    }

    #[inline]
    pub(super) fn clamp_all(&self, states: &mut [f64]) {
        for &state in &self.bounded {
            states[state] = self.bounds[state].held.clamp(states[state]);
        }
    }

    /// For a point of the solution: only what is within the margin is moved onto the bound.
    #[inline]
    pub(super) fn trim(&self, state: usize, value: f64) -> f64 {
        if self.is_left_by(state, value) {
            value
        } else {
            self.clamp(state, value)
        }
    }

    #[inline]
    pub(super) fn trim_all(&self, states: &mut [f64]) {
        for &state in &self.bounded {
            states[state] = self.trim(state, states[state]);
        }
    }

    /// Whether a value of the solution lies beyond the margin.
    #[inline]
    pub(super) fn is_left_by(&self, state: usize, value: f64) -> bool {
        let excess = self.excess(state, value);
        excess != 0.0 && excess.abs() > self.margin(state, value)
    }

    /// The value to go on from after an event, in which the FMU was shown the trimmed `solution` and has
    /// left `read`. To go on from the trimmed value would wipe out a slow drift over the bound at each event.
    pub(super) fn after_event(&self, state: usize, solution: f64, read: f64) -> f64 {
        if read == self.trim(state, solution) {
            solution
        } else {
            read
        }
    }

    /// The first state that lies beyond its margin.
    pub(super) fn first_left_by(&self, states: &[f64]) -> Option<usize> {
        self.bounded
            .iter()
            .copied()
            .find(|&state| self.is_left_by(state, states[state]))
    }

    /// The states that lie outside, each with how far.
    pub(super) fn excesses(&self, states: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        let excesses = self
            .bounded
            .iter()
            .map(|&state| (state, self.excess(state, states[state])));
        excesses.filter(|(_, excess)| *excess != 0.0)
    }

    /// Adds a small change to a state, or subtracts it if that would pass a bound.
    pub(super) fn nudge(&self, state: usize, value: f64, change: f64) -> f64 {
        let value = self.clamp(state, value);
        let moved = value + change;
        if self.clamp(state, moved) == moved {
            moved
        } else {
            self.clamp(state, value - change)
        }
    }

    /// Drops the bound that `value` lies beyond.
    pub(super) fn release(&mut self, state: usize, value: f64) {
        let held = &mut self.bounds[state].held;
        if value < held.min {
            held.min = f64::NEG_INFINITY;
        } else {
            held.max = f64::INFINITY;
        }
    }

    /// After an event: releases each bound that its state has jumped over, and enforces a declared
    /// bound again once its state is well within.
    pub(super) fn review(&mut self, states: &[f64]) {
        for place in 0..self.bounded.len() {
            let state = self.bounded[place];
            let value = states[state];
            let Interval { min, max } = self.bounds[state].declared;
            if self.is_left_by(state, value) {
                self.release(state, value);
            } else if (value - min).min(max - value) > self.margin(state, value) {
                self.bounds[state].held = self.bounds[state].declared;
            }
        }
    }
}
