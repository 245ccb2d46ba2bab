//! The inputs of a block.

use devdess::{Signal, Time, TimeScale, Value};
use serde::{Deserialize, Serialize};

/// The latest signal at an input.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct LatestInput {
    pub(super) since: Time,
    pub(super) signal: Signal,
    /// Something has arrived, so this is more than the block's own start value.
    pub(super) is_driven: bool,
    /// It has jumped since the block last reacted.
    pub(super) has_jumped: bool,
}

/// A number, and its change per second.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Ramp {
    pub(super) value: f64,
    pub(super) slope: f64,
}

/// All inputs at one time.
pub(super) struct Inputs<'a> {
    pub(super) time: Time,
    pub(super) scale: TimeScale,
    latest: &'a [LatestInput],
}

impl<'a> Inputs<'a> {
    pub(super) fn new(time: Time, scale: TimeScale, latest: &'a [LatestInput]) -> Self {
        Self {
            time,
            scale,
            latest,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.latest.len()
    }

    pub(super) fn value(&self, port: usize) -> Value {
        let input = &self.latest[port];
        let elapsed = self.scale.seconds(self.time - input.since);
        input.signal.value_after(elapsed)
    }

    pub(super) fn number(&self, port: usize) -> f64 {
        self.value(port).as_f64().unwrap_or(f64::NAN)
    }

    pub(super) fn slope(&self, port: usize) -> f64 {
        self.latest[port].signal.slope
    }

    /// Whether anything has ever arrived there.
    pub(super) fn is_driven(&self, port: usize) -> bool {
        self.latest[port].is_driven
    }

    pub(super) fn any_jump(&self) -> bool {
        self.latest.iter().any(|input| input.has_jumped)
    }

    /// The time of the next signal at any input, if every sender has promised one.
    pub(super) fn next_signal(&self) -> Option<Time> {
        let mut earliest = Time::NEVER;
        for input in self.latest {
            let promised = input.signal.until.filter(|&until| until > self.time)?;
            earliest = earliest.min(promised);
        }
        Some(earliest)
    }

    /// The first tick at least `seconds` from now, and not now.
    pub(super) fn after(&self, seconds: f64) -> Time {
        // Half a tick more turns rounding to the nearest tick into rounding up.
        let wait = self.scale.nearest(seconds + 0.5 * self.scale.resolution());
        self.time + wait.max(Time::TICK)
    }
}
