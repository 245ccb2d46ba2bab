//! The adaptive Runge-Kutta pair of Tsitouras (2011), through `diffsol`.

use std::ops::Range;

use diffsol::{
    ExplicitRk, NalgebraMat, NalgebraVec, OdeSolverMethod, OdeSolverProblem, OdeSolverState, RkState, Vector,
};

use super::equations::{Equations, Progress, internal};
use super::{Integrator, Settings, Solver, System};
use crate::Result;

type Model = Equations<NalgebraMat<f64>>;
type Method<'a> = ExplicitRk<'a, Model>;

self_cell::self_cell!(
    struct Machine {
        owner: OdeSolverProblem<Model>,
        #[not_covariant]
        dependent: Method,
    }
);

pub(super) struct Rk45 {
    machine: Machine,
    progress: Progress<NalgebraVec<f64>>,
    /// The step that the error allows, which the limit may cut short. It is 0 before the first.
    natural_step: f64,
}

// SAFETY: the solver and its problem refer only to each other, and move together. The pointer to
// the system is set only during a call.
unsafe impl Send for Rk45 {}

impl Rk45 {
    pub(super) fn new(settings: &Settings) -> Result<Self> {
        let machine = Machine::try_new(Model::problem(settings, None)?, |problem| {
            problem.tsit45_solver(RkState::new_without_initialise(problem)?)
        });
        Ok(Self { machine: machine.map_err(internal)?, progress: Progress::new(settings), natural_step: 0.0 })
    }
}

impl Integrator for Rk45 {
    fn solver(&self) -> Solver {
        Solver::Rk45
    }

    fn steps(&self) -> u64 {
        self.progress.steps
    }

    fn next_time(&self) -> f64 {
        self.progress.span.end
    }

    fn interpolate(&mut self, time: f64, states: &mut [f64]) {
        self.machine.with_dependent(|_, solver| self.progress.interpolate(solver, time, states));
    }

    fn step(&mut self, system: &mut System) -> Result<()> {
        let progress = &mut self.progress;
        if progress.skips_to_limit() {
            return Ok(());
        }
        self.machine.with_dependent_mut(|_, solver| {
            let (natural, room) =
                (self.natural_step.min(progress.max_step), progress.limit - progress.span.end);
            let length = if room < 1.05 * natural { room } else { natural };
            *solver.state_mut().h = length;
            solver.config_mut().minimum_timestep = progress.resolution();
            progress.step(solver, system)?;
            let was_cut_short = length < natural && progress.span.end == progress.limit;
            self.natural_step = if was_cut_short { natural.max(solver.state().h) } else { solver.state().h };
            Ok(())
        })
    }

    /// The last step is the first guess, unless the speed has grown so that it would leap far off.
    fn restart(&mut self, system: &mut System, span: Range<f64>, states: &[f64]) -> Result<()> {
        self.machine.with_dependent_mut(|problem, solver| {
            let speed = |solver: &Method<'_>| {
                solver.state().dy.squared_norm(solver.state().y, &problem.atol, problem.rtol)
            };
            let before = speed(solver);
            self.progress.place(solver, system, span, states)?;
            if self.natural_step == 0.0 || speed(solver) > 100.0 * before {
                self.natural_step = self.progress.first_step(solver, system, 4)?;
            }
            Ok::<_, crate::Error>(())
        })?;
        self.step(system)
    }
}
