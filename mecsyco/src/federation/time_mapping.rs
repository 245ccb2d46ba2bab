//! Converts between ticks and HLA time, which is 0 at the start of the run.

use devdess::{Experiment, Time};
use hla::LogicalTime;

/// The type in which a federation counts its time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TimeType {
    Float,
    Integer,
}

/// Half of what an integer time can hold, so that a lookahead can be added to any time of the run.
const MAX_INTEGER_TIME: i128 = 1 << 62;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct TimeMapping {
    start: Time,
    /// This many ticks are as long as `units` units of HLA time. One of the two is 1.
    ticks: i128,
    units: i128,
    pub(super) time_type: TimeType,
}

impl TimeMapping {
    /// `unit` is the length of one unit of HLA time, in seconds. Returns nothing unless that is a whole
    /// number of ticks or the reverse, and the time type can count the whole run in it.
    pub(super) fn new(experiment: &Experiment, unit: f64, time_type: TimeType) -> Option<Self> {
        let mut mapping = Self {
            start: experiment.start,
            ticks: 1,
            units: 1,
            time_type,
        };
        let ticks_per_unit = unit / experiment.scale.resolution();
        if ticks_per_unit >= 1.0 {
            mapping.ticks = whole_number(ticks_per_unit)?;
        } else {
            mapping.units = whole_number(ticks_per_unit.recip())?;
        }
        let span = i128::from((experiment.stop - experiment.start).ticks());
        let is_too_long = time_type == TimeType::Integer
            && span * mapping.units / mapping.ticks >= MAX_INTEGER_TIME;
        if is_too_long { None } else { Some(mapping) }
    }

    /// The shortest step between two HLA times, but no less than a tick.
    pub(super) fn grain(self) -> Time {
        match self.time_type {
            TimeType::Integer => Time::from_ticks(self.ticks as i64),
            TimeType::Float => Time::TICK,
        }
    }

    /// An integer time is rounded down after `rounding` has been added to the dividend.
    fn convert(self, duration: Time, rounding: i128) -> LogicalTime {
        let scaled = i128::from(duration.ticks()) * self.units;
        match self.time_type {
            TimeType::Integer => {
                let units = (scaled + rounding) / self.ticks;
                LogicalTime::Integer(i64::try_from(units).unwrap_or(i64::MAX))
            }
            TimeType::Float => LogicalTime::Float(scaled as f64 / self.ticks as f64),
        }
    }

    /// Rounds down. This is for a request, which must not go past its time.
    pub(super) fn floor(self, time: Time) -> LogicalTime {
        self.convert(time - self.start, 0)
    }

    /// Rounds up. This is for a stamp, which must not come before its event.
    pub(super) fn ceiling(self, time: Time) -> LogicalTime {
        self.convert(time - self.start, self.ticks - 1)
    }

    /// The lookahead to declare to the RTI. A float one is half a tick short, so that rounding never
    /// puts a stamp before the granted time plus the lookahead.
    pub(super) fn lookahead(self, lookahead: Time) -> LogicalTime {
        match self.convert(lookahead, 0) {
            LogicalTime::Float(whole) => {
                let half_tick = 0.5 * self.units as f64 / self.ticks as f64;
                LogicalTime::Float(whole - half_tick)
            }
            exact => exact,
        }
    }

    /// The tick that is nearest to an HLA time.
    pub(super) fn nearest_tick(self, time: LogicalTime) -> Time {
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

/// The whole number that `ratio` is, but for the rounding of the two decimals that it is the quotient of.
/// Below 1e19, its product with any number of ticks fits 128 bits.
fn whole_number(ratio: f64) -> Option<i128> {
    let is_whole = (ratio.round() / ratio - 1.0).abs() < 1e-12;
    (is_whole && ratio < 1e19).then(|| ratio.round() as i128)
}

#[cfg(test)]
mod tests {
    use devdess::TimeScale;
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 3000,
            rng_seed: prop::test_runner::RngSeed::Fixed(6),
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_stamp_is_never_early_for_the_rti_or_for_the_receiver(
            now in 0..1i64 << 47,
            grains in 1..1000i64,
            time_type in select(&[TimeType::Float, TimeType::Integer][..]),
            unit in select(&[1e-12, 1e-9, 1e-3, 1.0, 60.0][..]),
        ) {
            let start = Time::from_ticks(-7);
            let stop = Time::from_ticks(1 << 48);
            let experiment = Experiment::new(TimeScale::NANOSECONDS, start, stop);
            let mapping = TimeMapping::new(&experiment, unit, time_type).unwrap();
            let now = Time::from_ticks(now);
            let lookahead = Time::from_ticks(grains * mapping.grain().ticks());
            let due = now + lookahead;

            let stamp = mapping.ceiling(due);
            prop_assert!(stamp >= mapping.floor(now) + mapping.lookahead(lookahead));
            prop_assert!(mapping.nearest_tick(mapping.floor(now)) <= now);
            prop_assert!((due..due + mapping.grain()).contains(&mapping.nearest_tick(stamp)));
        }
    }
}
