//! Keeps count of the trial points at which the FMU has given no answer.
//!
//! One such point only shortens a step. The run fails when the solution itself comes up against them,
//! or when the FMU refuses everything from then on, as the standard lets it after an error.

use crate::{Error, Result, Value};

/// So many refusals with no answer in between leave no step short enough.
const MAX_IN_A_ROW: u32 = 40;
/// So many refusals within this share of the longest step show that the solution cannot get past.
const MAX_IN_ONE_PLACE: u32 = 1000;
const ONE_PLACE: f64 = 1e-7;
/// A refusal this share of the longest step ahead was no point of the solution.
const FAR_AHEAD: f64 = 1e-6;

/// The refusals since the last answer.
struct Streak {
    first: Error,
    first_model_time: f64,
    /// The greatest of their times.
    farthest: f64,
    count: u32,
}

pub(super) struct Refusals {
    max_step: f64,
    streak: Option<Streak>,
    /// The latest refusal and its time.
    latest: Option<(Error, f64)>,
    /// The time of the place that is being counted at, and the refusals there.
    place: f64,
    count_in_place: u32,
}

impl Refusals {
    pub(super) fn new(max_step: f64) -> Self {
        Self {
            max_step,
            streak: None,
            latest: None,
            place: f64::NEG_INFINITY,
            count_in_place: 0,
        }
    }

    #[inline]
    pub(super) fn note_answer(&mut self) {
        if self.streak.is_some() {
            self.streak = None;
        }
    }

    /// Whether there has been no answer since the last.
    pub(super) fn are_unbroken(&self) -> bool {
        self.streak.is_some()
    }

    /// Whether there has been none in the whole run.
    pub(super) fn are_none(&self) -> bool {
        self.latest.is_none()
    }

    /// Returns the error if there is no hope of getting past it.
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
        if (time - self.place).abs() > ONE_PLACE * self.max_step {
            self.place = time;
            self.count_in_place = 0;
        }
        self.count_in_place += 1;
        if streak.count > MAX_IN_A_ROW || self.count_in_place > MAX_IN_ONE_PLACE {
            return Err(error);
        }
        self.latest = Some((error, time));
        Ok(())
    }

    /// The refusal that has stopped a solver at `time`, if that is what has.
    pub(super) fn cause_of_stop(&self, time: f64) -> Option<Error> {
        let (error, when) = self.latest.as_ref()?;
        (self.streak.is_some() || (when - time).abs() <= ONE_PLACE * self.max_step)
            .then(|| error.clone())
    }

    /// Says so if `error`, which has ended the run at `time`, began with a point that was only a trial.
    #[cold]
    pub(super) fn explain(&self, error: Error, time: f64) -> Error {
        let Some(streak) = &self.streak else {
            return error;
        };
        if !streak.first.is_refusal() || streak.farthest - time <= FAR_AHEAD * self.max_step {
            return error;
        }
        Error::new(format!(
            "{}. That was only a trial point of the solver, at t = {} s, but the FMU could not go on after it; if the solution does not come there, try a lower --max-step-size or another --solver",
            streak.first.message().trim_end_matches('.'),
            Value::Real(streak.first_model_time)
        ))
    }
}
