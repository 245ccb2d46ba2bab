//! The services, in terms of names rather than handles.

use std::fmt;
use std::time::Duration;

use crate::Fom;

/// The result of everything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure, with a message written for the user.
#[derive(Clone, Debug)]
pub struct Error(String);

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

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
    /// Up to that time, or to the first message before it: NER, which HLA 1516 calls NMR.
    NextMessage,
    /// To that very time: TAR.
    Time,
}

/// Who joins which federation. The first to come creates it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Joining<'a> {
    /// The name of the federation.
    pub federation: &'a str,
    /// The name of the federate.
    pub federate: &'a str,
    /// Its classes, which are added to those of the federation.
    pub fom: &'a Fom,
    /// Time is an integer, and not a float.
    pub has_integer_time: bool,
}

impl<'a> Joining<'a> {
    /// With float time.
    pub fn new(federation: &'a str, federate: &'a str, fom: &'a Fom) -> Self {
        Self {
            federation,
            federate,
            fom,
            has_integer_time: false,
        }
    }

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
    /// Without a time stamp it is delivered as it arrives.
    pub time: Option<LogicalTime>,
}

impl Update {
    /// With a tag of one byte, since some RTIs refuse an empty one.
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
        /// That class.
        class: String,
        /// The name of the object.
        object: String,
    },
    /// An update has arrived. Those with the same time stamp come in no certain order.
    Reflected(Update),
    /// The object of this name is gone.
    Removed(String),
    /// The request for time is granted, and all updates up to this time have arrived.
    Granted(LogicalTime),
    /// A synchronization point with this label is pending.
    Announced(String),
    /// All federates have achieved it.
    Synchronized(String),
}

/// One federate's connection to a run-time infrastructure. Dropping it resigns, and removes its objects.
///
/// Classes go by their full names below `HLAobjectRoot`, with dots between the parts.
pub trait Rti: Send {
    /// Joins a federation. It must come first.
    fn join(&mut self, joining: &Joining<'_>) -> Result<()>;

    /// Promises to stamp no update sooner than `lookahead` after its time. Returns that time, which is
    /// later than zero in a federation that has already advanced.
    fn enable_regulation(&mut self, lookahead: LogicalTime) -> Result<LogicalTime>;

    /// Takes that promise back, and so holds up nobody any more.
    fn disable_regulation(&mut self) -> Result<()>;

    /// Has stamped updates delivered in order, and never in its past.
    fn enable_constraint(&mut self) -> Result<()>;

    /// Declares attributes that it will update.
    fn publish(&mut self, class: &str, attributes: &[&str]) -> Result<()>;

    /// Asks for the updates of these attributes.
    fn subscribe(&mut self, class: &str, attributes: &[&str]) -> Result<()>;

    /// Creates an object of a published class.
    fn register(&mut self, class: &str, object: &str) -> Result<()>;

    /// Sends an update of one of its objects.
    fn update(&mut self, update: &Update) -> Result<()>;

    /// Makes a synchronization point for all federates, unless there is one with that label.
    fn register_point(&mut self, label: &str) -> Result<()>;

    /// Says that it has reached a point that was announced.
    fn achieve_point(&mut self, label: &str) -> Result<()>;

    /// Asks for time. The answer is a callback.
    fn request(&mut self, advance: Advance, time: LogicalTime) -> Result<()>;

    /// The next callback, if one comes within `patience`.
    fn callback(&mut self, patience: Duration) -> Result<Option<Callback>>;

    /// Leaves the federation, which the last one destroys. Its objects stay, where the RTI can do that.
    fn resign(&mut self) -> Result<()>;
}
