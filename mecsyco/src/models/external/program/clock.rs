//! Converts between ticks and the time of a program, which counts in a unit of its own.

use devdess::{Time, TimeScale};
use serde_json::Number;

#[derive(Clone, Copy)]
pub(super) struct Clock {
    /// So many `ticks` are as long as so many `units` of the program. One of the two is 1, and for a
    /// decimal unit the other is whole.
    ticks: f64,
    units: f64,
}

/// The same ratio in integers, with which times convert exactly.
struct WholeRatio {
    ticks: i128,
    units: i128,
}

impl Clock {
    /// `time_unit` is the program's unit of time, in seconds.
    pub(super) fn new(scale: TimeScale, time_unit: f64) -> Self {
        let ticks_per_unit = time_unit / scale.resolution();
        if ticks_per_unit >= 1.0 {
            Self {
                ticks: round_if_nearly_whole(ticks_per_unit),
                units: 1.0,
            }
        } else {
            Self {
                ticks: 1.0,
                units: round_if_nearly_whole(ticks_per_unit.recip()),
            }
        }
    }

    fn whole_ratio(self) -> Option<WholeRatio> {
        // Up to this limit, the product with any time fits an `i128`.
        let is_whole = |number: f64| number.fract() == 0.0 && number <= 1e18;
        if !is_whole(self.ticks) || !is_whole(self.units) {
            return None;
        }
        Some(WholeRatio {
            ticks: self.ticks as i128,
            units: self.units as i128,
        })
    }

    /// A time as the program counts: a whole number wherever that is exact, and `None` for never.
    pub(super) fn write(self, time: Time) -> Option<Number> {
        if time == Time::NEVER {
            return None;
        }
        if let Some(ratio) = self.whole_ratio() {
            let scaled = i128::from(time.ticks()) * ratio.units;
            if scaled % ratio.ticks == 0
                && let Ok(whole) = i64::try_from(scaled / ratio.ticks)
            {
                return Some(whole.into());
            }
        }
        Number::from_f64(time.ticks() as f64 * self.units / self.ticks)
    }

    /// The tick nearest to a time of the program.
    pub(super) fn read(self, number: &Number) -> Time {
        let ticks = if let Some(whole) = number.as_i64()
            && let Some(ratio) = self.whole_ratio()
        {
            // Adding half of the divisor makes the division round to the nearest.
            (i128::from(whole) * ratio.ticks + ratio.units / 2).div_euclid(ratio.units)
        } else {
            let own_time = number.as_f64().unwrap_or(f64::MAX);
            (own_time * self.ticks / self.units).round() as i128
        };
        Time::from_ticks(ticks.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }
}

/// The quotient of two powers of ten can miss the whole number that it is meant to be.
fn round_if_nearly_whole(ratio: f64) -> f64 {
    if (ratio.round() / ratio - 1.0).abs() < 1e-12 {
        ratio.round()
    } else {
        ratio
    }
}

/// Compares two times of a program. Whole numbers are compared as such, since floats would round them.
pub(super) fn is_before(first: &Number, second: &Number) -> bool {
    match (first.as_i64(), second.as_i64()) {
        (Some(first), Some(second)) => first < second,
        _ => first.as_f64() < second.as_f64(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_exact_in_any_unit() {
        let written = |unit, ticks| {
            Clock::new(TimeScale::NANOSECONDS, unit)
                .write(Time::from_ticks(ticks))
                .unwrap()
        };
        assert_eq!(
            written(1e-9, (1 << 60) + 1).to_string(),
            "1152921504606846977"
        );
        assert_eq!(written(1e-12, 7).to_string(), "7000");
        assert_eq!(written(1.0, 300_000_000).to_string(), "0.3");
        assert_eq!(written(60.0, 120_000_000_000).to_string(), "2");
        for unit in [1e-12, 1e-9, 1e-3, 1.0, 60.0, 1.0 / 3.0] {
            for ticks in [-5, 0, 1, 86_400_000_000_001] {
                assert_eq!(
                    Clock::new(TimeScale::NANOSECONDS, unit)
                        .read(&written(unit, ticks))
                        .ticks(),
                    ticks
                );
            }
        }
    }
}
