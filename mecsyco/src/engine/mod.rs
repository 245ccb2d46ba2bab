//! Runs a plan: m-agents on a pool of threads compute, and the calling thread records.

mod agent;
mod artifacts;
mod assembly;
mod federates;
mod grouping;
mod hand_over;
mod homes;
mod ledger;
mod model_thread;
mod parting;
mod pool;
mod ready;
mod recorder;
mod relay;
mod scheduler;
mod workers;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use devdess::{Experiment, Instant, Statistics, Time};
pub(crate) use model_thread::AtHome;
use pool::Pool;
use recorder::Recorder;
use relay::Relay;
use workers::Workers;

use crate::distributed::{Message, WireWork};
use crate::federation::Members;
use crate::{Ending, Error, ModelStatistics, Observer, Result, RunOptions, Summary};

/// After a failure the other agents get this long to finish the rows before it, and after an
/// interruption a quarter of it to end their bursts.
const GRACE: Duration = Duration::from_secs(2);

/// A scenario whose models are initialized.
///
/// It owns the threads that its models live on. An FMU gets every call on one of them, from the loading of
/// its binary to its release, whichever thread runs or drops the simulation.
pub struct Simulation {
    /// It comes before `unpacked`, so that the models are released while their files are still there.
    workers: Workers,
    recorder: Recorder,
    relay: Option<Relay>,
    members: Option<Members>,
    experiment: Experiment,
    groups: Vec<Vec<usize>>,
    names: Arc<[Arc<str>]>,
    /// The number of models that the user added. The hidden ones come after them.
    visible: usize,
    options: RunOptions,
    unpacked: Vec<crate::scenario::UnpackedFolder>,
}

impl Simulation {
    /// Whether the observer of this process gets the rows and the events. Of several, only one does.
    pub fn collects_results(&self) -> bool {
        self.relay.as_ref().is_none_or(Relay::collects)
    }

    /// Runs to the end. Whatever happens, `observer` has had every finished row when it returns.
    pub fn run(self, observer: &mut dyn Observer) -> Summary {
        let Self {
            unpacked: _unpacked,
            workers,
            mut recorder,
            mut relay,
            members,
            experiment,
            groups,
            names,
            visible,
            options,
        } = self;
        let started = std::time::Instant::now();
        if let Some(warning) = relay.as_ref().and_then(|relay| relay.mesh.warning()) {
            observer.warning(warning);
        }
        let pool = &*workers.pool;
        let running = members.map(|members| federates::Running::start(members, &workers));
        if running.is_none() {
            workers.start();
        }
        // `link` is how the connection to the other nodes has fared.
        let (link, (ending, reached)) = match &mut relay {
            Some(relay) if !relay.collects() => serve(pool, relay, observer, &experiment),
            relay => {
                let (followed, link) = alongside(relay.as_mut(), pool, || {
                    follow(
                        pool,
                        &mut recorder,
                        observer,
                        &experiment,
                        options.real_time,
                    )
                });
                (
                    link,
                    settle(pool, followed, &mut recorder, observer, &experiment, &names),
                )
            }
        };
        let synchronization_messages = pool.lock().scheduler.promises();
        let mut work = work_of_models(pool, &groups);
        match (&mut relay, link) {
            (None, _) => {}
            (Some(relay), Err(error)) => drop(relay.mesh.abort(error)),
            (Some(relay), _) if !relay.collects() => {
                parting::take_leave(&mut relay.mesh, work.clone())
            }
            (Some(relay), _) => match parting::dismiss(&mut relay.mesh, reached, &ending) {
                Ok(theirs) => work.extend(theirs),
                Err(error) => observer.warning(&format!(
                    "the statistics are incomplete: {}",
                    relay.mesh.abort(error)
                )),
            },
        }

        let wall_seconds = started.elapsed().as_secs_f64();
        let has_finished = matches!(ending, Ending::Completed | Ending::EndedBy(_));
        let patience = || {
            options
                .should_stop
                .as_ref()
                .is_none_or(|should_stop| !should_stop())
        };
        let (federates, warnings) = running
            .map(|running| running.members().leave(has_finished, &patience))
            .unwrap_or_default();
        warnings
            .iter()
            .for_each(|warning| observer.warning(warning));

        let summary = Summary {
            federates,
            ending,
            end_time: experiment.scale.seconds(reached),
            wall_seconds,
            rows: recorder.rows,
            threads: workers.threads.len(),
            processes: relay.as_ref().map_or(1, |relay| relay.mesh.len()),
            synchronization_messages,
            models: statistics(&names[..visible], &recorder.events, work),
        };
        observer.conclude(&summary);
        if !matches!(summary.ending, Ending::Failed(_)) {
            for error in workers.finish(reached) {
                observer.warning(&format!("the results are complete, but {error}"));
            }
        }
        drop(workers);
        if let Some(relay) = relay {
            relay.mesh.leave();
        }
        summary
    }
}

