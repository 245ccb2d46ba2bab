//! The one trait that the wrapper knows its solvers by.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::adaptive::Adaptive;
use super::auto::Auto;
use super::fixed_step::FixedStep;
use super::implicit::Implicit;
use super::rk45::Rk45;
use super::stateless::Stateless;
use super::{OdeSystem, Quantized, Scales, Settings, Solver};
use crate::Result;

/// A solver, as the wrapper sees it.
///
/// It always knows the solution from its latest step to [`Integrator::next_time`]. Each `span` runs
/// from now to the next time at which the equations are known to change, and is never overstepped.
pub(in super::super) trait Integrator {
    fn solver(&self) -> Solver;
    fn steps(&self) -> u64;
    fn next_time(&self) -> f64;
    /// The time may be a little past `next_time`, for a difference.
    fn interpolate(&mut self, time: f64, states: &mut [f64]);
    /// Moves on from `next_time`.
    fn step(&mut self, system: &mut OdeSystem) -> Result<()>;
    /// Goes on after an event, at which anything may have changed.
    fn restart(&mut self, system: &mut OdeSystem, span: Range<f64>, states: &[f64]) -> Result<()>;
    /// Takes other scales for the steps to come. The current step stays as it is.
    fn rescale(&mut self, scales: &Scales);

    /// Goes on after the continuous inputs of these derivatives have turned.
    fn refresh(
        &mut self,
        system: &mut OdeSystem,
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

/// One of the integrators. Unlike a trait object, it can be saved and read back.
#[derive(Serialize, Deserialize)]
pub(in super::super) enum AnyIntegrator {
    Stateless(Box<Stateless>),
    FixedStep(Box<FixedStep>),
    Rk45(Box<Adaptive<Rk45>>),
    Bdf(Box<Adaptive<Implicit>>),
    Quantized(Box<Quantized>),
    Auto(Box<Auto>),
}

impl AnyIntegrator {
    /// Starts a solver from `states` at the start of `span`.
    pub(in super::super) fn start(
        solver: Solver,
        system: &mut OdeSystem,
        settings: &Settings,
        span: Range<f64>,
        states: &[f64],
    ) -> Result<Self> {
        let mut integrator = match solver {
            _ if states.is_empty() => Self::Stateless(Box::new(Stateless::new(solver, settings))),
            Solver::Euler | Solver::Rk4 => {
                Self::FixedStep(Box::new(FixedStep::new(solver, settings)))
            }
            Solver::Rk45 => Self::Rk45(Box::new(Adaptive::new(Rk45::new(settings), settings))),
            Solver::Bdf => {
                let method = Implicit::new(system, settings);
                Self::Bdf(Box::new(Adaptive::new(method, settings)))
            }
            Solver::Auto => {
                let auto = Auto::start(system, settings, span, states)?;
                return Ok(Self::Auto(Box::new(auto)));
            }
            Solver::Qss1 | Solver::Qss2 | Solver::Qss3 | Solver::Liqss1 | Solver::Liqss2 => {
                let quantized = Quantized::start(solver, system, settings, span, states)?;
                return Ok(Self::Quantized(Box::new(quantized)));
            }
        };
        integrator.restart(system, span, states)?;
        Ok(integrator)
    }
}

/// Calls a method on whichever integrator `$any` holds.
macro_rules! forward {
    ($any:ident.$method:ident($($argument:expr),*)) => {
        match $any {
            AnyIntegrator::Stateless(inner) => inner.$method($($argument),*),
            AnyIntegrator::FixedStep(inner) => inner.$method($($argument),*),
            AnyIntegrator::Rk45(inner) => inner.$method($($argument),*),
            AnyIntegrator::Bdf(inner) => inner.$method($($argument),*),
            AnyIntegrator::Quantized(inner) => inner.$method($($argument),*),
            AnyIntegrator::Auto(inner) => inner.$method($($argument),*),
        }
    };
}

impl Integrator for AnyIntegrator {
    fn solver(&self) -> Solver {
        forward!(self.solver())
    }

    #[inline]
    fn steps(&self) -> u64 {
        forward!(self.steps())
    }

    #[inline]
    fn next_time(&self) -> f64 {
        forward!(self.next_time())
    }

    #[inline]
    fn interpolate(&mut self, time: f64, states: &mut [f64]) {
        forward!(self.interpolate(time, states));
    }

    #[inline]
    fn step(&mut self, system: &mut OdeSystem) -> Result<()> {
        forward!(self.step(system))
    }

    fn restart(&mut self, system: &mut OdeSystem, span: Range<f64>, states: &[f64]) -> Result<()> {
        forward!(self.restart(system, span, states))
    }

    fn rescale(&mut self, scales: &Scales) {
        forward!(self.rescale(scales));
    }

    fn refresh(
        &mut self,
        system: &mut OdeSystem,
        span: Range<f64>,
        derivatives: &[usize],
        states: &[f64],
    ) -> Result<()> {
        forward!(self.refresh(system, span, derivatives, states))
    }

    #[inline]
    fn step_length(&self) -> Option<f64> {
        forward!(self.step_length())
    }

    #[inline]
    fn selective(&mut self) -> Option<&mut Quantized> {
        forward!(self.selective())
    }

    fn choices(&self) -> Option<String> {
        forward!(self.choices())
    }
}
