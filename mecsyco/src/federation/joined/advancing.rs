//! Asks the RTI for time, and turns the updates in that time into events.

use std::cmp::Ordering;

use devdess::{Envelope, Instant, Signal, Time, Value};
use hla::{Advance, LogicalTime};

use super::{AttributeIndex, JoinedFederate, KeepWaiting, Milestone};
use crate::Result;
use crate::federation::codec::Tag;
use crate::federation::{Role, population};

/// An update that has arrived, and has not entered its model yet.
pub(super) struct Reflection {
    pub(super) object: String,
    pub(super) index: AttributeIndex,
    pub(super) stamp: Option<LogicalTime>,
    pub(super) value: Value,
    /// An update from a foreign federate has none, and is a discrete signal.
    pub(super) tag: Option<Tag>,
}

impl Reflection {
    /// The updates of one attribute of one object, for one endpoint, form a series.
    fn compare_series(&self, other: &Self) -> Ordering {
        let by_endpoint = self.index.endpoint.cmp(&other.index.endpoint);
        by_endpoint
            .then_with(|| self.object.cmp(&other.object))
            .then(self.index.attribute.cmp(&other.index.attribute))
    }

    /// By series, and within one in the order of sending. The order of delivery, which is the RTI's
    /// choice, so has no effect on the results.
    fn compare(&self, other: &Self) -> Ordering {
        let by_stamp = self.stamp.partial_cmp(&other.stamp);
        self.compare_series(other)
            .then(by_stamp.unwrap_or(Ordering::Equal))
            .then(self.number().cmp(&other.number()))
    }

    fn number(&self) -> u64 {
        self.tag.as_ref().map_or(0, |tag| tag.number)
    }
}

impl JoinedFederate {
    /// All inputs before this instant have been posted.
    pub(crate) fn safe(&self) -> Instant {
        if self.has_retired() {
            Instant::NEVER
        } else {
            Instant::after(self.last_safe_tick)
        }
    }

    /// Whether the times between events survive the way through the RTI. They do not if events are
    /// moved to the end of a step, or rounded to a unit that is longer than a tick.
    pub(super) fn keeps_spacing(&self) -> bool {
        let settings = &self.plan.settings;
        settings.time_step.is_none() && settings.time_mapping.grain() == Time::TICK
    }

    /// Makes more time safe, and returns the inputs in it. The models have done all that was safe, and
    /// want to go on to `wanted`. Returns nothing if the wait for the RTI is given up.
    pub(crate) fn advance(
        &mut self,
        wanted: Time,
        keep_waiting: KeepWaiting<'_>,
    ) -> Result<Option<Vec<Envelope>>> {
        if self.last_safe_tick >= self.plan.stop {
            // It leaves the federation at its own stop time, and its models run on without inputs.
            self.come_to_rest(self.plan.stop)?;
            self.retire(Milestone::Done)?;
            return Ok(Some(Vec::new()));
        }
        let mapping = self.plan.settings.time_mapping;
        let time_step = self.plan.settings.time_step;
        // For a time-stepped federate, this is the end of its step.
        let next_tick = self.last_safe_tick + Time::TICK;
        let goal = match time_step {
            Some(_) => next_tick,
            None => wanted.clamp(next_tick, self.plan.stop),
        };
        let request = mapping.floor(goal);
        // With a unit that is longer than a tick, the goal may lie in the unit that is granted already.
        if request > self.granted && !self.request(request, keep_waiting)? {
            return Ok(None);
        }
        if self.plan.settings.exchanges_initial_values && !self.received_initial_values.is_empty() {
            let cause = "the RTI has delivered an initial value after the start";
            return Err(self.connection_error(cause));
        }

        if let Some(step) = time_step {
            // Inputs enter only at the ends of steps, so all of the next step is safe.
            self.last_safe_tick = next_tick + step - Time::TICK;
            return Ok(Some(self.take_inputs(next_tick)));
        }
        // Rounding must never put an input into a tick that has passed.
        let entry = mapping.nearest_tick(self.granted).max(next_tick);
        // Any later update is stamped at least a grain later. If no update has cut the grant short,
        // there is none up to the goal either.
        self.last_safe_tick = entry + mapping.grain() - Time::TICK;
        if self.granted >= request {
            self.last_safe_tick = self.last_safe_tick.max(goal);
        }
        Ok(Some(self.take_inputs(entry)))
    }

    /// Asks for `time`, and takes updates until the grant comes. Returns false if the wait is given up.
    fn request(&mut self, time: LogicalTime, keep_waiting: KeepWaiting<'_>) -> Result<bool> {
        let advance = if self.plan.settings.time_step.is_some() {
            self.log(|| format!("requested time {time}"));
            Advance::Time
        } else {
            self.log(|| format!("requested the next message up to {time}"));
            Advance::NextMessage
        };
        self.statistics.requests += 1;
        let started = std::time::Instant::now();
        self.call(|rti| rti.request(advance, time))?;
        self.wait_until(|federate| federate.new_grant.is_some(), keep_waiting)?;
        self.statistics.waiting_seconds += started.elapsed().as_secs_f64();

        let Some(grant) = self.new_grant.take() else {
            return Ok(false);
        };
        self.granted = grant;
        self.statistics.grants += 1;
        self.log(|| format!("granted {grant}"));
        Ok(true)
    }

    /// The updates that have arrived, as events at `time`. Those of one series are a microstep apart.
    fn take_inputs(&mut self, time: Time) -> Vec<Envelope> {
        self.reflections.sort_by(Reflection::compare);
        let mut envelopes = Vec::new();
        let is_same_series = |one: &Reflection, next: &Reflection| one.compare_series(next).is_eq();
        for series in self.reflections.chunk_by(is_same_series) {
            for (place, reflection) in series.iter().enumerate() {
                let microstep = if self.plan.is_cluster {
                    reflection.number() as u32
                } else {
                    place as u32
                };
                envelopes.push(self.event(reflection, Instant { time, microstep }));
            }
        }
        self.reflections.clear();
        envelopes
    }

    fn event(&self, reflection: &Reflection, instant: Instant) -> Envelope {
        let mut signal = Signal::discrete(reflection.value.clone());
        if let Some(tag) = &reflection.tag {
            signal.slope = tag.slope;
            signal.is_jump = tag.is_jump;
            // A federate that is not constrained gets the next update at any time.
            if self.keeps_spacing() && self.plan.settings.is_constrained {
                signal.until = tag.gap.map(|gap| instant.time + gap);
            }
        }
        let AttributeIndex {
            endpoint,
            attribute,
        } = reflection.index;
        let endpoint = &self.plan.endpoints[endpoint];
        if endpoint.role == Role::Population {
            signal = population::pack_update(&reflection.object, attribute, signal);
        }
        let input = endpoint.attributes[attribute].input;
        Envelope::new(input.model, input.port, instant, signal)
    }
}
