//! The events that wait for one model.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

use serde::{Deserialize, Serialize};

use crate::{Instant, Signal};

/// Events leave in the order of these fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Key {
    instant: Instant,
    port: usize,
    /// The number of events that had been posted before.
    sequence: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Event {
    key: Key,
    signal: Signal,
}

/// The reverse order of the keys, since a [`BinaryHeap`] gives its greatest element first.
impl Ord for Event {
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.cmp(&self.key)
    }
}

impl PartialOrd for Event {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Event {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Event {}

/// Events leave by instant and then by port. A port has one source, so the order in which different
/// sources happened to post them has no effect.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Inbox {
    /// Most events come in order, and need no sorting.
    in_order: VecDeque<Event>,
    /// Each of these came while a later one was in `in_order`. So this is empty whenever that is.
    out_of_order: BinaryHeap<Event>,
    posted: u64,
}

impl Inbox {
    #[inline]
    pub(super) fn post(&mut self, instant: Instant, port: usize, signal: Signal) {
        let key = Key {
            instant,
            port,
            sequence: self.posted,
        };
        self.posted += 1;
        if self.in_order.back().is_none_or(|last| last.key < key) {
            self.in_order.push_back(Event { key, signal });
        } else {
            self.out_of_order.push(Event { key, signal });
        }
    }

    #[inline]
    pub(super) fn earliest(&self) -> Instant {
        let Some(front) = self.in_order.front() else {
            return Instant::NEVER;
        };
        match self.out_of_order.peek() {
            Some(other) => other.key.instant.min(front.key.instant),
            None => front.key.instant,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.in_order.len() + self.out_of_order.len()
    }

    pub(super) fn has_only_ports_below(&self, count: usize) -> bool {
        let mut events = self.in_order.iter().chain(&self.out_of_order);
        events.all(|event| event.key.port < count)
    }

    /// The first event with its port, if that is at `instant`.
    #[inline]
    pub(super) fn take(&mut self, instant: Instant) -> Option<(usize, Signal)> {
        let front = self.in_order.front()?;
        let overtaking = self
            .out_of_order
            .peek()
            .filter(|other| other.key < front.key);
        if overtaking.unwrap_or(front).key.instant != instant {
            return None;
        }
        let event = if overtaking.is_some() {
            self.out_of_order.pop()?
        } else {
            self.in_order.pop_front()?
        };
        Some((event.key.port, event.signal))
    }
}
