//! Several nodes as the engine's time source.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use devdess::Coordinator;

use super::message::StopReason;
use super::relay::Relay;
use super::transport::Arrival;
use super::{Fingerprint, Membership, shutdown};
use crate::engine::{
    Alone, AtHome, Grouping, Outcome, Placement, Pool, ResultBuffer, Scheduler, Supervisor,
    Threading, TimeSource, Waker,
};
use crate::{Ending, Error, Result};

/// The time source of a run on several nodes.
///
/// A node that the scenario names comes with its `membership`. Without one, the run starts processes on
/// this machine as its other nodes, if the models can be shared among them.
pub(crate) fn time_source(
    membership: Option<Membership>,
    fingerprint: Arc<Fingerprint>,
) -> Box<dyn TimeSource> {
    Box::new(Nodes {
        stage: membership.map_or(Stage::Alone, Stage::Preparing),
        fingerprint,
        node_of: Vec::new(),
        input_counts: Vec::new(),
    })
}

struct Nodes {
    stage: Stage,
    fingerprint: Arc<Fingerprint>,
    /// The node of each model.
    node_of: Vec<usize>,
    /// The number of inputs of each model.
    input_counts: Vec<usize>,
}

/// Who has the connection to the other nodes.
enum Stage {
    /// There are no other nodes. It stays so if the models turn out to need only one process.
    Alone,
    Preparing(Membership),
    Running(Relay),
}

impl Nodes {
    /// The node of each model.
    fn choose_nodes(&self, grouping: &Grouping<'_>) -> Result<Vec<usize>> {
        let mut count = grouping.options.processes;
        if let Stage::Preparing(membership) = &self.stage {
            count = membership.mesh.node_count();
            if let Some(node_of) = &membership.node_of {
                if grouping.system.records_events && count > 1 {
                    return Err(Error::bad_input(
                        "`record_events` needs all models in one process, and cannot span nodes",
                    ));
                }
                return grouping.complete(node_of);
            }
        }
        if count > 1 && !grouping.is_whole {
            Ok(grouping.balance(count))
        } else {
            Ok(vec![0; grouping.models.len()])
        }
    }
}

impl TimeSource for Nodes {
    fn place(&mut self, grouping: &Grouping<'_>) -> Result<Placement> {
        self.node_of = self.choose_nodes(grouping)?;
        let options = grouping.options;
        let used_nodes = 1 + self.node_of.iter().copied().max().unwrap_or(0);
        if matches!(self.stage, Stage::Alone) && used_nodes > 1 {
            let membership = Membership::on_this_machine(used_nodes, options, &self.fingerprint)?;
            self.stage = Stage::Preparing(membership);
        }
        let Stage::Preparing(membership) = &mut self.stage else {
            return Alone.place(grouping);
        };
        membership.compare_files(&grouping.system.models.files)?;
        let models = grouping.models.iter();
        self.input_counts = models.map(|model| model.ports().inputs.len()).collect();

        // Messages name agents by their indices. So all nodes group the models as if they had one
        // thread, however many they have.
        let agents = grouping.agents(1, &self.node_of);
        let mut remote_nodes = Vec::new();
        for models in &agents {
            let node = self.node_of[models[0]];
            remote_nodes.push((node != membership.mesh.me).then_some(node));
        }
        let nodes_on_this_machine = if options.processes > 1 { used_nodes } else { 1 };
        let most_threads = grouping.most_threads(nodes_on_this_machine);
        Ok(Placement {
            agents,
            remote_nodes,
            threading: Threading::Pooled { most_threads },
        })
    }

    fn initialize(&mut self, coordinator: &mut Coordinator, at_home: AtHome<'_>) -> Result<()> {
        let Stage::Preparing(membership) = &mut self.stage else {
            return Alone.initialize(coordinator, at_home);
        };
        membership.initialize(coordinator, &self.node_of, at_home)
    }

    fn abort(self: Box<Self>, error: Error) -> Error {
        let Stage::Preparing(mut membership) = self.stage else {
            return error;
        };
        let error = membership.abort(error);
        membership.mesh.leave();
        error
    }

    fn connect(
        &mut self,
        scheduler: &mut Scheduler,
        results: &[Arc<ResultBuffer>],
    ) -> Option<Waker> {
        let stage = std::mem::replace(&mut self.stage, Stage::Alone);
        let Stage::Preparing(Membership { mesh, .. }) = stage else {
            return None;
        };
        let arrivals = mesh.waker.clone();
        let input_counts = std::mem::take(&mut self.input_counts);
        self.stage = Stage::Running(Relay::new(mesh, scheduler, results.to_vec(), input_counts));
        Some(Box::new(move || {
            // If the relay has gone, the run is over, and it needs no news.
            let _ = arrivals.send(Arrival::Wake);
        }))
    }

