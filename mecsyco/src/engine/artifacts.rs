//! The coupling artifacts between m-agents, and the Chandy-Misra-Bryant algorithm over them.
//!
//! Each artifact has a link time: its sender's promise to post nothing earlier. An agent may handle
//! the instants strictly before its earliest input time, the least link time of its inputs. Then it
//! has every event of an instant before it handles any, and ties never depend on thread timing.
//!
//! An artifact between two nodes has two halves. The writer, on the sender's node, notes that its link
//! time has risen, and the reader on the other node is told so after the events.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use devdess::{Envelope, Instant, Lag, Time};

/// All couplings from one agent to another.
struct CouplingArtifact {
    from: usize,
    to: usize,
    /// The least of their lags.
    lag: Lag,
    link_time: Instant,
    /// It is a writer whose reader has not been told this link time.
    is_ahead: bool,
}

/// A coupling between the models of two agents.
pub(super) struct AgentCoupling {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) lag: Lag,
}

/// What the others know of an agent. While it works, this is how it stood when it began.
pub(crate) struct AgentState {
    /// The node that runs it, if that is another.
    pub(crate) remote_node: Option<usize>,
    /// The events that were posted to it and that it has not fetched.
    pub(super) mailbox: Vec<Envelope>,
    /// The number of events that it has fetched and not handled.
    pub(super) waiting: usize,
    /// Its next event, the mailbox included.
    pub(super) next_event: Instant,
    /// Its first output, unless more is posted to it.
    earliest_output: Instant,
    least_delay: Time,
    pub(super) earliest_input_time: Instant,
    /// The number of its inputs whose link time is the earliest input time. That time is worked out
    /// again only when the last of them has moved on.
    slowest_inputs: usize,
    /// The indices of the artifacts that lead to it, and from it.
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    /// The number of the last wave of promises that has passed it.
    wave: u64,
}

impl AgentState {
    pub(super) fn new(least_delay: Time, remote_node: Option<usize>, start: Instant) -> Self {
        Self {
            remote_node,
            mailbox: Vec::new(),
            waiting: 0,
            next_event: match remote_node {
                Some(_) => Instant::NEVER,
                None => start,
            },
            earliest_output: start,
            least_delay,
            earliest_input_time: Instant::NEVER,
            slowest_inputs: 0,
            inputs: Vec::new(),
            outputs: Vec::new(),
            wave: 0,
        }
    }

    pub(super) fn is_here(&self) -> bool {
        self.remote_node.is_none()
    }

    /// The earliest output that an input at `instant` can cause.
    fn earliest_answer(&self, instant: Instant) -> Instant {
        if self.least_delay == Time::ZERO {
            instant
        } else {
            Instant::at(instant.time + self.least_delay)
        }
    }

    fn note_input(&mut self, instant: Instant) {
        self.next_event = self.next_event.min(instant);
        self.earliest_output = self.earliest_output.min(self.earliest_answer(instant));
    }

    /// Takes what the agent says of itself after a burst.
    pub(super) fn update(&mut self, next_event: Instant, earliest_output: Instant, waiting: usize) {
        self.next_event = next_event;
        self.earliest_output = earliest_output;
        self.waiting = waiting;
        // The agent knows nothing of what was posted while it worked.
        if let Some(first) = self.mailbox.iter().map(|envelope| envelope.instant).min() {
            self.note_input(first);
        }
    }
}

/// The environment of the agents, which are numbered so that artifacts without lag lead forwards.
pub(crate) struct Environment {
    pub(crate) agents: Vec<AgentState>,
    /// In the order of their senders, and then of their receivers.
    artifacts: Vec<CouplingArtifact>,
    /// The artifacts whose senders are on other nodes.
    readers: Vec<usize>,
    /// The writers that are ahead of their readers.
    writers_ahead: Vec<usize>,
    /// No agent has an event before this.
    floor: Instant,
    /// The number of the latest wave of promises, and the agents that it has yet to pass.
    wave: u64,
    wave_front: BinaryHeap<Reverse<usize>>,
    /// The agents whose earliest input time has risen, for the scheduler to look at.
    pub(super) advanced: Vec<usize>,
    /// The rises of a link time, which are the null messages of the algorithm.
    pub(super) null_messages: u64,
}

impl Environment {
    pub(super) fn new(
        mut agents: Vec<AgentState>,
        couplings: &[AgentCoupling],
        start: Instant,
    ) -> Self {
        let mut least_lags = BTreeMap::new();
        for &AgentCoupling { from, to, lag } in couplings {
            if from != to && (agents[from].is_here() || agents[to].is_here()) {
                let least = least_lags.entry((from, to)).or_insert(lag);
                *least = lag.min(*least);
            }
        }
        let mut artifacts = Vec::new();
        let mut readers = Vec::new();
        for (index, ((from, to), lag)) in least_lags.into_iter().enumerate() {
            artifacts.push(CouplingArtifact {
                from,
                to,
                lag,
                link_time: start,
                is_ahead: false,
            });
            if !agents[from].is_here() {
                readers.push(index);
            }
            agents[from].outputs.push(index);
            let receiver = &mut agents[to];
            receiver.inputs.push(index);
            receiver.earliest_input_time = start;
            receiver.slowest_inputs += 1;
        }
        Self {
            agents,
            artifacts,
            readers,
            writers_ahead: Vec::new(),
            floor: start,
            wave: 0,
            wave_front: BinaryHeap::new(),
            advanced: Vec::new(),
            null_messages: 0,
        }
    }

    pub(super) fn receivers(&self, agent: usize) -> impl Iterator<Item = usize> {
        let outputs = self.agents[agent].outputs.iter();
        outputs.map(|&artifact| self.artifacts[artifact].to)
    }

