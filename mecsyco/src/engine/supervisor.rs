//! What the calling thread does during a whole run: it starts the agents, records, and halts them.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use devdess::{Experiment, Instant, Statistics, Time, Value};

use super::assembly::Assembly;
use super::{MAgent, Outcome, Pool, RunSetup};
use crate::{Ending, Observer};

/// After a failure, the other agents get this long to finish the rows before it.
const TIME_AFTER_FAILURE: Duration = Duration::from_secs(2);
/// When a run is halted, the agents get this long to end their bursts.
const TIME_TO_HALT: Duration = Duration::from_millis(500);
/// The recorder looks this often even if no agent calls it, which is often enough for a progress bar.
const RECORDING_INTERVAL: Duration = Duration::from_millis(20);
/// In a paced run it also raises the ceiling, so this is the grain of real time.
const PACED_RECORDING_INTERVAL: Duration = Duration::from_millis(1);

/// The work that one model has done.
#[derive(Clone)]
pub(crate) struct ModelWork {
    pub(crate) model: usize,
    pub(crate) statistics: Statistics,
    pub(crate) wall_seconds: f64,
}

impl MAgent {
    /// The work of its `models`, which share its wall time evenly.
    pub(super) fn work(&self, models: &[usize]) -> Vec<ModelWork> {
        let wall_seconds = self.busy.as_secs_f64() / models.len() as f64;
        let work_of = |&model: &usize| ModelWork {
            model,
            statistics: self.coordinator.statistics(model),
            wall_seconds,
        };
        models.iter().map(work_of).collect()
    }
}

/// The work of the models of this node, but for those of an agent that has not come back from its burst.
pub(super) fn work_of_own_models(pool: &Pool, groups: &[Vec<usize>]) -> Vec<ModelWork> {
    let shared = pool.lock();
    let mut work = Vec::new();
    for (index, models) in groups.iter().enumerate() {
        if let Some(agent) = shared.scheduler.agent(index) {
            work.extend(agent.work(models));
        }
    }
    work
}

/// The steps of a whole run, which its [`TimeSource`](super::TimeSource) puts together.
pub(crate) struct Supervisor<'a> {
    assembly: &'a mut Assembly,
    setup: &'a RunSetup,
    pub(crate) observer: &'a mut dyn Observer,
    started: std::time::Instant,
}

impl<'a> Supervisor<'a> {
    pub(super) fn new(
        assembly: &'a mut Assembly,
        setup: &'a RunSetup,
        observer: &'a mut dyn Observer,
    ) -> Self {
        Self {
            assembly,
            setup,
            observer,
            started: std::time::Instant::now(),
        }
    }

    pub(crate) fn pool(&self) -> Arc<Pool> {
        Arc::clone(&self.assembly.workers.pool)
    }

    pub(crate) fn experiment(&self) -> Experiment {
        self.setup.experiment
    }

    pub(crate) fn work_of_own_models(&self) -> Vec<ModelWork> {
        work_of_own_models(&self.assembly.workers.pool, &self.assembly.groups)
    }

    /// For pooled threads: has them run the agents until they are halted.
    pub(crate) fn start_threads(&self) {
        self.assembly.workers.start();
    }

    /// For dedicated threads: has the thread of an agent call `drive` with it. That must tell the
    /// scheduler how far the agent is, and return when the run has ended or is halted.
    pub(crate) fn drive(&self, agent: usize, drive: impl FnOnce(&mut MAgent) + Send + 'static) {
        self.assembly.workers.drive(agent, drive);
    }