/// The work of the models of this node, but for those of an agent that has not come back from its burst.
fn work_of_models(pool: &Pool, groups: &[Vec<usize>]) -> Vec<WireWork> {
    let shared = pool.lock();
    let mut work = Vec::new();
    for (index, group) in groups.iter().enumerate() {
        let Some(agent) = shared.scheduler.agent(index) else {
            continue;
        };
        let seconds = agent.busy.as_secs_f64() / group.len() as f64;
        for &model in group {
            work.push((model, agent.coordinator.statistics(model).into(), seconds));
        }
    }
    work
}

fn statistics(names: &[Arc<str>], events: &[u64], work: Vec<WireWork>) -> Vec<ModelStatistics> {
    let mut done = vec![(Statistics::default(), 0.0); names.len()];
    for (model, statistics, seconds) in work.into_iter().filter(|work| work.0 < names.len()) {
        done[model] = (statistics.into(), seconds);
    }
    let model =
        |((name, &events), (statistics, wall_seconds)): ((&Arc<str>, &u64), (Statistics, f64))| {
            let Statistics {
                solver,
                choices,
                steps,
                fmi_calls,
                ..
            } = statistics;
            ModelStatistics {
                name: name.to_string(),
                solver,
                choices,
                steps,
                fmi_calls,
                events,
                wall_seconds,
            }
        };
    names.iter().zip(events).zip(done).map(model).collect()
}

