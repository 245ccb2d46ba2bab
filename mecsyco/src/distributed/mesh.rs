//! Numbered messages between every two nodes. A transport may lose some in silence, so a gap is fatal.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::{Layout, Message};
use crate::children::ChildGuard;
use crate::{Error, Result};

pub(super) const MAX_MEBIBYTES: usize = 128;
const GREETING_INTERVAL: Duration = Duration::from_millis(20);
/// The reason why a node has left may come just after the news that it has.
const LAST_WORDS: Duration = Duration::from_millis(300);

pub(super) trait Transport: Send {
    fn send(&self, to: usize, bytes: Vec<u8>) -> std::result::Result<(), String>;

    /// What the user should know of who else can use it.
    fn warning(&self) -> Option<&str> {
        None
    }
}

/// These wait in a queue without bound, so that the transport is never held up. Credits bound the flow.
pub(crate) enum Arrival {
    Bytes(usize, Vec<u8>),
    Lost(usize),
    /// This node has news of its own.
    Wake,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Frame {
    /// Repeated until it is answered, since nothing arrives before the connection stands.
    Hello {
        has_heard: bool,
    },
    Numbered(u64, Message),
}

#[derive(Default)]
struct Peer {
    name: String,
    is_heard: bool,
    hears_us: bool,
    sent: u64,
    received: u64,
    /// Its process, if we have started it.
    process: Option<ChildGuard>,
}

pub(crate) struct Mesh {
    pub(crate) me: usize,
    pub(crate) collector: usize,
    peers: Vec<Peer>,
    transport: Box<dyn Transport>,
    arrivals: Receiver<Arrival>,
    pub(crate) waker: Sender<Arrival>,
    /// The messages that have arrived and were not asked for yet, each with its sender.
    pub(crate) inbox: VecDeque<(usize, Message)>,
    /// Why the nodes cannot go on.
    fault: Option<Error>,
    has_aborted: bool,
}

impl Mesh {
    /// Returns once all nodes hear each other. `helpers` are the processes of the nodes from 1 on.
    pub(super) fn connect(
        layout: &Layout,
        me: usize,
        helpers: Vec<ChildGuard>,
        open: impl FnOnce(Sender<Arrival>) -> Result<Box<dyn Transport>>,
    ) -> Result<Self> {
        let (waker, arrivals) = mpsc::channel();
        let quote = |name: &str| {
            if layout.node_of.is_some() {
                format!("node `{name}`")
            } else {
                name.to_owned()
            }
        };
        let mut peers: Vec<_> = layout
            .seats
            .iter()
            .map(|seat| Peer {
                name: quote(&seat.name),
                ..Peer::default()
            })
            .collect();
        peers[1..]
            .iter_mut()
            .zip(helpers)
            .for_each(|(peer, helper)| peer.process = Some(helper));
        let (transport, collector, inbox) =
            (open(waker.clone())?, layout.collector, VecDeque::new());
        let mut mesh = Self {
            me,
            collector,
            peers,
            transport,
            arrivals,
            waker,
            inbox,
            fault: None,
            has_aborted: false,
        };
        mesh.greet(layout).map_err(|error| mesh.abort(error))?;
        Ok(mesh)
    }

    fn greet(&mut self, layout: &Layout) -> Result<()> {
        let (started, mut waiting) = (Instant::now(), self.others());
        let mut next_round = started;
        while let Some(&first) = waiting.first() {
            let is_due = Instant::now() >= next_round;
            next_round += GREETING_INTERVAL * u32::from(is_due);
            for &peer in waiting
                .iter()
                .filter(|&&peer| is_due || self.peers[peer].hears_us)
            {
                let _ = self.transport.send(
                    peer,
                    encode(&Frame::Hello {
                        has_heard: self.peers[peer].is_heard,
                    }),
                );
            }
            waiting.retain(|&peer| !self.peers[peer].hears_us);
            if let Some(&gone) = waiting
                .iter()
                .find(|&&peer| self.has_exited(peer, Duration::ZERO).is_some())
            {
                return Err(self.loss(gone));
            }
            if waiting.contains(&first) && started.elapsed() > layout.start_timeout {
                let advice = if layout.authority.is_some() {
                    ", and that the authority has signed the certificates of both for their hosts and their names"
                } else {
                    ""
                };
                let endpoint = &layout.seats[first].endpoint;
                let place = if endpoint.is_empty() {
                    String::new()
                } else {
                    format!(" at {endpoint}")
                };
                return Err(self.fail(format!(
                    "{}{place} has not answered {} within {} s; check that it runs and can be reached{advice}",
                    self.peers[first].name,
                    self.name(self.me),
                    layout.start_timeout.as_secs_f64()
                )));
            }
            if !waiting.is_empty() {
                self.poll(GREETING_INTERVAL)?;
            }
        }
        Ok(())
    }

    pub(crate) fn warning(&self) -> Option<&str> {
        self.transport.warning()
    }

    pub(crate) fn len(&self) -> usize {
        self.peers.len()
    }

    pub(crate) fn others(&self) -> Vec<usize> {
        (0..self.len()).filter(|&node| node != self.me).collect()
    }

    pub(crate) fn name(&self, node: usize) -> &str {
        &self.peers[node].name
    }

