//! A federate during a run: its connection to the RTI, and what comes through that.
//!
//! | Module | Job |
//! |---|---|
//! | `life_cycle` | Connects, joins and resigns |
//! | `milestones` | Lets `mecsyco` federates wait for each other |
//! | `initial_values` | Passes initial values among them |
//! | `publishing` | Turns events into updates |
//! | `advancing` | Asks for time, and turns updates into events |
//! | `callbacks` | Takes what the RTI delivers |
//! | `local_federates` | Takes all federates of this process through the start and the end together |
//!
//! With `h` the granted time, `L` the lookahead and `t` the time of an event:
//!
//! | | An output is stamped | An input stamped `s` enters at |
//! |---|---|---|
//! | Event-driven | `t + L` | `s` |
//! | Time-stepped | `max(t, h + L)` | the end of its step |

mod advancing;
mod callbacks;
mod initial_values;
mod life_cycle;
mod local_federates;
mod milestones;
mod publishing;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt::Display;

use devdess::{Experiment, Time, Value};
use hla::{LogicalTime, Rti};

use self::advancing::Reflection;
use self::initial_values::InitialValue;
pub(super) use self::local_federates::LocalFederates;
pub(super) use self::milestones::Milestone;
use self::publishing::Ramp;
use super::Federate;
use super::endpoint::Input;
use crate::options::HlaLogger;
use crate::{Error, FederateStatistics, Result};

/// Asked again and again during a wait, which is given up once this returns false.
type KeepWaiting<'a> = &'a (dyn Fn() -> bool + Sync);

/// An attribute of one of the federate's endpoints, by their indices.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct AttributeIndex {
    endpoint: usize,
    attribute: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Started,
    /// All federates have achieved the point that the key `synchronization_point` names.
    Synchronized,
    /// It takes no more part in the federation's time, and neither sends nor takes updates.
    Retired,
}

pub(crate) struct JoinedFederate {
    plan: Federate,
    rti: Box<dyn Rti>,
    experiment: Experiment,
    logger: Option<HlaLogger>,
    /// The other federates of this process.
    siblings: Vec<String>,
    phase: Phase,
    /// The labels of the synchronization points that the RTI has announced.
    announced: HashSet<String>,

    /// The time that the RTI has granted.
    granted: LogicalTime,
    /// The answer to the open request, once it has come.
    new_grant: Option<LogicalTime>,
    /// The last tick whose inputs have all arrived.
    last_safe_tick: Time,

    /// The attribute that the events for each input of a publisher go out as.
    published: HashMap<Input, AttributeIndex>,
    /// Those inputs whose latest signal has a slope.
    ramps: BTreeMap<Input, Ramp>,

    /// For each object that has been discovered, the endpoints that subscribe to it.
    subscribers: HashMap<String, Vec<usize>>,
    /// The objects that other `mecsyco` federates have updated.
    objects_of_ours: HashSet<String>,
    /// The attributes that have had an update.
    updated: HashSet<AttributeIndex>,
    reflections: Vec<Reflection>,

    received_initial_values: Vec<InitialValue>,
    /// The value of each published attribute in the latest round.
    sent_initial_values: Vec<Option<Value>>,

    statistics: FederateStatistics,
    warnings: Vec<String>,
}

impl JoinedFederate {
    fn has_retired(&self) -> bool {
        self.phase == Phase::Retired
    }

    /// A message with the federate's name in front.
    fn named(&self, message: impl Display) -> String {
        format!("federate `{}`: {message}", self.plan.name)
    }

    /// A fault of the RTI, or of another federate.
    fn connection_error(&self, cause: impl Display) -> Error {
        Error::connection(self.named(cause))
    }

    /// Calls a service of the RTI.
    fn call<T>(&mut self, service: impl FnOnce(&mut dyn Rti) -> hla::Result<T>) -> Result<T> {
        service(&mut *self.rti).map_err(|cause| self.connection_error(cause))
    }

    fn log(&self, line: impl FnOnce() -> String) {
        if let Some(logger) = &self.logger {
            logger(&self.plan.name, &line());
        }
    }
}

/// The end of a sentence about an update: " stamped 3", or nothing.
fn stamped(stamp: Option<LogicalTime>) -> String {
    match stamp {
        Some(stamp) => format!(" stamped {stamp}"),
        None => String::new(),
    }
}
