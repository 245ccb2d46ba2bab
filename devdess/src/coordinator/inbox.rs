//! The events that wait for one model.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

use serde::{Deserialize, Serialize};

use crate::{Instant, Signal};

#[derive(Clone, Debug, Serialize, Deserialize)]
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
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Inbox {
    /// Most letters come in order, and need no sorting.
    in_order: VecDeque<Letter>,
    others: BinaryHeap<Letter>,
    posted: u64,
}

impl Inbox {
    #[inline]
    pub(super) fn post(&mut self, instant: Instant, port: usize, signal: Signal) {
        self.posted += 1;
        let letter = Letter {
            key: (instant, port, self.posted),
            signal,
        };
        if self
            .in_order
            .back()
            .is_none_or(|last| last.key < letter.key)
        {
            self.in_order.push_back(letter);
        } else {
            self.others.push(letter);
        }
    }

    #[inline]
    fn first(&self) -> Option<(&Letter, bool)> {
        // A letter among the others came while a later one stood in line, which so is still there.
        let front = self.in_order.front()?;
        Some(
            self.others
                .peek()
                .filter(|other| other.key < front.key)
                .map_or((front, true), |other| (other, false)),
        )
    }

    #[inline]
    pub(super) fn earliest(&self) -> Instant {
        self.first()
            .map_or(Instant::NEVER, |(letter, _)| letter.key.0)
    }

    pub(super) fn len(&self) -> usize {
        self.in_order.len() + self.others.len()
    }

    pub(super) fn has_only_ports_below(&self, count: usize) -> bool {
        let mut letters = self.in_order.iter().chain(&self.others);
        letters.all(|letter| letter.key.1 < count)
    }

    /// The next event at `instant`, with its port.
    #[inline]
    pub(super) fn take(&mut self, instant: Instant) -> Option<(usize, Signal)> {
        let (_, is_in_order) = self.first().filter(|(letter, _)| letter.key.0 == instant)?;
        if is_in_order {
            self.in_order.pop_front()
        } else {
            self.others.pop()
        }
        .map(|letter| (letter.key.1, letter.signal))
    }
}
