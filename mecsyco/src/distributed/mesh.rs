//! Numbered messages between every two nodes.
//!
//! A transport may lose a message in silence. The numbers show that as a gap, which ends the run.

use std::collections::VecDeque;
use std::process::ExitStatus;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use super::Layout;
use super::message::{Frame, Message};
use super::transport::{Arrival, MAX_MEBIBYTES, MAX_MESSAGE_BYTES, Transport};
use crate::children::ChildGuard;
use crate::{Error, Result};

const GREETING_INTERVAL: Duration = Duration::from_millis(20);
/// The reason why a node has left may arrive just after the news that it has. This is how long we wait for it.
const REASON_TIMEOUT: Duration = Duration::from_millis(300);
/// How long a process that we have started gets to release its models and exit, before it is killed.
const EXIT_TIMEOUT: Duration = Duration::from_secs(30);
/// The same after a fault, when the process may well be frozen.
const EXIT_TIMEOUT_AFTER_FAULT: Duration = Duration::from_secs(1);

/// How far the contact with another node has come. It only moves forward.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Contact {
    None,
    /// We have had its greeting.
    Heard,
    /// It has also had ours.
    Mutual,
    /// It has also shown that it runs our version, so it can read all our messages.
    SameVersion,
}

/// What this node knows of one node.
struct Peer {
    /// As error messages call it: "node `lab`" or "process 2".
    name: String,
    contact: Contact,
    messages_sent: u64,
    messages_received: u64,
    /// Its process, if we have started it.
    process: Option<ChildGuard>,
}

/// A message that has arrived and has not been asked for yet.
pub(super) struct Received {
    pub(super) from: usize,
    pub(super) message: Message,
}

/// Whether the nodes can go on. The first fault is kept, since later ones tend to follow from it.
enum Health {
    Sound,
    /// The other nodes have not been told yet.
    Failed(Error),
    /// They have.
    Aborted(Error),
}

/// This node's connections to all the others.
pub(super) struct Mesh {
    pub(super) me: usize,
    pub(super) collector: usize,
    /// One for each node, this one included.
    peers: Vec<Peer>,
    transport: Box<dyn Transport>,
    arrivals: Receiver<Arrival>,
    /// The other end of `arrivals`, for an [`Arrival::Wake`].
    pub(super) waker: Sender<Arrival>,
    pub(super) inbox: VecDeque<Received>,
    health: Health,
}

impl Mesh {
    /// Opens a transport, and returns once this node and each other one have heard each other.
    /// `processes` are those of the nodes from 1 on, if this node has started them.
    pub(super) fn connect(
        layout: &Layout,
        me: usize,
        processes: Vec<ChildGuard>,
        open_transport: impl FnOnce(Sender<Arrival>) -> Result<Box<dyn Transport>>,
    ) -> Result<Self> {
        let mut peers = Vec::new();
        for node in 0..layout.nodes.len() {
            peers.push(Peer {
                name: layout.name_in_messages(node),
                contact: Contact::None,
                messages_sent: 0,
                messages_received: 0,
                process: None,
            });
        }
        for (peer, process) in peers[1..].iter_mut().zip(processes) {
            peer.process = Some(process);
        }
        let (waker, arrivals) = mpsc::channel();
        let transport = open_transport(waker.clone())?;
        let mut mesh = Self {
            me,
            collector: layout.collector,
            peers,
            transport,
            arrivals,
            waker,
            inbox: VecDeque::new(),
            health: Health::Sound,
        };
        match mesh.greet(layout) {
            Ok(()) => Ok(mesh),
            Err(error) => Err(mesh.abort(error)),
        }
    }

    /// A message that is sent before its connection stands is lost. So each node repeats its greeting
    /// until the answer says that one has arrived, and only then sends numbered messages.
    fn greet(&mut self, layout: &Layout) -> Result<()> {
        let started = Instant::now();
        let mut next_round = started;
        let mut waiting = self.others();
        loop {
            let is_due = Instant::now() >= next_round;
            if is_due {
                next_round += GREETING_INTERVAL;
            }
            for &node in &waiting {
                let contact = self.peers[node].contact;
                // A node that hears us gets a last greeting at once, to learn that we hear it too.
                if is_due || contact >= Contact::Mutual {
                    let has_heard = contact >= Contact::Heard;
                    // A greeting that cannot be sent yet is repeated like one that is lost.
                    let _ = self
                        .transport
                        .send(node, Frame::Hello { has_heard }.encode());
                }
            }
            waiting.retain(|&node| self.peers[node].contact < Contact::Mutual);
            let Some(&first) = waiting.first() else {
                return Ok(());
            };
            for &node in &waiting {
                if self.exit_status(node, Duration::ZERO).is_some() {
                    return Err(self.lose(node));
                }
            }
            if started.elapsed() > layout.start_timeout {
                return Err(self.unanswered(first, layout));
            }
            self.poll(GREETING_INTERVAL)?;
        }
    }

