//! Converts between ticks and the time of a program, which counts in a unit of its own.

use devdess::{Time, TimeScale};
use serde_json::Number;

#[derive(Clone, Copy)]
pub(super) struct Clock {
    /// So many ticks make so many of its units. For a decimal unit both are whole, and one of them is 1.
    ticks: f64,
    units: f64,
}

impl Clock {
    pub(super) fn new(scale: TimeScale, unit: f64) -> Self {
        let snap = |ratio: f64| {
            if (ratio.round() / ratio - 1.0).abs() < 1e-12 {
                ratio.round()
            } else {
                ratio
            }
        };
        let ratio = unit / scale.resolution();
        if ratio >= 1.0 {
            Self {
                ticks: snap(ratio),
                units: 1.0,
            }
        } else {
            Self {
                ticks: 1.0,
                units: snap(ratio.recip()),
            }
        }
    }

    fn whole_ratio(self) -> Option<(i128, i128)> {
        let is_whole = |number: f64| number.fract() == 0.0 && number <= 1e18;
        (is_whole(self.ticks) && is_whole(self.units))
            .then_some((self.ticks as i128, self.units as i128))
    }

    /// A whole number wherever that is exact, and nothing for never.
    pub(super) fn write(self, time: Time) -> Option<Number> {
        let exact = self.whole_ratio().and_then(|(ticks, units)| {
            let scaled = i128::from(time.ticks()) * units;
            i64::try_from(scaled / ticks)
                .ok()
                .filter(|_| scaled % ticks == 0)
        });
        match exact {
            _ if time == Time::NEVER => None,
            Some(whole) => Some(whole.into()),
            None => Number::from_f64(time.ticks() as f64 * self.units / self.ticks),
        }
    }

    /// The nearest tick.
    pub(super) fn read(self, number: &Number) -> Time {
        let ticks = match (number.as_i64(), self.whole_ratio()) {
            (Some(whole), Some((ticks, units))) => {
                (i128::from(whole) * ticks + units / 2).div_euclid(units)
            }
            _ => (number.as_f64().unwrap_or(f64::MAX) * self.ticks / self.units).round() as i128,
        };
        Time::from_ticks(ticks.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }
}

/// Whether one of its times is before another.
pub(super) fn is_before(first: &Number, second: &Number) -> bool {
    first
        .as_i64()
        .zip(second.as_i64())
        .map_or_else(|| first.as_f64() < second.as_f64(), |(a, b)| a < b)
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
