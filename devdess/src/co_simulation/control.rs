//! Chooses the communication step from the error of the coupling: how far the outputs have strayed
//! from what the receivers were following.

use crate::{Experiment, FmuSetup, Time};

/// The share of the tolerance that a step aims at.
const AIM: f64 = 0.6;

pub(super) struct StepControl {
    tolerance: f64,
    /// In ticks.
    step: f64,
    shortest: f64,
    longest: f64,
    /// The steps in a row that were as short as can be, and still too long.
    misses: u32,
}

impl StepControl {
    /// Discrete outputs and conditions are only seen at the points, so without `may_grow` the usual step is the longest.
    pub(super) fn new(setup: &FmuSetup, experiment: &Experiment, may_grow: bool) -> Self {
        let (span, ticks) = (experiment.span(), |seconds: f64| {
            (seconds / experiment.scale.resolution()).max(1.0)
        });
        let usual = setup.communication_step(span);
        let longest = ticks(setup.max_step_size.unwrap_or(if may_grow {
            usual.max(span / 50.0)
        } else {
            usual
        }));
        let (tolerance, shortest) = (setup.tolerance_in_use(), ticks(1e-7 * span).min(longest));
        Self {
            tolerance,
            step: (ticks(usual) * tolerance.sqrt()).clamp(shortest, longest),
            shortest,
            longest,
            misses: 0,
        }
    }

    /// The next step, after one of `taken` that has ended with this stray.
    pub(super) fn next_step(&mut self, taken: Time, (stray, order): (f64, f64)) -> Time {
        if taken > Time::ZERO {
            let ideal = taken.ticks() as f64 * (AIM * self.tolerance / stray).powf(order.recip());
            self.misses = if stray > self.tolerance && self.step <= self.shortest {
                self.misses + 1
            } else {
                0
            };
            // A step that ran into a jump says little of the next.
            self.step = ideal
                .max(0.3 * self.step)
                .min(2.0 * self.step)
                .clamp(self.shortest, self.longest);
        }
        Time::from_ticks(self.step as i64)
    }

    /// Whether it has just become clear that the tolerance is out of reach.
    pub(super) fn has_given_up(&self) -> bool {
        self.misses == 100
    }

    /// An earlier end for a step that began at `begin` and was tried up to `end`, if that was too far.
    /// It is past `now`.
    pub(super) fn shorten(
        &self,
        [begin, now, end]: [Time; 3],
        (stray, order): (f64, f64),
    ) -> Option<Time> {
        let rest = (end - now).ticks() as f64;
        if stray <= self.tolerance || rest <= self.shortest.max(1e-3 * self.step) {
            return None;
        }
        let ideal = (end - begin).ticks() as f64
            * (AIM * self.tolerance / stray).powf(order.recip())
            - (now - begin).ticks() as f64;
        Some(now + Time::from_ticks((ideal.max(0.1 * rest).min(0.9 * rest) as i64).max(1)))
    }
}
