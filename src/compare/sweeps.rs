//! The solvers, tolerances and steps that a comparison tries.

use mecsyco::Plan;
use mecsyco::devdess::Solver;

use crate::arguments::Compare;
use crate::console;
use crate::failure::{Failure, Outcome};

const DEFAULT_TOLERANCES: [f64; 7] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8];
/// The default steps of a fixed-step solver, as numbers of steps in one output interval.
const SOLVER_STEPS_PER_ROW: [f64; 5] = [1.0, 1e1, 1e2, 1e3, 1e4];
/// The default communication steps, likewise.
const COMMUNICATION_STEPS_PER_ROW: [f64; 7] = [1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0];

/// One way to run the target: a solver with a tolerance or a step.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    /// `None` is co-simulation.
    pub(super) solver: Option<Solver>,
    /// The tolerance, or the step of a method that has none.
    pub(super) value: f64,
}

impl Candidate {
    pub(super) fn method(self) -> &'static str {
        self.solver.map_or("co-simulation", Solver::name)
    }

    fn has_fixed_step(self) -> bool {
        self.solver.is_none_or(Solver::has_fixed_step)
    }

    /// The key of a scenario that `value` sets.
    pub(super) fn key(self) -> &'static str {
        if self.has_fixed_step() {
            "fixed_step_size"
        } else {
            "tolerance"
        }
    }

    /// The value in few letters, such as `tol 1e-4`.
    pub(super) fn label(self) -> String {
        let word = if self.has_fixed_step() { "step" } else { "tol" };
        format!("{word} {:e}", console::rounded(self.value, 3))
    }

    /// The options of `simulate` that give this run.
    pub(super) fn options(self) -> String {
        let setting = format!("--{} {:e}", self.key().replace('_', "-"), self.value);
        match self.solver {
            Some(solver) => format!("--solver {solver} {setting}"),
            None => setting,
        }
    }

    /// A somewhat less accurate run. Its distance from the reference estimates the reference's own
    /// error.
    pub(super) fn looser(self) -> Self {
        let value = if self.solver.is_some() {
            // A relative tolerance must stay below 1.
            (10.0 * self.value).min(0.5)
        } else {
            2.0 * self.value
        };
        Self { value, ..self }
    }
}

pub(super) struct Sweeps {
    /// The candidates of each solver, from loose to tight.
    pub(super) by_solver: Vec<Vec<Candidate>>,
    /// The run that all others are compared with.
    pub(super) reference: Candidate,
}

impl Sweeps {
    pub(super) fn new(options: &Compare, plan: &Plan, title: &str) -> Outcome<Self> {
        let mut fmus = plan.outline().models;
        fmus.retain(|model| model.fmu.is_some());
        if fmus.is_empty() {
            return Err(Failure::input(format!(
                "{title} has no FMU, and so no solver to compare"
            )));
        }
        if fmus.iter().all(|model| model.is_co_simulation) {
            Ok(Self::of_communication_steps(
                options,
                plan.output_interval(),
            ))
        } else {
            Ok(Self::of_solvers(options, plan.output_interval()))
        }
    }

    fn of_communication_steps(options: &Compare, output_interval: f64) -> Self {
        let default_steps = steps(output_interval, &COMMUNICATION_STEPS_PER_ROW);
        let candidates = sweep(None, &options.fixed_step_size, &default_steps);
        let shortest_step = candidates[candidates.len() - 1].value;
        Self {
            by_solver: vec![candidates],
            reference: Candidate {
                solver: None,
                value: shortest_step / 10.0,
            },
        }
    }

    fn of_solvers(options: &Compare, output_interval: f64) -> Self {
        let default_steps = steps(output_interval, &SOLVER_STEPS_PER_ROW);
        let mut by_solver = Vec::new();
        for &solver in Solver::ALL.iter() {
            if !is_wanted(solver, &options.solver) {
                continue;
            }
            let candidates = if solver.has_fixed_step() {
                sweep(Some(solver), &options.fixed_step_size, &default_steps)
            } else {
                sweep(Some(solver), &options.tolerance, &DEFAULT_TOLERANCES)
            };
            by_solver.push(candidates);
        }
        Self {
            by_solver,
            reference: Candidate {
                solver: Some(Solver::Auto),
                value: options.reference_tolerance,
            },
        }
    }
}

fn is_wanted(solver: Solver, names: &[String]) -> bool {
    let is_named = |name: &String| name.eq_ignore_ascii_case(solver.name());
    names.is_empty() || names.iter().any(is_named)
}

fn steps(output_interval: f64, steps_per_row: &[f64]) -> Vec<f64> {
    // Twelve digits drop the rounding error of the division, so that a step prints as 1e-3.
    steps_per_row
        .iter()
        .map(|count| console::rounded(output_interval / count, 12))
        .collect()
}

/// A candidate for each of the `given` values, or else of the default ones, from loose to tight.
fn sweep(solver: Option<Solver>, given: &[f64], default: &[f64]) -> Vec<Candidate> {
    let values = if given.is_empty() { default } else { given };
    let mut candidates: Vec<_> = values
        .iter()
        .map(|&value| Candidate { solver, value })
        .collect();
    candidates.sort_by(|a, b| b.value.total_cmp(&a.value));
    candidates
}