    /// Passes on the results as they come, until the run has ended or the observer stops it.
    pub(crate) fn record(&mut self) -> io::Result<()> {
        let pool = self.pool();
        let scale = self.setup.experiment.scale;
        let first_tick = self.assembly.first_tick;
        let mut pace = self.setup.options.real_time.map(Pace::new);
        let interval = match pace {
            Some(_) => PACED_RECORDING_INTERVAL,
            None => RECORDING_INTERVAL.max(pool.lock().scheduler.survey_interval()),
        };
        let mut frontier = Instant::at(first_tick);
        let mut failed_at = None;
        loop {
            let ceiling = match &pace {
                Some(pace) => Instant::after(first_tick + scale.nearest(pace.due_seconds())),
                None => Instant::NEVER,
            };
            let mut shared = pool.lock();
            shared.scheduler.release(frontier, ceiling);
            shared.wake_time_source();
            let shared = pool.wait(shared, interval);
            frontier = shared.scheduler.frontier();
            let has_ended = frontier >= shared.scheduler.end;
            if shared.scheduler.failure.is_some() {
                failed_at.get_or_insert_with(std::time::Instant::now);
            }
            drop(shared);

            self.assembly.recorder.pass_on(frontier, self.observer)?;
            self.observer.flush()?;
            let time = scale.seconds(frontier.time.min(self.setup.last_tick));
            let is_overdue = failed_at.is_some_and(|at| at.elapsed() > TIME_AFTER_FAILURE);
            if has_ended || is_overdue || self.observer.progress(time).is_break() {
                return Ok(());
            }
            if let Some(pace) = &mut pace
                && pace.has_just_fallen_behind(time - scale.seconds(first_tick))
            {
                self.observer.warning(&format!(
                    "at t = {} s the run has fallen half a second behind real time",
                    Value::Real(time)
                ));
            }
        }
    }

    /// Halts the agents and passes on the last results. `recorded` is what [`Self::record`] returned.
    pub(crate) fn halt(&mut self, recorded: io::Result<()>) -> Outcome {
        let mut shared = self.assembly.workers.pool.halt(TIME_TO_HALT);
        let frontier = shared.scheduler.frontier();
        let end = shared.scheduler.end;
        let failure = shared.scheduler.failure.take();
        drop(shared);

        // An agent that was cut short may have finished rows beyond the frontier.
        let recorder = &mut self.assembly.recorder;
        let recorded = recorded
            .and_then(|()| recorder.pass_on(end, self.observer))
            .and_then(|()| self.observer.flush());
        let ending = if let Err(error) = recorded {
            Ending::OutputFailed(error)
        } else if let Some(error) = failure {
            Ending::Failed(error)
        } else if frontier < end {
            Ending::Interrupted
        } else if let Some(early_end) = recorder.early_end {
            Ending::EndedBy(recorder.names[early_end.model].to_string())
        } else {
            Ending::Completed
        };
        let last_row = recorder.last_row.unwrap_or(self.assembly.first_tick);
        let reached = match recorder.early_end {
            Some(early_end) => early_end.time,
            None => frontier.time.max(last_row).min(self.setup.last_tick),
        };
        self.outcome(ending, reached)
    }

    /// Halts the agents of a node that does not collect the results, and so is told how the run ended.
    pub(crate) fn halt_without_results(&mut self, ending: Ending, reached: Time) -> Outcome {
        drop(self.assembly.workers.pool.halt(TIME_TO_HALT));
        self.outcome(ending, reached)
    }

    fn outcome(&self, ending: Ending, reached: Time) -> Outcome {
        Outcome {
            ending,
            reached,
            wall_seconds: self.started.elapsed().as_secs_f64(),
            processes: 1,
            remote_work: Vec::new(),
            federates: Vec::new(),
        }
    }
}

/// Ties a run to the wall clock.
struct Pace {
    /// Wall seconds for each simulated second.
    scale: f64,
    started: std::time::Instant,
    has_fallen_behind: bool,
}

impl Pace {
    fn new(scale: f64) -> Self {
        Self {
            scale,
            started: std::time::Instant::now(),
            has_fallen_behind: false,
        }
    }

    /// The simulated seconds that should have passed by now.
    fn due_seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64() / self.scale
    }

    /// True once, when the run is first half a second late after this many simulated seconds.
    fn has_just_fallen_behind(&mut self, simulated_seconds: f64) -> bool {
        let lag = self.started.elapsed().as_secs_f64() - self.scale * simulated_seconds;
        let is_news = lag > 0.5 && !self.has_fallen_behind;
        self.has_fallen_behind |= is_news;
        is_news
    }
}
