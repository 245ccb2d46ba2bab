//! Exact time between models.

use std::ops::{Add, Sub};

use serde::{Deserialize, Serialize};

/// A time or a duration, as a whole number of ticks of a [`TimeScale`]. Sums stop at [`Time::NEVER`].
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Time(i64);

impl Time {
    /// No time at all.
    pub const ZERO: Self = Self(0);
    /// One tick.
    pub const TICK: Self = Self(1);
    /// Later than any time.
    pub const NEVER: Self = Self(i64::MAX);

    /// That many ticks.
    #[inline]
    pub const fn from_ticks(ticks: i64) -> Self {
        Self(ticks)
    }

    /// The number of ticks.
    #[inline]
    pub const fn ticks(self) -> i64 {
        self.0
    }
}

impl Add for Time {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        if self.max(other) == Self::NEVER {
            Self::NEVER
        } else {
            Self(self.0.saturating_add(other.0))
        }
    }
}

impl Sub for Time {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

/// A time, and a microstep that orders the events at that time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Instant {
    /// The tick.
    pub time: Time,
    /// The round of events within the tick, from 0.
    pub microstep: u32,
}

impl Instant {
    /// Later than any instant.
    pub const NEVER: Self = Self::at(Time::NEVER);

    /// The first instant at `time`.
    #[inline]
    pub const fn at(time: Time) -> Self {
        Self { time, microstep: 0 }
    }

    /// The instant for what happens at `time` after all events there, such as writing a row.
    #[inline]
    pub(crate) fn last_at(time: Time) -> Self {
        Self {
            time,
            microstep: u32::MAX,
        }
    }

    #[inline]
    pub(crate) fn next_microstep(self) -> Self {
        Self {
            microstep: self.microstep + 1,
            ..self
        }
    }

    /// The first instant after all those at `time`.
    #[inline]
    pub fn after(time: Time) -> Self {
        Self::at(time + Time::TICK)
    }
}

/// The length of a tick, which is a power of ten seconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TimeScale {
    // One of the two is 1, and the other a power of ten that a float holds exactly. So a time
    // converts to the float nearest its decimal value, and 0.3 prints as 0.3.
    ticks_per_second: f64,
    seconds_per_tick: f64,
}

impl TimeScale {
    /// Ticks of 1 ns, which reach 146 years to either side of zero.
    pub const NANOSECONDS: Self = Self {
        ticks_per_second: 1e9,
        seconds_per_tick: 1.0,
    };

    /// Half of what the ticks can hold, so that the difference of two times fits too.
    const MAX_TICKS: f64 = (1u64 << 62) as f64;

    /// From this many ticks on, a float of seconds is too coarse to tell each from the next.
    const COARSE_TICKS: f64 = (1u64 << 51) as f64;

    /// Ticks of `resolution` seconds, if that is a power of ten from 1e-18 to 1e18.
    pub fn new(resolution: f64) -> Option<Self> {
        let mut power = 1.0;
        for _ in 0..=18 {
            let fine = Self {
                ticks_per_second: power,
                seconds_per_tick: 1.0,
            };
            let coarse = Self {
                ticks_per_second: 1.0,
                seconds_per_tick: power,
            };
            for scale in [fine, coarse] {
                if (scale.resolution() / resolution - 1.0).abs() < 1e-9 {
                    return Some(scale);
                }
            }
            power *= 10.0;
        }
        None
    }

    /// The length of a tick, in seconds.
    pub fn resolution(self) -> f64 {
        self.seconds(Time::TICK)
    }

    /// A time or a duration in seconds. [`Time::NEVER`] is infinite.
    #[inline]
    pub fn seconds(self, time: Time) -> f64 {
        if time == Time::NEVER {
            return f64::INFINITY;
        }
        let ticks = time.0 as f64;
        let seconds = ticks / self.ticks_per_second;
        if ticks.abs() < Self::COARSE_TICKS {
            return seconds * self.seconds_per_tick;
        }
        // The ticks and their quotient have both been rounded, so put back what that has lost.
        let lost = (-seconds).mul_add(self.ticks_per_second, ticks)
            + (i128::from(time.0) - ticks as i128) as f64;
        (seconds + lost / self.ticks_per_second) * self.seconds_per_tick
    }

    /// The tick nearest to `seconds`, or [`Time::NEVER`] if that is too late for the ticks. Where a
    /// float stands for many ticks, as a Unix time does for nanoseconds, a round one is preferred.
    #[inline]
    pub fn nearest(self, seconds: f64) -> Time {
        let exact = self.very_nearest(seconds);
        let is_coarse =
            (Self::COARSE_TICKS..Self::MAX_TICKS).contains(&self.exact_ticks(seconds).abs());
        if is_coarse {
            self.round_tick_near(seconds, exact)
        } else {
            exact
        }
    }

    /// Like [`Self::nearest`] for a time that was computed, and so has no reason to be round.
    #[inline]
    pub(crate) fn very_nearest(self, seconds: f64) -> Time {
        let ticks = self.exact_ticks(seconds);
        if ticks.abs() < Self::COARSE_TICKS {
            Time(ticks.round() as i64)
        } else if ticks.abs() < Self::MAX_TICKS {
            // A fused multiply-add gives what the rounding of the product has lost.
            let lost = (seconds / self.seconds_per_tick).mul_add(self.ticks_per_second, -ticks);
            Time(ticks.trunc() as i64 + (ticks.fract() + lost).round() as i64)
        } else if ticks < 0.0 {
            Time(-Self::MAX_TICKS as i64)
        } else {
            Time::NEVER
        }
    }

