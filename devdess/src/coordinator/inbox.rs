//! The events that wait for one model.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::{Instant, Signal};

struct Letter {
    /// The instant, the port, and the place in the order of arrival.
    key: (Instant, usize, u64),
    signal: Signal,
}

impl Ord for Letter {
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.cmp(&self.key)
    }
}

impl PartialOrd for Letter {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Letter {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Letter {}

/// Events leave by instant and then by port. A port has one source, so the order in which
/// different sources happened to post them never shows.
#[derive(Default)]
pub(super) struct Inbox {
    letters: BinaryHeap<Letter>,
    posted: u64,
}

impl Inbox {
    #[inline]
    pub(super) fn post(&mut self, instant: Instant, port: usize, signal: Signal) {
        self.posted += 1;
        self.letters.push(Letter { key: (instant, port, self.posted), signal });
    }

    #[inline]
    pub(super) fn earliest(&self) -> Instant {
        self.letters.peek().map_or(Instant::NEVER, |letter| letter.key.0)
    }

    pub(super) fn len(&self) -> usize {
        self.letters.len()
    }

    /// The next event at `instant`, with its port.
    #[inline]
    pub(super) fn take(&mut self, instant: Instant) -> Option<(usize, Signal)> {
        (self.earliest() == instant).then(|| self.letters.pop())?.map(|letter| (letter.key.1, letter.signal))
    }
}
