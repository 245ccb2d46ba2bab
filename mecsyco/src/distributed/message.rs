//! What nodes say to each other.

use serde::{Deserialize, Serialize};

use super::Fingerprint;
use crate::Error;
use crate::error::Details;
use crate::wire::{WireInstant, WireNote, WireSignal, WireStatistics, WireValue};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Message {
    /// It stays first, so that nodes of different versions can tell that they are.
    Fingerprint(Fingerprint),
    /// The sender cannot go on.
    Abort(WireError),
    /// The answer of a program to `describe`.
    Description(String),
    InitialValues(Vec<Option<WireValue>>),
    /// The sender's models are initialized.
    Started,
    Update(Box<Update>),
    /// From the collector: the run is over at this tick.
    Stop {
        reached: i64,
        failure: Option<WireError>,
        is_interrupted: bool,
    },
    /// To the collector: the work of the sender's models.
    Done(Vec<WireWork>),
    /// From the collector: every node is done, so none will miss another.
    Farewell,
}

/// The index of a model, its statistics and its wall seconds.
pub(crate) type WireWork = (usize, WireStatistics, f64);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct WireError(Box<Details>);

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

/// All that one node has for another since the last of these.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Update {
    /// The model, the input, the instant and the signal of each.
    pub(crate) events: Vec<(usize, usize, WireInstant, WireSignal)>,
    /// The sending agent, the receiving one, and the time. They count after the events.
    pub(crate) link_times: Vec<(usize, usize, WireInstant)>,
    /// Results for the collector.
    pub(crate) shares: Vec<Share>,
    pub(crate) report: Report,
    /// The nodes that have passed this news on without doing any work.
    pub(crate) hops: usize,
}

/// How a node stands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Report {
    /// It has done everything before this, and sent the results.
    pub(crate) frontier: WireInstant,
    /// The end of the run as far as it knows, and the failure there.
    pub(crate) end: (WireInstant, Option<WireError>),
    /// To the collector: its next event, and the events that it has sent to and had from each node.
    pub(crate) pending: Option<(WireInstant, Vec<[u64; 2]>)>,
    /// To the collector: a full queue holds up one of its agents.
    pub(crate) is_held: bool,
    /// From the collector: no node has an event before the first, the results before the second are
    /// written, and real time has come up to the third.
    pub(crate) marks: Option<[WireInstant; 3]>,
}

/// The entries of one agent's ledger.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Share {
    pub(crate) agent: usize,
    pub(crate) times: Vec<i64>,
    pub(crate) values: Vec<WireValue>,
    pub(crate) notices: Vec<(WireInstant, usize, WireNote)>,
}
