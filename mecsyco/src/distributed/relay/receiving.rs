//! Takes in an update from another node. Every index in it is checked before it is used.

use devdess::Value;

use super::Relay;
use crate::distributed::message::{AgentResults, Bounds, Status, Update, WireEvent};
use crate::engine::{Entries, Scheduler};
use crate::{Error, Result};

impl Relay {
    /// The `hops` of the updates that this node sends because of `update`.
    pub(super) fn hops_after(&self, from: usize, update: &Update) -> usize {
        let Some(before) = &self.traffic[from].last_received else {
            return 0;
        };
        let status = &update.status;
        let has_news = !update.events.is_empty()
            || status.end != before.end
            || status.failure != before.failure
            || status.bounds != before.bounds;
        if has_news {
            0
        } else {
            update.hops.saturating_add(1)
        }
    }

    pub(super) fn receive(
        &mut self,
        from: usize,
        update: Update,
        scheduler: &mut Scheduler,
    ) -> Result<()> {
        // The events go first, since the link times promise that nothing earlier will follow.
        self.traffic[from].counts.received += update.events.len() as u64;
        for event in update.events {
            let Some(agent) = self.receiver_of(&event, scheduler) else {
                return Err(self.mesh.malformed(from));
            };
            scheduler.post(event.into())?;
            scheduler.consider(agent);
        }

        let link_times = update.link_times.into_iter();
        let link_times = link_times.map(|link| (link.from_agent, link.to_agent, link.instant));
        if !scheduler.environment.read_link_times(from, link_times) {
            return Err(self.mesh.malformed(from));
        }

        // The results go before the status, whose frontier lets the recorder write them.
        for results in update.results {
            if !self.are_well_formed(&results, from, scheduler) {
                return Err(self.mesh.malformed(from));
            }
            self.results[results.agent].add_all(Entries {
                times: results.times.into(),
                values: results.values.into_iter().map(Value::from).collect(),
                notices: results.notices,
            });
        }
        self.receive_status(from, update.status, scheduler)
    }

    /// The agent that an event is for. Nothing unless its input exists, and on this node.
    fn receiver_of(&self, event: &WireEvent, scheduler: &Scheduler) -> Option<usize> {
        let agent = *scheduler.agent_of.get(event.model)?;
        let is_here = scheduler.environment.agents[agent].remote_node.is_none();
        let has_input = event.input < self.input_counts[event.model];
        (is_here && has_input).then_some(agent)
    }

    /// Whether the results are of an agent on the node `from`, fill its columns, and name models that exist.
    fn are_well_formed(&self, results: &AgentResults, from: usize, scheduler: &Scheduler) -> bool {
        let agent = scheduler.environment.agents.get(results.agent);
        if agent.is_none_or(|agent| agent.remote_node != Some(from)) {
            return false;
        }
        let has_whole_rows = match &self.results[results.agent].columns {
            Some(columns) => results.values.len() == results.times.len() * columns.len(),
            None => results.times.is_empty() && results.values.is_empty(),
        };
        let model_count = self.input_counts.len();
        has_whole_rows
            && results
                .notices
                .iter()
                .all(|notice| notice.model < model_count)
    }

    fn receive_status(
        &mut self,
        from: usize,
        status: Status,
        scheduler: &mut Scheduler,
    ) -> Result<()> {
        if let Some(pending) = &status.pending
            && pending.counts.len() != self.mesh.node_count()
        {
            return Err(self.mesh.malformed(from));
        }
        if let Some(frontier) = status.frontier {
            // The node has handled our events before its frontier, so our agents may send it more.
            let node = &mut scheduler.nodes[from];
            node.frontier = frontier;
            let unhandled = &mut self.traffic[from].unhandled;
            while let Some(batch) = unhandled.pop_front_if(|batch| batch.latest < frontier) {
                node.backlog -= batch.count;
            }
        }
        scheduler.end_at(status.end, status.failure.clone().map(Error::from));
        if let Some(bounds) = status.bounds {
            self.receive_bounds(bounds, scheduler);
        }
        self.traffic[from].last_received = Some(status);
        Ok(())
    }

    fn receive_bounds(&mut self, bounds: Bounds, scheduler: &mut Scheduler) {
        if bounds.floor > self.floor {
            scheduler.environment.jump_to(bounds.floor);
        }
        self.floor = bounds.floor;
        if bounds.recorded > scheduler.recorded {
            // What the collector has written makes room in the buffers of our agents.
            let unwritten = &mut self.unwritten;
            for batch in unwritten.extract_if(.., |batch| batch.latest < bounds.recorded) {
                self.results[batch.agent].mark_passed_on(batch.entries);
            }
        }
        scheduler.release(bounds.recorded, bounds.ceiling);
    }
}
