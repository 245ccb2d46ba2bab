//! The lengths of time that follow from the span of a run.

use serde::{Deserialize, Serialize};

use crate::{Experiment, FmuSetup};

/// By default a run takes at least this many steps, as in Simulink. An error estimate cannot see a
/// pulse that a step leaps over.
const LEAST_STEPS: f64 = 50.0;
/// Without a stop time the scales are brought up to date each time that the run has grown by this
/// factor. That touches every event indicator, so it is not done at each step.
const GROWTH_BETWEEN_UPDATES: f64 = 1.1;

/// They are constant in a run with a stop time, and grow with a run that has none.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Scales {
    /// The time from the start to the stop, if there is a stop time.
    pub(super) stop: Option<f64>,
    /// The same, or else the greater of the expected span and the time elapsed.
    pub(super) span: f64,
    /// The longest step of a solver.
    pub(super) max_step: f64,
    /// What counts as a long time when short ones are judged, such as that between two events. It
    /// is `max_step`, unless the user has allowed longer steps than the span would.
    pub(super) long_time: f64,
    /// The longest step that the user has asked for.
    requested_step: Option<f64>,
}

impl Scales {
    pub(super) fn new(setup: &FmuSetup, experiment: &Experiment) -> Self {
        let span = experiment.span();
        let mut scales = Self {
            stop: experiment.has_stop_time().then_some(span),
            span,
            max_step: 0.0,
            long_time: 0.0,
            requested_step: setup.max_step_size,
        };
        // A run of no length still needs some step.
        scales.set_default_step(if span > 0.0 { span / LEAST_STEPS } else { 1.0 });
        scales
    }

    fn set_default_step(&mut self, default: f64) {
        self.max_step = self.requested_step.unwrap_or(default);
        self.long_time = self.max_step.min(default);
    }

    /// The time after which [`Self::grow`] is due.
    #[inline]
    pub(super) fn next_growth(&self) -> f64 {
        match self.stop {
            Some(_) => f64::INFINITY,
            None => GROWTH_BETWEEN_UPDATES * self.span,
        }
    }

    /// Takes the time `elapsed` as the span.
    pub(super) fn grow(&mut self, elapsed: f64) {
        self.span = elapsed;
        self.set_default_step((elapsed / LEAST_STEPS).max(self.long_time));
    }

    /// The same scales with steps of at most `step`.
    pub(super) fn with_steps_up_to(self, step: f64) -> Self {
        Self {
            max_step: self.max_step.min(step),
            long_time: self.long_time.min(step),
            ..self
        }
    }

    /// The time from `now` to the stop, if there is a stop time.
    pub(super) fn time_left(&self, now: f64) -> Option<f64> {
        Some(self.stop? - now)
    }
}
