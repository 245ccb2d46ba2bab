//! Says when the Runge-Kutta pair needs a stricter tolerance.
//!
//! Its error estimate assumes smooth equations. Across a kink or a jump that the FMU declares no event for,
//! such as a limiter or a contact, the true error is hundreds of times as large. A step that is cut sharply
//! gives such a place away, and is taken again strictly.

use serde::{Deserialize, Serialize};

/// The share of the tolerance that holds on a rough stretch.
const STRICTNESS: f64 = 1e-3;
/// A step that is cut to less than this share of what was tried has met something rough.
const SHARP_CUT: f64 = 0.7;
/// After this many steps in a row without a sharp cut, the rough place lies behind.
const CALM_STEPS: u32 = 8;
/// Equations that need more steps for one stretch chatter or are noisy, and strictness cannot help.
const MAX_STEPS: u64 = 120;

#[derive(Serialize, Deserialize)]
pub(super) struct Roughness {
    is_strict: bool,
    /// The time to the end of the stretch, which is that of the step that was cut.
    time_left: f64,
    /// The steps after which the stretch is given up.
    steps_left: u64,
    calm_steps: u32,
    /// The steps for which cuts are still ignored.
    rest_left: u64,
    /// The length of the next such rest. It doubles with each stretch that is given up, so that
    /// strict steps which do not help stay a small share of the work.
    next_rest: u64,
}

impl Default for Roughness {
    fn default() -> Self {
        Self {
            is_strict: false,
            time_left: 0.0,
            steps_left: 0,
            calm_steps: 0,
            rest_left: 0,
            next_rest: MAX_STEPS,
        }
    }
}

impl Roughness {
    pub(super) fn share_of_tolerance(&self) -> f64 {
        if self.is_strict { STRICTNESS } else { 1.0 }
    }

    /// Takes note of a step that meets the tolerance, and was first `tried` with another length.
    /// Returns false if it must be taken again strictly.
    pub(super) fn accepts(&mut self, length: f64, tried: f64) -> bool {
        let is_cut_sharply = length < SHARP_CUT * tried;
        if is_cut_sharply && !self.is_strict && self.rest_left == 0 {
            self.is_strict = true;
            self.calm_steps = 0;
            if self.time_left <= 0.0 {
                self.time_left = tried;
                self.steps_left = MAX_STEPS;
            }
            return false;
        }
        self.calm_steps = if is_cut_sharply {
            0
        } else {
            self.calm_steps.saturating_add(1)
        };
        self.time_left -= length;
        self.steps_left = self.steps_left.saturating_sub(1);
        self.rest_left = self.rest_left.saturating_sub(1);
        if self.is_strict {
            self.review();
        }
        true
    }

    /// Ends the strictness if the stretch is over, has turned calm, or has taken too many steps.
    fn review(&mut self) {
        if self.time_left <= 0.0 {
            self.next_rest = (self.next_rest / 2).max(MAX_STEPS);
        } else if self.steps_left == 0 {
            self.time_left = 0.0;
            self.rest_left = self.next_rest;
            self.next_rest = self.next_rest.saturating_mul(2);
        }
        self.is_strict = self.time_left > 0.0 && self.calm_steps < CALM_STEPS;
    }

    /// Call after an event or a knot, which may have been the cause of a cut.
    pub(super) fn relax(&mut self) {
        self.is_strict = false;
    }
}
