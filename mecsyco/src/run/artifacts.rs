//! The coupling artifacts between m-agents, and the Chandy-Misra-Bryant algorithm over them.
//!
//! Each artifact has a link time: its sender's promise to post nothing earlier. An agent may handle
//! the instants strictly before its earliest input time, the least link time of its inputs. Then it
//! has every event of an instant before it handles any, and ties never depend on thread timing.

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
}

/// What the others know of an agent. While it works, this is how it stood when it began.
pub(super) struct Station {
    /// The events that were posted to it and that it has not fetched.
    pub(super) mailbox: Vec<Envelope>,
    /// The events that it has fetched and not handled.
    pub(super) waiting: usize,
    /// Its next event, the mailbox included.
    pub(super) next_event: Instant,
    /// Its first output, unless more is posted to it.
    earliest_output: Instant,
    least_delay: Time,
    pub(super) earliest_input_time: Instant,
    /// The number of its inputs whose link time is that time.
    laggards: usize,
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    /// The last wave of promises that has passed it.
    wave: u64,
}

impl Station {
    /// The earliest output that an input at `instant` can cause.
    fn answer(&self, instant: Instant) -> Instant {
        if self.least_delay == Time::ZERO { instant } else { Instant::at(instant.time + self.least_delay) }
    }

    fn note_input(&mut self, instant: Instant) {
        self.next_event = self.next_event.min(instant);
        self.earliest_output = self.earliest_output.min(self.answer(instant));
    }

    /// Takes what the agent says of itself after a burst.
    pub(super) fn update(&mut self, next_event: Instant, earliest_output: Instant, waiting: usize) {
        (self.next_event, self.earliest_output, self.waiting) = (next_event, earliest_output, waiting);
        if let Some(first) = self.mailbox.iter().map(|envelope| envelope.instant).min() {
            self.note_input(first);
        }
    }
}

/// The environment of the agents, which are numbered so that artifacts without lag lead forwards.
pub(super) struct Environment {
    pub(super) stations: Vec<Station>,
    artifacts: Vec<CouplingArtifact>,
    /// No agent has an event before this.
    floor: Instant,
    waves: u64,
    front: BinaryHeap<Reverse<usize>>,
    /// The agents whose earliest input time has risen, for the scheduler to look at.
    pub(super) advanced: Vec<usize>,
    /// The rises of a link time, which are the null messages of the algorithm.
    pub(super) promises: u64,
}

impl Environment {
    /// `couplings` are the sender, the receiver and the lag of each.
    pub(super) fn new(
        least_delays: impl Iterator<Item = Time>,
        couplings: impl Iterator<Item = (usize, usize, Lag)>,
        start: Instant,
    ) -> Self {
        let station = |least_delay| Station {
            mailbox: Vec::new(),
            waiting: 0,
            next_event: start,
            earliest_output: start,
            least_delay,
            earliest_input_time: Instant::NEVER,
            laggards: 0,
            inputs: Vec::new(),
            outputs: Vec::new(),
            wave: 0,
        };
        let mut stations: Vec<_> = least_delays.map(station).collect();
        let mut lags = BTreeMap::new();
        for (from, to, lag) in couplings.filter(|(from, to, _)| from != to) {
            lags.entry((from, to)).and_modify(|least: &mut Lag| *least = lag.min(*least)).or_insert(lag);
        }
        let artifacts: Vec<_> = lags
            .into_iter()
            .map(|((from, to), lag)| CouplingArtifact { from, to, lag, link_time: start })
            .collect();
        for (index, artifact) in artifacts.iter().enumerate() {
            stations[artifact.from].outputs.push(index);
            let receiver = &mut stations[artifact.to];
            receiver.inputs.push(index);
            (receiver.earliest_input_time, receiver.laggards) = (start, receiver.inputs.len());
        }
        Self {
            stations,
            artifacts,
            floor: start,
            waves: 0,
            front: BinaryHeap::new(),
            advanced: Vec::new(),
            promises: 0,
        }
    }

    pub(super) fn receivers(&self, agent: usize) -> impl Iterator<Item = usize> {
        self.stations[agent].outputs.iter().map(|&artifact| self.artifacts[artifact].to)
    }

    pub(super) fn senders(&self, agent: usize) -> impl Iterator<Item = usize> {
        self.stations[agent].inputs.iter().map(|&artifact| self.artifacts[artifact].from)
    }

    /// Posts an event, which must come before the link time is raised past it. Returns false if the
    /// receiver may already have passed it.
    #[inline]
    pub(super) fn post(&mut self, agent: usize, envelope: Envelope) -> bool {
        let (station, instant) = (&mut self.stations[agent], envelope.instant);
        station.note_input(instant);
        station.mailbox.push(envelope);
        instant >= station.earliest_input_time
    }

    /// Passes on the promise of an agent, and of those that it thereby lets promise more. Each is
    /// passed once: going round a cycle again would only creep forward by its delay.
    pub(super) fn propagate(&mut self, agent: usize) {
        self.waves += 1;
        self.front.push(Reverse(agent));
        while let Some(Reverse(agent)) = self.front.pop() {
            if std::mem::replace(&mut self.stations[agent].wave, self.waves) != self.waves {
                let known = self.advanced.len();
                self.promise(agent);
                self.front.extend(self.advanced[known..].iter().copied().map(Reverse));
            }
        }
    }

    /// Raises all link times to the earliest pending event of all agents. This replaces the null
    /// messages that would creep up to it round a cycle with a small delay.
    pub(super) fn jump(&mut self) {
        self.floor = self.stations.iter().map(|station| station.next_event).min().unwrap_or(Instant::NEVER);
        (0..self.artifacts.len()).for_each(|artifact| self.raise(artifact, self.floor));
        (0..self.stations.len()).for_each(|agent| self.promise(agent));
    }

    fn promise(&mut self, agent: usize) {
        let station = &self.stations[agent];
        let earliest_output_time =
            station.earliest_output.min(station.answer(station.earliest_input_time)).max(self.floor);
        for index in 0..station.outputs.len() {
            self.raise(self.stations[agent].outputs[index], earliest_output_time);
        }
    }

    fn raise(&mut self, artifact: usize, earliest_output_time: Instant) {
        let artifact = &mut self.artifacts[artifact];
        let (old, new, receiver) =
            (artifact.link_time, artifact.lag.after(earliest_output_time), artifact.to);
        if new <= old {
            return;
        }
        artifact.link_time = new;
        self.promises += 1;
        let station = &mut self.stations[receiver];
        station.laggards -= usize::from(old == station.earliest_input_time);
        if station.laggards == 0 {
            let link_times = station.inputs.iter().map(|&input| self.artifacts[input].link_time);
            station.earliest_input_time = link_times.clone().min().unwrap_or(Instant::NEVER);
            station.laggards = link_times.filter(|&time| time == station.earliest_input_time).count();
            self.advanced.push(receiver);
        }
    }
}
