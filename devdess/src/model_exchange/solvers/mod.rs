//! The solvers, each behind the one trait that the wrapper knows.

mod adaptive;
mod auto;
mod bdf;
mod factors;
mod fastest_rate;
mod fixed_step;
mod implicit;
mod jacobian;
mod newton;
mod pace;
mod quantized;
mod radau;
mod rk45;
mod roughness;
mod stateless;
mod tolerance;

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use adaptive::Adaptive;
use quantized::Quantized;

use super::system::System;
use crate::{Experiment, FmuSetup, Result};

/// A solver for model-exchange FMUs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Let the wrapper choose, and change its mind as the model does.
    #[default]
    Auto,
    /// The quantized-state method of first order.
    Qss1,
    /// The quantized-state method of second order.
    Qss2,
    /// The quantized-state method of third order.
    Qss3,
    /// The linearly implicit quantized-state method of first order.
    Liqss1,
    /// The linearly implicit quantized-state method of second order.
    Liqss2,
    /// Euler's method, with a fixed step.
    Euler,
    /// The classical Runge-Kutta method, with a fixed step.
    Rk4,
    /// Tsitouras' adaptive Runge-Kutta pair of orders 5 and 4.
    Rk45,
    /// Backward differentiation formulas of orders 1 to 5, which Radau steps start, for stiff models.
    Bdf,
}

impl Solver {
    /// Every solver.
    pub const ALL: &[Self] = {
        use Solver::*;
        &[
            Auto, Qss1, Qss2, Qss3, Liqss1, Liqss2, Euler, Rk4, Rk45, Bdf,
        ]
    };

    /// The name by which users choose it.
    pub fn name(self) -> &'static str {
        [
            "auto", "qss1", "qss2", "qss3", "liqss1", "liqss2", "euler", "rk4", "rk45", "bdf",
        ][self as usize]
    }

    /// Whether it takes a step size rather than a tolerance.
    pub fn has_fixed_step(self) -> bool {
        matches!(self, Self::Euler | Self::Rk4)
    }
}

impl fmt::Display for Solver {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Solver {
    type Err = String;

    fn from_str(name: &str) -> std::result::Result<Self, String> {
        Self::ALL
            .iter()
            .copied()
            .find(|solver| solver.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| {
                let names: Vec<_> = Self::ALL.iter().map(|solver| solver.name()).collect();
                format!(
                    "there is no solver `{name}`; choose one of {}",
                    names.join(", ")
                )
            })
    }
}

/// What a solver is asked for.
#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub(super) relative: f64,
    /// The absolute tolerance of every variable, if the user has given one.
    pub(super) quantum: Option<f64>,
    pub(super) max_step: f64,
    pub(super) fixed_step: f64,
    /// The whole run, which starts at 0.
    pub(super) run: Range<f64>,
    /// The typical size of each state.
    pub(super) nominals: Vec<f64>,
}

impl Settings {
    /// The nominals are 1 until the FMU has been asked.
    pub(super) fn new(setup: &FmuSetup, experiment: &Experiment) -> Self {
        let span = experiment.span();
        let relative = match setup.quantum {
            Some(_) => setup.tolerance.unwrap_or(0.0),
            None => setup.tolerance_in_use(),
        };
        let longest = if span > 0.0 { span / 50.0 } else { 1.0 };
        Self {
            relative,
            quantum: setup.quantum,
            max_step: setup
                .max_step_size
                .map_or(longest, |step| step.min(longest)),
            fixed_step: setup.step_size(span),
            run: 0.0..span,
            nominals: vec![1.0; setup.fmu.description().states.len()],
        }
    }

    /// The absolute quantum of a variable whose typical size is `nominal`.
    pub(super) fn quantum(&self, nominal: f64) -> f64 {
        self.quantum.unwrap_or(self.relative * nominal)
    }

    /// The share of its size by which a state is moved for a difference. The root of the rounding error
    /// would suit exact equations. But an FMU with a solver inside is only as exact as the tolerance needs.
    fn increment(&self) -> f64 {
        (0.03 * self.relative).clamp(1.5e-8, 1e-5)
    }

    /// The work of evaluating all states, relative to that in a small model.
    fn work_of_an_evaluation(&self) -> f64 {
        1.0 + self.nominals.len() as f64 / 20.0
    }

    /// The size below which each state counts as zero in a difference.
    fn least_sizes(&self) -> Vec<f64> {
        self.nominals.iter().map(|nominal| 0.01 * nominal).collect()
    }
}

/// A solver, as the wrapper sees it.
///
/// It always knows the solution from its latest step to [`Integrator::next_time`]. Each `span` runs
/// from now to the next time at which the equations are known to change, and is never overstepped.
pub(super) trait Integrator: Send {
    fn solver(&self) -> Solver;
    fn steps(&self) -> u64;
    fn next_time(&self) -> f64;
    /// The time may be a little past `next_time`, for a difference.
    fn interpolate(&mut self, time: f64, states: &mut [f64]);
    /// Moves on from `next_time`.
    fn step(&mut self, system: &mut System) -> Result<()>;
    /// Goes on after an event, at which anything may have changed.
    fn restart(&mut self, system: &mut System, span: Range<f64>, states: &[f64]) -> Result<()>;

    /// Goes on after the continuous inputs of these derivatives have turned.
    fn refresh(
        &mut self,
        system: &mut System,
        span: Range<f64>,
        _derivatives: &[usize],
        states: &[f64],
    ) -> Result<()> {
        self.restart(system, span, states)
    }

    /// The length of the latest step, if it knows that more exactly than the times can tell.
    fn step_length(&self) -> Option<f64> {
        None
    }

    /// The QSS solver, if it is one that works on single states of a selective FMU.
    fn selective(&mut self) -> Option<&mut Quantized> {
        None
    }

    /// What it has chosen and why, if it had a choice.
    fn choices(&self) -> Option<String> {
        None
    }
}

/// Starts a solver from `states` at the start of `span`.
pub(super) fn start(
    solver: Solver,
    system: &mut System,
    settings: &Settings,
    span: Range<f64>,
    states: &[f64],
) -> Result<Box<dyn Integrator>> {
    let mut integrator: Box<dyn Integrator> = match solver {
        _ if states.is_empty() => Box::new(stateless::Stateless::new(solver, settings)),
        Solver::Auto => return Ok(Box::new(auto::Auto::start(system, settings, span, states)?)),
        Solver::Euler | Solver::Rk4 => Box::new(fixed_step::FixedStep::new(solver, settings)),
        Solver::Rk45 => Box::new(Adaptive::new(rk45::Rk45::new(settings), settings)),
        Solver::Bdf => Box::new(Adaptive::new(
            implicit::Implicit::new(system, settings),
            settings,
        )),
        _ => {
            return Ok(Box::new(Quantized::start(
                solver, system, settings, span, states,
            )?));
        }
    };
    integrator.restart(system, span, states)?;
    Ok(integrator)
}