    pub(crate) fn send(&mut self, to: usize, message: Message) -> Result<()> {
        let bytes = encode(&Frame::Numbered(self.peers[to].sent, message));
        if bytes.len() > MAX_MEBIBYTES << 20 {
            let (from, to) = (self.name(self.me), self.name(to));
            return Err(self.fail(format!(
                "{from} has more than {MAX_MEBIBYTES} MiB at once for {to}, which is the limit"
            )));
        }
        self.peers[to].sent += 1;
        self.transport.send(to, bytes).map_err(|cause| {
            let message = format!("{} has lost {}: {cause}", self.name(self.me), self.name(to));
            self.fail(message)
        })
    }

    pub(crate) fn broadcast(&mut self, message: impl Fn() -> Message) -> Result<()> {
        self.others()
            .into_iter()
            .try_for_each(|peer| self.send(peer, message()))
    }

    /// Waits at most `patience` for anything, and puts all messages that have come into the inbox.
    /// Returns whether it was woken from within.
    pub(crate) fn poll(&mut self, patience: Duration) -> Result<bool> {
        let (mut next, mut is_woken) = (self.arrivals.recv_timeout(patience).ok(), false);
        while let Some(arrival) = next {
            match arrival {
                Arrival::Bytes(from, bytes) => self.accept(from, &bytes)?,
                Arrival::Lost(peer) => return Err(self.loss(peer)),
                Arrival::Wake => is_woken = true,
            }
            next = self.arrivals.try_recv().ok();
        }
        Ok(is_woken)
    }

    /// The next message of one node, for as long as that node is there.
    pub(crate) fn receive(&mut self, from: usize) -> Result<Message> {
        loop {
            let place = self.inbox.iter().position(|(sender, _)| *sender == from);
            if let Some((_, message)) = place.and_then(|place| self.inbox.remove(place)) {
                return Ok(message);
            }
            self.poll(Duration::from_secs(1))?;
        }
    }

    fn accept(&mut self, from: usize, bytes: &[u8]) -> Result<()> {
        if from >= self.len() || from == self.me {
            return Err(self.fail(format!(
                "{} got a message from an unknown node",
                self.name(self.me)
            )));
        }
        if bytes.len() > MAX_MEBIBYTES << 20 {
            return Err(self.blame(
                from,
                &format!("a message of more than {MAX_MEBIBYTES} MiB, which is the limit"),
            ));
        }
        let peer = &mut self.peers[from];
        match postcard::take_from_bytes(bytes) {
            Ok((Frame::Hello { has_heard }, [])) => {
                (peer.is_heard, peer.hears_us) = (true, peer.hears_us || has_heard)
            }
            Ok((Frame::Numbered(_, Message::Abort(error)), [])) => {
                return Err(self.fault.get_or_insert(error.into()).clone());
            }
            Ok((Frame::Numbered(number, message), [])) if number == peer.received => {
                peer.received += 1;
                self.inbox.push_back((from, message));
            }
            Ok((Frame::Numbered(number, _), [])) => {
                let what = format!(
                    "message {number} where {} was due, so messages were lost",
                    peer.received
                );
                return Err(self.blame(from, &what));
            }
            _ => return Err(self.malformed(from)),
        }
        Ok(())
    }

    fn has_exited(&mut self, peer: usize, patience: Duration) -> Option<std::process::ExitStatus> {
        self.peers[peer].process.as_mut()?.wait(patience)
    }

    fn loss(&mut self, peer: usize) -> Error {
        let deadline = Instant::now() + LAST_WORDS;
        while let Some(Ok(arrival)) = deadline
            .checked_duration_since(Instant::now())
            .map(|rest| self.arrivals.recv_timeout(rest))
        {
            if let Arrival::Bytes(from, bytes) = arrival {
                self.accept(from, &bytes).ok();
            }
            // The end of a run is the one time when a node may go.
            if self.fault.is_some() || matches!(self.inbox.back(), Some((_, Message::Farewell))) {
                break;
            }
        }
        let fate = self.has_exited(peer, Duration::ZERO);
        let fate = fate.map_or(
            "it has ended, frozen or been cut off".to_owned(),
            |status| format!("it has ended ({status})"),
        );
        self.fail(format!(
            "{} has lost {}: {fate}",
            self.name(self.me),
            self.name(peer)
        ))
    }

    pub(crate) fn malformed(&mut self, from: usize) -> Error {
        self.blame(from, "a malformed message")
    }

    fn blame(&mut self, from: usize, what: &str) -> Error {
        self.fail(format!(
            "{} has sent {} {what}",
            self.name(from),
            self.name(self.me)
        ))
    }

    /// The first fault is the one that counts.
    pub(crate) fn fail(&mut self, message: String) -> Error {
        self.fault.get_or_insert(Error::connection(message)).clone()
    }

    /// Tells the others why this node stops, and returns that reason.
    pub(crate) fn abort(&mut self, error: Error) -> Error {
        let error = self.fault.get_or_insert(error).clone();
        if !std::mem::replace(&mut self.has_aborted, true) {
            self.others()
                .into_iter()
                .for_each(|peer| drop(self.send(peer, Message::Abort((&error).into()))));
        }
        error
    }

    /// Gives the processes that we have started the time to end by themselves.
    pub(crate) fn leave(mut self) {
        let patience = Duration::from_secs(if self.fault.is_some() { 1 } else { 30 });
        self.others()
            .into_iter()
            .for_each(|peer| _ = self.has_exited(peer, patience));
    }
}

pub(super) fn encode(frame: &Frame) -> Vec<u8> {
    // Writing to memory cannot fail, and the receiver would refuse an empty message.
    postcard::to_allocvec(frame).unwrap_or_default()
}
