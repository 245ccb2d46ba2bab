//! The declared `min` and `max` of a variable, which no extrapolation may pass.

use fmi_bridge::Variable;
use serde::{Deserialize, Serialize};

/// A slope aims this share of the way short of a bound, so that rounding in whoever follows it cannot
/// carry the value across.
const MARGIN: f64 = 1e-9;
/// A solver keeps a bound only to its tolerance. A value that is further out than this share of its size
/// shows that the bound does not hold.
const OVERSHOOT: f64 = 1e-6;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Bounds {
    min: f64,
    max: f64,
    nominal: f64,
    /// The source interpolates, so a slope that leads outside is meant. It is limited only where it
    /// would leave by a rounding error.
    trusts_slopes: bool,
}

impl Bounds {
    pub(super) fn of(variable: &Variable) -> Self {
        Self {
            min: variable.min.unwrap_or(f64::NEG_INFINITY),
            max: variable.max.unwrap_or(f64::INFINITY),
            nominal: variable.nominal.unwrap_or(1.0),
            trusts_slopes: false,
        }
    }

    pub(super) fn trust_slopes(&mut self) {
        self.trusts_slopes = true;
    }

    /// Whether `value` is clearly outside.
    #[inline]
    pub(super) fn are_broken_by(self, value: f64) -> bool {
        let overshoot = OVERSHOOT * self.nominal.max(value.abs());
        value < self.min - overshoot || value > self.max + overshoot
    }

    /// As much of a `change` of `value` as stays inside. A value that is clearly outside moves freely.
    #[inline]
    pub(super) fn limit_change(self, value: f64, change: f64) -> f64 {
        if self.are_broken_by(value) || (self.trusts_slopes && self.are_broken_by(value + change)) {
            return change;
        }
        let least = (1.0 - MARGIN) * (self.min - value).min(0.0);
        let most = (1.0 - MARGIN) * (self.max - value).max(0.0);
        change.clamp(least, most)
    }

    /// As much of a `slope` as keeps `value` inside for that many `seconds`.
    #[inline]
    pub(super) fn limit_slope(self, value: f64, slope: f64, seconds: f64) -> f64 {
        let change = slope * seconds;
        let allowed = self.limit_change(value, change);
        if allowed.abs() < change.abs() {
            allowed / seconds
        } else {
            slope
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(3), ..ProptestConfig::default() })]

        #[test]
        fn a_limited_slope_stays_inside_and_loses_no_more_than_it_must(
            value in 0.0..=1.0f64,
            slope in -20.0..20.0f64,
            seconds in 1e-3..1.0f64,
        ) {
            let bounds = Bounds { min: 0.0, max: 1.0, nominal: 1.0, trusts_slopes: false };
            let end = value + bounds.limit_slope(value, slope, seconds) * seconds;
            prop_assert!((0.0..=1.0).contains(&end));
            prop_assert!((end - (value + slope * seconds).clamp(0.0, 1.0)).abs() < 2e-9);
        }
    }
}
