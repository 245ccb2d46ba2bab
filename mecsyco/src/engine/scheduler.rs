//! Decides which m-agents may work, and keeps the queues between them bounded.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use devdess::{Envelope, Instant};

use super::artifacts::Environment;
use super::homes::Homes;
use super::ready::ReadyAgents;
use super::{MAgent, ResultBuffer};
use crate::{Error, Result};

/// An agent waits while a receiver that is behind it has this many events to handle. That is the
/// work of two bursts, so the receiver does not run dry.
const MAX_BACKLOG: usize = 4096;

/// What the agents know of another node.
pub(crate) struct RemoteNode {
    /// The events for it that have not been sent.
    pub(crate) outbox: Vec<Envelope>,
    /// The number of events for it that it may not have handled, those in the outbox included.
    pub(crate) backlog: usize,
    /// An agent that is ahead of it waits while the backlog is greater than this.
    credit: usize,
    /// It has done everything before this.
    pub(crate) frontier: Instant,
}

impl RemoteNode {
    /// Its frontier moves only once each of its `agents` has had a turn, so the credit must last for
    /// several such rounds, or the nodes would wait for each other after every one.
    pub(crate) fn new(agents: usize, frontier: Instant) -> Self {
        Self {
            outbox: Vec::new(),
            backlog: 0,
            credit: (512 * agents).clamp(1 << 15, 1 << 19),
            frontier,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    /// It has nothing safe to do.
    Idle,
    /// It has, but a queue is full.
    Held,
    Ready,
    Running,
}

/// The scheduler's record of one agent.
struct Slot {
    /// Nothing while it is on loan to a thread, or if it runs on another node.
    agent: Option<Box<MAgent>>,
    /// The thread that it lives on, unless any may run it.
    home: Option<usize>,
    results: Arc<ResultBuffer>,
    status: Status,
    next_row: Instant,
    /// The length of its latest burst.
    cost: Duration,
}

/// An agent on loan to a thread, for one burst.
pub(super) struct Job {
    pub(super) index: usize,
    pub(super) agent: Box<MAgent>,
    /// It may do everything before this.
    pub(super) safe: Instant,
}

pub(crate) struct Scheduler {
    pub(crate) environment: Environment,
    /// One for each node if there are several. That of this node is never behind.
    pub(crate) nodes: Vec<RemoteNode>,
    slots: Vec<Slot>,
    /// The agent of each model.
    pub(crate) agent_of: Vec<usize>,
    names: Arc<[Arc<str>]>,
    pub(super) ready: ReadyAgents,
    held: Vec<usize>,
    /// The number of agents on loan.
    pub(super) running: usize,
    /// Nothing from here on is done: the end of the run, or a failure.
    pub(crate) end: Instant,
    /// Nothing from here on is done yet, for the sake of real time.
    pub(crate) ceiling: Instant,
    /// How far the recorder has been told that all is done.
    pub(crate) recorded: Instant,
    pub(crate) failure: Option<Error>,
    pub(crate) is_halted: bool,
}

impl Scheduler {
    pub(super) fn new(
        agents: Vec<MAgent>,
        homes: &Homes,
        mut environment: Environment,
        agent_of: Vec<usize>,
        names: Arc<[Arc<str>]>,
        span: Range<Instant>,
    ) -> Self {
        let mut slots = Vec::with_capacity(agents.len());
        for (index, agent) in agents.into_iter().enumerate() {
            let mut slot = Slot {
                agent: None,
                home: homes.of_agents[index],
                results: Arc::clone(&agent.results),
                status: Status::Idle,
                next_row: Instant::NEVER,
                // Until it has run, it counts as worth a thread.
                cost: Duration::from_millis(1),
            };
            let state = &mut environment.agents[index];
            if state.is_here() {
                let coordinator = &agent.coordinator;
                state.update(coordinator.next_instant(), coordinator.earliest_output(), 0);
                slot.next_row = agent.next_row();
                slot.agent = Some(Box::new(agent));
            }
            slots.push(slot);
        }
        Self {
            slots,
            environment,
            nodes: Vec::new(),
            agent_of,
            names,
            ready: ReadyAgents::new(homes.threads.len()),
            held: Vec::new(),
            running: 0,
            end: span.end,
            ceiling: span.start,
            recorded: span.start,
            failure: None,
            is_halted: false,
        }
    }

    /// How often the recorder or a time source can look at every agent, for under 1% of a core.
    pub(crate) fn survey_interval(&self) -> Duration {
        Duration::from_micros(100 * self.slots.len().min(1000) as u64)
    }

    /// The agent with this index, if it is of this node and not on loan.
    pub(super) fn agent(&self, index: usize) -> Option<&MAgent> {
        self.slots[index].agent.as_deref()
    }

    /// Takes the agents that are not on loan and whose home is wanted, each with that home.
    pub(super) fn take_agents(
        &mut self,
        is_wanted: impl Fn(Option<usize>) -> bool,
    ) -> Vec<(Box<MAgent>, Option<usize>)> {
        let mut agents = Vec::new();
        for slot in &mut self.slots {
            if let Some(agent) = slot.agent.take_if(|_| is_wanted(slot.home)) {
                agents.push((agent, slot.home));
            }
        }
        agents
    }

    /// Lends out an agent for longer than a burst. Whoever has it must [report](Self::report) how far it is.
    pub(super) fn lend(&mut self, index: usize) -> Option<Box<MAgent>> {
        let agent = self.slots[index].agent.take()?;
        self.running += 1;
        self.report(index, self.recorded);
        self.slots[index].status = Status::Running;
        Some(agent)
    }

    /// An agent on loan has done everything before `done`.
    pub(crate) fn report(&mut self, agent: usize, done: Instant) {
        self.environment.agents[agent].next_event = done;
        self.slots[agent].next_row = Instant::NEVER;
    }

    pub(super) fn take_back(&mut self, index: usize, agent: Box<MAgent>) {
        self.running -= 1;
        self.slots[index].agent = Some(agent);
    }

    /// The instant of an agent's next event or row.
    pub(crate) fn next_action(&self, agent: usize) -> Instant {
        let next_event = self.environment.agents[agent].next_event;
        next_event.min(self.slots[agent].next_row)
    }

    fn safe(&self, agent: usize) -> Instant {
        let earliest_input_time = self.environment.agents[agent].earliest_input_time;
        earliest_input_time.min(self.end).min(self.ceiling)
    }

    /// Everything before this instant has been done, by all agents of this node.
    pub(crate) fn own_frontier(&self) -> Instant {
        let mut frontier = self.end.min(self.environment.earliest_remote_input());
        for agent in 0..self.slots.len() {
            frontier = frontier.min(self.next_action(agent));
        }
        frontier
    }

    /// Likewise for all nodes, of which only the collector hears.
    pub(crate) fn frontier(&self) -> Instant {
        let mut frontier = self.own_frontier();
        for node in &self.nodes {
            frontier = frontier.min(node.frontier);
        }
        frontier
    }

    /// Whether a full queue holds up an agent.
    pub(crate) fn is_held(&self) -> bool {
        !self.held.is_empty()
    }

    /// Whether some thread would find something to do now.
    pub(super) fn has_work(&mut self) -> bool {
        // With every agent at rest, the earliest pending event is certain to be safe.
        if self.ready.is_empty() && self.running == 0 {
            self.environment.jump();
            self.consider_advanced();
            self.reconsider_held();
        }
        !self.ready.is_empty()
    }

    /// Whether a full queue keeps an agent from working. Only a queue whose reader is behind it
    /// counts. So the agent that is furthest behind always works, and a cycle cannot deadlock.
    fn must_wait(&self, agent: usize) -> bool {
        let next = self.next_action(agent);
        if self.slots[agent].results.is_full() && next > self.recorded {
            return true;
        }
        let mut receivers = self.environment.receivers(agent);
        receivers.any(|receiver| self.is_flooded(receiver, next))
    }

    /// Whether `receiver` is behind `instant`, and has too many events to handle.
    fn is_flooded(&self, receiver: usize, instant: Instant) -> bool {
        let state = &self.environment.agents[receiver];
        if let Some(node) = state.remote_node {
            let node = &self.nodes[node];
            return node.backlog > node.credit && instant > node.frontier;
        }
        let backlog = state.waiting + state.mailbox.len();
        backlog > MAX_BACKLOG && instant > self.next_action(receiver)
    }

    /// Makes an agent ready if it has something safe to do, or holds it if it must wait.
    pub(crate) fn consider(&mut self, agent: usize) {
        let status = self.slots[agent].status;
        let is_under_way = matches!(status, Status::Ready | Status::Running);
        if is_under_way || self.next_action(agent) >= self.safe(agent) {
            return;
        }
        if self.must_wait(agent) {
            if status == Status::Idle {
                self.held.push(agent);
            }
            self.slots[agent].status = Status::Held;
        } else {
            let slot = &mut self.slots[agent];
            slot.status = Status::Ready;
            self.ready.push(agent, slot.home, slot.cost);
        }
    }

    /// Considers the agents whose earliest input time has risen.
    pub(crate) fn consider_advanced(&mut self) {
        for place in 0..self.environment.advanced.len() {
            self.consider(self.environment.advanced[place]);
        }
        self.environment.advanced.clear();
    }

    pub(crate) fn reconsider_held(&mut self) {
        for agent in std::mem::take(&mut self.held) {
            if self.slots[agent].status == Status::Held {
                self.slots[agent].status = Status::Idle;
                self.consider(agent);
            }
        }
    }

    /// The recorder has passed on everything before `recorded`, and work may go on up to `ceiling`.
    pub(crate) fn release(&mut self, recorded: Instant, ceiling: Instant) {
        self.recorded = recorded;
        self.reconsider_held();
        if self.ceiling != ceiling {
            self.ceiling = ceiling;
            for agent in 0..self.slots.len() {
                self.consider(agent);
            }
        }
    }

    /// The next agent for `thread`, with its mailbox swapped for the empty `mail`. `has_help` says whether
    /// another thread is idle.
    pub(super) fn next_job(
        &mut self,
        thread: usize,
        has_help: bool,
        mail: &mut Vec<Envelope>,
    ) -> Option<Job> {
        if !self.has_work() {
            return None;
        }
        let index = self.ready.pop(thread, has_help)?;
        let slot = &mut self.slots[index];
        let agent = slot.agent.take()?;
        slot.status = Status::Running;
        self.running += 1;
        let state = &mut self.environment.agents[index];
        state.waiting += state.mailbox.len();
        std::mem::swap(&mut state.mailbox, mail);
        Some(Job {
            index,
            agent,
            safe: self.safe(index),
        })
    }

    /// Puts an event into the mailbox of its agent, or into the outbox for that agent's node.
    #[inline]
    pub(crate) fn post(&mut self, envelope: Envelope) -> Result<()> {
        let model = envelope.model;
        let agent = self.agent_of[model];
        if let Some(node) = self.environment.agents[agent].remote_node {
            self.nodes[node].backlog += 1;
            self.nodes[node].outbox.push(envelope);
        } else if !self.environment.post(agent, envelope) {
            let name = &self.names[model];
            let message =
                format!("`{name}` got an event sooner than the least delay of its sender allows");
            return Err(Error::failure(message).in_model(name));
        }
        Ok(())
    }

    /// Ends the run at `end`, unless it ends sooner already. The other agents go on up to there, so
    /// the results do not depend on which of them was ahead. An orderly end beats a failure at the
    /// same instant.
    pub(crate) fn end_at(&mut self, end: Instant, failure: Option<Error>) {
        if end < self.end || (end == self.end && failure.is_none()) {
            self.end = end;
            self.failure = failure;
        }
    }

    /// Takes an agent back after a burst of this length. Returns whether the recorder is needed.
    pub(super) fn finish_job(
        &mut self,
        job: Job,
        cost: Duration,
        mut failure: Option<Error>,
    ) -> bool {
        let Job {
            index, mut agent, ..
        } = job;
        // The events go first, since the link times are about to be raised past them.
        for envelope in agent.coordinator.take_outgoing() {
            if let Err(error) = self.post(envelope) {
                failure.get_or_insert(error);
            }
        }
        let coordinator = &agent.coordinator;
        let state = &mut self.environment.agents[index];
        if failure.is_some() {
            // It promises nothing beyond its failure.
            state.update(agent.now, agent.now, coordinator.waiting());
        } else {
            let next_event = coordinator.next_instant();
            let earliest_output = coordinator.earliest_output();
            state.update(next_event, earliest_output, coordinator.waiting());
        }
        if let Some(last_tick) = agent.last_tick {
            self.end_at(Instant::after(last_tick), None);
        }
        if failure.is_some() {
            self.end_at(agent.now, failure);
        }

        agent.busy += cost;
        let slot = &mut self.slots[index];
        slot.next_row = agent.next_row();
        slot.cost = cost;
        slot.status = Status::Idle;
        self.take_back(index, agent);

        self.environment.propagate(index);
        self.consider_advanced();
        self.consider(index);
        self.reconsider_senders(index);
        self.slots[index].results.is_half_full()
    }

    /// An agent has worked off some of its queue, which may have held up its senders.
    fn reconsider_senders(&mut self, agent: usize) {
        if self.held.is_empty() {
            return;
        }
        let is_held = |&sender: &usize| self.slots[sender].status == Status::Held;
        let senders: Vec<_> = self.environment.senders(agent).filter(is_held).collect();
        for sender in senders {
            self.consider(sender);
        }
    }
}
