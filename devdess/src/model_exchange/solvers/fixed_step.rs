//! Euler's method and the classical Runge-Kutta method, on a fixed grid that events only interrupt.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::tolerance::add_scaled;
use super::{Integrator, OdeSystem, Scales, Settings, Solver};
use crate::{Error, Result};

/// A step that the FMU refuses is halved at most this often.
const MAX_HALVINGS: u32 = 30;
/// A time within this share of a step of a grid point counts as that point, so that rounding leaves no slivers.
const ON_THE_GRID: f64 = 1e-6;

#[derive(Serialize, Deserialize)]
pub(in super::super) struct FixedStep {
    solver: Solver,
    length: f64,
    limit: f64,
    /// The step that has been computed, and the states at its ends.
    span: Range<f64>,
    start: Vec<f64>,
    end: Vec<f64>,
    /// The derivatives at each stage, and at the end.
    stages: [Vec<f64>; 4],
    end_derivatives: Vec<f64>,
    steps: u64,
}

impl FixedStep {
    pub(super) fn new(solver: Solver, settings: &Settings) -> Self {
        let zeros = vec![0.0; settings.nominals.len()];
        Self {
            solver,
            length: settings.fixed_step,
            limit: 0.0,
            span: 0.0..0.0,
            start: zeros.clone(),
            end: zeros.clone(),
            stages: std::array::from_fn(|_| zeros.clone()),
            end_derivatives: zeros,
            steps: 0,
        }
    }

    /// Computes the step from `time` to the next point of the grid, or a part of it if the FMU refuses that.
    fn advance(&mut self, system: &mut OdeSystem, time: f64) -> Result<()> {
        let index = (time / self.length + ON_THE_GRID).floor() + 1.0;
        let point = (index * self.length).max(time.next_up());
        let is_at_limit = point > self.limit - ON_THE_GRID * self.length;
        self.span.start = time;
        self.span.end = if is_at_limit { self.limit } else { point };
        self.steps += 1;
        for _ in 0..MAX_HALVINGS {
            if self.try_step(system)? {
                system.note_solution(self.span.end);
                return Ok(());
            }
            // A step that is too long to be stable must not be passed off as one of the grid.
            let cause = system.refusals.cause_of_stop(time);
            if !cause.is_some_and(|error| error.is_refusal()) {
                return Err(self.not_finite(system));
            }
            self.span.end = (0.5 * (time + self.span.end)).max(time.next_up());
        }
        Err(system.stalled(0, time))
    }

    /// Returns false if the FMU gives no derivatives at a stage, or at the end.
    fn try_step(&mut self, system: &mut OdeSystem) -> Result<bool> {
        let Range { start, end } = self.span;
        let shares: &[f64] = if self.solver == Solver::Euler {
            &[]
        } else {
            &[0.5, 0.5, 1.0]
        };
        for (earlier, &share) in shares.iter().enumerate() {
            self.end.copy_from_slice(&self.start);
            add_scaled(&mut self.end, share * (end - start), &self.stages[earlier]);
            let time = if share == 1.0 {
                end
            } else {
                start + share * (end - start)
            };
            if !system.evaluate(time, &self.end, &mut self.stages[earlier + 1])? {
                return Ok(false);
            }
        }
        let mut states = std::mem::take(&mut self.end);
        self.interpolate(end, &mut states);
        self.end = states;
        system.evaluate(end, &self.end, &mut self.end_derivatives)
    }

    #[cold]
    fn not_finite(&self, system: &OdeSystem) -> Error {
        let size = |state: &usize| self.end[*state].abs();
        let greatest = (0..self.end.len())
            .max_by(|a, b| size(a).total_cmp(&size(b)))
            .unwrap_or(0);
        let cause = system.refusals.cause_of_stop(self.span.start);
        let cause = cause.unwrap_or_else(|| system.not_finite(greatest, self.span.start));
        // The advice after the semicolon is replaced by advice on the step.
        let subject = cause.message().split(';').next().unwrap_or_default();
        let error = Error::new(format!(
            "{subject}; the step may be too long for {}, so lower --fixed-step-size or use --solver auto",
            self.solver
        ));
        system.error_at(self.span.start, error)
    }
}

impl Integrator for FixedStep {
    fn solver(&self) -> Solver {
        self.solver
    }

    fn steps(&self) -> u64 {
        self.steps
    }

    fn next_time(&self) -> f64 {
        self.span.end
    }

    /// For Runge-Kutta this is its continuous extension of third order.
    fn interpolate(&mut self, time: f64, states: &mut [f64]) {
        let elapsed = time - self.span.start;
        states.copy_from_slice(&self.start);
        if self.solver == Solver::Euler || elapsed == 0.0 {
            add_scaled(states, elapsed, &self.stages[0]);
            return;
        }
        let share = elapsed / (self.span.end - self.span.start);
        let first = elapsed * (1.0 - share * (1.5 - share / 1.5));
        let middle = elapsed * share * (1.0 - share / 1.5);
        let last = elapsed * share * (share / 1.5 - 0.5);
        let [k1, k2, k3, k4] = &self.stages;
        for (index, state) in states.iter_mut().enumerate() {
            *state += first * k1[index] + middle * (k2[index] + k3[index]) + last * k4[index];
        }
    }

    fn step(&mut self, system: &mut OdeSystem) -> Result<()> {
        std::mem::swap(&mut self.start, &mut self.end);
        std::mem::swap(&mut self.stages[0], &mut self.end_derivatives);
        self.advance(system, self.span.end)
    }

    fn restart(&mut self, system: &mut OdeSystem, span: Range<f64>, states: &[f64]) -> Result<()> {
        self.start.copy_from_slice(states);
        self.limit = span.end;
        system.evaluate_solution(span.start, states, &mut self.stages[0])?;
        self.advance(system, span.start)
    }

    /// A fixed step stays fixed, since a longer one may not be stable.
    fn rescale(&mut self, _: &Scales) {}
}