    /// The roundest tick that the float `seconds` may stand for. That makes 1700000000.1 a tenth of a second
    /// after 1700000000, though its float is 95 ns less.
    #[cold]
    fn round_tick_near(self, seconds: f64, Time(exact): Time) -> Time {
        let gap = self.exact_ticks(seconds.abs().next_up() - seconds.abs());
        let mut unit = 1;
        while (unit as f64) < 4.0 * gap {
            unit *= 10;
        }
        let round = (exact + unit / 2).div_euclid(unit) * unit;
        let is_meant = (round - exact).abs() as f64 <= gap + 0.5;
        Time(if is_meant { round } else { exact })
    }

    /// The same ticks, for a model whose unit of time is `unit` seconds.
    pub(crate) fn in_units_of(self, unit: f64) -> Self {
        Self {
            ticks_per_second: self.ticks_per_second * unit,
            ..self
        }
    }

    /// Whether the ticks reach as far as `seconds`.
    pub fn holds(self, seconds: f64) -> bool {
        self.exact_ticks(seconds).abs() < Self::MAX_TICKS
    }

    #[inline]
    fn exact_ticks(self, seconds: f64) -> f64 {
        seconds * self.ticks_per_second / self.seconds_per_tick
    }
}

/// The times `start + k * step`, each on its nearest tick, so that no rounding adds up.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Grid {
    start: Time,
    /// The step in ticks is the sum of these two.
    whole_ticks: i64,
    fraction: f64,
}

impl Grid {
    /// A grid with a `step` in seconds. One shorter than a tick becomes a tick.
    pub fn new(scale: TimeScale, start: Time, step: f64) -> Self {
        let ticks = scale
            .exact_ticks(step)
            .clamp(1.0, 2.0 * TimeScale::MAX_TICKS);
        let fraction = ticks - ticks.round();
        // A step such as 0.1 s is a whole number of ticks, though its float is not.
        let fraction = if fraction.abs() <= 4.0 * f64::EPSILON * ticks {
            0.0
        } else {
            fraction
        };
        Self {
            start,
            whole_ticks: ticks.round() as i64,
            fraction,
        }
    }

    /// The point with this index.
    #[inline]
    pub fn point(&self, index: u64) -> Time {
        let correction = if self.fraction == 0.0 {
            0
        } else {
            (self.fraction * index as f64).round() as i64
        };
        let ticks = i128::from(self.whole_ticks) * i128::from(index) + i128::from(correction);
        self.start + i64::try_from(ticks).map_or(Time::NEVER, Time)
    }

    /// The index of the first point at or after `time`.
    pub fn index_from(&self, time: Time) -> u64 {
        let estimate = (time - self.start).0 as f64 / (self.whole_ticks as f64 + self.fraction);
        // The estimate is rounded, so the search starts safely below it.
        let mut index = ((estimate * (1.0 - 1e-12)) as u64).saturating_sub(1);
        while self.point(index) < time {
            index += 1;
        }
        index
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_scale_is_a_power_of_ten() {
        assert_eq!(TimeScale::new(1e-9), Some(TimeScale::NANOSECONDS));
        assert_eq!(TimeScale::new(100.0).unwrap().nearest(260.0), Time(3));
        for wrong in [0.0, -1e-3, 2e-9, 1e-19, f64::NAN, f64::INFINITY] {
            assert_eq!(TimeScale::new(wrong), None);
        }
    }

    #[test]
    fn never_stays_never() {
        assert_eq!(Time::NEVER + Time(-5), Time::NEVER);
        assert_eq!(TimeScale::NANOSECONDS.nearest(1e10), Time::NEVER);
        assert_eq!(TimeScale::NANOSECONDS.nearest(f64::NAN), Time::NEVER);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(5), ..ProptestConfig::default() })]

        #[test]
        fn a_decimal_grid_gives_decimal_times(millis in 1..10_000u64, index in 0..100_000u64) {
            let scale = TimeScale::NANOSECONDS;
            let grid = Grid::new(scale, Time::ZERO, millis as f64 / 1000.0);
            let expected: f64 = format!("{}e-3", millis * index).parse().unwrap();
            prop_assert_eq!(scale.seconds(grid.point(index)), expected);
            prop_assert_eq!(grid.index_from(grid.point(index)), index);
            prop_assert_eq!(grid.index_from(grid.point(index) + Time::TICK), index + 1);
        }

        #[test]
        fn a_unix_time_keeps_its_decimals(whole in 10_000_000..2_000_000_000i64, micros in 0..1_000_000i64) {
            let seconds: f64 = format!("{whole}.{micros:06}").parse().unwrap();
            let time = Time(1_000_000_000 * whole + 1000 * micros);
            prop_assert_eq!(TimeScale::NANOSECONDS.nearest(seconds), time);
            prop_assert_eq!(TimeScale::NANOSECONDS.nearest(-seconds), Time::ZERO - time);
            prop_assert_eq!(TimeScale::NANOSECONDS.seconds(time), seconds);
        }

        #[test]
        fn rounding_does_not_add_up(parts in 1..1000u64, seconds in 0..100_000u64) {
            let grid = Grid::new(TimeScale::NANOSECONDS, Time(7), 1.0 / parts as f64);
            prop_assert_eq!(grid.point(parts * seconds), Time(7 + 1_000_000_000 * seconds as i64));
        }
    }
}
