//! Decides which m-agents may work, and keeps the queues between them bounded.

use std::sync::Arc;
use std::time::Duration;

use devdess::{Envelope, Instant, Time};

use super::agent::{MAgent, row_instant};
use super::artifacts::Environment;
use super::ledger::Ledger;
use super::ready::ReadyAgents;
use crate::Error;

/// An agent waits while a receiver that is behind it has this many events to handle.
const MAX_BACKLOG: usize = 4096;

/// What the agents know of another node.
pub(super) struct Neighbour {
    /// The events for it that have not been sent.
    pub(super) outbox: Vec<Envelope>,
    /// The events for it that it may not have handled, those included.
    pub(super) backlog: usize,
    /// An agent that is ahead of it waits while the backlog is greater than this.
    credit: usize,
    /// It has done everything before this.
    pub(super) frontier: Instant,
}

impl Neighbour {
    /// Its frontier moves only once each of its `agents` has had a turn, so the credit must last for
    /// several such rounds, or the nodes would wait for each other after every one.
    pub(super) fn new(agents: usize, frontier: Instant) -> Self {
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

struct Slot {
    agent: Option<Box<MAgent>>,
    /// The thread that it lives on, unless any may run it.
    home: Option<usize>,
    ledger: Arc<Ledger>,
    status: Status,
    next_row: Instant,
    /// The length of its latest burst.
    cost: Duration,
}

/// An agent on loan to a thread.
pub(super) struct Job {
    pub(super) index: usize,
    pub(super) agent: Box<MAgent>,
    /// It may do everything before this.
    pub(super) safe: Instant,
}

pub(super) struct Scheduler {
    pub(super) environment: Environment,
    /// One for each node if there are several. That of this node is never behind.
    pub(super) neighbours: Vec<Neighbour>,
    slots: Vec<Slot>,
    pub(super) agent_of: Vec<usize>,
    names: Arc<[Arc<str>]>,
    pub(super) ready: ReadyAgents,
    held: Vec<usize>,
    pub(super) running: usize,
    /// Nothing from here on is done: the end of the run, or a failure.
    pub(super) end: Instant,
    /// Nothing from here on is done yet, for the sake of real time.
    pub(super) ceiling: Instant,
    /// How far the recorder has been told that all is done.
    pub(super) recorded: Instant,
    pub(super) failure: Option<Error>,
    pub(super) is_halted: bool,
}

impl Scheduler {
    /// `homes` has the one of the `threads` that each agent lives on, unless any may run it.
    pub(super) fn new(
        agents: Vec<MAgent>,
        homes: &[Option<usize>],
        threads: usize,
        mut environment: Environment,
        agent_of: Vec<usize>,
        names: Arc<[Arc<str>]>,
        span: [Instant; 2],
    ) -> Self {
        let mut slots = Vec::new();
        for (agent, station) in agents.into_iter().zip(&mut environment.stations) {
            let mut slot = Slot {
                agent: None,
                home: homes[slots.len()],
                ledger: Arc::clone(&agent.ledger),
                status: Status::Idle,
                next_row: Instant::NEVER,
                // Until it has run, it counts as worth a thread.
                cost: Duration::from_millis(1),
            };
            if station.elsewhere.is_none() {
                station.update(
                    agent.coordinator.next_instant(),
                    agent.coordinator.earliest_output(),
                    0,
                );
                slot.next_row = row_instant(agent.next_row());
                slot.agent = Some(Box::new(agent));
            }
            slots.push(slot);
        }
        Self {
            slots,
            environment,
            neighbours: Vec::new(),
            agent_of,
            names,
            ready: ReadyAgents::new(threads),
            held: Vec::new(),
            running: 0,
            end: span[1],
            ceiling: span[0],
            recorded: span[0],
            failure: None,
            is_halted: false,
        }
    }

    pub(super) fn promises(&self) -> u64 {
        self.environment.promises
    }

    /// How often the recorder or the relay can look at every agent, for under 1% of a core.
    pub(super) fn survey_interval(&self) -> Duration {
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
        let wanted = self.slots.iter_mut().filter(|slot| is_wanted(slot.home));
        wanted
            .filter_map(|slot| Some((slot.agent.take()?, slot.home)))
            .collect()
    }

    /// Lends out an agent for the whole run, to a thread that reports how far it is.
    pub(super) fn lend(&mut self, agent: usize) -> Option<Box<MAgent>> {
        self.running += 1;
        self.report(agent, self.recorded);
        self.slots[agent].status = Status::Running;
        self.slots[agent].agent.take()
    }

    /// An agent on loan has done everything before `done`.
    pub(super) fn report(&mut self, agent: usize, done: Instant) {
        (
            self.environment.stations[agent].next_event,
            self.slots[agent].next_row,
        ) = (done, Instant::NEVER);
    }

    pub(super) fn take_back(&mut self, index: usize, agent: Box<MAgent>) {
        self.running -= 1;
        self.slots[index].agent = Some(agent);
    }

    pub(super) fn next_action(&self, agent: usize) -> Instant {
        self.environment.stations[agent]
            .next_event
            .min(self.slots[agent].next_row)
    }

    fn safe(&self, agent: usize) -> Instant {
        self.environment.stations[agent]
            .earliest_input_time
            .min(self.end)
            .min(self.ceiling)
    }

    /// Everything before this instant has been done, by all agents of this node.
    pub(super) fn own_frontier(&self) -> Instant {
        let bound = self.end.min(self.environment.earliest_from_elsewhere());
        (0..self.slots.len())
            .map(|agent| self.next_action(agent))
            .fold(bound, Instant::min)
    }

    /// Likewise for all nodes, of which only the collector hears.
    pub(super) fn frontier(&self) -> Instant {
        self.neighbours
            .iter()
            .map(|neighbour| neighbour.frontier)
            .fold(self.own_frontier(), Instant::min)
    }

    /// Whether a full queue holds up an agent.
    pub(super) fn is_held(&self) -> bool {
        !self.held.is_empty()
    }

    /// Whether some thread would find something to do now.
    pub(super) fn has_work(&mut self) -> bool {
        if self.ready.is_empty() && self.running == 0 {
            self.environment.jump();
            self.consider_advanced();
            self.reconsider_held();
        }
        !self.ready.is_empty()
    }

    /// The agent that is furthest behind is never held, so full queues cannot deadlock a cycle.
    fn must_wait(&self, agent: usize) -> bool {
        let next = self.next_action(agent);
        let is_flooded = |receiver: usize| {
            let station = &self.environment.stations[receiver];
            match station.elsewhere.map(|node| &self.neighbours[node]) {
                Some(neighbour) => {
                    neighbour.backlog > neighbour.credit && next > neighbour.frontier
                }
                None => {
                    station.waiting + station.mailbox.len() > MAX_BACKLOG
                        && next > self.next_action(receiver)
                }
            }
        };
        (self.slots[agent].ledger.load() > 1.0 && next > self.recorded)
            || self.environment.receivers(agent).any(is_flooded)
    }

    pub(super) fn consider(&mut self, agent: usize) {
        let status = self.slots[agent].status;
        if matches!(status, Status::Ready | Status::Running)
            || self.next_action(agent) >= self.safe(agent)
        {
            return;
        }
        if self.must_wait(agent) {
            self.held.extend((status == Status::Idle).then_some(agent));
            self.slots[agent].status = Status::Held;
        } else {
            self.slots[agent].status = Status::Ready;
            self.ready
                .push(agent, self.slots[agent].home, self.slots[agent].cost);
        }
    }

    pub(super) fn consider_advanced(&mut self) {
        let mut advanced = std::mem::take(&mut self.environment.advanced);
        advanced.drain(..).for_each(|agent| self.consider(agent));
        self.environment.advanced = advanced;
    }

    pub(super) fn reconsider_held(&mut self) {
        for agent in std::mem::take(&mut self.held) {
            if self.slots[agent].status == Status::Held {
                self.slots[agent].status = Status::Idle;
                self.consider(agent);
            }
        }
    }

    /// The recorder has passed on everything before `recorded`, and work may go on up to `ceiling`.
    pub(super) fn release(&mut self, recorded: Instant, ceiling: Instant) {
        self.recorded = recorded;
        self.reconsider_held();
        if std::mem::replace(&mut self.ceiling, ceiling) != ceiling {
            (0..self.slots.len()).for_each(|agent| self.consider(agent));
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
        let station = &mut self.environment.stations[index];
        let agent = slot.agent.take()?;
        slot.status = Status::Running;
        self.running += 1;
        station.waiting += station.mailbox.len();
        std::mem::swap(&mut station.mailbox, mail);
        Some(Job {
            index,
            agent,
            safe: self.safe(index),
        })
    }

    #[inline]
    pub(super) fn post(&mut self, envelope: Envelope) -> Result<(), Error> {
        let (model, agent) = (envelope.model, self.agent_of[envelope.model]);
        if let Some(node) = self.environment.stations[agent].elsewhere {
            self.neighbours[node].backlog += 1;
            self.neighbours[node].outbox.push(envelope);
        } else if !self.environment.post(agent, envelope) {
            let name = &self.names[model];
            return Err(Error::failure(format!(
                "`{name}` got an event sooner than the least delay of its sender allows"
            )));
        }
        Ok(())
    }

    /// All agents go on up to the first end or failure, which so does not depend on who was ahead.
    pub(super) fn end_at(&mut self, end: Instant, failure: Option<Error>) {
        if end < self.end || (end == self.end && failure.is_none()) {
            (self.end, self.failure) = (end, failure);
        }
    }

    /// Takes an agent back after a burst of this length. Returns whether the recorder is needed.
    pub(super) fn finish_job(
        &mut self,
        Job {
            index, mut agent, ..
        }: Job,
        cost: Duration,
        mut failure: Option<Error>,
    ) -> bool {
        for envelope in agent.coordinator.take_outgoing() {
            if let Err(error) = self.post(envelope) {
                failure.get_or_insert(error);
            }
        }
        let coordinator = &agent.coordinator;
        let (next_event, earliest_output) = match failure {
            Some(_) => (agent.now, agent.now),
            None => (coordinator.next_instant(), coordinator.earliest_output()),
        };
        self.environment.stations[index].update(next_event, earliest_output, coordinator.waiting());
        agent
            .last_tick
            .inspect(|&last| self.end_at(Instant::after(last), None));
        failure
            .into_iter()
            .for_each(|failure| self.end_at(agent.now, Some(failure)));
        let slot = &mut self.slots[index];
        (slot.next_row, slot.cost, slot.status) =
            (row_instant(agent.next_row()), cost, Status::Idle);
        agent.busy += cost;
        slot.agent = Some(agent);
        self.running -= 1;

        self.environment.propagate(index);
        self.consider_advanced();
        self.consider(index);
        if !self.held.is_empty() {
            let senders: Vec<_> = self
                .environment
                .senders(index)
                .filter(|&sender| self.slots[sender].status == Status::Held)
                .collect();
            senders.into_iter().for_each(|sender| self.consider(sender));
        }
        self.slots[index].ledger.load() > 0.5
    }
}

/// The instant before which a run that is paced may work, `elapsed` simulated seconds into it.
pub(super) fn ceiling(experiment: &devdess::Experiment, elapsed: f64) -> Instant {
    Instant::after(experiment.start + experiment.scale.nearest(elapsed).max(Time::ZERO))
}
