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

/// What the others know of an agent. While it works, this is how it stood when it began.
pub(super) struct Station {
    /// The node that runs it, if that is another.
    pub(super) elsewhere: Option<usize>,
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
        if self.least_delay == Time::ZERO {
            instant
        } else {
            Instant::at(instant.time + self.least_delay)
        }
    }

    fn note_input(&mut self, instant: Instant) {
        self.next_event = self.next_event.min(instant);
        self.earliest_output = self.earliest_output.min(self.answer(instant));
    }

    /// Takes what the agent says of itself after a burst.
    pub(super) fn update(&mut self, next_event: Instant, earliest_output: Instant, waiting: usize) {
        (self.next_event, self.earliest_output, self.waiting) =
            (next_event, earliest_output, waiting);
        if let Some(first) = self.mailbox.iter().map(|envelope| envelope.instant).min() {
            self.note_input(first);
        }
    }
}

/// The environment of the agents, which are numbered so that artifacts without lag lead forwards.
pub(super) struct Environment {
    pub(super) stations: Vec<Station>,
    /// In the order of their senders, and then of their receivers.
    artifacts: Vec<CouplingArtifact>,
    readers: Vec<usize>,
    /// The writers that are ahead of their readers.
    pub(super) ahead: Vec<usize>,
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
    /// `agents` are the least delay of each, and its node if that is another. `couplings` are the
    /// sender, the receiver and the lag of each.
    pub(super) fn new(
        agents: impl Iterator<Item = (Time, Option<usize>)>,
        couplings: impl Iterator<Item = (usize, usize, Lag)>,
        start: Instant,
    ) -> Self {
        let station = |(least_delay, elsewhere): (Time, Option<usize>)| Station {
            elsewhere,
            mailbox: Vec::new(),
            waiting: 0,
            next_event: if elsewhere.is_some() {
                Instant::NEVER
            } else {
                start
            },
            earliest_output: start,
            least_delay,
            earliest_input_time: Instant::NEVER,
            laggards: 0,
            inputs: Vec::new(),
            outputs: Vec::new(),
            wave: 0,
        };
        let mut stations: Vec<_> = agents.map(station).collect();
        let is_here = |agent: usize| stations[agent].elsewhere.is_none();
        let mut lags = BTreeMap::new();
        for (from, to, lag) in
            couplings.filter(|&(from, to, _)| from != to && (is_here(from) || is_here(to)))
        {
            lags.entry((from, to))
                .and_modify(|least: &mut Lag| *least = lag.min(*least))
                .or_insert(lag);
        }
        let artifacts: Vec<_> = lags
            .into_iter()
            .map(|((from, to), lag)| CouplingArtifact {
                from,
                to,
                lag,
                link_time: start,
                is_ahead: false,
            })
            .collect();
        let readers = (0..artifacts.len())
            .filter(|&artifact| !is_here(artifacts[artifact].from))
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
            readers,
            ahead: Vec::new(),
            floor: start,
            waves: 0,
            front: BinaryHeap::new(),
            advanced: Vec::new(),
            promises: 0,
        }
    }

    pub(super) fn receivers(&self, agent: usize) -> impl Iterator<Item = usize> {
        self.stations[agent]
            .outputs
            .iter()
            .map(|&artifact| self.artifacts[artifact].to)
    }

    pub(super) fn senders(&self, agent: usize) -> impl Iterator<Item = usize> {
        self.stations[agent]
            .inputs
            .iter()
            .map(|&artifact| self.artifacts[artifact].from)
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
        self.front.push(Reverse(agent));
        self.send_wave();
    }

    fn send_wave(&mut self) {
        self.waves += 1;
        while let Some(Reverse(agent)) = self.front.pop() {
            if std::mem::replace(&mut self.stations[agent].wave, self.waves) != self.waves {
                let known = self.advanced.len();
                self.promise(agent);
                self.front
                    .extend(self.advanced[known..].iter().copied().map(Reverse));
            }
        }
    }

    /// Raises all link times to the earliest pending event of all agents. This replaces the null
    /// messages that would creep up to it round a cycle with a small delay.
    pub(super) fn jump(&mut self) {
        self.floor = self
            .floor
            .max(self.next_event().min(self.earliest_from_elsewhere()));
        for artifact in 0..self.artifacts.len() {
            if self.stations[self.artifacts[artifact].from]
                .elsewhere
                .is_none()
            {
                self.raise(artifact, self.floor);
            }
        }
        (0..self.stations.len()).for_each(|agent| self.promise(agent));
    }

    /// The earliest pending event on this node.
    pub(super) fn next_event(&self) -> Instant {
        self.stations
            .iter()
            .map(|station| station.next_event)
            .min()
            .unwrap_or(Instant::NEVER)
    }

    /// No event before this can still come from another node.
    pub(super) fn earliest_from_elsewhere(&self) -> Instant {
        self.readers
            .iter()
            .map(|&reader| self.artifacts[reader].link_time)
            .min()
            .unwrap_or(Instant::NEVER)
    }

    /// Takes the link times that the writers on `node` have sent. Returns false if one has no reader here.
    pub(super) fn read(
        &mut self,
        node: usize,
        link_times: impl Iterator<Item = (usize, usize, Instant)>,
    ) -> bool {
        for (from, to, link_time) in link_times {
            match self
                .artifacts
                .binary_search_by_key(&(from, to), |artifact| (artifact.from, artifact.to))
            {
                Ok(reader) if self.stations[from].elsewhere == Some(node) => {
                    self.set_link_time(reader, link_time)
                }
                _ => return false,
            }
        }
        self.front
            .extend(self.advanced.iter().copied().map(Reverse));
        self.send_wave();
        true
    }

    /// Does as [`Self::jump`] for all nodes: none has an event before `floor`, and none is on its way.
    pub(super) fn lift(&mut self, floor: Instant) {
        (0..self.readers.len()).for_each(|reader| self.raise(self.readers[reader], floor));
        self.jump();
    }

    /// The sender, the receiver and the link time of each writer that is ahead of its reader.
    pub(super) fn write(&mut self) -> impl Iterator<Item = (usize, usize, Instant)> {
        self.ahead.drain(..).map(|writer| {
            let writer = &mut self.artifacts[writer];
            writer.is_ahead = false;
            (writer.from, writer.to, writer.link_time)
        })
    }

    fn promise(&mut self, agent: usize) {
        let station = &self.stations[agent];
        if station.elsewhere.is_some() {
            return;
        }
        let earliest_output_time = station
            .earliest_output
            .min(station.answer(station.earliest_input_time))
            .max(self.floor);
        for index in 0..station.outputs.len() {
            self.raise(self.stations[agent].outputs[index], earliest_output_time);
        }
    }

    fn raise(&mut self, artifact: usize, earliest_output_time: Instant) {
        self.set_link_time(
            artifact,
            self.artifacts[artifact].lag.after(earliest_output_time),
        );
    }

    fn set_link_time(&mut self, index: usize, new: Instant) {
        let artifact = &mut self.artifacts[index];
        let (old, receiver) = (artifact.link_time, artifact.to);
        if new <= old {
            return;
        }
        artifact.link_time = new;
        self.promises += 1;
        let station = &mut self.stations[receiver];
        if station.elsewhere.is_some() {
            return self
                .ahead
                .extend((!std::mem::replace(&mut artifact.is_ahead, true)).then_some(index));
        }
        station.laggards -= usize::from(old == station.earliest_input_time);
        if station.laggards == 0 {
            let link_times = station
                .inputs
                .iter()
                .map(|&input| self.artifacts[input].link_time);
            station.earliest_input_time = link_times.clone().min().unwrap_or(Instant::NEVER);
            station.laggards = link_times
                .filter(|&time| time == station.earliest_input_time)
                .count();
            self.advanced.push(receiver);
        }
    }
}
