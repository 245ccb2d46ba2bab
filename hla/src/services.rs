//! The services, in terms of names rather than handles.

use std::fmt;
use std::time::Duration;

use crate::{Fom, Result};

/// A time or an interval. All federates of a federation use the same kind.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum LogicalTime {
    /// `HLAinteger64Time`.
    Integer(i64),
    /// `HLAfloat64Time`.
    Float(f64),
}

impl std::ops::Add for LogicalTime {
    type Output = Self;

    /// Times of different kinds have no sum, and give NaN.
    fn add(self, other: Self) -> Self {
        match (self, other) {
            (Self::Integer(first), Self::Integer(second)) => {
                Self::Integer(first.saturating_add(second))
            }
            (Self::Float(first), Self::Float(second)) => Self::Float(first + second),
            _ => Self::Float(f64::NAN),
        }
    }
}

impl fmt::Display for LogicalTime {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(time) => time.fmt(formatter),
            Self::Float(time) => time.fmt(formatter),
        }
    }
}

/// The two ways to ask for time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Advance {
    /// To the time asked for, or to the first message before it. This is the next event request (NER),
    /// which HLA 1516 calls the next message request (NMR).
    NextMessage,
    /// To exactly the time asked for. This is the time advance request (TAR).
    Time,
}

/// A federate's request to join a federation. The first federate to join creates the federation.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Joining<'a> {
    /// The name of the federation.
    pub federation: &'a str,
    /// The name of the federate.
    pub federate: &'a str,
    /// The federate's object classes, which are added to those of the federation.
    pub fom: &'a Fom,
    /// Whether logical time is an integer rather than a float.
    pub has_integer_time: bool,
}

impl<'a> Joining<'a> {
    /// A request to join a federation whose time is a float.
    pub fn new(federation: &'a str, federate: &'a str, fom: &'a Fom) -> Self {
        Self {
            federation,
            federate,
            fom,
            has_integer_time: false,
        }
    }

    /// Time zero, as an integer or a float.
    pub(crate) fn zero(&self) -> LogicalTime {
        if self.has_integer_time {
            LogicalTime::Integer(0)
        } else {
            LogicalTime::Float(0.0)
        }
    }
}

/// A new value of one attribute.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Update {
    /// The name of the object.
    pub object: String,
    /// The name of the attribute.
    pub attribute: String,
    /// The encoded value.
    pub payload: Vec<u8>,
    /// The user-supplied tag.
    pub tag: Vec<u8>,
    /// The time stamp. An update without one is delivered as it arrives.
    pub time: Option<LogicalTime>,
}

impl Update {
    /// An update with a tag of one byte, since some RTIs refuse an empty one.
    pub fn new(object: &str, attribute: &str, payload: Vec<u8>, time: Option<LogicalTime>) -> Self {
        Self {
            object: object.to_owned(),
            attribute: attribute.to_owned(),
            payload,
            tag: b"-".into(),
            time,
        }
    }
}

/// What the RTI tells a federate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Callback {
    /// There is an object of a subscribed class.
    Discovered {
        /// The subscribed class.
        class: String,
        /// The name of the object.
        object: String,
    },
    /// An update has arrived. Updates with the same time stamp come in no certain order.
    Reflected(Update),
    /// The object of this name is gone.
    Removed(String),
    /// The request for time is granted, and all updates up to this time have arrived.
    Granted(LogicalTime),
    /// A synchronization point with this label is pending.
    Announced(String),
    /// All federates have achieved the synchronization point with this label.
    Synchronized(String),
}

/// One federate's connection to a run-time infrastructure. Dropping it resigns, and removes its objects.
///
/// Classes go by their full names below `HLAobjectRoot`, with dots between the parts.
pub trait Rti: Send {
    /// Joins a federation. Call this before any other service.
    fn join(&mut self, joining: &Joining<'_>) -> Result<()>;

    /// Promises to stamp no update sooner than `lookahead` after the federate's time. Returns that time,
    /// which is later than zero in a federation that has already advanced.
    fn enable_regulation(&mut self, lookahead: LogicalTime) -> Result<LogicalTime>;

    /// Ends regulation, so that no other federate waits for this one.
    fn disable_regulation(&mut self) -> Result<()>;

    /// Asks for stamped updates to be delivered in order, and never in the federate's past.
    fn enable_constraint(&mut self) -> Result<()>;

    /// Declares attributes that the federate will update.
    fn publish(&mut self, class: &str, attributes: &[&str]) -> Result<()>;

    /// Asks for the updates of these attributes.
    fn subscribe(&mut self, class: &str, attributes: &[&str]) -> Result<()>;

    /// Creates an object of a published class.
    fn register(&mut self, class: &str, object: &str) -> Result<()>;

    /// Sends an update of one of the federate's own objects.
    fn update(&mut self, update: &Update) -> Result<()>;

    /// Makes a synchronization point for all federates, unless there is one with that label.
    fn register_point(&mut self, label: &str) -> Result<()>;

    /// Says that the federate has reached an announced synchronization point.
    fn achieve_point(&mut self, label: &str) -> Result<()>;

    /// Asks for time. The answer is [`Callback::Granted`].
    fn request(&mut self, advance: Advance, time: LogicalTime) -> Result<()>;

    /// The next callback, if one comes within `timeout`.
    fn callback(&mut self, timeout: Duration) -> Result<Option<Callback>>;

    /// Leaves the federation. The federate's objects stay, if the RTI supports that. The last federate to
    /// leave destroys the federation.
    fn resign(&mut self) -> Result<()>;
}
