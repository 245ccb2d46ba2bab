//! Chooses the communication step from the error of the coupling: how far the outputs have strayed
//! from what the receivers were following.

use serde::{Deserialize, Serialize};

use crate::{Experiment, FmuSetup, Time};

/// The share of the tolerance that a step aims at, so that few steps have to be shortened.
const AIM: f64 = 0.6;
/// Unless the user sets the longest step, a run has at least this many.
const FEWEST_STEPS: f64 = 50.0;
/// The shortest step, as a share of the run. It bounds the work that a jump of an output can cause.
const SHORTEST_SHARE: f64 = 1e-7;
/// After this many shortest steps in a row that miss the tolerance, the user is warned.
const MAX_MISSES: u32 = 100;

/// How far the outputs are from what their receivers expect.
#[derive(Clone, Copy)]
pub(super) struct Stray {
    /// For the worst output, as a share of its size.
    pub(super) share: f64,
    /// The power of the step that this grows with.
    pub(super) order: f64,
}

/// A step that began at `begin`, is certain up to `now`, and was tried up to `end`.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub(super) begin: Time,
    pub(super) now: Time,
    pub(super) end: Time,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct StepControl {
    tolerance: f64,
    /// The present step and its limits, in ticks.
    step: f64,
    shortest: f64,
    longest: f64,
    /// The steps in a row that were as short as can be, and still too long.
    misses: u32,
}

impl StepControl {
    /// Discrete outputs and conditions are only seen at the points, so without `may_grow` the usual step is the longest.
    pub(super) fn new(setup: &FmuSetup, experiment: &Experiment, may_grow: bool) -> Self {
        let span = match setup.max_step_size {
            // The span of an open-ended run is only a guess, and the longest step says more of its time scale.
            Some(longest) if !experiment.has_stop_time() => FEWEST_STEPS * longest,
            _ => experiment.span(),
        };
        let ticks = |seconds: f64| (seconds / experiment.scale.resolution()).max(1.0);
        let usual = setup.communication_step(span);
        let longest = ticks(match setup.max_step_size {
            Some(longest) => longest,
            None if may_grow => usual.max(span / FEWEST_STEPS),
            None => usual,
        });
        let shortest = ticks(SHORTEST_SHARE * span).min(longest);
        let tolerance = setup.tolerance_in_use();
        Self {
            tolerance,
            // With slopes the error grows as the square of the step, hence the root.
            step: (ticks(usual) * tolerance.sqrt()).clamp(shortest, longest),
            shortest,
            longest,
            misses: 0,
        }
    }

    /// The length in ticks with which a step of `length` would just have met the aim.
    fn ideal_length(&self, length: Time, stray: Stray) -> f64 {
        length.ticks() as f64 * (AIM * self.tolerance / stray.share).powf(stray.order.recip())
    }

    /// The next step, after one of length `taken` that has ended with this stray.
    pub(super) fn next_step(&mut self, taken: Time, stray: Stray) -> Time {
        if taken > Time::ZERO {
            if stray.share > self.tolerance && self.step <= self.shortest {
                self.misses += 1;
            } else {
                self.misses = 0;
            }
            // A step that ran into a jump says little of the next, so the step changes only gradually.
            self.step = self
                .ideal_length(taken, stray)
                .max(0.3 * self.step)
                .min(2.0 * self.step)
                .clamp(self.shortest, self.longest);
        }
        Time::from_ticks(self.step as i64)
    }

    /// Whether it has just become clear that the tolerance is out of reach.
    pub(super) fn has_given_up(&self) -> bool {
        self.misses == MAX_MISSES
    }

    /// An earlier end, after `trial.now`, for a step whose trial has strayed too far.
    pub(super) fn shorten(&self, trial: Trial, stray: Stray) -> Option<Time> {
        let rest = (trial.end - trial.now).ticks() as f64;
        // No step is short enough for a jump, so the search ends at a thousandth of the present step.
        if stray.share <= self.tolerance || rest <= self.shortest.max(1e-3 * self.step) {
            return None;
        }
        let certain = (trial.now - trial.begin).ticks() as f64;
        let ideal_rest = self.ideal_length(trial.end - trial.begin, stray) - certain;
        // Each trial is clearly shorter than the last, so the search ends, and none falls much too short.
        let ticks = ideal_rest.max(0.1 * rest).min(0.9 * rest) as i64;
        Some(trial.now + Time::from_ticks(ticks.max(1)))
    }
}
