//! A whole run: m-agents on a pool of threads compute, and the calling thread records.

use super::assembly::Assembly;
use super::supervisor::work_of_own_models;
use super::{Outcome, RunSetup, Supervisor, TimeSource, guarded};
use crate::{Ending, Observer, Result, State, Summary};

/// A scenario whose models are initialized.
///
/// It owns the threads that its models live on. An FMU gets every call on one of them, from the loading of
/// its binary to its release, whichever thread runs or drops the simulation.
pub struct Simulation {
    /// It comes before `setup`, so that the models are released while their files are still there.
    assembly: Assembly,
    time_source: Box<dyn TimeSource>,
    setup: RunSetup,
}

impl Simulation {
    pub(crate) fn new(setup: RunSetup, mut time_source: Box<dyn TimeSource>) -> Result<Self> {
        match Assembly::new(&setup, &mut *time_source) {
            Ok(assembly) => Ok(Self {
                assembly,
                time_source,
                setup,
            }),
            Err(error) => Err(time_source.abort(error)),
        }
    }

    /// Whether the observer of this process gets the rows and the events. Of several, only one does.
    pub fn collects_results(&self) -> bool {
        self.time_source.collects_results()
    }

    /// Runs to the end. Whatever happens, `observer` has had every finished row when it returns.
    pub fn run(mut self, observer: &mut dyn Observer) -> Summary {
        self.pass_on_warnings(observer);
        let mut supervisor = Supervisor::new(&mut self.assembly, &self.setup, observer);
        let mut outcome = self.time_source.run(&mut supervisor);

        let mut state = None;
        if self.setup.saves_at_end && matches!(outcome.ending, Ending::Completed) {
            match self.save() {
                Ok(saved) => state = saved,
                Err(error) => outcome.ending = Ending::Failed(error),
            }
            self.pass_on_warnings(observer);
        }
        let reached = outcome.reached;
        let summary = self.summarize(outcome, state);
        observer.conclude(&summary);

        if !matches!(summary.ending, Ending::Failed(_)) {
            for error in self.assembly.workers.finish(reached) {
                observer.warning(&format!("the results are complete, but {error}"));
            }
        }
        drop(self.assembly);
        self.time_source.leave();
        summary
    }

    fn pass_on_warnings(&mut self, observer: &mut dyn Observer) {
        if let Some(history) = &mut self.assembly.history {
            for warning in history.warnings.drain(..) {
                observer.warning(&warning);
            }
        }
    }

    /// Saves a run that has reached its last tick. Such a run has a history, and one agent.
    fn save(&mut self) -> Result<Option<State>> {
        let Some(history) = &mut self.assembly.history else {
            return Ok(None);
        };
        let time = self.setup.last_tick;
        let workers = &self.assembly.workers;
        let saved = workers.with_only_agent(|agent| guarded(|| history.save(agent, time)));
        saved.transpose()
    }

    fn summarize(&self, outcome: Outcome, state: Option<State>) -> Summary {
        let Assembly {
            workers,
            recorder,
            groups,
            ..
        } = &self.assembly;
        let mut work = work_of_own_models(&workers.pool, groups);
        work.extend(outcome.remote_work);
        let null_messages = workers.pool.lock().scheduler.environment.null_messages;
        Summary {
            ending: outcome.ending,
            end_time: self.setup.experiment.scale.seconds(outcome.reached),
            wall_seconds: outcome.wall_seconds,
            rows: recorder.row_count,
            threads: workers.threads.len(),
            processes: outcome.processes,
            synchronization_messages: null_messages,
            models: recorder.statistics(work),
            federates: outcome.federates,
            state,
        }
    }
}