    fn unanswered(&mut self, node: usize, layout: &Layout) -> Error {
        let mut absent = self.name(node).to_owned();
        let endpoint = &layout.nodes[node].endpoint;
        if !endpoint.is_empty() {
            absent += &format!(" at {endpoint}");
        }
        let mut message = format!(
            "{absent} has not answered {} within {} s; check that it runs and can be reached",
            self.name(self.me),
            layout.start_timeout.as_secs_f64()
        );
        if layout.authority.is_some() {
            // From here, a refused certificate looks just like silence.
            message += ", and that the authority has signed the certificates of both for their \
                        hosts and their names";
        }
        self.fail(message)
    }

    /// Notes that the fingerprint of `node` names our version.
    pub(super) fn confirm_version(&mut self, node: usize) {
        self.peers[node].contact = Contact::SameVersion;
    }

    pub(super) fn warning(&self) -> Option<&str> {
        self.transport.warning()
    }

    pub(super) fn node_count(&self) -> usize {
        self.peers.len()
    }

    pub(super) fn others(&self) -> Vec<usize> {
        let nodes = 0..self.node_count();
        nodes.filter(|&node| node != self.me).collect()
    }

    pub(super) fn name(&self, node: usize) -> &str {
        &self.peers[node].name
    }

    pub(super) fn send(&mut self, to: usize, message: Message) -> Result<()> {
        let number = self.peers[to].messages_sent;
        let bytes = Frame::Numbered { number, message }.encode();
        if bytes.len() > MAX_MESSAGE_BYTES {
            return Err(self.fail(format!(
                "{} has more than {MAX_MEBIBYTES} MiB at once for {}, which is the limit",
                self.name(self.me),
                self.name(to)
            )));
        }
        self.peers[to].messages_sent += 1;
        let sent = self.transport.send(to, bytes);
        sent.map_err(|cause| self.fail_by_loss(to, &cause))
    }

    pub(super) fn broadcast(&mut self, message: &Message) -> Result<()> {
        for node in self.others() {
            self.send(node, message.clone())?;
        }
        Ok(())
    }

    /// Waits at most `timeout` for an arrival, and puts all messages that have come into the inbox.
    /// Returns whether an [`Arrival::Wake`] was among the arrivals.
    pub(super) fn poll(&mut self, timeout: Duration) -> Result<bool> {
        let mut is_woken = false;
        let mut next = self.arrivals.recv_timeout(timeout).ok();
        while let Some(arrival) = next {
            match arrival {
                Arrival::Message { from, bytes } => self.accept(from, &bytes)?,
                Arrival::Lost { node } => return Err(self.lose(node)),
                Arrival::Wake => is_woken = true,
            }
            next = self.arrivals.try_recv().ok();
        }
        Ok(is_woken)
    }

    /// Waits for the next message of one node. There is no timeout, since a model may take any time to
    /// load, and the transport reports a node that is lost.
    pub(super) fn receive(&mut self, from: usize) -> Result<Message> {
        loop {
            if let Some(place) = self.inbox.iter().position(|entry| entry.from == from)
                && let Some(entry) = self.inbox.remove(place)
            {
                return Ok(entry.message);
            }
            self.poll(Duration::from_secs(1))?;
        }
    }

    fn accept(&mut self, from: usize, bytes: &[u8]) -> Result<()> {
        if from >= self.node_count() || from == self.me {
            let name = self.name(self.me);
            return Err(self.fail(format!("{name} got a message from an unknown node")));
        }
        if bytes.len() > MAX_MESSAGE_BYTES {
            let what = format!("a message of more than {MAX_MEBIBYTES} MiB, which is the limit");
            return Err(self.blame(from, &what));
        }
        match Frame::decode(bytes) {
            Some(Frame::Hello { has_heard }) => {
                let shown = if has_heard {
                    Contact::Mutual
                } else {
                    Contact::Heard
                };
                let peer = &mut self.peers[from];
                peer.contact = peer.contact.max(shown);
                Ok(())
            }
            Some(Frame::Numbered { number, message }) => {
                self.accept_numbered(from, number, message)
            }
            None => Err(self.malformed(from)),
        }
    }

