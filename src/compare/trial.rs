//! Runs the target with one candidate, and times it.

use std::io;
use std::ops::ControlFlow;
use std::time::Instant;

use mecsyco::{Ending, Event, Observer, Recording, RunOptions, Scenario, Summary, Value};

use super::sweeps::Candidate;
use crate::arguments::Experiment;
use crate::failure::Outcome;
use crate::target::Target;

/// The time of a short run is mostly noise. So it is repeated until the runs have taken this long
/// in all, and the fastest counts.
const REPEAT_SECONDS: f64 = 0.05;
const MAX_REPEATS: usize = 5;

/// The results and the statistics of one run.
pub(super) struct Trial {
    pub(super) recording: Recording,
    pub(super) summary: Summary,
}

/// What all runs of a comparison share.
pub(super) struct Runner<'a> {
    pub(super) experiment: &'a Experiment,
    pub(super) target: &'a Target,
    pub(super) output_interval: f64,
    pub(super) run_options: RunOptions,
}

impl Runner<'_> {
    /// Runs with event location, whatever the options say, and for as long as it takes.
    pub(super) fn run_reference(&self, candidate: Candidate) -> Outcome<Trial> {
        let outcome = self.scenario(candidate).and_then(|mut scenario| {
            scenario.set_for_fmus("event_location", true);
            self.run_once(scenario, f64::INFINITY)
        });
        outcome.map_err(|failure| {
            let options = candidate.options();
            failure.in_context(&format!("the reference run ({options}) failed"))
        })
    }

    /// The fastest of a few runs, or `None` if the first takes longer than `budget` seconds.
    pub(super) fn run_timed(&self, candidate: Candidate, budget: f64) -> Outcome<Option<Trial>> {
        let mut fastest = None;
        let mut least_seconds = f64::INFINITY;
        let mut total_seconds = 0.0;
        for _ in 0..MAX_REPEATS {
            let trial = self.run_once(self.scenario(candidate)?, budget)?;
            if matches!(trial.summary.ending, Ending::Interrupted) {
                break;
            }
            let seconds = trial.summary.wall_seconds;
            if seconds < least_seconds {
                least_seconds = seconds;
                fastest = Some(trial);
            }
            total_seconds += seconds;
            if total_seconds > REPEAT_SECONDS {
                break;
            }
        }
        Ok(fastest)
    }

    fn scenario(&self, candidate: Candidate) -> Outcome<Scenario> {
        let mut scenario = self.experiment.scenario(self.target)?;
        // The default grid follows the communication step, and the runs are compared row by row.
        scenario.output_interval(self.output_interval);
        scenario.set_for_fmus(candidate.key(), candidate.value);
        if let Some(solver) = candidate.solver {
            scenario.set_for_fmus("solver", solver.name());
        }
        // A sweep over tolerances is about the solvers, and leaves the communication steps alone.
        scenario.set_for_fmus("step_control", false);
        Ok(scenario)
    }

    fn run_once(&self, scenario: Scenario, budget: f64) -> Outcome<Trial> {
        let simulation = scenario.plan()?.initialize(&self.run_options)?;
        let mut observer = BudgetedRecording {
            recording: Recording::default(),
            started: Instant::now(),
            budget,
        };
        let summary = simulation.run(&mut observer).into_result()?;
        Ok(Trial {
            recording: observer.recording,
            summary,
        })
    }
}

/// Records a run, and interrupts it after `budget` seconds of wall time.
struct BudgetedRecording {
    recording: Recording,
    started: Instant,
    budget: f64,
}

impl Observer for BudgetedRecording {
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
