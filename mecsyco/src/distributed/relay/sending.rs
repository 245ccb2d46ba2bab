//! Makes the updates for the other nodes, and sends those that say something.

use std::time::Duration;

use devdess::Instant;

use super::{EventBatch, Relay, ResultBatch};
use crate::Result;
use crate::distributed::message::{
    AgentResults, Bounds, LinkTime, Message, Status, Update, WireError, WireEvent,
};
use crate::engine::{Entries, Scheduler, row_instant};
use crate::wire::WireValue;

/// A lost message shows only as a gap before the next one. So each node gets one at least this often.
const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(1);

impl Relay {
    /// An update for each node, by its index. It does only what needs the scheduler, whose lock holds up
    /// the agents, and leaves the results to [`Self::send`].
    pub(super) fn compose(
        &mut self,
        scheduler: &mut Scheduler,
        frontier: Instant,
        hops: usize,
    ) -> Vec<Update> {
        // All outboxes are emptied first, so that the counts in the status include every event.
        let mut events_by_node = Vec::with_capacity(self.mesh.node_count());
        for node in 0..self.mesh.node_count() {
            events_by_node.push(self.take_events(node, scheduler));
        }
        let mut updates = Vec::with_capacity(self.mesh.node_count());
        for (node, events) in events_by_node.into_iter().enumerate() {
            updates.push(Update {
                events,
                link_times: Vec::new(),
                results: Vec::new(),
                status: self.status_for(node, scheduler, frontier),
                hops,
            });
        }
        for (from_agent, to_agent, instant) in scheduler.environment.take_link_times() {
            if let Some(node) = scheduler.environment.agents[to_agent].remote_node {
                updates[node].link_times.push(LinkTime {
                    from_agent,
                    to_agent,
                    instant,
                });
            }
        }
        updates
    }

    /// Empties the outbox for `node`, and counts its events as sent.
    fn take_events(&mut self, node: usize, scheduler: &mut Scheduler) -> Vec<WireEvent> {
        let outbox = &mut scheduler.nodes[node].outbox;
        if let Some(latest) = outbox.iter().map(|envelope| envelope.instant).max() {
            let count = outbox.len();
            let traffic = &mut self.traffic[node];
            traffic.unhandled.push_back(EventBatch { latest, count });
            traffic.counts.sent += count as u64;
        }
        outbox.drain(..).map(WireEvent::from).collect()
    }

    fn status_for(&self, node: usize, scheduler: &Scheduler, frontier: Instant) -> Status {
        let is_for_collector = node == self.mesh.collector;
        let needs_frontier = is_for_collector || self.traffic[node].feeds_us;
        let bounds = Bounds {
            floor: self.floor,
            recorded: scheduler.recorded,
            ceiling: scheduler.ceiling,
        };
        Status {
            frontier: needs_frontier.then_some(frontier),
            end: scheduler.end,
            failure: scheduler.failure.as_ref().map(WireError::from),
            pending: is_for_collector.then(|| self.pending(scheduler)),
            is_held: is_for_collector && scheduler.is_held(),
            bounds: self.is_collector().then_some(bounds),
        }
    }

    /// Sends what [`Self::compose`] has made, with the results for the collector.
    pub(super) fn send(&mut self, updates: Vec<Update>) -> Result<()> {
        let is_heartbeat_due = self.last_heartbeat.elapsed() > HEARTBEAT_INTERVAL;
        if is_heartbeat_due {
            self.last_heartbeat = std::time::Instant::now();
        }
        for (node, mut update) in updates.into_iter().enumerate() {
            if node == self.mesh.me {
                continue;
            }
            if node == self.mesh.collector {
                // The frontier in the status was read before this, so all results before it go along.
                update.results = self.take_results();
            }
            let last_sent = &mut self.traffic[node].last_sent;
            let has_news = !update.events.is_empty()
                || !update.link_times.is_empty()
                || !update.results.is_empty()
                || last_sent.as_ref() != Some(&update.status);
            if has_news || is_heartbeat_due {
                *last_sent = Some(update.status.clone());
                self.mesh.send(node, Message::Update(Box::new(update)))?;
            }
        }
        Ok(())
    }

    /// Empties the result buffers of this node's agents.
    fn take_results(&mut self) -> Vec<AgentResults> {
        let mut all = Vec::new();
        for &agent in &self.own_agents {
            let mut entries = Entries::default();
            self.results[agent].move_into(&mut entries);
            let last_row = entries.times.back().map(|&time| row_instant(time));
            let last_notice = entries.notices.last().map(|notice| notice.instant);
            let Some(latest) = last_row.max(last_notice) else {
                continue;
            };
            self.unwritten.push(ResultBatch {
                latest,
                agent,
                entries: entries.len(),
            });
            all.push(AgentResults {
                agent,
                times: entries.times.into(),
                values: entries.values.iter().map(WireValue::from).collect(),
                notices: entries.notices,
            });
        }
        all
    }
}
