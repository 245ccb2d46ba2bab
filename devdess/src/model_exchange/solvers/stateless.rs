//! The solver of a model without states, which may still count on being told of steps.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Integrator, OdeSystem, Scales, Settings, Solver};
use crate::Result;

/// No error estimate shortens the steps of such a model, so it takes this many in a longest step.
const STEPS_IN_LONGEST: f64 = 10.0;

#[derive(Serialize, Deserialize)]
pub(in super::super) struct Stateless {
    solver: Solver,
    /// The end of the current step, and the time that no step may pass.
    next_time: f64,
    limit: f64,
    length: f64,
    steps: u64,
}

impl Stateless {
    pub(super) fn new(solver: Solver, settings: &Settings) -> Self {
        Self {
            solver,
            next_time: 0.0,
            limit: 0.0,
            length: settings.scales.max_step / STEPS_IN_LONGEST,
            steps: 0,
        }
    }

    fn step_from(&mut self, time: f64) {
        self.next_time = (time + self.length).max(time.next_up()).min(self.limit);
    }
}

impl Integrator for Stateless {
    fn solver(&self) -> Solver {
        if self.solver == Solver::Auto {
            Solver::Euler
        } else {
            self.solver
        }
    }

    fn steps(&self) -> u64 {
        self.steps
    }

    fn next_time(&self) -> f64 {
        self.next_time
    }

    fn interpolate(&mut self, _: f64, _: &mut [f64]) {}

    fn step(&mut self, _: &mut OdeSystem) -> Result<()> {
        self.step_from(self.next_time);
        self.steps += 1;
        Ok(())
    }

    fn restart(&mut self, _: &mut OdeSystem, span: Range<f64>, _: &[f64]) -> Result<()> {
        self.limit = span.end;
        self.step_from(span.start);
        Ok(())
    }

    fn rescale(&mut self, scales: &Scales) {
        self.length = scales.max_step / STEPS_IN_LONGEST;
    }
}
