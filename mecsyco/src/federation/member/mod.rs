//! A federate at work: its connection to the RTI, and what comes through that.

mod advance;
mod initial;
mod meeting;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use devdess::{Experiment, Signal, Time, Value};
use hla::{Callback, LogicalTime, Rti, Update};
pub(crate) use meeting::Members;

use super::{Federate, Role, codec};
use crate::options::HlaLogger;
use crate::{Error, FederateStatistics, Result};

/// How soon a federate that waits notices that it should stop.
const POLL: Duration = Duration::from_millis(20);

/// Says whether to go on waiting.
type Patience<'a> = &'a (dyn Fn() -> bool + Sync);

/// An update that has not entered its model yet.
struct Reflection {
    stamp: Option<LogicalTime>,
    object: String,
    /// Its place among the updates of its sender, or between clusters its microstep.
    number: u64,
    endpoint: usize,
    attribute: usize,
    signal: Signal,
}

pub(crate) struct Member {
    federate: Federate,
    rti: Box<dyn Rti>,
    experiment: Experiment,
    logger: Option<HlaLogger>,
    /// The other federates of this process.
    siblings: Vec<String>,
    /// The time that the RTI has granted, and the last tick whose inputs have all come.
    granted: LogicalTime,
    known: Time,
    grant: Option<LogicalTime>,
    reflections: Vec<Reflection>,
    /// The endpoints that want the updates of each object.
    listeners: HashMap<String, Vec<usize>>,
    /// The endpoint and the attribute that an event for each input goes out as.
    outlets: HashMap<(usize, usize), (usize, usize)>,
    /// The last signal for each of those inputs, and its time, if it has a slope.
    moving: BTreeMap<(usize, usize), (Time, Signal)>,
    /// The endpoints and the attributes that have had an update.
    heard: HashSet<(usize, usize)>,
    /// The round, the endpoint, the attribute and the value of each that waits for the end of its round.
    initial_values: Vec<(usize, usize, usize, Value)>,
    sent_initial_values: Vec<Option<Value>>,
    objects_of_ours: HashSet<String>,
    announced: HashSet<String>,
    is_synchronized: bool,
    /// It no longer takes part in the federation's time.
    has_retired: bool,
    statistics: FederateStatistics,
    warnings: Vec<String>,
}

impl Member {
    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::failure(format!("federate `{}`: {cause}", self.federate.name))
    }

    fn call<T>(&mut self, service: impl FnOnce(&mut dyn Rti) -> hla::Result<T>) -> Result<T> {
        service(&mut *self.rti).map_err(|cause| self.error(cause))
    }

    fn log(&self, line: impl FnOnce() -> String) {
        self.logger
            .iter()
            .zip(Some(line))
            .for_each(|(logger, line)| logger(&self.federate.name, &line()));
    }

    /// Takes callbacks until `is_done`. Returns false if `patience` has run out first.
    fn wait(&mut self, is_done: impl Fn(&Self) -> bool, patience: Patience<'_>) -> Result<bool> {
        while !is_done(self) {
            match self.call(|rti| rti.callback(POLL))? {
                Some(callback) => self.take(callback)?,
                None if patience() => {}
                None => return Ok(false),
            }
        }
        Ok(true)
    }

    fn take(&mut self, callback: Callback) -> Result<()> {
        match callback {
            Callback::Granted(time) => self.grant = Some(time),
            Callback::Reflected(update) if !self.has_retired => self.reflect(update)?,
            Callback::Discovered { class, object } => {
                self.log(|| format!("discovered {object}, a {class}"));
                let wants = |index: &usize| {
                    let endpoint = &self.federate.endpoints[*index];
                    endpoint.class == class
                        && (endpoint.role == Role::Population
                            || (endpoint.role == Role::Subscriber && endpoint.object == object))
                };
                self.listeners.insert(
                    object.clone(),
                    (0..self.federate.endpoints.len()).filter(wants).collect(),
                );
            }
            Callback::Removed(object)
                if !self.has_retired
                    && self
                        .listeners
                        .get(&object)
                        .is_some_and(|listeners| !listeners.is_empty()) =>
            {
                let time = Value::Real(self.experiment.scale.seconds(self.known));
                // Federates of ours leave their objects behind, unless they are torn away.
                if self.objects_of_ours.contains(&object) {
                    return Err(self.error(format!("the object `{object}` has vanished after t = {time} s; its federate or the RTI has gone away")));
                }
                self.warnings.push(format!("the object `{object}` was removed after t = {time} s, and its last values held from then on"));
            }
            Callback::Announced(label) => self.take_point(label)?,
            Callback::Synchronized(label) => {
                self.is_synchronized |= self
                    .federate
                    .settings
                    .point
                    .as_ref()
                    .is_some_and(|(own, _)| *own == label)
            }
            _ => {}
        }
        Ok(())
    }

    fn reflect(&mut self, update: Update) -> Result<()> {
        let Update {
            object,
            attribute: name,
            payload,
            tag,
            time: stamp,
            ..
        } = update;
        if codec::is_ours(&tag) && !self.objects_of_ours.contains(&object) {
            self.objects_of_ours.insert(object.clone());
        }
        let round = codec::read_initial_tag(&tag);
        self.statistics.reflections += u64::from(round.is_none());
        for &index in self.listeners.get(&object).into_iter().flatten() {
            let endpoint = &self.federate.endpoints[index];
            let Some(attribute) = endpoint
                .attributes
                .iter()
                .position(|(known, _)| *known == name)
            else {
                continue;
            };
            let at = || stamp.map_or(String::new(), |stamp| format!(" stamped {stamp}"));
            let value = codec::decode(&payload, endpoint.attributes[attribute].1);
            let value = value.map_err(|cause| {
                self.error(format!(
                    "in an update of `{name}` of `{object}`{}, {cause}",
                    at()
                ))
            })?;
            self.log(|| format!("reflected {object} {name} = {value}{}", at()));
            self.heard.insert((index, attribute));
            if let Some(round) = round {
                self.initial_values.push((round, index, attribute, value));
            } else {
                let (number, signal) = codec::read_tag(&tag, value, self.experiment.scale);
                self.reflections.push(Reflection {
                    stamp,
                    object: object.clone(),
                    number,
                    endpoint: index,
                    attribute,
                    signal,
                });
            }
        }
        Ok(())
    }
}
