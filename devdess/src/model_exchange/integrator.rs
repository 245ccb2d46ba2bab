//! The first part of the wrapper: the integrator, behind one trait for all solvers.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use super::quantized::Quantized;
use super::system::System;
use crate::{FmuSetup, Result};

/// A solver for model-exchange FMUs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Let the wrapper choose.
    #[default]
    Auto,
    /// The quantized-state method of first order.
    Qss1,
    /// The quantized-state method of second order.
    Qss2,
}

impl Solver {
    /// Every solver.
    pub const ALL: &[Self] = &[Self::Auto, Self::Qss1, Self::Qss2];

    /// The name by which users choose it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Qss1 => "qss1",
            Self::Qss2 => "qss2",
        }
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
        Self::ALL.iter().copied().find(|solver| solver.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|solver| solver.name()).collect();
            format!("there is no solver `{name}`; choose one of {}", names.join(", "))
        })
    }
}

/// The error that a step or a sent signal may have.
#[derive(Clone, Copy, Debug)]
pub(super) struct Accuracy {
    pub(super) relative: f64,
    quantum: Option<f64>,
    pub(super) max_step: f64,
}

impl Accuracy {
    pub(super) fn new(setup: &FmuSetup, span: f64) -> Self {
        let relative = match setup.quantum {
            Some(_) => setup.tolerance.unwrap_or(0.0),
            None => setup.requested_tolerance().unwrap_or(1e-6),
        };
        let max_step =
            setup.max_step_size.unwrap_or(f64::INFINITY).min(if span > 0.0 { span / 50.0 } else { 1.0 });
        Self { relative, quantum: setup.quantum, max_step }
    }

    /// The absolute tolerance of a variable whose typical size is `nominal`.
    pub(super) fn absolute(&self, nominal: f64) -> f64 {
        self.quantum.unwrap_or(self.relative * nominal)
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
    fn interpolate(&mut self, time: f64, states: &mut [f64]);
    /// Moves on from `next_time`.
    fn step(&mut self, system: &mut System) -> Result<()>;
    /// Goes on after an event, at which anything may have changed.
    fn restart(&mut self, system: &mut System, span: Range<f64>, states: &[f64]) -> Result<()>;
    /// Goes on after the continuous inputs of these derivatives have turned.
    fn refresh(&mut self, system: &mut System, span: Range<f64>, derivatives: &[usize]) -> Result<()>;
    fn set_absolute_tolerances(&mut self, system: &System, tolerances: &[f64]) -> Result<()>;
}

/// The solution: an integrator and the system that it integrates.
pub(super) struct Trajectory {
    pub(super) system: System,
    pub(super) integrator: Box<dyn Integrator>,
    accuracy: Accuracy,
    states: Vec<f64>,
}

impl Trajectory {
    /// Starts from the states that the FMU holds.
    pub(super) fn start(
        mut system: System,
        solver: Solver,
        accuracy: Accuracy,
        span: Range<f64>,
    ) -> Result<Self> {
        let mut states = vec![0.0; system.instance.description().states.len()];
        read_states(&mut system, &mut states)?;
        let tolerances = absolute_tolerances(&mut system, accuracy)?;
        let solver = if solver == Solver::Auto { Solver::Qss2 } else { solver };
        let integrator =
            Box::new(Quantized::start(&mut system, solver, accuracy, tolerances, span, &states)?);
        Ok(Self { system, integrator, accuracy, states })
    }

    /// Starts again from the states that the FMU holds. They are read whether or not it says that
    /// they have changed: that costs little beside the restart, and some FMUs forget to say so.
    pub(super) fn restart(&mut self, span: Range<f64>, nominals_changed: bool) -> Result<()> {
        read_states(&mut self.system, &mut self.states)?;
        if nominals_changed {
            let tolerances = absolute_tolerances(&mut self.system, self.accuracy)?;
            self.integrator.set_absolute_tolerances(&self.system, &tolerances)?;
        }
        self.integrator.restart(&mut self.system, span, &self.states)
    }

    /// Gives the FMU the solution at `time`, so that its variables can be read.
    #[inline]
    pub(super) fn visit(
        &mut self,
        time: f64,
    ) -> Result<&mut fmi_bridge::Instance<fmi_bridge::ModelExchange>> {
        if self.system.solution_time != time {
            self.integrator.interpolate(time, &mut self.states);
            self.system.place(time, &self.states)?;
            self.system.solution_time = time;
        }
        Ok(&mut self.system.instance)
    }
}

fn read_states(system: &mut System, states: &mut [f64]) -> Result<()> {
    system.instance.get_states(states)?;
    match states.iter().position(|state| !state.is_finite()) {
        Some(state) => Err(crate::Error::new(format!("{} is not a finite number", system.state_name(state)))),
        None => Ok(()),
    }
}

fn absolute_tolerances(system: &mut System, accuracy: Accuracy) -> Result<Vec<f64>> {
    let mut nominals = vec![1.0; system.instance.description().states.len()];
    system.instance.get_nominals(&mut nominals)?;
    Ok(nominals.into_iter().map(|nominal| accuracy.absolute(nominal)).collect())
}
