//! Converts between ticks and HLA time, which is 0 at the start of the run.

use devdess::{Experiment, Time};
use hla::LogicalTime;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Clock {
    start: Time,
    /// So many ticks make so many units of HLA time. One of them is 1.
    ticks: i128,
    units: i128,
    pub(super) is_integer: bool,
}

impl Clock {
    /// Nothing unless the unit is a whole number of ticks or the reverse, and the run fits.
    pub(super) fn new(experiment: &Experiment, unit: f64, is_integer: bool) -> Option<Self> {
        let ratio = unit / experiment.scale.resolution();
        let whole = |ratio: f64| {
            ((ratio.round() / ratio - 1.0).abs() < 1e-12 && ratio < 1e19)
                .then(|| ratio.round() as i128)
        };
        let (ticks, units) = if ratio >= 1.0 {
            (whole(ratio)?, 1)
        } else {
            (1, whole(ratio.recip())?)
        };
        let fits = !is_integer
            || i128::from((experiment.stop - experiment.start).ticks()) * units / ticks < 1 << 62;
        fits.then_some(Self {
            start: experiment.start,
            ticks,
            units,
            is_integer,
        })
    }

    /// The shortest time that it can tell from none.
    pub(super) fn grain(self) -> Time {
        Time::from_ticks(if self.is_integer {
            self.ticks as i64
        } else {
            1
        })
    }

    fn convert(self, duration: Time, rounding: i128) -> LogicalTime {
        let scaled = i128::from(duration.ticks()) * self.units;
        match self.is_integer {
            true => LogicalTime::Integer(
                i64::try_from((scaled + rounding) / self.ticks).unwrap_or(i64::MAX),
            ),
            false => LogicalTime::Float(scaled as f64 / self.ticks as f64),
        }
    }

    /// For a request, which must not go past its time.
    pub(super) fn floor(self, time: Time) -> LogicalTime {
        self.convert(time - self.start, 0)
    }

    /// For a stamp, which must not come before its event.
    pub(super) fn ceiling(self, time: Time) -> LogicalTime {
        self.convert(time - self.start, self.ticks - 1)
    }

    /// A float lookahead is declared half a tick short. Rounding then never makes a stamp too early for the RTI.
    pub(super) fn lookahead(self, lookahead: Time) -> LogicalTime {
        match self.convert(lookahead, 0) {
            LogicalTime::Float(whole) => {
                LogicalTime::Float(whole - 0.5 * self.units as f64 / self.ticks as f64)
            }
            exact => exact,
        }
    }

    /// The nearest tick.
    pub(super) fn tick(self, time: LogicalTime) -> Time {
        let ticks = match time {
            LogicalTime::Integer(time) => {
                (i128::from(time) * self.ticks + self.units / 2) / self.units
            }
            LogicalTime::Float(time) => {
                (time * self.ticks as f64 / self.units as f64).round() as i128
            }
        };
        self.start + Time::from_ticks(ticks.clamp(0, i64::MAX.into()) as i64)
    }
}

#[cfg(test)]
mod tests {
    use devdess::TimeScale;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: prop::test_runner::RngSeed::Fixed(6), ..ProptestConfig::default() })]

        #[test]
        fn a_stamp_is_never_early_for_the_rti_or_for_the_receiver(
            now in 0..1i64 << 47, grains in 1..1000i64, is_integer: bool, unit in prop::sample::select(&[1e-12, 1e-9, 1e-3, 1.0, 60.0][..])
        ) {
            let experiment = Experiment::new(TimeScale::NANOSECONDS, Time::from_ticks(-7), Time::from_ticks(1 << 48));
            let clock = Clock::new(&experiment, unit, is_integer).unwrap();
            let (now, lookahead) = (Time::from_ticks(now), Time::from_ticks(grains * clock.grain().ticks()));
            let stamp = clock.ceiling(now + lookahead);
            prop_assert!(stamp >= clock.floor(now) + clock.lookahead(lookahead) && clock.tick(clock.floor(now)) <= now);
            prop_assert!((now + lookahead..now + lookahead + clock.grain()).contains(&clock.tick(stamp)));
        }
    }
}
