//! Keeps count of the trial points at which the FMU has given no answer.
//!
//! One such point only shortens a step. The run fails when the solution itself comes up against them,
//! or when the FMU refuses everything from then on, as the standard lets it after an error.

use serde::{Deserialize, Serialize};

use super::scales::Scales;
use crate::{Error, Result, Value};

/// Each refusal at least halves the step. After this many with no answer in between it has shrunk
/// to less than 1e-12 of its length, and a shorter one will not help.
const MAX_IN_A_ROW: u32 = 40;
/// So many refusals within this share of the longest step show that the solution cannot get past.
const MAX_IN_ONE_PLACE: u32 = 1000;
const ONE_PLACE: f64 = 1e-7;
/// A refusal this share of the longest step ahead was no point of the solution.
const FAR_AHEAD: f64 = 1e-6;

#[derive(Clone, Serialize, Deserialize)]
struct Refusal {
    error: Error,
    time: f64,
}

/// The refusals since the last answer.
#[derive(Clone, Serialize, Deserialize)]
struct Streak {
    first: Error,
    first_model_time: f64,
    /// The greatest of their times.
    farthest: f64,
    count: u32,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Refusals {
    /// See [`Scales::long_time`].
    long_time: f64,
    streak: Option<Streak>,
    latest: Option<Refusal>,
    /// The time of the place that is being counted at, and the refusals there.
    place: f64,
    count_in_place: u32,
}

impl Refusals {
    pub(super) fn new(scales: &Scales) -> Self {
        Self {
            long_time: scales.long_time,
            streak: None,
            latest: None,
            place: f64::NEG_INFINITY,
            count_in_place: 0,
        }
    }

    pub(super) fn rescale(&mut self, scales: &Scales) {
        self.long_time = scales.long_time;
    }

    #[inline]
    pub(super) fn note_answer(&mut self) {
        if self.streak.is_some() {
            self.streak = None;
        }
    }

    /// Whether the FMU has given no answer since its last refusal.
    pub(super) fn are_unbroken(&self) -> bool {
        self.streak.is_some()
    }

    /// Whether the FMU has refused nothing in the whole run.
    pub(super) fn are_none(&self) -> bool {
        self.latest.is_none()
    }

    /// Counts a refusal, and returns it as an error if there is no hope of getting past it.
    #[cold]
    pub(super) fn note(&mut self, error: Error, time: f64, model_time: f64) -> Result<()> {
        let first = || Streak {
            first: error.clone(),
            first_model_time: model_time,
            farthest: time,
            count: 0,
        };
        let streak = self.streak.get_or_insert_with(first);
        streak.farthest = streak.farthest.max(time);
        streak.count += 1;
        if (time - self.place).abs() > ONE_PLACE * self.long_time {
            self.place = time;
            self.count_in_place = 0;
        }
        self.count_in_place += 1;
        if streak.count > MAX_IN_A_ROW || self.count_in_place > MAX_IN_ONE_PLACE {
            return Err(error);
        }
        self.latest = Some(Refusal { error, time });
        Ok(())
    }

    /// If a solver cannot get past `time` because of a refusal, that refusal.
    pub(super) fn cause_of_stop(&self, time: f64) -> Option<Error> {
        let latest = self.latest.as_ref()?;
        let is_near = (latest.time - time).abs() <= ONE_PLACE * self.long_time;
        (self.streak.is_some() || is_near).then(|| latest.error.clone())
    }

    /// Rewords `error`, which has ended the run at `time`, if it began at a mere trial point.
    #[cold]
    pub(super) fn explain(&self, error: Error, time: f64) -> Error {
        let Some(streak) = &self.streak else {
            return error;
        };
        if !streak.first.is_refusal() || streak.farthest - time <= FAR_AHEAD * self.long_time {
            return error;
        }
        Error::new(format!(
            "{}. That was only a trial point of the solver, at t = {} s, but the FMU could not go on after it; if the solution does not come there, try a lower --max-step-size or another --solver",
            streak.first.message().trim_end_matches('.'),
            Value::Real(streak.first_model_time)
        ))
    }
}
