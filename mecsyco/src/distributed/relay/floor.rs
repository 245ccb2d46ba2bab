//! Finds the earliest pending event of all nodes, the floor, so that link times can jump to it.
//!
//! Without that, a cycle over nodes with a tiny delay would need a message for each such delay.
//!
//! Each node tells the collector its next event, and how many events it has sent to and received from
//! each node. These reports are of different moments. Still, if every two nodes agree on how many events
//! have passed between them, none was on its way, and the least of their next events is a true bound.

use devdess::Instant;

use super::Relay;
use crate::distributed::message::Pending;
use crate::engine::Scheduler;

impl Relay {
    /// This node's report.
    pub(super) fn pending(&self, scheduler: &Scheduler) -> Pending {
        Pending {
            next_event: scheduler.environment.next_event(),
            counts: self.traffic.iter().map(|traffic| traffic.counts).collect(),
        }
    }

    /// On the collector: raises the floor if the reports allow it, and returns whether they do.
    pub(super) fn raise_floor(&mut self, scheduler: &mut Scheduler) -> bool {
        match self.earliest_pending_event(scheduler) {
            Some(floor) if floor > self.floor => {
                self.floor = floor;
                scheduler.environment.jump_to(floor);
                true
            }
            _ => false,
        }
    }

    /// Nothing if a node has not reported yet, or if an event may be on its way.
    fn earliest_pending_event(&self, scheduler: &Scheduler) -> Option<Instant> {
        // An event in an outbox is in nobody's count.
        if scheduler.nodes.iter().any(|node| !node.outbox.is_empty()) {
            return None;
        }
        let own = self.pending(scheduler);
        let mut reports = Vec::with_capacity(self.traffic.len());
        for (node, traffic) in self.traffic.iter().enumerate() {
            if node == self.mesh.me {
                reports.push(&own);
            } else {
                reports.push(traffic.last_received.as_ref()?.pending.as_ref()?);
            }
        }
        for (from, sender) in reports.iter().enumerate() {
            for (to, receiver) in reports.iter().enumerate() {
                if sender.counts[to].sent != receiver.counts[from].received {
                    return None;
                }
            }
        }
        reports.iter().map(|report| report.next_event).min()
    }
}