/// Does `record` while the relay, if any, works on another thread, where a slow observer cannot hold it up.
fn alongside<T>(
    relay: Option<&mut Relay>,
    pool: &Pool,
    record: impl FnOnce() -> T,
) -> (T, Result<()>) {
    let Some(relay) = relay else {
        return (record(), Ok(()));
    };
    let is_over = AtomicBool::new(false);
    let work = || {
        let progress = |_| {
            if is_over.load(Ordering::Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        relay.run(pool, progress).map(drop).map_err(|error| {
            let (error, mut shared) = (relay.mesh.abort(error), pool.lock());
            let frontier = shared.scheduler.frontier();
            let failure = shared
                .scheduler
                .failure
                .clone()
                .unwrap_or_else(|| error.clone());
            shared.scheduler.end_at(frontier, Some(failure));
            pool.call_recorder(&mut shared);
            error
        })
    };
    std::thread::scope(|scope| {
        let (relaying, recorded) = (scope.spawn(work), record());
        is_over.store(true, Ordering::Relaxed);
        pool.lock().call_relay();
        (
            recorded,
            relaying
                .join()
                .unwrap_or_else(|_| Err(Error::failure("the relay panicked"))),
        )
    })
}

/// Runs a node that does not collect, until the collector stops it.
fn serve(
    pool: &Pool,
    relay: &mut Relay,
    observer: &mut dyn Observer,
    experiment: &Experiment,
) -> (Result<()>, (Ending, Time)) {
    let mut reached = experiment.start;
    let stop = relay.run(pool, |frontier| {
        reached = frontier.time.min(experiment.stop);
        observer.progress(experiment.scale.seconds(reached))
    });
    drop(pool.halt(GRACE / 4));
    match stop {
        Ok(Some(Message::Stop {
            reached,
            failure,
            is_interrupted,
        })) => {
            let ending = if is_interrupted {
                Ending::Interrupted
            } else {
                Ending::Completed
            };
            (
                Ok(()),
                (
                    failure.map_or(ending, |error| Ending::Failed(error.into())),
                    Time::from_ticks(reached),
                ),
            )
        }
        Ok(_) => {
            let name = relay.mesh.name(relay.mesh.me);
            (
                Err(Error::failure(format!(
                    "{name} has stopped; its own message says why"
                ))),
                (Ending::Interrupted, reached),
            )
        }
        Err(error) => (Err(error.clone()), (Ending::Failed(error), reached)),
    }
}

/// Halts the agents and passes on the last results. Returns why the run has ended, and when.
fn settle(
    pool: &Pool,
    followed: std::io::Result<()>,
    recorder: &mut Recorder,
    observer: &mut dyn Observer,
    experiment: &Experiment,
    names: &[Arc<str>],
) -> (Ending, Time) {
    let mut shared = pool.halt(GRACE / 4);
    let (frontier, end, failure) = (
        shared.scheduler.frontier(),
        shared.scheduler.end,
        shared.scheduler.failure.take(),
    );
    drop(shared);
    // An agent that was cut short may have finished rows beyond the frontier.
    let followed = followed
        .and_then(|()| recorder.pass_on(end, observer))
        .and_then(|()| observer.flush());
    let done = frontier
        .time
        .max(recorder.last_row.unwrap_or(experiment.start))
        .min(experiment.stop);
    let ending = match (followed, failure, recorder.end) {
        (Err(error), ..) => Ending::OutputFailed(error),
        (_, Some(error), _) => Ending::Failed(error),
        _ if frontier < end => Ending::Interrupted,
        (.., Some((model, _))) => Ending::EndedBy(names[model].to_string()),
        _ => Ending::Completed,
    };
    (ending, recorder.end.map_or(done, |(_, time)| time))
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
    let patience = match real_time {
        Some(_) => Duration::from_millis(1),
        None => Duration::from_millis(20).max(pool.lock().scheduler.survey_interval()),
    };
    let (mut frontier, mut failed_at, mut has_warned) =
        (Instant::at(experiment.start), None, false);
    loop {
        let mut shared = pool.lock();
        let pace = real_time
            .map(|scale| scheduler::ceiling(experiment, started.elapsed().as_secs_f64() / scale));
        shared
            .scheduler
            .release(frontier, pace.unwrap_or(Instant::NEVER));
        shared.call_relay();
        let shared = pool.wait(shared, patience);
        let (end, has_failed) = (shared.scheduler.end, shared.scheduler.failure.is_some());
        frontier = shared.scheduler.frontier();
        drop(shared);

        recorder.pass_on(frontier, observer)?;
        observer.flush()?;
        let time = experiment.scale.seconds(frontier.time.min(experiment.stop));
        let is_overdue = has_failed
            && failed_at
                .get_or_insert_with(std::time::Instant::now)
                .elapsed()
                > GRACE;
        if frontier >= end || is_overdue || observer.progress(time).is_break() {
            return Ok(());
        }
        let lag = real_time.map_or(0.0, |scale| {
            started.elapsed().as_secs_f64()
                - scale * (time - experiment.scale.seconds(experiment.start))
        });
        if lag > 0.5 && !std::mem::replace(&mut has_warned, true) {
            observer.warning(&format!(
                "at t = {} s the run has fallen half a second behind real time",
                devdess::Value::Real(time)
            ));
        }
    }
}
