//! What a solver is asked for.

use serde::{Deserialize, Serialize};

use super::Scales;
use crate::{Experiment, FmuSetup};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in super::super) struct Settings {
    /// The relative tolerance.
    pub(in super::super) relative: f64,
    /// The absolute tolerance of every variable, if the user has given one.
    quantum: Option<f64>,
    pub(in super::super) scales: Scales,
    pub(super) fixed_step: f64,
    /// The typical size of each state.
    pub(in super::super) nominals: Vec<f64>,
}

impl Settings {
    /// The nominals are 1 until the FMU has been asked.
    pub(in super::super) fn new(setup: &FmuSetup, experiment: &Experiment) -> Self {
        // A user who gives only a quantum wants that alone to count.
        let relative = match setup.quantum {
            Some(_) => setup.tolerance.unwrap_or(0.0),
            None => setup.tolerance_in_use(),
        };
        Self {
            relative,
            quantum: setup.quantum,
            scales: Scales::new(setup, experiment),
            fixed_step: setup.step_size(experiment.span()),
            nominals: vec![1.0; setup.fmu.description().states.len()],
        }
    }

    /// The same settings with steps of at most `step`.
    pub(in super::super) fn with_steps_up_to(&self, step: f64) -> Self {
        Self {
            scales: self.scales.with_steps_up_to(step),
            ..self.clone()
        }
    }

    /// The absolute quantum of a variable whose typical size is `nominal`.
    pub(in super::super) fn quantum(&self, nominal: f64) -> f64 {
        self.quantum.unwrap_or(self.relative * nominal)
    }

    /// The share of its size by which a state is moved for a difference. The root of the rounding
    /// error, 1.5e-8, would suit exact equations. But an FMU with a solver inside is only as exact as
    /// the tolerance needs, and its noise would swamp so small a move.
    pub(super) fn increment(&self) -> f64 {
        (0.03 * self.relative).clamp(1.5e-8, 1e-5)
    }

    /// The work of evaluating all states, relative to that in a small model, where the call itself
    /// costs about as much as twenty states.
    pub(super) fn work_of_an_evaluation(&self) -> f64 {
        1.0 + self.nominals.len() as f64 / 20.0
    }

    /// The size below which each state counts as zero in a difference. It is the size at which the
    /// absolute tolerance takes over from the relative one.
    pub(super) fn least_sizes(&self) -> Vec<f64> {
        self.nominals.iter().map(|nominal| 0.01 * nominal).collect()
    }
}
