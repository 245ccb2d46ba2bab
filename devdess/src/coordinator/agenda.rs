//! Which model acts next.

use crate::Instant;

/// A tournament tree over the models. Of two at one instant, the lower index wins.
pub(super) struct Agenda {
    /// The root is at 1, and the leaves fill the second half.
    nodes: Vec<(Instant, usize)>,
}

impl Agenda {
    pub(super) fn new(count: usize) -> Self {
        Self {
            nodes: vec![(Instant::NEVER, 0); 2 * count.max(1)],
        }
    }

    #[inline]
    pub(super) fn first(&self) -> (Instant, usize) {
        self.nodes[1]
    }

    #[inline]
    pub(super) fn instant_of(&self, model: usize) -> Instant {
        self.nodes[self.nodes.len() / 2 + model].0
    }

    /// The first instant at which any other model acts.
    #[inline]
    pub(super) fn first_but(&self, model: usize) -> Instant {
        let (mut node, mut first) = (self.nodes.len() / 2 + model, Instant::NEVER);
        while node > 1 {
            first = first.min(self.nodes[node ^ 1].0);
            node /= 2;
        }
        first
    }

    #[inline]
    pub(super) fn schedule(&mut self, model: usize, instant: Instant) {
        let (mut node, mut winner) = (self.nodes.len() / 2 + model, (instant, model));
        while self.nodes[node] != winner {
            self.nodes[node] = winner;
            if node == 1 {
                break;
            }
            winner = winner.min(self.nodes[node ^ 1]);
            node /= 2;
        }
    }
}
