//! Counts the rounds of events at one tick, to place inputs from outside and to end endless cycles.

use serde::{Deserialize, Serialize};

use crate::{Instant, Time};

/// More rounds than this at one tick are taken for a cycle that never lets time advance.
pub(super) const MAX_ROUNDS: u32 = 100_000;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Microsteps {
    /// The latest instant at which a model has acted.
    pub(super) latest: Instant,
    /// The highest microstep that inputs from outside account for, or 0 if there have been none.
    /// A user may set inputs any number of times at one tick, so rounds are counted from here.
    base: u32,
}

impl Microsteps {
    pub(super) fn new(start: Time) -> Self {
        Self {
            latest: Instant::at(start),
            base: 0,
        }
    }

    /// The latest tick at which a model has acted.
    pub(super) fn time(&self) -> Time {
        self.latest.time
    }

    #[inline]
    pub(super) fn is_standstill(&self, instant: Instant) -> bool {
        instant.microstep > self.base + MAX_ROUNDS
    }

    /// The instant for an input from outside, or `None` if the tick has run out of microsteps.
    pub(super) fn place_input(&mut self, time: Time) -> Option<Instant> {
        // Never microstep 0, in which a model with a least delay acts before it takes its inputs.
        let mut microstep = 1;
        if time == self.latest.time {
            microstep += self.latest.microstep;
        }
        if microstep > Self::MAX_BASE {
            return None;
        }
        self.base = self.base.max(microstep);
        Some(Instant { time, microstep })
    }

    /// A delayed link gives each event of a tick a microstep of its own. So many inputs from outside
    /// at one tick lead to high microsteps at a later tick, which are no sign of a cycle either.
    #[inline]
    pub(super) fn allow_delayed_arrival(&mut self, arrival: Instant) {
        if self.base > 0 {
            self.base = self.base.max(arrival.microstep.min(Self::MAX_BASE));
        }
    }

    /// Leaves room for the rounds that follow, so that a microstep cannot overflow.
    const MAX_BASE: u32 = u32::MAX - 2 * MAX_ROUNDS;
}
