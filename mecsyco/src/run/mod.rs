//! Runs a plan: m-agents on a pool of threads compute, and the calling thread records.

mod agent;
mod artifacts;
mod grouping;
mod ledger;
mod observer;
mod pool;
mod recorded;
mod recorder;
mod scheduler;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use agent::{Duty, MAgent};
use artifacts::Environment;
use devdess::{Coordinator, Coupling, Experiment, FmuSetup, Grid, Instant, Time};
use ledger::Ledger;
pub use observer::{Ending, Event, ModelStatistics, Observer, Summary};
use pool::Pool;
pub(crate) use recorded::recorded;
use recorder::{Recorder, Source};
use scheduler::Scheduler;

use crate::{Plan, Result, graph};

/// After a failure the other agents get this long to finish the rows before it, and after an
/// interruption a quarter of it to end their bursts.
const GRACE: Duration = Duration::from_secs(2);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

type Logger = Arc<dyn Fn(&str, fmi_bridge::Message<'_>) + Send + Sync>;

/// How to run a plan. Nothing here changes a result.
#[derive(Clone, Default)]
pub struct RunOptions {
    threads: Option<NonZeroUsize>,
    is_sequential: bool,
    real_time: Option<f64>,
    logger: Option<Logger>,
    traces_calls: bool,
    debug_logging: bool,
    unpack_folder: Option<PathBuf>,
}

impl RunOptions {
    /// The number of threads that run models. By default there is one for each core.
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Runs all models under one sequential coordinator, rather than as m-agents.
    pub fn sequential(self, is_sequential: bool) -> Self {
        Self { is_sequential, ..self }
    }

    /// Paces the run at `scale` wall seconds for each simulated second.
    pub fn real_time(self, scale: f64) -> Self {
        Self { real_time: Some(scale).filter(|&scale| scale > 0.0), ..self }
    }

    /// Sends the messages of the FMUs to `logger`, each with its model's name, from any thread.
    pub fn logger(self, logger: impl Fn(&str, fmi_bridge::Message<'_>) + Send + Sync + 'static) -> Self {
        Self { logger: Some(Arc::new(logger)), ..self }
    }

    /// Also sends the logger a record of every FMI call.
    pub fn trace_calls(self, traces_calls: bool) -> Self {
        Self { traces_calls, ..self }
    }

    /// Asks the FMUs for their debug messages.
    pub fn debug_logging(self, debug_logging: bool) -> Self {
        Self { debug_logging, ..self }
    }

    /// Unpacks the FMUs below this folder, rather than the system's temporary one.
    pub fn unpack_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { unpack_folder: Some(folder.into()), ..self }
    }

    fn prepare(&self, name: &Arc<str>, setup: &mut FmuSetup) {
        let mut instance =
            setup.instance.clone().trace_calls(self.traces_calls).debug_logging(self.debug_logging);
        if let Some((logger, name)) = self.logger.clone().zip(Some(Arc::clone(name))) {
            instance = instance.logger(move |message| logger(&name, message));
        }
        setup.instance =
            self.unpack_folder.iter().fold(instance, |instance, folder| instance.unpack_folder(folder));
    }
}

/// A scenario whose models are initialized.
pub struct Simulation {
    scheduler: Scheduler,
    recorder: Recorder,
    experiment: Experiment,
    groups: Vec<Vec<usize>>,
    names: Arc<[Arc<str>]>,
    /// The number of models that the user added. The hidden ones come after them.
    visible: usize,
    threads: usize,
    real_time: Option<f64>,
}

impl Simulation {
    pub(crate) fn new(plan: Plan, options: &RunOptions) -> Result<Self> {
        let Plan { experiment, output_interval, records_events, nodes, couplings, sources, .. } = plan;
        let names: Arc<[Arc<str>]> = nodes.iter().map(|node| node.name.as_str().into()).collect();
        let visible = nodes.iter().filter(|node| !node.is_hidden).count();
        let model = |(node, name): (crate::plan::Node, &Arc<str>)| {
            (name.to_string(), node.into_atomic(&experiment, |setup| options.prepare(name, setup)))
        };
        let models: Vec<_> = nodes.into_iter().zip(&*names).map(model).collect();
        let answers_at_once: Vec<_> =
            models.iter().map(|(_, model)| model.least_delay().max(0.0) == 0.0).collect();
        let is_immediate =
            |coupling: &Coupling| coupling.delay == Time::ZERO && answers_at_once[coupling.to.0];
        let mut coordinator = Coordinator::new(experiment, models, &couplings)?;
        coordinator.initialize()?;

        let threads = options
            .threads
            .or_else(|| std::thread::available_parallelism().ok())
            .map_or(1, NonZeroUsize::get);
        let lags = coordinator.lags();
        // The rows at an event need every model at that time, and so one agent.
        let groups = match options.is_sequential || records_events || visible == 1 {
            true => vec![(0..names.len()).collect()],
            false => grouping::groups(names.len(), &couplings, is_immediate, threads),
        };
        let agent_of = graph::membership(&groups);
        let parts = coordinator.split(&agent_of);
        let links = couplings
            .iter()
            .zip(lags)
            .map(|(coupling, lag)| (agent_of[coupling.from.0], agent_of[coupling.to.0], lag));
        let span = [Instant::at(experiment.start), Instant::after(experiment.stop)];
        let environment = Environment::new(parts.iter().map(Coordinator::least_delay), links, span[0]);

        let mut columns_of = vec![Vec::new(); names.len()];
        sources.iter().enumerate().for_each(|(column, &model)| columns_of[model].push(column));
        let only_model = sources.first().copied().filter(|&model| columns_of[model].len() == sources.len());
        let grid = Grid::new(experiment.scale, experiment.start, output_interval);
        let (mut agents, mut ledgers) = (Vec::new(), Vec::new());
        for (part, group) in parts.into_iter().zip(&groups) {
            let models: Vec<_> =
                group.iter().copied().filter(|&model| !columns_of[model].is_empty()).collect();
            let writes_rows = !models.is_empty() || (sources.is_empty() && agents.is_empty());
            let columns = writes_rows
                .then(|| models.iter().flat_map(|&model| columns_of[model].iter().copied()).collect());
            let ledger = Arc::new(Ledger::new(groups.len()));
            ledgers.push(Source { ledger: Arc::clone(&ledger), columns });
            agents.push(MAgent::new(
                part,
                ledger,
                experiment,
                writes_rows.then_some(Duty { models, grid, records_events, only_model }),
            ));
        }
        Ok(Self {
            scheduler: Scheduler::new(agents, environment, agent_of, Arc::clone(&names), span),
            recorder: Recorder::new(ledgers, Arc::clone(&names), experiment.scale, sources.len()),
            threads: threads.min(groups.len()),
            real_time: options.real_time,
            experiment,
            groups,
            names,
            visible,
        })
    }

    /// Runs to the end. Whatever happens, `observer` has had every finished row when it returns.
    pub fn run(self, observer: &mut dyn Observer) -> Summary {
        let Self { scheduler, mut recorder, experiment, groups, names, visible, threads, real_time } = self;
        let started = std::time::Instant::now();
        let models = names.iter().map(|name| ModelStatistics {
            name: name.to_string(),
            solver: String::new(),
            choices: None,
            steps: 0,
            fmi_calls: 0,
            events: 0,
            wall_seconds: 0.0,
        });
        let start = experiment.scale.seconds(experiment.start);
        let mut summary = Summary {
            ending: Ending::Completed,
            end_time: start,
            wall_seconds: 0.0,
            rows: 0,
            threads,
            synchronization_messages: 0,
            models: models.collect(),
        };
        let pool = match Pool::start(scheduler, threads) {
            Ok(pool) => pool,
            Err(error) => {
                summary.ending = Ending::Failed(error);
                observer.conclude(&summary);
                return summary;
            }
        };
        let followed = follow(&pool, &mut recorder, observer, &experiment, real_time);

        let mut shared = pool.halt(GRACE / 4);
        let scheduler = &mut shared.scheduler;
        let (frontier, end, failure, agents) =
            (scheduler.frontier(), scheduler.end, scheduler.failure.take(), scheduler.take_agents());
        summary.synchronization_messages = scheduler.promises();
        drop(shared);
        // An agent that was cut short may have finished rows beyond the frontier.
        let followed =
            followed.and_then(|()| recorder.pass_on(end, observer)).and_then(|()| observer.flush());
        let done = frontier.time.max(recorder.last_row.unwrap_or(experiment.start)).min(experiment.stop);
        let reached = recorder.end.map_or(done, |(_, time)| time);
        summary.end_time = experiment.scale.seconds(reached);
        summary.ending = match (followed, failure, recorder.end) {
            (Err(error), ..) => Ending::OutputFailed(error),
            (_, Some(error), _) => Ending::Failed(error),
            _ if frontier < end => Ending::Interrupted,
            (.., Some((model, _))) => Ending::EndedBy(names[model].to_string()),
            _ => Ending::Completed,
        };

        let agents: Vec<_> =
            agents.into_iter().zip(&groups).filter_map(|(agent, group)| Some((agent?, group))).collect();
        for (agent, group) in &agents {
            for &model in *group {
                let (statistics, own) = (agent.coordinator.statistics(model), &mut summary.models[model]);
                (own.solver, own.choices) = (statistics.solver, statistics.choices);
                (own.steps, own.fmi_calls) = (statistics.steps, statistics.fmi_calls);
                own.wall_seconds = agent.busy.as_secs_f64() / group.len() as f64;
            }
        }
        summary.models.iter_mut().zip(&recorder.events).for_each(|(model, &events)| model.events = events);
        summary.models.truncate(visible);
        (summary.rows, summary.wall_seconds) = (recorder.rows, started.elapsed().as_secs_f64());
        observer.conclude(&summary);

        for (mut agent, _) in agents.into_iter().filter(|_| !matches!(summary.ending, Ending::Failed(_))) {
            let finished = agent.coordinator.finish(reached);
            finished
                .unwrap_or_else(|error| observer.warning(&format!("the results are complete, but {error}")));
        }
        summary
    }
}

/// Passes on the results as they come, until the run has ended or the observer stops it.
fn follow(
    pool: &Pool,
    recorder: &mut Recorder,
    observer: &mut dyn Observer,
    experiment: &Experiment,
    real_time: Option<f64>,
) -> std::io::Result<()> {
    let started = std::time::Instant::now();
    let patience = Duration::from_millis(if real_time.is_some() { 1 } else { 20 });
    let (mut frontier, mut failed_at, mut has_warned) = (Instant::at(experiment.start), None, false);
    loop {
        let mut shared = pool.lock();
        let pace =
            real_time.map(|scale| scheduler::ceiling(experiment, started.elapsed().as_secs_f64() / scale));
        shared.scheduler.release(frontier, pace.unwrap_or(Instant::NEVER));
        let shared = pool.wait(shared, patience);
        let (end, has_failed) = (shared.scheduler.end, shared.scheduler.failure.is_some());
        frontier = shared.scheduler.frontier();
        drop(shared);

        recorder.pass_on(frontier, observer)?;
        observer.flush()?;
        let time = experiment.scale.seconds(frontier.time.min(experiment.stop));
        let is_overdue =
            has_failed && failed_at.get_or_insert_with(std::time::Instant::now).elapsed() > GRACE;
        if frontier >= end || is_overdue || observer.progress(time).is_break() {
            return Ok(());
        }
        let lag = real_time.map_or(0.0, |scale| {
            started.elapsed().as_secs_f64() - scale * (time - experiment.scale.seconds(experiment.start))
        });
        if lag > 0.5 && !std::mem::replace(&mut has_warned, true) {
            observer.warning(&format!(
                "at t = {} s the run has fallen half a second behind real time",
                devdess::Value::Real(time)
            ));
        }
    }
}
