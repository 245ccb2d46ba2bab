//! The times at which a co-simulation FMU can be, and the steps between them.

use fmi_bridge::Interface;
use serde::{Deserialize, Serialize};

use crate::{Experiment, Grid, Time};

/// The share of a step by which it may miss a whole number of internal steps.
const ROUNDING: f64 = 1e-6;
/// A step that is wrong by less than this share is as good as exact.
const NEGLIGIBLE: f64 = 1e-9;
/// Floats that are further apart than this share of the communication step are too coarse for lengths.
const COARSE: f64 = 1e-2;

/// A time of the FMU. Its events need not fall on ticks, and far from zero a float cannot tell ticks apart.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Moment {
    pub(super) tick: Time,
    pub(super) seconds: f64,
}

/// The arguments of a step.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) start: f64,
    pub(super) length: f64,
}

impl Span {
    #[inline]
    pub(super) fn end(self) -> f64 {
        self.start + self.length
    }
}

/// The steps that the FMU can take.
enum Steps {
    Any,
    /// Whole numbers of its fixed internal step.
    Multiples {
        unit: f64,
        grid: Grid,
        /// Unless the unit is whole ticks, a communication point and its internal step may be rounded a
        /// tick apart.
        slack: Time,
    },
    /// Only this one.
    Fixed {
        step: f64,
        grid: Grid,
    },
}

/// Where the length of a step comes from.
enum Lengths {
    /// Its ticks. The next step may then not begin exactly where this one ends.
    FromTicks,
    /// The floats of its two ends, as long as floats are no further apart than this.
    FromFloats { max_spacing: f64 },
}

pub(super) struct Timeline {
    experiment: Experiment,
    steps: Steps,
    lengths: Lengths,
}

impl Timeline {
    /// `step` is the communication step. If it is no multiple of the FMU's internal step, it is used as it is.
    pub(super) fn new(experiment: Experiment, interface: &Interface, step: f64) -> Self {
        let grid = |step| Grid::new(experiment.scale, experiment.start, step);
        let steps = match interface.fixed_internal_step_size {
            _ if !interface.can_vary_step_size => Steps::Fixed {
                step,
                grid: grid(step),
            },
            // An internal step of a few ticks cannot be told from rounding.
            Some(unit) if is_multiple(step, unit) && unit > 4.0 * experiment.scale.resolution() => {
                let slack = if is_multiple(unit, experiment.scale.resolution()) {
                    Time::ZERO
                } else {
                    Time::TICK
                };
                Steps::Multiples {
                    unit,
                    grid: grid(unit),
                    slack,
                }
            }
            _ => Steps::Any,
        };
        // An open-ended run cannot know whether it will get to coarse times, and changes over when it does.
        let is_coarse = |time| spacing(experiment.scale.seconds(time)) > COARSE * step;
        let is_exact_throughout = matches!(steps, Steps::Multiples { .. })
            || is_coarse(experiment.start)
            || (experiment.has_stop_time() && is_coarse(experiment.stop));
        Self {
            experiment,
            steps,
            lengths: if is_exact_throughout {
                Lengths::FromTicks
            } else {
                Lengths::FromFloats {
                    max_spacing: COARSE * step,
                }
            },
        }
    }

    #[inline]
    pub(super) fn can_vary_step(&self) -> bool {
        !matches!(self.steps, Steps::Fixed { .. })
    }

    #[inline]
    fn seconds(&self, time: Time) -> f64 {
        self.experiment.scale.seconds(time)
    }

    pub(super) fn start(&self) -> Moment {
        Moment {
            tick: self.experiment.start,
            seconds: self.seconds(self.experiment.start),
        }
    }

    /// Where the FMU is taken to for `time`. A `scheduled` event in that tick stands for it, so that
    /// rounding cannot part the two.
    #[inline]
    pub(super) fn goal_for(&self, time: Time, scheduled: Option<Moment>) -> Moment {
        let stop = self.experiment.stop;
        match self.steps {
            Steps::Fixed { step, grid } => Moment {
                tick: time,
                seconds: self.start().seconds + grid.index_from(time) as f64 * step,
            },
            // The last step goes to the stop time, whatever the FMU can make of it.
            Steps::Multiples { unit, grid, slack } if time < stop => {
                let index = grid.index_from(time + slack + Time::TICK) - 1;
                let tick = grid.point(index).min(time);
                let exact = self.start().seconds + index as f64 * unit;
                // The time of a tick is the decimal that the user means, if the two agree.
                let is_on_tick = (exact - self.seconds(tick)).abs() <= rounding_of(exact);
                Moment {
                    tick,
                    seconds: if is_on_tick {
                        self.seconds(tick)
                    } else {
                        exact
                    },
                }
            }
            _ => match scheduled {
                Some(event) if event.tick == time => Moment {
                    tick: time,
                    seconds: event.seconds.min(self.seconds(stop)),
                },
                _ => Moment {
                    tick: time,
                    seconds: self.seconds(time),
                },
            },
        }
    }

