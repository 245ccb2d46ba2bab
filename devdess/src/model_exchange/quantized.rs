//! The QSS solvers as integrators of an FMU.

use std::ops::Range;

use super::integrator::{Accuracy, Integrator, Solver};
use super::system::{System, derivative_dependencies};
use crate::{Error, Result};

pub(super) struct Quantized {
    solver: Solver,
    qss: qss::Solver,
    /// Without states nothing steps, but the FMU may still count on being told of steps.
    idle: Option<Idle>,
}

struct Idle {
    span: Range<f64>,
    step: f64,
}

impl qss::Ode for System {
    type Error = Error;

    #[inline]
    fn derivatives(&mut self, request: qss::Request<'_>, derivatives: &mut [f64]) -> Result<()> {
        self.evaluate(request.time, request.states, derivatives)
    }
}

#[cold]
fn explain(system: &System, error: qss::Error<Error>) -> Error {
    match error {
        qss::Error::Ode(error) => error,
        qss::Error::NotFinite { state, time } => system.not_finite(state, time),
        qss::Error::Stalled { state, time } => system.stalled(state, time),
        other => Error::new(other.to_string()),
    }
}

impl Quantized {
    pub(super) fn start(
        system: &mut System,
        solver: Solver,
        accuracy: Accuracy,
        quanta: Vec<f64>,
        span: Range<f64>,
        states: &[f64],
    ) -> Result<Self> {
        let description = system.instance.description();
        let variables: Vec<_> = description.states.iter().map(|state| state.variable).collect();
        let method = if solver == Solver::Qss1 { qss::Method::Qss1 } else { qss::Method::Qss2 };
        let options = qss::Options::new(method)
            .quanta(quanta)
            .relative(accuracy.relative)
            .max_step(accuracy.max_step)
            .dependencies(derivative_dependencies(description, &variables));
        let idle = states.is_empty().then(|| Idle { span: span.clone(), step: accuracy.max_step / 10.0 });
        let qss = qss::Solver::new(system, options, span, states).map_err(|error| explain(system, error))?;
        Ok(Self { solver, qss, idle })
    }
}

impl Integrator for Quantized {
    fn solver(&self) -> Solver {
        self.solver
    }

    fn steps(&self) -> u64 {
        self.qss.steps()
    }

    fn next_time(&self) -> f64 {
        let idle =
            |idle: &Idle| (idle.span.start + idle.step).max(idle.span.start.next_up()).min(idle.span.end);
        self.idle.as_ref().map_or_else(|| self.qss.next_time(), idle)
    }

    fn interpolate(&mut self, time: f64, states: &mut [f64]) {
        states.iter_mut().enumerate().for_each(|(index, state)| *state = self.qss.state(index, time));
    }

    fn step(&mut self, system: &mut System) -> Result<()> {
        let time = self.next_time();
        if let Some(idle) = &mut self.idle {
            idle.span.start = time;
        }
        self.qss.step(system).map_err(|error| explain(system, error))
    }

    fn restart(&mut self, system: &mut System, span: Range<f64>, states: &[f64]) -> Result<()> {
        self.idle.iter_mut().for_each(|idle| idle.span = span.clone());
        self.qss.restart(system, span, states).map_err(|error| explain(system, error))
    }

    fn refresh(&mut self, system: &mut System, span: Range<f64>, derivatives: &[usize]) -> Result<()> {
        self.idle.iter_mut().for_each(|idle| idle.span = span.clone());
        self.qss.refresh(system, span, derivatives).map_err(|error| explain(system, error))
    }

    fn set_absolute_tolerances(&mut self, system: &System, tolerances: &[f64]) -> Result<()> {
        self.qss.set_quanta(tolerances).map_err(|error| explain(system, error))
    }
}
