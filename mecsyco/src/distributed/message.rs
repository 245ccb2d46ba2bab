//! What nodes say to each other.
//!
//! Postcard writes a variant as its index, and its fields in order without their names. Nodes of
//! different versions must get as far as telling the user that they differ. So the order and the types
//! of [`Frame`], of the first two variants of [`Message`] and of [`Fingerprint`] are fixed for good.
//! All else may change.

use devdess::{Envelope, Instant, Notice, Time};
use serde::{Deserialize, Serialize};

use super::Fingerprint;
use crate::Error;
use crate::engine::ModelWork;
use crate::error::Details;
use crate::wire::{WireSignal, WireStatistics, WireValue};

/// What a transport carries in one piece.
#[derive(Serialize, Deserialize)]
pub(super) enum Frame {
    /// The greeting. `has_heard` says whether the sender has had one from the receiver.
    Hello { has_heard: bool },
    /// `number` counts the messages from this sender to this receiver, from 0.
    Numbered { number: u64, message: Message },
}

impl Frame {
    pub(super) fn encode(&self) -> Vec<u8> {
        // Writing to memory cannot fail, and the receiver would refuse an empty message.
        postcard::to_allocvec(self).unwrap_or_default()
    }

    /// Nothing unless the bytes are exactly one frame.
    pub(super) fn decode(bytes: &[u8]) -> Option<Self> {
        let (frame, rest) = postcard::take_from_bytes(bytes).ok()?;
        rest.is_empty().then_some(frame)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Message {
    /// Checksums of the sender's settings, and later of its files.
    Fingerprint(Fingerprint),
    /// Stands in for [`Message::Abort`] towards a node that may be of another version.
    EarlyAbort {
        text: String,
        is_bad_input: bool,
    },
    /// The sender cannot go on, for this reason.
    Abort(WireError),
    /// The answer to `describe` of a program that runs on the sender.
    Description(String),
    /// The next initial outputs of the sender's models, in the order in which all nodes need them.
    InitialValues(Vec<Option<WireValue>>),
    /// The sender's models are initialized.
    Started,
    Update(Box<Update>),
    /// From the collector: the run is over.
    Stop(Stop),
    /// To the collector, in answer to `Stop`: the work of the sender's models.
    Done(Vec<WireWork>),
    /// From the collector: every node is done, so a node that leaves will not be missed.
    Farewell,
}

/// An error with its kind, its place, its model and its time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct WireError(Box<Details>);

impl From<&Error> for WireError {
    fn from(error: &Error) -> Self {
        Self(error.0.clone())
    }
}

impl From<WireError> for Error {
    fn from(WireError(details): WireError) -> Self {
        Self(details)
    }
}

/// All that one node has gathered for another since its last update.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Update {
    pub(super) events: Vec<WireEvent>,
    /// These are promises about later events, so the receiver takes them after `events`.
    pub(super) link_times: Vec<LinkTime>,
    /// Only the collector gets results.
    pub(super) results: Vec<AgentResults>,
    pub(super) status: Status,
    /// How many nodes in a row have passed on nothing but link times, up to this update.
    pub(super) hops: usize,
}

/// An [`Envelope`] whose value cannot nest.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct WireEvent {
    pub(super) model: usize,
    pub(super) input: usize,
    pub(super) instant: Instant,
    pub(super) signal: WireSignal,
}

impl From<Envelope> for WireEvent {
    fn from(envelope: Envelope) -> Self {
        Self {
            model: envelope.model,
            input: envelope.port,
            instant: envelope.instant,
            signal: WireSignal::from(&envelope.signal),
        }
    }
}

impl From<WireEvent> for Envelope {
    fn from(event: WireEvent) -> Self {
        Self::new(event.model, event.input, event.instant, event.signal.into())
    }
}

/// The promise that one agent will send another no event before `instant`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct LinkTime {
    pub(super) from_agent: usize,
    pub(super) to_agent: usize,
    pub(super) instant: Instant,
}

/// The entries of one agent's result buffer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct AgentResults {
    pub(super) agent: usize,
    /// The time of each row.
    pub(super) times: Vec<Time>,
    /// The agent's columns, row after row.
    pub(super) values: Vec<WireValue>,
    pub(super) notices: Vec<Notice>,
}

/// How far the sender of an update is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Status {
    /// The sender has done everything before this instant, and has sent the results. A node that has
    /// no use for it gets none, so that progress alone causes no message to that node.
    pub(super) frontier: Option<Instant>,
    /// The end of the run, as far as the sender knows.
    pub(super) end: Instant,
    /// The failure that ends the run there.
    pub(super) failure: Option<WireError>,
    /// Only to the collector.
    pub(super) pending: Option<Pending>,
    /// Only to the collector: a full queue holds up one of the sender's agents.
    pub(super) is_held: bool,
    /// Only from the collector.
    pub(super) bounds: Option<Bounds>,
}

/// What the collector needs of each node to find the earliest pending event of all.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Pending {
    pub(super) next_event: Instant,
    /// One for each node.
    pub(super) counts: Vec<EventCounts>,
}

/// The events that have passed between the node that counts and one other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct EventCounts {
    pub(super) sent: u64,
    pub(super) received: u64,
}

/// What only the collector knows of the whole run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Bounds {
    /// No node has an event before this.
    pub(super) floor: Instant,
    /// The results before this are written.
    pub(super) recorded: Instant,
    /// Real time has come up to this, in a run that is paced.
    pub(super) ceiling: Instant,
}

/// How the run has ended, and when.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Stop {
    pub(super) reached: Time,
    pub(super) reason: StopReason,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum StopReason {
    Completed,
    Interrupted,
    Failed(WireError),
}

/// A [`ModelWork`] on its way to the collector.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct WireWork {
    model: usize,
    statistics: WireStatistics,
    wall_seconds: f64,
}

impl From<ModelWork> for WireWork {
    fn from(work: ModelWork) -> Self {
        Self {
            model: work.model,
            statistics: work.statistics.into(),
            wall_seconds: work.wall_seconds,
        }
    }
}

impl From<WireWork> for ModelWork {
    fn from(work: WireWork) -> Self {
        Self {
            model: work.model,
            statistics: work.statistics.into(),
            wall_seconds: work.wall_seconds,
        }
    }
}
