//! The connection of an output to an input, and what it does to the events on their way.

use serde::{Deserialize, Serialize};

use crate::{Instant, Signal, Time, Value, ValueType};

/// The connection of an output to an input. Each end is the index of a model and of its port.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coupling {
    /// The output.
    pub from: (usize, usize),
    /// The input. It can have no other source.
    pub to: (usize, usize),
    /// The time that each event takes.
    pub delay: Time,
    /// A Real input gets `factor * value + offset`, also from an Integer or a Boolean.
    pub factor: f64,
    /// See `factor`.
    pub offset: f64,
}

impl Coupling {
    /// A coupling that passes events on unchanged.
    pub fn new(from: (usize, usize), to: (usize, usize)) -> Self {
        Self {
            from,
            to,
            delay: Time::ZERO,
            factor: 1.0,
            offset: 0.0,
        }
    }
}

/// How much later than it was sent an event of some coupling arrives, at the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lag {
    pub(super) delay: Time,
    /// It arrives one microstep later than it otherwise would.
    pub(super) is_deferred: bool,
}

impl Lag {
    /// The earliest arrival of an event that is sent at `instant` or later.
    #[inline]
    pub fn after(self, instant: Instant) -> Instant {
        let base = if self.delay > Time::ZERO {
            Instant::at(instant.time + self.delay)
        } else {
            instant
        };
        Instant {
            microstep: base.microstep.saturating_add(self.is_deferred.into()),
            ..base
        }
        .min(Instant::NEVER)
    }
}

/// A coupling at work.
#[derive(Clone, Debug)]
pub(super) struct Route {
    pub(super) coupling: Coupling,
    to_real: bool,
    pub(super) is_deferred: bool,
    /// The target is run by another coordinator, and `coupling.to` has its index, not its place.
    pub(super) leaves: bool,
    /// It is on an algebraic loop, and carries the solution of that instead of events.
    pub(super) is_solved: bool,
    pub(super) numbering: Numbering,
}

/// Numbers the events that a delayed route carries at one tick, from 0.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Numbering {
    time: Time,
    last_number: u32,
}

impl Numbering {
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

impl Route {
    pub(super) fn new(coupling: Coupling, input_type: ValueType, is_deferred: bool) -> Self {
        Self {
            coupling,
            to_real: input_type == ValueType::Real,
            is_deferred,
            leaves: false,
            is_solved: false,
            numbering: Numbering {
                time: Time::NEVER,
                last_number: 0,
            },
        }
    }

    #[inline]
    pub(super) fn convert(&self, value: Value) -> Value {
        let Coupling { factor, offset, .. } = self.coupling;
        match value.as_f64().filter(|_| self.to_real) {
            Some(number) if factor == 1.0 && offset == 0.0 => Value::Real(number),
            Some(number) => Value::Real(factor * number + offset),
            None => value,
        }
    }

    /// When an event sent at `instant` arrives, and as what.
    ///
    /// A delay numbers the events of each tick afresh. Their order is then all that a receiver needs
    /// to know, which is all that a network or an RTI preserves.
    #[inline]
    pub(super) fn carry(&mut self, instant: Instant, mut signal: Signal) -> (Instant, Signal) {
        let mut arrival = instant;
        if self.coupling.delay > Time::ZERO {
            arrival = Instant {
                time: instant.time + self.coupling.delay,
                microstep: self.numbering.next_at(instant.time),
            };
            signal.until = signal.until.map(|until| until + self.coupling.delay);
        }
        arrival.microstep += u32::from(self.is_deferred);
        signal.value = self.convert(signal.value);
        signal.slope *= self.coupling.factor;
        (arrival, signal)
    }
}
