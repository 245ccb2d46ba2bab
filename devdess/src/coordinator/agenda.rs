//! Which model acts next.

use crate::Instant;

/// When the member at a place acts next. Of two at one instant, the lower place comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry {
    pub(super) instant: Instant,
    pub(super) place: usize,
}

/// A tournament tree: each leaf is the entry of one member, and each other slot holds the earlier of the
/// two below it. Unlike in a heap, an entry is changed where it stands.
pub(super) struct Agenda {
    /// The root is at 1, and the leaves fill the second half. Slot `n` has its parent at `n / 2` and its
    /// sibling at `n ^ 1`.
    slots: Vec<Entry>,
}

impl Agenda {
    pub(super) fn new(count: usize) -> Self {
        let idle = Entry {
            instant: Instant::NEVER,
            place: 0,
        };
        Self {
            slots: vec![idle; 2 * count.max(1)],
        }
    }

    #[inline]
    fn leaf_of(&self, place: usize) -> usize {
        self.slots.len() / 2 + place
    }

    #[inline]
    pub(super) fn first(&self) -> Entry {
        self.slots[1]
    }

    #[inline]
    pub(super) fn instant_of(&self, place: usize) -> Instant {
        self.slots[self.leaf_of(place)].instant
    }

    /// The first instant at which any other member acts.
    #[inline]
    pub(super) fn first_but(&self, place: usize) -> Instant {
        // The siblings on the way to the root cover all other leaves.
        let mut slot = self.leaf_of(place);
        let mut first = Instant::NEVER;
        while slot > 1 {
            first = first.min(self.slots[slot ^ 1].instant);
            slot /= 2;
        }
        first
    }

    #[inline]
    pub(super) fn schedule(&mut self, place: usize, instant: Instant) {
        let mut slot = self.leaf_of(place);
        let mut winner = Entry { instant, place };
        // Above a slot that stays as it is, nothing changes either.
        while self.slots[slot] != winner {
            self.slots[slot] = winner;
            if slot == 1 {
                break;
            }
            winner = winner.min(self.slots[slot ^ 1]);
            slot /= 2;
        }
    }
}