    /// The first time from `time` on at which an FMU that can vary its step can be.
    #[inline]
    pub(super) fn reachable_from(&self, time: Time) -> Time {
        match self.steps {
            Steps::Multiples { grid, slack, .. } if time < self.experiment.stop => grid
                .point(grid.index_from(time - slack))
                .max(time)
                .min(self.experiment.stop),
            _ => time,
        }
    }

    /// The moment of a time that the FMU has given.
    pub(super) fn moment_of(&self, seconds: f64) -> Moment {
        let Experiment { scale, start, .. } = self.experiment;
        let mut elapsed = scale.nearest(seconds - self.seconds(start));
        // Where one float stands for many ticks, the roundest of them is the one that is meant.
        let doubt = scale.nearest(spacing(seconds)).ticks();
        if doubt > 0 && elapsed != Time::NEVER {
            let grain = 10i64.saturating_pow(doubt.ilog10() + 1);
            let round = (elapsed.ticks() + grain / 2).div_euclid(grain) * grain;
            if (round - elapsed.ticks()).abs() <= doubt {
                elapsed = Time::from_ticks(round);
            }
        }
        Moment {
            tick: start + elapsed,
            seconds,
        }
    }

    /// Whether `moment` is before `time` by more than rounding.
    pub(super) fn is_before(&self, moment: Moment, time: Time) -> bool {
        moment.tick + Time::TICK < time
            && self.seconds(time) - moment.seconds > rounding_of(moment.seconds)
    }

    /// The step from one moment to another. Its length is not positive if there is none to take.
    #[inline]
    pub(super) fn span(&self, from: Moment, to: Moment) -> Span {
        if let Steps::Fixed { step, .. } = self.steps {
            return Span {
                start: from.seconds,
                length: step,
            };
        }
        // The difference of the floats lands exactly on the end, which many FMUs check.
        let difference = length_to(from.seconds, to.seconds);
        if let Lengths::FromFloats { max_spacing } = self.lengths
            && spacing(to.seconds) <= max_spacing
        {
            return Span {
                start: from.seconds,
                length: difference,
            };
        }
        let exact = self.seconds(to.tick - from.tick);
        let error = (difference - exact).abs();
        // An error beyond rounding means that an end is an event between two ticks, whose float is the truth.
        if error <= NEGLIGIBLE * exact || error > 2.0 * spacing(to.seconds) || exact == 0.0 {
            return Span {
                start: from.seconds,
                length: difference,
            };
        }
        // Many FMUs refuse a step that ends past the stop time, so the rounding goes into its start.
        let mut start = from.seconds;
        let overshoot = start + exact - self.seconds(self.experiment.stop);
        if overshoot > 0.0 {
            start -= overshoot;
        }
        Span {
            start,
            length: exact,
        }
    }

    /// About half of a step that the FMU has discarded, if it can take a shorter one.
    pub(super) fn half_of(&self, length: f64) -> Option<f64> {
        match self.steps {
            Steps::Any => Some(length / 2.0),
            Steps::Multiples { unit, .. } => {
                let count = (length / unit / 2.0 + ROUNDING).floor();
                (count >= 1.0).then_some(count * unit)
            }
            Steps::Fixed { .. } => None,
        }
    }
}

/// Whether `step` is a whole number of `unit`s.
pub(super) fn is_multiple(step: f64, unit: f64) -> bool {
    let count = (step / unit).round();
    count >= 1.0 && (step / unit - count).abs() <= ROUNDING
}

/// The distance between the floats around `seconds`, or up to twice that.
#[inline]
fn spacing(seconds: f64) -> f64 {
    f64::EPSILON * seconds.abs()
}

/// How far a time can be off that comes from a few rounded operations.
#[inline]
pub(super) fn rounding_of(seconds: f64) -> f64 {
    4.0 * spacing(seconds)
}

/// The length of a step that does not pass `end`. Some FMUs refuse a step that ends past the stop time by a rounding error.
#[inline]
pub(super) fn length_to(start: f64, end: f64) -> f64 {
    if start + (end - start) > end {
        (end - start).next_down()
    } else {
        end - start
    }
}
