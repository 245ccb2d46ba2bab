//! A coupling at work: when the events on it arrive, and as what.

use serde::{Deserialize, Serialize};

use super::Lag;
use crate::{Instant, Signal, Time, Value};

/// A port of the member at some place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Endpoint {
    pub(super) place: usize,
    pub(super) port: usize,
}

/// What becomes of an event that is sent along a route.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Delivery {
    /// It goes into the inbox of the target.
    Inbox,
    /// It is handed out for another part of a split coordinator, which runs the model with this index.
    OtherPart { model: usize },
    /// It only says that an algebraic loop needs solving. The target gets the solution instead.
    Solved,
}

/// A Real input gets `factor * value + offset`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Conversion {
    pub(super) factor: f64,
    pub(super) offset: f64,
    pub(super) is_to_real: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Route {
    pub(super) source: Endpoint,
    pub(super) target: Endpoint,
    pub(super) lag: Lag,
    pub(super) conversion: Conversion,
    pub(super) delivery: Delivery,
    pub(super) numbering: Numbering,
}

/// Numbers the events that a delayed route carries at one tick, from 0.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Numbering {
    time: Time,
    last_number: u32,
}

impl Numbering {
    pub(super) const UNUSED: Self = Self {
        time: Time::NEVER,
        last_number: 0,
    };

    #[inline]
    fn next_at(&mut self, time: Time) -> u32 {
        if self.time == time {
            self.last_number += 1;
        } else {
            self.time = time;
            self.last_number = 0;
        }
        self.last_number
    }
}

impl Conversion {
    #[inline]
    pub(super) fn apply(self, value: Value) -> Value {
        match value.as_f64() {
            // Adding 0 would turn -0 into +0.
            Some(number) if self.is_to_real && self.factor == 1.0 && self.offset == 0.0 => {
                Value::Real(number)
            }
            Some(number) if self.is_to_real => Value::Real(self.factor * number + self.offset),
            _ => value,
        }
    }
}

impl Route {
    #[inline]
    pub(super) fn has_delay(&self) -> bool {
        self.lag.delay > Time::ZERO
    }

    /// When an event sent at `instant` arrives, and as what.
    ///
    /// A delay numbers the events of each tick afresh. Their order is then all that a receiver needs
    /// to know, which is all that a network or an RTI preserves.
    #[inline]
    pub(super) fn carry(&mut self, instant: Instant, mut signal: Signal) -> (Instant, Signal) {
        let mut arrival = instant;
        if self.has_delay() {
            let delay = self.lag.delay;
            arrival = Instant {
                time: instant.time + delay,
                microstep: self.numbering.next_at(instant.time),
            };
            signal.until = signal.until.map(|until| until + delay);
        }
        if self.lag.is_deferred {
            arrival = arrival.next_microstep();
        }
        signal.value = self.conversion.apply(signal.value);
        signal.slope *= self.conversion.factor;
        (arrival, signal)
    }
}