    fn collects_results(&self) -> bool {
        match &self.stage {
            Stage::Running(relay) => relay.is_collector(),
            _ => true,
        }
    }

    fn run(&mut self, supervisor: &mut Supervisor<'_>) -> Outcome {
        let Stage::Running(relay) = &mut self.stage else {
            return Alone.run(supervisor);
        };
        if let Some(warning) = relay.mesh.warning() {
            supervisor.observer.warning(warning);
        }
        supervisor.start_threads();
        let mut outcome = if relay.is_collector() {
            run_as_collector(relay, supervisor)
        } else {
            run_until_stopped(relay, supervisor)
        };
        outcome.processes = relay.mesh.node_count();
        outcome
    }

    fn leave(self: Box<Self>) {
        if let Stage::Running(relay) = self.stage {
            relay.mesh.leave();
        }
    }
}

/// Runs the node that collects the results, and then stops the others.
fn run_as_collector(relay: &mut Relay, supervisor: &mut Supervisor<'_>) -> Outcome {
    let pool = supervisor.pool();
    let is_over = AtomicBool::new(false);
    let mut recorded = Ok(());
    // The relay has a thread of its own, where a slow observer cannot hold it up.
    let relayed = std::thread::scope(|scope| {
        let relaying = std::thread::Builder::new()
            .spawn_scoped(scope, || relay_until(&is_over, relay, &pool))
            .map_err(|cause| Error::system(format!("cannot start a thread: {cause}")));
        if let Err(error) = &relaying {
            end_run(&pool, error);
        }
        recorded = supervisor.record();
        is_over.store(true, Ordering::Relaxed);
        pool.lock().wake_time_source();
        let panicked = |_| Err(Error::connection("the relay panicked"));
        relaying?.join().unwrap_or_else(panicked)
    });
    let mut outcome = supervisor.halt(recorded);
    if let Err(error) = relayed {
        relay.mesh.abort(error);
        return outcome;
    }
    match shutdown::stop_others(&mut relay.mesh, outcome.reached, &outcome.ending) {
        Ok(work) => outcome.remote_work = work,
        Err(error) => {
            // All rows are written, so this is no reason to fail the run.
            let error = relay.mesh.abort(error);
            let warning = format!("the statistics are incomplete: {error}");
            supervisor.observer.warning(&warning);
        }
    }
    outcome
}

/// Runs the collector's relay until `is_over` is set. If the connection fails first, it ends the run.
fn relay_until(is_over: &AtomicBool, relay: &mut Relay, pool: &Pool) -> Result<()> {
    let relayed = relay.run(pool, |_| {
        if is_over.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    let Err(error) = relayed else {
        return Ok(());
    };
    let error = relay.mesh.abort(error);
    end_run(pool, &error);
    Err(error)
}

/// Fails the run at the instant up to which all nodes have done their work, which keeps the rows before it.
fn end_run(pool: &Pool, error: &Error) {
    let mut shared = pool.lock();
    let frontier = shared.scheduler.frontier();
    // A model's failure is the better reason to give, since the loss of its node follows from it.
    let failure = shared.scheduler.failure.as_ref().unwrap_or(error).clone();
    shared.scheduler.end_at(frontier, Some(failure));
    pool.call_recorder(&mut shared);
}

/// Runs a node that does not collect. It has nothing to record, so its relay runs on the calling thread.
fn run_until_stopped(relay: &mut Relay, supervisor: &mut Supervisor<'_>) -> Outcome {
    let experiment = supervisor.experiment();
    let mut reached = experiment.start;
    let relayed = relay.run(&supervisor.pool(), |frontier| {
        reached = frontier.time.min(experiment.stop);
        let seconds = experiment.scale.seconds(reached);
        supervisor.observer.progress(seconds)
    });
    match relayed {
        Ok(Some(stop)) => {
            let ending = match stop.reason {
                StopReason::Completed => Ending::Completed,
                StopReason::Interrupted => Ending::Interrupted,
                StopReason::Failed(error) => Ending::Failed(error.into()),
            };
            let outcome = supervisor.halt_without_results(ending, stop.reached);
            shutdown::hand_in_work(&mut relay.mesh, supervisor.work_of_own_models());
            outcome
        }
        // Its own observer has stopped it.
        Ok(None) => {
            let outcome = supervisor.halt_without_results(Ending::Interrupted, reached);
            let name = relay.mesh.name(relay.mesh.me);
            let message = format!("{name} has stopped; its own message says why");
            relay.mesh.abort(Error::connection(message));
            outcome
        }
        Err(error) => {
            let outcome = supervisor.halt_without_results(Ending::Failed(error.clone()), reached);
            relay.mesh.abort(error);
            outcome
        }
    }
}
