//! The adaptive Runge-Kutta pair of Tsitouras (2011), through `diffsol`.

use std::ops::Range;

use diffsol::{
    ExplicitRk, NalgebraMat, NalgebraVec, OdeSolverMethod, OdeSolverProblem, OdeSolverState, RkState, Vector,
};

use super::equations::{Equations, Progress, internal};
use super::roughness::{Roughness, STRICTNESS};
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
    /// The solver that is not at work. The strict one is made when it is first needed.
    spare: Option<Machine>,
    strict_settings: Settings,
    roughness: Roughness,
    states: Vec<f64>,
}

// SAFETY: the solver and its problem refer only to each other, and move together. The pointer to
// the system is set only during a call.
unsafe impl Send for Rk45 {}

impl Machine {
    fn for_settings(settings: &Settings) -> Result<Self> {
        let machine = Self::try_new(Model::problem(settings, None)?, |problem| {
            problem.tsit45_solver(RkState::new_without_initialise(problem)?)
        });
        machine.map_err(internal)
    }
}

impl Rk45 {
    pub(super) fn new(settings: &Settings) -> Result<Self> {
        Ok(Self {
            machine: Machine::for_settings(settings)?,
            progress: Progress::new(settings),
            natural_step: 0.0,
            spare: None,
            strict_settings: Settings {
                relative: STRICTNESS * settings.relative,
                quantum: settings.quantum.map(|quantum| STRICTNESS * quantum),
                ..settings.clone()
            },
            roughness: Roughness::default(),
            states: settings.nominals.clone(),
        })
    }

    /// Returns the length that was tried first, or nothing if the strict solver has stalled.
    fn advance(&mut self, system: &mut System) -> Result<Option<f64>> {
        let progress = &mut self.progress;
        self.machine.with_dependent_mut(|_, solver| {
            let (natural, room) =
                (self.natural_step.min(progress.max_step), progress.limit - progress.span.end);
            let length = if room < 1.05 * natural { room } else { natural };
            *solver.state_mut().h = length;
            solver.config_mut().minimum_timestep = progress.resolution();
            if !self.roughness.is_strict() {
                progress.step(solver, system)?;
            } else if !progress.try_step(solver, system)? {
                return Ok(None);
            }
            let was_cut_short = length < natural && progress.span.end == progress.limit;
            self.natural_step = if was_cut_short { natural.max(solver.state().h) } else { solver.state().h };
            Ok(Some(length))
        })
    }

    fn swap_solvers(&mut self) -> Result<()> {
        let spare = self.spare.take().map_or_else(|| Machine::for_settings(&self.strict_settings), Ok)?;
        self.spare = Some(std::mem::replace(&mut self.machine, spare));
        Ok(())
    }

    /// Lets the other solver go on from `time`, which lies in the latest step.
    fn hand_over(&mut self, system: &mut System, time: f64) -> Result<()> {
        self.machine.with_dependent(|_, solver| self.progress.interpolate(solver, time, &mut self.states));
        self.swap_solvers()?;
        let span = time..self.progress.limit;
        self.machine.with_dependent_mut(|_, solver| self.progress.place(solver, system, span, &self.states))
    }

    /// Takes a step with the strict solver, or returns false once that has handed back.
    fn step_strictly(&mut self, system: &mut System) -> Result<bool> {
        let time = self.progress.span.end;
        if self.roughness.lasts(time, self.progress.steps) {
            match self.advance(system)? {
                Some(tried) => {
                    self.roughness.note_step(&self.progress.span, tried);
                    return Ok(true);
                }
                None => self.roughness.give_up(self.progress.steps),
            }
        }
        self.roughness.relax();
        self.hand_over(system, time).map(|()| false)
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
        if self.progress.skips_to_limit() || (self.roughness.is_strict() && self.step_strictly(system)?) {
            return Ok(());
        }
        let (tried, span) = (self.advance(system)?.unwrap_or_default(), self.progress.span.clone());
        if self.roughness.begins(&span, tried, self.progress.steps) {
            self.hand_over(system, span.start)?;
            self.progress.steps -= 1;
            self.natural_step = span.end - span.start;
            if !self.step_strictly(system)? {
                self.advance(system)?;
            }
        }
        Ok(())
    }

    /// The last step is the first guess, unless the speed has grown so that it would leap far off.
    fn restart(&mut self, system: &mut System, span: Range<f64>, states: &[f64]) -> Result<()> {
        if self.roughness.is_strict() {
            self.roughness.relax();
            self.swap_solvers()?;
        }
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
