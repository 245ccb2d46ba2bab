//! The solver of a model without states, which may still count on being told of steps.

use std::ops::Range;

use super::{Integrator, Settings, Solver, System};
use crate::Result;

pub(super) struct Stateless {
    solver: Solver,
    span: Range<f64>,
    step: f64,
    steps: u64,
}

impl Stateless {
    pub(super) fn new(solver: Solver, settings: &Settings) -> Self {
        Self {
            solver,
            span: settings.run.clone(),
            step: settings.max_step / 10.0,
            steps: 0,
        }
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
        (self.span.start + self.step)
            .max(self.span.start.next_up())
            .min(self.span.end)
    }

    fn interpolate(&mut self, _: f64, _: &mut [f64]) {}

    fn step(&mut self, _: &mut System) -> Result<()> {
        (self.span.start, self.steps) = (self.next_time(), self.steps + 1);
        Ok(())
    }

    fn restart(&mut self, _: &mut System, span: Range<f64>, _: &[f64]) -> Result<()> {
        self.span = span;
        Ok(())
    }
}
