//! Carries events, link times and results between the m-agents of this node and the other nodes.
//!
//! The relay works in rounds. In each it takes in the updates that have arrived (`receiving`), and sends
//! each node one update with all that has gathered for it (`sending`). On the collector it also looks
//! for the earliest pending event of all nodes (`floor`).

mod floor;
mod receiving;
mod sending;

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use devdess::Instant;

use super::mesh::{Mesh, Received};
use super::message::{EventCounts, Message, Status, Stop};
use crate::Result;
use crate::engine::{Pool, RemoteNode, ResultBuffer, Scheduler};

/// A round starts this often even if nothing arrives, or less often among many agents.
const ROUND_INTERVAL: Duration = Duration::from_millis(20);

/// What has passed between this node and one other.
#[derive(Default)]
struct Traffic {
    counts: EventCounts,
    /// The events that we have sent it and that it may not have handled, oldest first.
    unhandled: VecDeque<EventBatch>,
    /// Whether a coupling leads from it to this node. If so, it needs our frontier to know how many of
    /// its events are unhandled here.
    feeds_us: bool,
    last_sent: Option<Status>,
    last_received: Option<Status>,
}

/// The events of one update.
struct EventBatch {
    latest: Instant,
    count: usize,
}

/// The results of one agent in one update. They count towards its buffer until they are written, so
/// that a slow collector holds the agent up.
struct ResultBatch {
    latest: Instant,
    agent: usize,
    entries: usize,
}

pub(super) struct Relay {
    pub(super) mesh: Mesh,
    /// One for each node.
    traffic: Vec<Traffic>,
    /// One for each agent, wherever it runs.
    results: Vec<Arc<ResultBuffer>>,
    own_agents: Vec<usize>,
    /// The number of inputs of each model, against which the events from other nodes are checked.
    input_counts: Vec<usize>,
    /// What has gone to the collector and may not be written yet.
    unwritten: Vec<ResultBatch>,
    /// No node has an event before this.
    floor: Instant,
    last_heartbeat: std::time::Instant,
}

impl Relay {
    /// Also gives the scheduler its record of each node.
    pub(super) fn new(
        mesh: Mesh,
        scheduler: &mut Scheduler,
        results: Vec<Arc<ResultBuffer>>,
        input_counts: Vec<usize>,
    ) -> Self {
        let environment = &scheduler.environment;
        let mut own_agents = Vec::new();
        let mut agent_counts = vec![0; mesh.node_count()];
        for (agent, state) in environment.agents.iter().enumerate() {
            match state.remote_node {
                Some(node) => agent_counts[node] += 1,
                None => own_agents.push(agent),
            }
        }

        let mut traffic = Vec::new();
        traffic.resize_with(mesh.node_count(), Traffic::default);
        for &agent in &own_agents {
            for sender in environment.senders(agent) {
                if let Some(node) = environment.agents[sender].remote_node {
                    traffic[node].feeds_us = true;
                }
            }
        }

        let start = scheduler.recorded;
        for agents in agent_counts {
            scheduler.nodes.push(RemoteNode::new(agents, start));
        }
        // The scheduler sees the agents of this node directly, so its record must hold nothing back.
        scheduler.nodes[mesh.me].frontier = Instant::NEVER;
        Self {
            mesh,
            traffic,
            results,
            own_agents,
            input_counts,
            unwritten: Vec::new(),
            floor: start,
            last_heartbeat: std::time::Instant::now(),
        }
    }

    pub(super) fn is_collector(&self) -> bool {
        self.mesh.me == self.mesh.collector
    }

    /// Works until the collector says to stop, which it returns, or until `progress` breaks. After each
    /// round `progress` gets the instant before which this node has done everything.
    pub(super) fn run(
        &mut self,
        pool: &Pool,
        mut progress: impl FnMut(Instant) -> ControlFlow<()>,
    ) -> Result<Option<Stop>> {
        let interval = ROUND_INTERVAL.max(pool.lock().scheduler.survey_interval());
        loop {
            let is_woken = self.mesh.poll(interval)?;
            // Link times can go round a cycle of nodes without end, rising by its delay each time. `hops`
            // counts the nodes in a row that had nothing else to say. Any real news sets it back to 0,
            // and so do this node's own work and the end of an interval.
            let has_own_cause = is_woken || self.mesh.inbox.is_empty();
            let mut hops = if has_own_cause { 0 } else { usize::MAX };

            let mut shared = pool.lock();
            shared.is_time_source_woken = false;
            while let Some(Received { from, message }) = self.mesh.inbox.pop_front() {
                match message {
                    Message::Update(update) => {
                        hops = hops.min(self.hops_after(from, &update));
                        self.receive(from, *update, &mut shared.scheduler)?;
                    }
                    Message::Stop(stop) if from == self.mesh.collector => return Ok(Some(stop)),
                    _ => return Err(self.mesh.malformed(from)),
                }
            }
            if self.is_collector() && self.raise_floor(&mut shared.scheduler) {
                hops = 0;
            }
            shared.scheduler.consider_advanced();
            shared.scheduler.reconsider_held();
            shared.wake_threads();

            let frontier = shared.scheduler.own_frontier();
            // After more hops than there are nodes, the link times are only going round. They then wait
            // for the next interval, or for the floor to rise.
            let mut updates = None;
            if hops <= self.mesh.node_count() {
                updates = Some(self.compose(&mut shared.scheduler, frontier, hops));
            }
            if self.is_collector() && self.needs_recorder(&shared.scheduler) {
                pool.call_recorder(&mut shared);
            }
            // Sending may block, and the agents must be able to work meanwhile.
            drop(shared);
            if let Some(updates) = updates {
                self.send(updates)?;
            }
            if progress(frontier).is_break() {
                return Ok(None);
            }
        }
    }

    /// Whether the recorder should come before its usual time: the run is over, or an agent on some
    /// node is held up and there are rows to write.
    fn needs_recorder(&self, scheduler: &Scheduler) -> bool {
        let mut is_any_held = scheduler.is_held();
        for traffic in &self.traffic {
            if let Some(status) = &traffic.last_received {
                is_any_held |= status.is_held;
            }
        }
        let frontier = scheduler.frontier();
        frontier >= scheduler.end || (is_any_held && frontier > scheduler.recorded)
    }
}
