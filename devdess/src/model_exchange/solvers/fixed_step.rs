//! Euler's method and the classical Runge-Kutta method, on a fixed grid that events only interrupt.

use std::ops::Range;

use super::{Integrator, Settings, Solver, System};
use crate::{Error, Result};

pub(super) struct FixedStep {
    solver: Solver,
    origin: f64,
    length: f64,
    limit: f64,
    /// The step that has been computed.
    span: Range<f64>,
    /// The states at its start and at its end.
    ends: [Vec<f64>; 2],
    stages: [Vec<f64>; 4],
    steps: u64,
}

impl FixedStep {
    pub(super) fn new(solver: Solver, settings: &Settings) -> Self {
        let vector = |_| vec![0.0; settings.nominals.len()];
        let (ends, stages) = (std::array::from_fn(vector), std::array::from_fn(vector));
        Self {
            solver,
            origin: settings.run.start,
            length: settings.fixed_step,
            limit: 0.0,
            span: 0.0..0.0,
            ends,
            stages,
            steps: 0,
        }
    }

    /// Computes the step from `time` to the next point of the grid.
    fn advance(&mut self, system: &mut System, time: f64) -> Result<()> {
        let index = ((time - self.origin) / self.length + 1e-6).floor() + 1.0;
        let point = (self.origin + index * self.length).max(time.next_up());
        let end = if point > self.limit - 1e-6 * self.length { self.limit } else { point };
        let ([start, point], length) = (&mut self.ends, end - time);
        let shares: &[f64] = if self.solver == Solver::Euler { &[0.0] } else { &[0.0, 0.5, 0.5, 1.0] };
        system.evaluate(time, start, &mut self.stages[0])?;
        for (stage, &share) in shares.iter().enumerate().skip(1) {
            point
                .iter_mut()
                .zip(&*start)
                .zip(&self.stages[stage - 1])
                .for_each(|((point, x), slope)| *point = x + share * length * slope);
            system.evaluate(
                if share == 1.0 { end } else { time + share * length },
                point,
                &mut self.stages[stage],
            )?;
        }
        (self.span, self.steps) = (time..end, self.steps + 1);
        let mut last = std::mem::take(&mut self.ends[1]);
        self.interpolate(end, &mut last);
        self.ends[1] = last;
        match self.ends[1].iter().position(|state| !state.is_finite()) {
            Some(state) => Err(Error::new(format!(
                "the derivative of {} is not a finite number; the step may be too long for {}, so lower --fixed-step-size or use --solver auto",
                system.state_name(state),
                self.solver
            ))
            .at(time)),
            None => Ok(()),
        }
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
        let (elapsed, [k1, k2, k3, k4]) = (time - self.span.start, &self.stages);
        let pairs = states.iter_mut().zip(&self.ends[0]).zip(k1);
        if self.solver == Solver::Euler || self.span.is_empty() {
            return pairs.for_each(|((state, x), slope)| *state = x + elapsed * slope);
        }
        let s = elapsed / (self.span.end - self.span.start);
        let [first, middle, last] = [1.0 - s * (1.5 - s / 1.5), s * (1.0 - s / 1.5), s * (s / 1.5 - 0.5)]
            .map(|weight| weight * elapsed);
        for (((state, x), k1), ((k2, k3), k4)) in pairs.zip(k2.iter().zip(k3).zip(k4)) {
            *state = x + first * k1 + middle * (k2 + k3) + last * k4;
        }
    }

    fn step(&mut self, system: &mut System) -> Result<()> {
        self.ends.swap(0, 1);
        self.advance(system, self.span.end)
    }

    fn restart(&mut self, system: &mut System, span: Range<f64>, states: &[f64]) -> Result<()> {
        self.ends[0].copy_from_slice(states);
        self.limit = span.end;
        self.advance(system, span.start)
    }
}
