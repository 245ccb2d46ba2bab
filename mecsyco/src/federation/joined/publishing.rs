//! Sends the events that arrive at a publisher as updates.

use devdess::{Envelope, Instant, Signal, Time, Value};
use hla::{LogicalTime, Update};

use super::{JoinedFederate, stamped};
use crate::federation::codec::{self, Tag};
use crate::federation::endpoint::Input;
use crate::{Error, Result};

/// A signal with a slope, which its subscribers follow until the next update.
pub(super) struct Ramp {
    since: Time,
    signal: Signal,
}

impl JoinedFederate {
    /// Sends an event that has left the federate's coordinator.
    pub(crate) fn publish(&mut self, envelope: Envelope) -> Result<()> {
        let Envelope {
            model,
            port,
            instant,
            signal,
            ..
        } = envelope;
        let input = Input { model, port };
        if self.has_retired() {
            return Ok(());
        }
        let Some(&index) = self.published.get(&input) else {
            return Ok(());
        };
        self.note_ramp(input, instant.time, &signal);

        let endpoint = &self.plan.endpoints[index.endpoint];
        let attribute = &endpoint.attributes[index.attribute];
        let object = &endpoint.object;
        let name = &attribute.name;
        let payload = codec::encode(&signal.value, attribute.encoding).map_err(|cause| {
            let seconds = self.experiment.scale.seconds(instant.time);
            let time = Value::Real(seconds);
            let message = format!("`{name}` of `{object}` at t = {time} s: {cause}");
            Error::failure(self.named(message)).at_time(seconds)
        })?;
        let stamp = self.stamp(instant.time);
        self.statistics.updates += 1;
        let mut update = Update::new(object, name, payload, stamp);
        update.tag = self.tag(instant, &signal).to_bytes(self.experiment.scale);
        self.log(|| {
            format!(
                "updated {object} {name} = {}{}",
                signal.value,
                stamped(stamp)
            )
        });
        self.call(|rti| rti.update(&update))
    }

    fn note_ramp(&mut self, input: Input, since: Time, signal: &Signal) {
        // Clusters all end together, so none is left following the ramp of another.
        if signal.slope != 0.0 && !self.plan.is_cluster {
            let signal = signal.clone();
            self.ramps.insert(input, Ramp { since, signal });
        } else {
            self.ramps.remove(&input);
        }
    }

    /// The stamp for an event at `time`. A federate that does not regulate sends none.
    fn stamp(&self, time: Time) -> Option<LogicalTime> {
        let settings = &self.plan.settings;
        let mapping = settings.time_mapping;
        let lookahead = settings.lookahead?;
        let arrival = if settings.time_step.is_some() {
            time.max(mapping.nearest_tick(self.granted) + lookahead)
        } else if self.plan.is_cluster {
            // The coupling has added its delay, which is at least the lookahead.
            time
        } else {
            time + lookahead
        };
        let stamp = mapping.ceiling(arrival);
        // The RTI refuses an earlier stamp, and a grant need not fall on one of our ticks.
        let earliest = self.granted + mapping.lookahead(lookahead);
        Some(if stamp < earliest { earliest } else { stamp })
    }

    fn tag(&self, instant: Instant, signal: &Signal) -> Tag {
        // Between clusters an event keeps its microstep, so that all happens as under one coordinator.
        let number = if self.plan.is_cluster {
            instant.microstep.into()
        } else {
            self.statistics.updates
        };
        // The time to the next update means something to a subscriber only if both have exact stamps.
        let has_exact_stamps = self.keeps_spacing() && self.plan.settings.lookahead.is_some();
        let gap = match signal.until {
            Some(Time::NEVER) if has_exact_stamps => Some(Time::NEVER),
            Some(until) if has_exact_stamps => Some(until - instant.time),
            _ => None,
        };
        Tag {
            number,
            slope: signal.slope,
            is_jump: signal.is_jump,
            gap,
        }
    }

    /// Ends each ramp with its value at `time`, or the federates that stay would follow it for ever.
    pub(crate) fn come_to_rest(&mut self, time: Time) -> Result<()> {
        for (input, ramp) in std::mem::take(&mut self.ramps) {
            let time = time.max(ramp.since);
            let elapsed = self.experiment.scale.seconds(time - ramp.since);
            let last = Signal::discrete(ramp.signal.value_after(elapsed));
            self.publish(Envelope::new(
                input.model,
                input.port,
                Instant::at(time),
                last,
            ))?;
        }
        Ok(())
    }
}
