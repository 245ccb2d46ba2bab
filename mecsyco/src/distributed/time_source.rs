//! Several nodes as the engine's time source.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use devdess::{Coordinator, Time};

use super::relay::Relay;
use super::{Arrival, Fingerprint, Membership, Message, shutdown};
use crate::engine::{
    Alone, AtHome, Grouping, Outcome, Placement, Pool, ResultBuffer, Scheduler, Supervisor,
    Threading, TimeSource, Waker,
};
use crate::{Ending, Error, Result};

/// The time source of a process that is one of the scenario's nodes, and so has a `membership`, or else
/// of one that may share its models with helper processes.
pub(crate) fn time_source(
    membership: Option<Membership>,
    fingerprint: Arc<Fingerprint>,
) -> Box<dyn TimeSource> {
    Box::new(Nodes {
        membership,
        fingerprint,
        node_of: Vec::new(),
        input_counts: Vec::new(),
        relay: None,
    })
}

struct Nodes {
    /// The connection before the run. There is none if the models need only one process.
    membership: Option<Membership>,
    fingerprint: Arc<Fingerprint>,
    /// The node of each model.
    node_of: Vec<usize>,
    /// The number of inputs of each model.
    input_counts: Vec<usize>,
    /// It takes over the connection for the run.
    relay: Option<Relay>,
}

impl Nodes {
    fn choose_nodes(&self, grouping: &Grouping<'_>) -> Result<Vec<usize>> {
        let (count, given) = match &self.membership {
            Some(membership) => (membership.mesh.len(), membership.node_of.as_ref()),
            None => (grouping.options.processes, None),
        };
        match given {
            Some(_) if grouping.system.records_events && count > 1 => Err(Error::bad_input(
                "`record_events` needs all models in one process, and cannot span nodes",
            )),
            Some(given) => grouping.complete(given),
            None if count > 1 && !grouping.is_whole => Ok(grouping.balance(count)),
            None => Ok(vec![0; grouping.models.len()]),
        }
    }
}

impl TimeSource for Nodes {
    fn place(&mut self, grouping: &Grouping<'_>) -> Result<Placement> {
        self.node_of = self.choose_nodes(grouping)?;
        let options = grouping.options;
        let used = 1 + self.node_of.iter().copied().max().unwrap_or(0);
        if self.membership.is_none() && used > 1 {
            let scratch = options.unpack_folder.as_deref();
            let membership = Membership::on_this_machine(used, scratch, &self.fingerprint)?;
            self.membership = Some(membership);
        }
        let Some(membership) = &mut self.membership else {
            return Alone.place(grouping);
        };
        membership.agree_on_files(&grouping.system.models.files)?;
        let models = grouping.models.iter();
        self.input_counts = models.map(|model| model.ports().inputs.len()).collect();

        // All nodes must make the same agents, whatever their threads.
        let agents = grouping.agents(1, &self.node_of);
        let mut remote_nodes = Vec::new();
        for models in &agents {
            let node = self.node_of[models[0]];
            remote_nodes.push((node != membership.mesh.me).then_some(node));
        }
        let on_this_machine = if options.processes > 1 { used } else { 1 };
        let most_threads = grouping.most_threads(on_this_machine);
        Ok(Placement {
            agents,
            remote_nodes,
            threading: Threading::Pooled { most_threads },
        })
    }

    fn initialize(&mut self, coordinator: &mut Coordinator, at_home: AtHome<'_>) -> Result<()> {
        match &mut self.membership {
            Some(membership) => membership.initialize(coordinator, &self.node_of, at_home),
            None => Alone.initialize(coordinator, at_home),
        }
    }

    fn abort(self: Box<Self>, error: Error) -> Error {
        let Some(mut membership) = self.membership else {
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
        let mesh = self.membership.take()?.mesh;
        let arrivals = mesh.waker.clone();
        let input_counts = std::mem::take(&mut self.input_counts);
        self.relay = Some(Relay::new(mesh, scheduler, results.to_vec(), input_counts));
        // If the relay has gone, the run is over, and it needs no news.
        Some(Box::new(move || drop(arrivals.send(Arrival::Wake))))
    }

    fn collects_results(&self) -> bool {
        self.relay.as_ref().is_none_or(Relay::collects)
    }

    fn run(&mut self, supervisor: &mut Supervisor<'_>) -> Outcome {
        let Some(relay) = &mut self.relay else {
            return Alone.run(supervisor);
        };
        if let Some(warning) = relay.mesh.warning() {
            supervisor.observer.warning(warning);
        }
        supervisor.start_threads();
        let mut outcome = if relay.collects() {
            collect(relay, supervisor)
        } else {
            serve(relay, supervisor)
        };
        outcome.processes = relay.mesh.len();
        outcome
    }

    fn leave(self: Box<Self>) {
        if let Some(relay) = self.relay {
            relay.mesh.leave();
        }
    }
}

/// Runs the node that collects the results, and then stops the others.
fn collect(relay: &mut Relay, supervisor: &mut Supervisor<'_>) -> Outcome {
    let pool = supervisor.pool();
    let is_over = AtomicBool::new(false);
    // The relay has a thread of its own, where a slow observer cannot hold it up.
    let (recorded, relayed) = std::thread::scope(|scope| {
        let relaying = scope.spawn(|| relay_until(&is_over, relay, &pool));
        let recorded = supervisor.record();
        is_over.store(true, Ordering::Relaxed);
        pool.lock().wake_time_source();
        let panicked = |_| Err(Error::connection("the relay panicked"));
        (recorded, relaying.join().unwrap_or_else(panicked))
    });
    let mut outcome = supervisor.halt(recorded);
    if let Err(error) = relayed {
        relay.mesh.abort(error);
        return outcome;
    }
    match shutdown::stop_others(&mut relay.mesh, outcome.reached, &outcome.ending) {
        Ok(work) => outcome.remote_work = work,
        Err(error) => {
            let error = relay.mesh.abort(error);
            let warning = format!("the statistics are incomplete: {error}");
            supervisor.observer.warning(&warning);
        }
    }
    outcome
}

/// If the connection fails, this ends the run at the time up to which all nodes have done their work.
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
    let mut shared = pool.lock();
    let frontier = shared.scheduler.frontier();
    // A model's failure is the better reason to give, since the loss of its node follows from it.
    let failure = shared.scheduler.failure.clone();
    let failure = failure.unwrap_or_else(|| error.clone());
    shared.scheduler.end_at(frontier, Some(failure));
    pool.call_recorder(&mut shared);
    Err(error)
}

/// Runs a node that does not collect, until the collector stops it.
fn serve(relay: &mut Relay, supervisor: &mut Supervisor<'_>) -> Outcome {
    let experiment = supervisor.experiment();
    let mut reached = experiment.start;
    let last_message = relay.run(&supervisor.pool(), |frontier| {
        reached = frontier.time.min(experiment.stop);
        let seconds = experiment.scale.seconds(reached);
        supervisor.observer.progress(seconds)
    });
    match last_message {
        Ok(Some(Message::Stop {
            reached,
            failure,
            is_interrupted,
        })) => {
            let ending = match failure {
                Some(error) => Ending::Failed(error.into()),
                None if is_interrupted => Ending::Interrupted,
                None => Ending::Completed,
            };
            let outcome = supervisor.halt_without_results(ending, Time::from_ticks(reached));
            shutdown::hand_in_work(&mut relay.mesh, supervisor.work_of_own_models());
            outcome
        }
        // Its own observer has stopped it.
        Ok(_) => {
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
