//! The numerical differentiation formulas of Shampine and Reichelt (1997), through `diffsol`.

use std::ops::Range;

use diffsol::{
    BdfState, FaerSparseLU, FaerSparseMat, FaerVec, NalgebraLU, NalgebraMat, NalgebraVec, OdeSolverMethod,
    OdeSolverProblem, OdeSolverState,
};

use super::equations::{Equations, Progress, internal};
use super::jacobian::Jacobian;
use super::{Integrator, Settings, Solver, System};
use crate::Result;

/// Up to this many states, a dense factorization is the faster.
const MAX_DENSE: usize = 40;

pub(super) fn new(
    system: &mut System,
    settings: &Settings,
    time: f64,
    states: &[f64],
) -> Result<Box<dyn Integrator>> {
    let jacobian = Jacobian::new(system, settings, time, states)?;
    Ok(if states.len() <= MAX_DENSE {
        Box::new(dense::Bdf::new(settings, jacobian)?)
    } else {
        Box::new(sparse::Bdf::new(settings, jacobian)?)
    })
}

/// The same solver for each kind of matrix. The bounds of a generic one would be longer than it is.
macro_rules! solver {
    ($module:ident, $matrix:ty, $vector:ty, $factorization:ty) => {
        mod $module {
            use super::*;

            type Model = Equations<$matrix>;
            type Method<'a> = diffsol::Bdf<'a, Model, $factorization>;

            self_cell::self_cell!(
                struct Machine {
                    owner: OdeSolverProblem<Model>,
                    #[not_covariant]
                    dependent: Method,
                }
            );

            pub(super) struct Bdf {
                machine: Machine,
                progress: Progress<$vector>,
                /// The time that the solver has been told not to pass.
                goal: f64,
            }

            // SAFETY: the solver and its problem refer only to each other, and move together. The
            // pointer to the system is set only during a call.
            unsafe impl Send for Bdf {}

            impl Bdf {
                pub(super) fn new(settings: &Settings, jacobian: Jacobian) -> Result<Self> {
                    let mut problem = Model::problem(settings, Some(jacobian))?;
                    problem.ode_options.min_timestep_growth = Some(1.3);
                    let machine = Machine::try_new(problem, |problem| {
                        problem.bdf_solver(BdfState::new_without_initialise(problem)?)
                    });
                    Ok(Self {
                        machine: machine.map_err(internal)?,
                        progress: Progress::new(settings),
                        goal: f64::NAN,
                    })
                }
            }

            impl Integrator for Bdf {
                fn solver(&self) -> Solver {
                    Solver::Bdf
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
                        // The only way to bound its step without losing its history is a stop time.
                        let is_bounded = solver.state().h > 0.99 * progress.max_step
                            && progress.limit - progress.span.end > 1.01 * progress.max_step;
                        let goal =
                            if is_bounded { progress.span.end + progress.max_step } else { progress.limit };
                        if std::mem::replace(&mut self.goal, goal) != goal {
                            solver.set_stop_time(goal).map_err(internal)?;
                        }
                        solver.config_mut().minimum_timestep = progress.resolution();
                        progress.step(solver, system)
                    })
                }

                fn restart(&mut self, system: &mut System, span: Range<f64>, states: &[f64]) -> Result<()> {
                    self.goal = f64::NAN;
                    self.machine.with_dependent_mut(|_, solver| {
                        self.progress.place(solver, system, span, states)?;
                        self.progress.first_step(solver, system, 1).map(|step| *solver.state_mut().h = step)
                    })?;
                    self.step(system)
                }
            }
        }
    };
}

solver!(dense, NalgebraMat<f64>, NalgebraVec<f64>, NalgebraLU<f64>);
solver!(sparse, FaerSparseMat<f64>, FaerVec<f64>, FaerSparseLU<f64>);
