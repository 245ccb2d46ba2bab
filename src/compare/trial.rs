//! One run of the target with one solver and setting.

use std::io;
use std::ops::ControlFlow;
use std::time::Instant;

use mecsyco::devdess::Solver;
use mecsyco::{Ending, Event, Observer, Recording, RunOptions, Scenario, Summary, Value};

use crate::failure::Outcome;

/// A short run is repeated while it has taken less than this in all, and the fastest counts.
const REPEAT_SECONDS: f64 = 0.05;
const MAX_REPEATS: usize = 5;

#[derive(Clone, Copy)]
pub(super) struct Setting {
    /// `None` is co-simulation.
    pub(super) solver: Option<Solver>,
    /// The tolerance, or the step of a method that has none.
    pub(super) value: f64,
}

impl Setting {
    pub(super) fn method(self) -> &'static str {
        self.solver.map_or("co-simulation", Solver::name)
    }

    pub(super) fn key(self) -> &'static str {
        if self.solver.is_none_or(Solver::has_fixed_step) {
            "fixed_step_size"
        } else {
            "tolerance"
        }
    }

    /// The options of `simulate` that give this run.
    pub(super) fn options(self) -> String {
        let solver = self
            .solver
            .map(|solver| format!("--solver {solver} "))
            .unwrap_or_default();
        format!(
            "{solver}--{} {:e}",
            self.key().replace('_', "-"),
            self.value
        )
    }
}

struct Timed {
    recording: Recording,
    started: Instant,
    budget: f64,
}

impl Observer for Timed {
    fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
        self.recording.row(time, values)
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.recording.event(event)
    }

    fn progress(&mut self, _: f64) -> ControlFlow<()> {
        if self.started.elapsed().as_secs_f64() > self.budget {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

/// Returns `None` if it takes longer than `budget` seconds.
pub(super) fn run(
    scenario: impl Fn() -> Outcome<Scenario>,
    setting: Setting,
    options: &RunOptions,
    budget: f64,
) -> Outcome<Option<(Recording, Summary)>> {
    let (mut best, mut spent) = (None::<(Recording, Summary)>, 0.0);
    for _ in 0..MAX_REPEATS {
        let mut scenario = scenario()?;
        scenario.set_for_fmus(setting.key(), setting.value);
        setting
            .solver
            .map(|solver| scenario.set_for_fmus("solver", solver.name()));
        // A sweep over tolerances is about the solvers, and leaves the communication steps alone.
        scenario.set_for_fmus("step_control", false);
        let simulation = scenario.plan()?.initialize(options)?;
        let mut timed = Timed {
            recording: Recording::default(),
            started: Instant::now(),
            budget,
        };
        let summary = simulation.run(&mut timed).into_result()?;
        if matches!(summary.ending, Ending::Interrupted) {
            break;
        }
        spent += summary.wall_seconds;
        if best
            .as_ref()
            .is_none_or(|(_, best)| summary.wall_seconds < best.wall_seconds)
        {
            best = Some((timed.recording, summary));
        }
        if spent > REPEAT_SECONDS || budget.is_infinite() {
            break;
        }
    }
    Ok(best)
}
