//! Says when the Runge-Kutta pair needs a stricter tolerance.
//!
//! Its error estimate assumes smooth equations. Across a kink or a jump that the FMU declares no event for,
//! such as a limiter or a contact, the true error is hundreds of times as large. A step that is cut sharply
//! gives such a place away, and is taken again strictly.

use std::ops::Range;

/// The share of the tolerance that holds on a rough stretch.
pub(super) const STRICTNESS: f64 = 1e-3;
/// A step that is cut to less than this share of what was tried has met something rough.
const SHARP_CUT: f64 = 0.7;
/// After this many steps in a row without one, the rough place lies behind.
const CALM_STEPS: u32 = 8;
/// Equations that need more steps for one stretch chatter or are noisy, and strictness cannot help.
const MAX_STEPS: u64 = 120;

pub(super) struct Roughness {
    is_strict: bool,
    /// The end of the latest stretch, and the step count at which it is given up.
    stretch: (f64, u64),
    calm_steps: u32,
    /// The step count before which cuts are ignored.
    rests_until: u64,
    /// It doubles with each stretch that is given up, so that those stay a small share of the work.
    next_rest: u64,
}

impl Default for Roughness {
    fn default() -> Self {
        Self {
            is_strict: false,
            stretch: (f64::NEG_INFINITY, 0),
            calm_steps: 0,
            rests_until: 0,
            next_rest: MAX_STEPS,
        }
    }
}

fn is_cut_sharply(step: &Range<f64>, tried: f64) -> bool {
    step.end - step.start < SHARP_CUT * tried
}

impl Roughness {
    pub(super) fn is_strict(&self) -> bool {
        self.is_strict
    }

    /// Whether an ordinary step, the last of `steps`, must be taken again strictly.
    pub(super) fn begins(&mut self, step: &Range<f64>, tried: f64, steps: u64) -> bool {
        if is_cut_sharply(step, tried) && steps >= self.rests_until {
            (self.is_strict, self.calm_steps) = (true, 0);
            if step.start >= self.stretch.0 {
                self.stretch = (step.start + tried, steps + MAX_STEPS);
            }
        }
        self.is_strict
    }

    pub(super) fn note_step(&mut self, step: &Range<f64>, tried: f64) {
        self.calm_steps = if is_cut_sharply(step, tried) { 0 } else { self.calm_steps + 1 };
    }

    /// Whether the step from `time` must be strict too.
    pub(super) fn lasts(&mut self, time: f64, steps: u64) -> bool {
        if time >= self.stretch.0 {
            self.next_rest = (self.next_rest / 2).max(MAX_STEPS);
        } else if steps >= self.stretch.1 {
            self.give_up(steps);
        }
        time < self.stretch.0 && self.calm_steps < CALM_STEPS
    }

    pub(super) fn give_up(&mut self, steps: u64) {
        self.stretch.0 = f64::NEG_INFINITY;
        self.rests_until = steps.saturating_add(self.next_rest);
        self.next_rest = self.next_rest.saturating_mul(2);
    }

    pub(super) fn relax(&mut self) {
        self.is_strict = false;
    }
}
