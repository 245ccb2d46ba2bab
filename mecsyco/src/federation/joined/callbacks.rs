//! Takes what the RTI delivers. It delivers only while a federate asks, so every wait goes through here.

use std::time::Duration;

use devdess::Value;
use hla::{Callback, Update};

use super::{
    AttributeIndex, InitialValue, JoinedFederate, KeepWaiting, Phase, Reflection, stamped,
};
use crate::Result;
use crate::federation::codec::{self, Tag};

/// How soon a federate that waits notices that it should stop.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

impl JoinedFederate {
    /// Takes callbacks until `is_done` holds. Returns false if the wait is given up first.
    pub(super) fn wait_until(
        &mut self,
        is_done: impl Fn(&Self) -> bool,
        keep_waiting: KeepWaiting<'_>,
    ) -> Result<bool> {
        while !is_done(self) {
            let has_taken_one = self.take_callback(POLL_INTERVAL)?;
            if !has_taken_one && !keep_waiting() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Handles the next callback. Returns false if none comes within `timeout`.
    pub(super) fn take_callback(&mut self, timeout: Duration) -> Result<bool> {
        let Some(callback) = self.call(|rti| rti.callback(timeout))? else {
            return Ok(false);
        };
        match callback {
            Callback::Granted(time) => self.new_grant = Some(time),
            Callback::Discovered { class, object } => self.discover(&class, object),
            Callback::Reflected(update) if !self.has_retired() => self.reflect(&update)?,
            Callback::Removed(object) if !self.has_retired() => self.note_removal(&object)?,
            Callback::Announced(label) => self.note_announcement(label)?,
            Callback::Synchronized(label)
                if !self.has_retired() && self.plan.settings.is_start_point(&label) =>
            {
                self.phase = Phase::Synchronized;
            }
            _ => {}
        }
        Ok(true)
    }

    fn discover(&mut self, class: &str, object: String) {
        self.log(|| format!("discovered {object}, a {class}"));
        let mut subscribers = Vec::new();
        for (index, endpoint) in self.plan.endpoints.iter().enumerate() {
            if endpoint.subscribes_to(class, &object) {
                subscribers.push(index);
            }
        }
        self.subscribers.insert(object, subscribers);
    }

    fn note_removal(&mut self, object: &str) -> Result<()> {
        if self.subscribers.get(object).is_none_or(Vec::is_empty) {
            return Ok(());
        }
        let seconds = self.experiment.scale.seconds(self.last_safe_tick);
        let time = Value::Real(seconds);
        // A `mecsyco` federate leaves its objects behind when it resigns. So if one goes, its federate
        // has been killed or cut off, and updates are missing.
        if self.objects_of_ours.contains(object) {
            let cause = format!(
                "the object `{object}` has vanished after t = {time} s; its federate or the RTI has \
                 gone away"
            );
            return Err(self.connection_error(cause).at_time(seconds));
        }
        self.warnings.push(format!(
            "the object `{object}` was removed after t = {time} s, and its last values held from then on"
        ));
        Ok(())
    }

    /// Keeps an update for each endpoint that subscribes to it, until its time or its round has come.
    fn reflect(&mut self, update: &Update) -> Result<()> {
        let Update {
            object,
            attribute: name,
            time: stamp,
            ..
        } = update;
        if codec::is_ours(&update.tag) && !self.objects_of_ours.contains(object) {
            self.objects_of_ours.insert(object.clone());
        }
        let initial_round = codec::round_of_initial_tag(&update.tag);
        if initial_round.is_none() {
            self.statistics.reflections += 1;
        }
        let Some(subscribers) = self.subscribers.get(object) else {
            return Ok(());
        };
        for &endpoint in subscribers {
            let attributes = &self.plan.endpoints[endpoint].attributes;
            // It may be another endpoint of this class that wants the attribute.
            let Some(attribute) = attributes.iter().position(|known| known.name == *name) else {
                continue;
            };
            let decoded = codec::decode(&update.payload, attributes[attribute].encoding);
            let value = decoded.map_err(|cause| {
                let stamped = stamped(*stamp);
                self.connection_error(format!(
                    "in an update of `{name}` of `{object}`{stamped}, {cause}"
                ))
            })?;
            self.log(|| format!("reflected {object} {name} = {value}{}", stamped(*stamp)));

            let index = AttributeIndex {
                endpoint,
                attribute,
            };
            self.updated.insert(index);
            match initial_round {
                Some(round) => self.received_initial_values.push(InitialValue {
                    round,
                    index,
                    value,
                }),
                None => self.reflections.push(Reflection {
                    object: object.clone(),
                    index,
                    stamp: *stamp,
                    value,
                    tag: Tag::parse(&update.tag, self.experiment.scale),
                }),
            }
        }
        Ok(())
    }
}
