//! Converts between the ticks, the wrapper's time and the FMU's.
//!
//! The wrapper counts from the start of the run, so that its times keep their digits when the run
//! starts at a Unix time. Only the FMU and the user see the time with the start added.

use serde::{Deserialize, Serialize};

use crate::{Experiment, Grid, Time, TimeScale};

/// The time of a time event on each clock.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Mark {
    tick: Time,
    time: f64,
    model_time: f64,
}

impl Mark {
    const NEVER: Self = Self {
        tick: Time::NEVER,
        time: f64::INFINITY,
        model_time: f64::INFINITY,
    };
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Clock {
    scale: TimeScale,
    start: Time,
    stop: Time,
    /// The FMU's time at the start, and the latest that it may be given.
    origin: f64,
    last_model_time: f64,
    /// The FMU's time at the latest event, and the next time event. Rounding must never carry the
    /// FMU's time back over the one, or leave it short of the other.
    earliest_model_time: f64,
    time_event: Mark,
}

impl Clock {
    pub(super) fn new(experiment: &Experiment) -> Self {
        let origin = experiment.scale.seconds(experiment.start);
        Self {
            scale: experiment.scale,
            start: experiment.start,
            stop: experiment.stop,
            origin,
            last_model_time: Self::announced_stop(experiment).unwrap_or(f64::INFINITY),
            earliest_model_time: origin,
            time_event: Mark::NEVER,
        }
    }

    /// The stop time that the FMU is told of, and is never given a time beyond. It is the end of the
    /// last tick, since the FMU's third event at 0.1 s each is at 0.30000000000000004 s, and belongs to
    /// a run that stops at 0.3 s.
    pub(super) fn announced_stop(experiment: &Experiment) -> Option<f64> {
        let scale = experiment.scale;
        let end_of_last_tick = scale.seconds(experiment.stop) + 0.5 * scale.resolution();
        experiment
            .has_stop_time()
            .then(|| end_of_last_tick.next_up())
    }

    /// A grid from the start of the run.
    pub(super) fn grid(&self, step: f64) -> Grid {
        Grid::new(self.scale, self.start, step)
    }

    /// The time of a tick. It is infinite for [`Time::NEVER`].
    #[inline]
    pub(super) fn time(&self, tick: Time) -> f64 {
        if tick == Time::NEVER {
            f64::INFINITY
        } else {
            self.scale.seconds(tick - self.start)
        }
    }

    /// The last tick of the run.
    pub(super) fn stop(&self) -> Time {
        self.stop
    }

    /// The seconds between two ticks. They are infinite up to [`Time::NEVER`].
    pub(super) fn duration(&self, from: Time, to: Time) -> f64 {
        if to == Time::NEVER {
            f64::INFINITY
        } else {
            self.scale.seconds(to - from)
        }
    }

    /// The tick nearest to a time. That of a time event is the one nearest to the FMU's own time.
    #[inline]
    pub(super) fn tick(&self, time: f64) -> Time {
        if time == self.time_event.time {
            self.time_event.tick
        } else {
            self.start + self.scale.very_nearest(time)
        }
    }

    /// The time as the FMU and the user count it.
    #[inline]
    pub(super) fn model_time(&self, time: f64) -> f64 {
        let model_time = if time >= self.time_event.time {
            self.time_event.model_time
        } else {
            (self.origin + time)
                .max(self.earliest_model_time)
                .min(self.time_event.model_time)
        };
        model_time.min(self.last_model_time)
    }

    /// The least change of a time that the FMU can see.
    pub(super) fn resolution(&self, time: f64) -> f64 {
        f64::EPSILON * (self.origin.abs() + time.abs())
    }

    /// Infinite if none is scheduled.
    #[inline]
    pub(super) fn next_time_event(&self) -> f64 {
        self.time_event.time
    }

    /// Takes the time event that the FMU has announced in an event at `now`.
    pub(super) fn schedule(&mut self, now: f64, announced: Option<f64>) {
        let model_now = self.model_time(now);
        self.earliest_model_time = model_now;
        // An FMU that leaves a past time standing has no event ahead. A time that is past by only
        // a few roundings means now.
        let is_ahead = |next: &f64| {
            next.is_finite() && *next >= model_now - 4.0 * f64::EPSILON * model_now.abs()
        };
        self.time_event = match announced.filter(is_ahead) {
            None => Mark::NEVER,
            Some(next) if next <= model_now => Mark {
                tick: self.tick(now),
                time: now,
                model_time: model_now,
            },
            Some(next) => self.mark(now, next),
        };
    }

    fn mark(&self, now: f64, model_time: f64) -> Mark {
        let tick = self.scale.nearest(model_time);
        let fraction = model_time - self.scale.seconds(tick);
        // A fraction of more than a tick is only the rounding of a large time.
        let fraction = if fraction.abs() <= 0.5 * self.scale.resolution() {
            fraction
        } else {
            0.0
        };
        Mark {
            tick,
            time: (self.time(tick) + fraction).max(now),
            model_time,
        }
    }
}