    pub(crate) fn senders(&self, agent: usize) -> impl Iterator<Item = usize> {
        let inputs = self.agents[agent].inputs.iter();
        inputs.map(|&artifact| self.artifacts[artifact].from)
    }

    /// Posts an event, which must come before the link time is raised past it. Returns false if the
    /// receiver may already have passed it.
    #[inline]
    pub(super) fn post(&mut self, agent: usize, envelope: Envelope) -> bool {
        let receiver = &mut self.agents[agent];
        let instant = envelope.instant;
        receiver.note_input(instant);
        receiver.mailbox.push(envelope);
        instant >= receiver.earliest_input_time
    }

    /// Passes on the promise of an agent, and of those that it thereby lets promise more.
    pub(super) fn propagate(&mut self, agent: usize) {
        self.wave_front.push(Reverse(agent));
        self.send_wave();
    }

    /// Has each agent of the front promise what it can, in the order of their numbers. No agent
    /// promises twice in a wave: going round a cycle again would only creep forward by its delay.
    fn send_wave(&mut self) {
        self.wave += 1;
        while let Some(Reverse(agent)) = self.wave_front.pop() {
            if self.agents[agent].wave == self.wave {
                continue;
            }
            self.agents[agent].wave = self.wave;
            let known = self.advanced.len();
            self.promise(agent);
            for &receiver in &self.advanced[known..] {
                self.wave_front.push(Reverse(receiver));
            }
        }
    }

    /// Raises all link times to the earliest pending event of all agents. This replaces the null
    /// messages that would creep up to it round a cycle with a small delay.
    pub(super) fn jump(&mut self) {
        let earliest = self.next_event().min(self.earliest_remote_input());
        self.floor = self.floor.max(earliest);
        for artifact in 0..self.artifacts.len() {
            if self.agents[self.artifacts[artifact].from].is_here() {
                self.raise(artifact, self.floor);
            }
        }
        for agent in 0..self.agents.len() {
            self.promise(agent);
        }
    }

    /// The earliest pending event on this node.
    pub(crate) fn next_event(&self) -> Instant {
        let events = self.agents.iter().map(|agent| agent.next_event);
        events.min().unwrap_or(Instant::NEVER)
    }

    /// No event before this can still come from another node.
    pub(super) fn earliest_remote_input(&self) -> Instant {
        let readers = self.readers.iter().map(|&reader| &self.artifacts[reader]);
        let link_times = readers.map(|reader| reader.link_time);
        link_times.min().unwrap_or(Instant::NEVER)
    }

    /// Takes the sender, the receiver and the link time of each writer on `node`. Returns false if one
    /// has no reader here.
    pub(crate) fn read_link_times(
        &mut self,
        node: usize,
        link_times: impl Iterator<Item = (usize, usize, Instant)>,
    ) -> bool {
        let ends = |artifact: &CouplingArtifact| (artifact.from, artifact.to);
        for (from, to, link_time) in link_times {
            let Ok(reader) = self.artifacts.binary_search_by_key(&(from, to), ends) else {
                return false;
            };
            if self.agents[from].remote_node != Some(node) {
                return false;
            }
            self.set_link_time(reader, link_time);
        }
        for &agent in &self.advanced {
            self.wave_front.push(Reverse(agent));
        }
        self.send_wave();
        true
    }

    /// Does as [`Self::jump`] for all nodes: none has an event before `floor`, and none is on its way.
    pub(crate) fn jump_to(&mut self, floor: Instant) {
        for reader in 0..self.readers.len() {
            self.raise(self.readers[reader], floor);
        }
        self.jump();
    }

    /// The sender, the receiver and the link time of each writer that is ahead of its reader.
    pub(crate) fn take_link_times(&mut self) -> Vec<(usize, usize, Instant)> {
        let mut link_times = Vec::new();
        for writer in self.writers_ahead.drain(..) {
            let writer = &mut self.artifacts[writer];
            writer.is_ahead = false;
            link_times.push((writer.from, writer.to, writer.link_time));
        }
        link_times
    }

    /// Raises the link times of an agent's outputs to the earliest time at which it can send.
    fn promise(&mut self, agent: usize) {
        let state = &self.agents[agent];
        if !state.is_here() {
            return;
        }
        let earliest_answer = state.earliest_answer(state.earliest_input_time);
        let earliest_output_time = state.earliest_output.min(earliest_answer).max(self.floor);
        for output in 0..state.outputs.len() {
            self.raise(self.agents[agent].outputs[output], earliest_output_time);
        }
    }

    fn raise(&mut self, artifact: usize, earliest_output_time: Instant) {
        let link_time = self.artifacts[artifact].lag.after(earliest_output_time);
        self.set_link_time(artifact, link_time);
    }

    fn set_link_time(&mut self, index: usize, new: Instant) {
        let artifact = &mut self.artifacts[index];
        let old = artifact.link_time;
        if new <= old {
            return;
        }
        artifact.link_time = new;
        self.null_messages += 1;
        let agent = artifact.to;
        let receiver = &mut self.agents[agent];
        if !receiver.is_here() {
            if !artifact.is_ahead {
                artifact.is_ahead = true;
                self.writers_ahead.push(index);
            }
            return;
        }
        if old == receiver.earliest_input_time {
            receiver.slowest_inputs -= 1;
        }
        if receiver.slowest_inputs == 0 {
            let inputs = receiver.inputs.iter();
            let link_times = inputs.map(|&input| self.artifacts[input].link_time);
            let earliest = link_times.clone().min().unwrap_or(Instant::NEVER);
            receiver.slowest_inputs = link_times.filter(|&time| time == earliest).count();
            receiver.earliest_input_time = earliest;
            self.advanced.push(agent);
        }
    }
}
