//! The connection of an output to an input.

use crate::{Instant, Time};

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
        let mut arrival = if self.delay > Time::ZERO {
            Instant::at(instant.time + self.delay)
        } else {
            instant
        };
        if self.is_deferred {
            arrival.microstep = arrival.microstep.saturating_add(1);
        }
        arrival.min(Instant::NEVER)
    }
}
