//! The course of a Real input between two signals.

use serde::{Deserialize, Serialize};

use super::bounds::Interval;

/// A straight line, which is followed no further than its sender has promised, nor past a bound.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Line {
    pub(super) origin: f64,
    pub(super) value: f64,
    pub(super) slope: f64,
    /// The time from its origin to the next signal, or infinity.
    pub(super) duration: f64,
    pub(super) bounds: Interval,
}

impl Line {
    pub(super) fn constant(value: f64, bounds: Interval) -> Self {
        Self {
            origin: 0.0,
            value,
            slope: 0.0,
            duration: f64::INFINITY,
            bounds,
        }
    }

    #[inline]
    pub(super) fn at(&self, time: f64) -> f64 {
        self.bounds.clamp(self.unbounded_at(time))
    }

    #[inline]
    pub(super) fn unbounded_at(&self, time: f64) -> f64 {
        // Stopping short by a few roundings keeps a table's value between those of its two rows.
        let elapsed = (time - self.origin)
            .max(0.0)
            .min(self.duration * (1.0 - 8.0 * f64::EPSILON));
        self.value + self.slope * elapsed
    }

    /// When the line would reach `value`, if it had neither an end nor bounds.
    pub(super) fn time_of(&self, value: f64) -> f64 {
        if self.slope == 0.0 {
            f64::INFINITY
        } else {
            self.origin + (value - self.value) / self.slope
        }
    }
}