    fn accept_numbered(&mut self, from: usize, number: u64, message: Message) -> Result<()> {
        let due = self.peers[from].messages_received;
        // An abort counts even after a gap, since its reason tells the user more than the gap does.
        let error = match message {
            Message::Abort(error) => error.into(),
            Message::EarlyAbort { text, is_bad_input } if is_bad_input => Error::bad_input(text),
            Message::EarlyAbort { text, .. } => Error::connection(text),
            _ if number != due => {
                let what = format!("message {number} where {due} was due, so messages were lost");
                self.blame(from, &what)
            }
            message => {
                self.peers[from].messages_received += 1;
                self.inbox.push_back(Received { from, message });
                return Ok(());
            }
        };
        Err(self.first_fault(error))
    }

    /// How the process of `node` has ended, if we have started it and it ends within `timeout`.
    fn exit_status(&mut self, node: usize, timeout: Duration) -> Option<ExitStatus> {
        self.peers[node].process.as_mut()?.wait(timeout)
    }

    /// The error to report when `node` has gone.
    fn lose(&mut self, node: usize) -> Error {
        self.wait_for_reason();
        let cause = match self.exit_status(node, Duration::ZERO) {
            Some(status) => format!("it has ended ({status})"),
            None => "it has ended, frozen or been cut off".to_owned(),
        };
        self.fail_by_loss(node, &cause)
    }

    /// Reads on for a moment, in case an abort or the end of the run explains why a node has gone.
    fn wait_for_reason(&mut self) {
        let deadline = Instant::now() + REASON_TIMEOUT;
        while let Some(rest) = deadline.checked_duration_since(Instant::now()) {
            let Ok(arrival) = self.arrivals.recv_timeout(rest) else {
                return;
            };
            if let Arrival::Message { from, bytes } = arrival {
                // An error stays in `health`.
                let _ = self.accept(from, &bytes);
            }
            let latest = self.inbox.back().map(|entry| &entry.message);
            if self.has_failed() || matches!(latest, Some(Message::Farewell)) {
                return;
            }
        }
    }

    fn fail_by_loss(&mut self, node: usize, cause: &str) -> Error {
        let own_name = self.name(self.me);
        self.fail(format!("{own_name} has lost {}: {cause}", self.name(node)))
    }

    /// Fails because a message of the node `from` cannot be read, or makes no sense at this point.
    pub(super) fn malformed(&mut self, from: usize) -> Error {
        self.blame(from, "a malformed message")
    }

    fn blame(&mut self, from: usize, what: &str) -> Error {
        let own_name = self.name(self.me);
        self.fail(format!("{} has sent {own_name} {what}", self.name(from)))
    }

    /// Notes a fault of the connection, and returns the error to report.
    pub(super) fn fail(&mut self, message: String) -> Error {
        self.first_fault(Error::connection(message))
    }

    /// Keeps `error` unless there has been a fault before. Returns whichever was first.
    fn first_fault(&mut self, error: Error) -> Error {
        match &self.health {
            Health::Sound => {
                self.health = Health::Failed(error.clone());
                error
            }
            Health::Failed(first) | Health::Aborted(first) => first.clone(),
        }
    }

    fn has_failed(&self) -> bool {
        !matches!(self.health, Health::Sound)
    }

    /// Tells the other nodes, once, why this one stops. Returns that reason, which is the first fault.
    pub(super) fn abort(&mut self, error: Error) -> Error {
        let error = self.first_fault(error);
        if matches!(self.health, Health::Aborted(_)) {
            return error;
        }
        self.health = Health::Aborted(error.clone());
        for node in self.others() {
            let message = if self.peers[node].contact == Contact::SameVersion {
                Message::Abort((&error).into())
            } else {
                Message::EarlyAbort {
                    text: error.to_string(),
                    is_bad_input: error.is_bad_input(),
                }
            };
            // A node that cannot be reached must not keep the reason from the rest.
            let _ = self.send(node, message);
        }
        error
    }

    /// Gives the processes that we have started the time to end by themselves, and closes the transport.
    pub(super) fn leave(mut self) {
        let timeout = if self.has_failed() {
            EXIT_TIMEOUT_AFTER_FAULT
        } else {
            EXIT_TIMEOUT
        };
        for node in self.others() {
            self.exit_status(node, timeout);
        }
    }
}
