//! A federate's time. With `h` the granted time, `L` the lookahead and `t` the time of an event:
//!
//! | | An output is stamped | An input stamped `s` enters at |
//! |---|---|---|
//! | Event-driven | `t + L` | `s` |
//! | Time-stepped | `max(t, h + L)` | the end of its step |

use devdess::{Envelope, Instant, Signal, Time};
use hla::{Advance, Update};

use super::{Member, Patience};
use crate::Result;
use crate::federation::{Federate, Role, codec, population};

impl Member {
    /// All inputs before this have been posted.
    pub(crate) fn safe(&self) -> Instant {
        if self.has_retired {
            Instant::NEVER
        } else {
            Instant::after(self.known)
        }
    }

    /// Whether its events reach the others, and theirs reach it, with their spacing unchanged.
    fn keeps_spacing(&self) -> bool {
        let settings = &self.federate.settings;
        settings.time_step.is_none() && settings.clock.grain() == Time::TICK
    }

    /// Sends what has arrived at a publisher.
    pub(crate) fn publish(
        &mut self,
        Envelope {
            model,
            port,
            instant,
            signal,
            ..
        }: Envelope,
    ) -> Result<()> {
        let Some(&(endpoint, attribute)) = self
            .outlets
            .get(&(model, port))
            .filter(|_| !self.has_retired)
        else {
            return Ok(());
        };
        let Federate {
            settings,
            endpoints,
            is_cluster,
            ..
        } = &self.federate;
        if signal.slope != 0.0 && !is_cluster {
            self.moving
                .insert((model, port), (instant.time, signal.clone()));
        } else {
            self.moving.remove(&(model, port));
        }
        let (endpoint, (attribute, encoding)) = (
            &endpoints[endpoint],
            &endpoints[endpoint].attributes[attribute],
        );
        let stamp = settings.lookahead.map(|lookahead| {
            let time = match settings.time_step {
                None if *is_cluster => instant.time,
                None => instant.time + lookahead,
                Some(_) => instant
                    .time
                    .max(settings.clock.tick(self.granted) + lookahead),
            };
            let (stamp, earliest) = (
                settings.clock.ceiling(time),
                self.granted + settings.clock.lookahead(lookahead),
            );
            if stamp < earliest { earliest } else { stamp }
        });
        let payload = codec::encode(&signal.value, *encoding).map_err(|cause| {
            let time = devdess::Value::Real(self.experiment.scale.seconds(instant.time));
            self.error(format!(
                "`{attribute}` of `{}` at t = {time} s: {cause}",
                endpoint.object
            ))
        })?;
        let gap = signal
            .until
            .filter(|_| self.keeps_spacing() && stamp.is_some());
        let gap = gap.map(|until| {
            if until == Time::NEVER {
                until
            } else {
                until - instant.time
            }
        });
        let mut update = Update::new(&endpoint.object, attribute, payload, stamp);
        self.statistics.updates += 1;
        let number = if *is_cluster {
            instant.microstep.into()
        } else {
            self.statistics.updates
        };
        update.tag = codec::tag(number, &signal, gap, self.experiment.scale);
        self.log(|| {
            format!(
                "updated {} {attribute} = {}{}",
                update.object,
                signal.value,
                stamp.map_or(String::new(), |stamp| format!(" stamped {stamp}"))
            )
        });
        self.call(|rti| rti.update(&update))
    }

    /// Ends the slopes that it has published at `time`, or those who stay would follow them for ever.
    pub(crate) fn come_to_rest(&mut self, time: Time) -> Result<()> {
        for ((model, port), (since, signal)) in std::mem::take(&mut self.moving) {
            let time = time.max(since);
            let last = signal.value_after(self.experiment.scale.seconds(time - since));
            self.publish(Envelope::new(
                model,
                port,
                Instant::at(time),
                Signal::discrete(last),
            ))?;
        }
        Ok(())
    }

    /// Makes more time safe, and returns the inputs in it. The models have done all that was safe, and
    /// want to go on to `wanted`. Nothing comes back if `patience` has run out.
    pub(crate) fn advance(
        &mut self,
        wanted: Time,
        patience: Patience<'_>,
    ) -> Result<Option<Vec<Envelope>>> {
        let (clock, step) = (
            self.federate.settings.clock,
            self.federate.settings.time_step,
        );
        if self.known >= self.federate.stop {
            self.come_to_rest(self.federate.stop)?;
            return self.retire(false).map(|()| Some(Vec::new()));
        }
        let first = self.known + Time::TICK;
        let goal = if step.is_some() {
            first
        } else {
            wanted.clamp(first, self.federate.stop)
        };
        let request = clock.floor(goal);
        if request > self.granted {
            let (advance, name) = if step.is_some() {
                (Advance::Time, "time")
            } else {
                (Advance::NextMessage, "the next message up to")
            };
            self.log(|| format!("requested {name} {request}"));
            self.statistics.requests += 1;
            let started = std::time::Instant::now();
            self.call(|rti| rti.request(advance, request))?;
            self.wait(|member| member.grant.is_some(), patience)?;
            self.statistics.waiting_seconds += started.elapsed().as_secs_f64();
            let Some(grant) = self.grant.take() else {
                return Ok(None);
            };
            (self.granted, self.statistics.grants) = (grant, self.statistics.grants + 1);
            self.log(|| format!("granted {grant}"));
        }
        if self.federate.settings.exchanges_initial_values && !self.initial_values.is_empty() {
            return Err(self.error("the RTI has delivered an initial value after the start"));
        }
        // Rounding never lets an input into a tick that has passed.
        let entry = clock.tick(self.granted).max(first);
        self.known = match step {
            Some(step) => first + step - Time::TICK,
            None if self.granted >= request => goal.max(entry + clock.grain() - Time::TICK),
            None => entry + clock.grain() - Time::TICK,
        };
        Ok(Some(self.inputs(if step.is_some() {
            first
        } else {
            entry
        })))
    }

    /// The updates of one attribute enter in the order in which they were sent, a microstep apart.
    fn inputs(&mut self, time: Time) -> Vec<Envelope> {
        let keeps_spacing = self.keeps_spacing() && self.federate.settings.is_constrained;
        self.reflections.sort_by(|a, b| {
            let by_attribute =
                (a.endpoint, &a.object, a.attribute).cmp(&(b.endpoint, &b.object, b.attribute));
            by_attribute
                .then(
                    a.stamp
                        .partial_cmp(&b.stamp)
                        .unwrap_or(std::cmp::Ordering::Equal),
                )
                .then(a.number.cmp(&b.number))
        });
        let mut envelopes = Vec::new();
        for series in self.reflections.chunk_by(|a, b| {
            (a.endpoint, &a.object, a.attribute) == (b.endpoint, &b.object, b.attribute)
        }) {
            for (microstep, reflection) in (0..).zip(series) {
                let (endpoint, mut signal) = (
                    &self.federate.endpoints[reflection.endpoint],
                    reflection.signal.clone(),
                );
                signal.until = signal.until.filter(|_| keeps_spacing).map(|gap| time + gap);
                if endpoint.role == Role::Population {
                    population::address(&mut signal, &reflection.object, reflection.attribute);
                }
                let microstep = if self.federate.is_cluster {
                    reflection.number as u32
                } else {
                    microstep
                };
                let (model, port) = endpoint.inputs[reflection.attribute];
                envelopes.push(Envelope::new(
                    model,
                    port,
                    Instant { time, microstep },
                    signal,
                ));
            }
        }
        self.reflections.clear();
        envelopes
    }
}
