//! The QSS solvers as integrators of an FMU.

use std::ops::Range;

use super::super::system::state_dependencies;
use super::jacobian::FastestRate;
use super::{Integrator, Settings, Solver, System};
use crate::{Error, Result};

/// The work is counted in derivatives computed. The pace is first judged after this much,
const FIRST_REVIEW: f64 = 2e5;
/// and a run that would take this much more is crawling.
const CRAWLING: f64 = 2e7;

pub(super) struct Quantized {
    solver: Solver,
    qss: qss::Solver,
    settings: Settings,
    is_selective: bool,
    /// Relative to that on a small model.
    work_of_a_call: f64,
    /// The evaluations and the time at the last review, and the evaluations at the next.
    review: (u64, f64, u64),
}

impl qss::Ode for System {
    type Error = Error;

    #[inline]
    fn derivatives(&mut self, request: qss::Request<'_>, derivatives: &mut [f64]) -> Result<()> {
        self.evaluate_some(request, derivatives)
    }
}

#[cold]
pub(in super::super) fn explain(system: &System, error: qss::Error<Error>) -> Error {
    match error {
        qss::Error::Ode(error) => error,
        qss::Error::NotFinite { state, time } => system.not_finite(state, time),
        qss::Error::Stalled { state, time } => system.stalled(state, time),
        other => Error::new(other.to_string()),
    }
}

impl Quantized {
    pub(super) fn start(
        solver: Solver,
        system: &mut System,
        settings: &Settings,
        span: Range<f64>,
        states: &[f64],
    ) -> Result<Self> {
        let method = match solver {
            Solver::Qss1 => qss::Method::Qss1,
            Solver::Qss3 => qss::Method::Qss3,
            Solver::Liqss1 => qss::Method::Liqss1,
            Solver::Liqss2 => qss::Method::Liqss2,
            _ => qss::Method::Qss2,
        };
        let options = qss::Options::new(method)
            .quanta(settings.nominals.iter().map(|&nominal| settings.quantum(nominal)))
            .relative(settings.relative)
            .max_step(settings.max_step)
            .selective(system.selection.is_some())
            .autonomous(system.is_autonomous())
            .dependencies(state_dependencies(system.instance.description()));
        // A selective call serves one state, so on a large model many of them are no sign of crawling.
        let is_selective = system.selection.is_some();
        let work_of_a_call = if is_selective {
            1.0 / (1.0 + states.len() as f64 / 100.0)
        } else {
            1.0 + states.len() as f64 / 20.0
        };
        let review = (0, span.start, (FIRST_REVIEW / work_of_a_call) as u64);
        let qss = qss::Solver::new(system, options, span, states).map_err(|error| explain(system, error))?;
        Ok(Self { solver, qss, settings: settings.clone(), is_selective, work_of_a_call, review })
    }

    /// Warns once if the run is crawling, and names a better solver.
    #[cold]
    fn review(&mut self, system: &mut System) -> Result<()> {
        let ((evaluations_then, since, _), evaluations, time) =
            (self.review, self.qss.evaluations(), self.qss.time());
        let mut states = vec![0.0; self.settings.nominals.len()];
        let per_evaluation = (time - since) / (evaluations - evaluations_then) as f64;
        let to_come = (self.settings.run.end - time) / per_evaluation;
        self.review = (evaluations, time, 2 * evaluations);
        if to_come * self.work_of_a_call < CRAWLING {
            return Ok(());
        }
        self.review.2 = u64::MAX;
        self.interpolate(time, &mut states);
        let is_stiff = FastestRate::new(&self.settings).estimate(system, time, &states)?
            * per_evaluation
            * states.len() as f64
            > 0.05;
        let advice = if is_stiff { "the model is stiff, so try --solver bdf" } else { "try --solver rk45" };
        system.warnings.push(format!(
            "{} is crawling: at this pace it needs about {to_come:.0e} more evaluations; {advice}",
            self.solver
        ));
        Ok(())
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
        self.qss.next_time()
    }

    fn interpolate(&mut self, time: f64, states: &mut [f64]) {
        states.iter_mut().enumerate().for_each(|(index, state)| *state = self.qss.state(index, time));
    }

    fn step(&mut self, system: &mut System) -> Result<()> {
        self.qss.step(system).map_err(|error| explain(system, error))?;
        if self.qss.evaluations() >= self.review.2 { self.review(system) } else { Ok(()) }
    }

    fn selective(&mut self) -> Option<&mut qss::Solver> {
        self.is_selective.then_some(&mut self.qss)
    }

    fn restart(&mut self, system: &mut System, span: Range<f64>, states: &[f64]) -> Result<()> {
        self.qss.restart(system, span, states).map_err(|error| explain(system, error))
    }

    fn refresh(
        &mut self,
        system: &mut System,
        span: Range<f64>,
        derivatives: &[usize],
        _: &[f64],
    ) -> Result<()> {
        self.qss.refresh(system, span, derivatives).map_err(|error| explain(system, error))
    }
}
