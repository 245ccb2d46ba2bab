//! Carries events, link times and results between the m-agents of this node and the other nodes.
//!
//! The collector also finds the earliest pending event of all nodes, so that link times can jump to it.
//! Their reports are of different moments. Still, if every two agree on how many events have passed
//! between them, none was on its way, and the least of their next events is a true bound.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use devdess::{Envelope, Instant, Notice, Time};

use crate::Result;
use crate::distributed::{Mesh, Message, Report, Share, Update};
use crate::engine::{Entries, Pool, RemoteNode, ResultBuffer, Scheduler, row_instant};

/// It looks this often even if nobody wakes it, or less often among many agents.
const TICK: Duration = Duration::from_millis(20);
/// A last message that is lost shows only as a gap before the next, so there always is a next.
const HEARTBEAT: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Peer {
    /// The events sent to it, and those had from it.
    counts: [u64; 2],
    /// The last instant and the size of each batch of events that it may not have handled.
    unhandled: VecDeque<(Instant, usize)>,
    /// Whether any coupling comes from it, so that it needs our frontier for its credit.
    feeds_us: bool,
    told: Option<Report>,
    heard: Option<Report>,
}

pub(super) struct Relay {
    pub(super) mesh: Mesh,
    peers: Vec<Peer>,
    sources: Vec<Arc<ResultBuffer>>,
    /// The agents of this node.
    own: Vec<usize>,
    /// The number of inputs of each model.
    input_counts: Vec<usize>,
    /// The last instant, the agent and the size of each share that the collector may not have written.
    unwritten: Vec<(Instant, usize, usize)>,
    /// No node has an event before this.
    floor: Instant,
    last_heartbeat: std::time::Instant,
}

impl Relay {
    pub(super) fn new(
        mesh: Mesh,
        scheduler: &mut Scheduler,
        sources: Vec<Arc<ResultBuffer>>,
        input_counts: Vec<usize>,
    ) -> Self {
        let (start, environment) = (scheduler.recorded, &scheduler.environment);
        let own: Vec<_> = (0..sources.len())
            .filter(|&agent| environment.agents[agent].remote_node.is_none())
            .collect();
        let mut peers: Vec<_> = (0..mesh.len()).map(|_| Peer::default()).collect();
        for sender in own.iter().flat_map(|&agent| environment.senders(agent)) {
            environment.agents[sender]
                .remote_node
                .inspect(|&node| peers[node].feeds_us = true);
        }
        let mut agents = vec![0; mesh.len()];
        environment
            .agents
            .iter()
            .filter_map(|station| station.remote_node)
            .for_each(|node| agents[node] += 1);
        scheduler.nodes = agents
            .into_iter()
            .map(|agents| RemoteNode::new(agents, start))
            .collect();
        scheduler.nodes[mesh.me].frontier = Instant::NEVER;
        let last_heartbeat = std::time::Instant::now();
        Self {
            mesh,
            peers,
            sources,
            own,
            input_counts,
            unwritten: Vec::new(),
            floor: start,
            last_heartbeat,
        }
    }

    pub(super) fn collects(&self) -> bool {
        self.mesh.me == self.mesh.collector
    }

    /// Works until `progress`, which gets this node's frontier, breaks. Returns any message that ends
    /// the run before that.
    pub(super) fn run(
        &mut self,
        pool: &Pool,
        mut progress: impl FnMut(Instant) -> ControlFlow<()>,
    ) -> Result<Option<Message>> {
        let tick = TICK.max(pool.lock().scheduler.survey_interval());
        loop {
            let is_woken = self.mesh.poll(tick)?;
            let mut hops = if is_woken || self.mesh.inbox.is_empty() {
                0
            } else {
                usize::MAX
            };
            let mut shared = pool.lock();
            shared.is_time_source_woken = false;
            while let Some((from, message)) = self.mesh.inbox.pop_front() {
                match message {
                    Message::Update(update) => {
                        hops = hops.min(self.take(from, *update, &mut shared.scheduler)?)
                    }
                    Message::Stop { .. } if from == self.mesh.collector => {
                        return Ok(Some(message));
                    }
                    _ => return Err(self.mesh.malformed(from)),
                }
            }
            if let Some(floor) = self
                .common_floor(&shared.scheduler)
                .filter(|&floor| floor > self.floor)
            {
                (self.floor, hops) = (floor, 0);
                shared.scheduler.environment.jump_to(floor);
            }
            shared.scheduler.consider_advanced();
            shared.scheduler.reconsider_held();
            shared.wake_threads();

            let scheduler = &mut shared.scheduler;
            let frontier = scheduler.own_frontier();
            // Promises that only go round and round wait for the next tick.
            let updates = if hops <= self.mesh.len() {
                self.compose(scheduler, frontier, hops)
            } else {
                Vec::new()
            };
            let is_held = scheduler.is_held()
                || self
                    .peers
                    .iter()
                    .flat_map(|peer| &peer.heard)
                    .any(|report| report.is_held);
            let all_done = scheduler.frontier();
            if self.collects()
                && (all_done >= scheduler.end || (is_held && all_done > scheduler.recorded))
            {
                pool.call_recorder(&mut shared);
            }
            drop(shared);
            self.send(updates)?;
            if progress(frontier).is_break() {
                return Ok(None);
            }
        }
    }

    /// Returns the hops of the news that this update may cause here.
    fn take(&mut self, from: usize, update: Update, scheduler: &mut Scheduler) -> Result<usize> {
        let Update {
            events,
            link_times,
            shares,
            report,
            hops,
        } = update;
        let peer = &mut self.peers[from];
        let is_more_than_promises = !events.is_empty()
            || peer
                .heard
                .as_ref()
                .is_none_or(|heard| (&heard.end, heard.marks) != (&report.end, report.marks));
        peer.counts[1] += events.len() as u64;
        let node_of = |scheduler: &Scheduler, agent: usize| {
            Some(scheduler.environment.agents.get(agent)?.remote_node)
        };
        for (model, port, instant, signal) in events {
            let agent = scheduler
                .agent_of
                .get(model)
                .copied()
                .filter(|_| port < self.input_counts[model]);
            let Some(agent) = agent.filter(|&agent| node_of(scheduler, agent) == Some(None)) else {
                return Err(self.mesh.malformed(from));
            };
            scheduler.post(Envelope::new(model, port, instant.into(), signal.into()))?;
            scheduler.consider(agent);
        }
        let link_times = link_times
            .into_iter()
            .map(|(sender, receiver, time)| (sender, receiver, time.into()));
        let is_sound = scheduler.environment.read_link_times(from, link_times)
            && shares.into_iter().all(|share| {
                node_of(scheduler, share.agent) == Some(Some(from)) && self.enter(share)
            })
            && report
                .pending
                .as_ref()
                .is_none_or(|(_, counts)| counts.len() == self.peers.len());
        if !is_sound {
            return Err(self.mesh.malformed(from));
        }

        let (peer, neighbour) = (&mut self.peers[from], &mut scheduler.nodes[from]);
        neighbour.frontier = report.frontier.into();
        while let Some((_, count)) = peer
            .unhandled
            .pop_front_if(|(last, _)| *last < neighbour.frontier)
        {
            neighbour.backlog -= count;
        }
        scheduler.end_at(report.end.0.into(), report.end.1.clone().map(Into::into));
        if let Some([floor, recorded, ceiling]) = report.marks.map(|marks| marks.map(Instant::from))
        {
            if floor > std::mem::replace(&mut self.floor, floor) {
                scheduler.environment.jump_to(floor);
            }
            if recorded > scheduler.recorded {
                let written = self.unwritten.extract_if(.., |(last, ..)| *last < recorded);
                written.for_each(|(_, agent, size)| self.sources[agent].mark_passed_on(size));
            }
            scheduler.release(recorded, ceiling);
        }
        peer.heard = Some(report);
        Ok(if is_more_than_promises {
            0
        } else {
            hops.saturating_add(1)
        })
    }

    /// Puts a share into the ledger of its agent, if it fits that.
    fn enter(
        &self,
        Share {
            agent,
            times,
            values,
            notices,
        }: Share,
    ) -> bool {
        let ledger = &self.sources[agent];
        let columns = &ledger.columns;
        let fits = columns
            .as_ref()
            .map_or(times.is_empty() && values.is_empty(), |columns| {
                values.len() == times.len() * columns.len()
            })
            && notices
                .iter()
                .all(|(_, model, _)| *model < self.input_counts.len());
        if fits {
            ledger.add_all(Entries {
                times: times.into_iter().map(Time::from_ticks).collect(),
                values: values.into_iter().map(Into::into).collect(),
                notices: notices
                    .into_iter()
                    .map(|(instant, model, note)| Notice::new(instant.into(), model, note.into()))
                    .collect(),
            });
        }
        fits
    }

    /// On the collector: the earliest pending event of all nodes, if their reports fit together.
    fn common_floor(&self, scheduler: &Scheduler) -> Option<Instant> {
        if !self.collects()
            || scheduler
                .nodes
                .iter()
                .any(|neighbour| !neighbour.outbox.is_empty())
        {
            return None;
        }
        let own = self.pending(scheduler);
        let of = |node: usize| {
            if node == self.mesh.me {
                Some(&own)
            } else {
                self.peers[node].heard.as_ref()?.pending.as_ref()
            }
        };
        let all: Vec<_> = (0..self.peers.len()).map(of).collect::<Option<_>>()?;
        let has_all =
            |to: usize| (0..all.len()).all(|from| all[from].1[to][0] == all[to].1[from][1]);
        (0..all.len())
            .all(has_all)
            .then(|| all.iter().map(|(next, _)| Instant::from(*next)).min())?
    }

    fn pending(&self, scheduler: &Scheduler) -> (crate::wire::WireInstant, Vec<[u64; 2]>) {
        (
            scheduler.environment.next_event().into(),
            self.peers.iter().map(|peer| peer.counts).collect(),
        )
    }

    /// An update for each node. Those that need none are sorted out in [`Self::send`].
    fn compose(
        &mut self,
        scheduler: &mut Scheduler,
        frontier: Instant,
        hops: usize,
    ) -> Vec<Update> {
        let mut events = Vec::new();
        for (peer, neighbour) in self.peers.iter_mut().zip(&mut scheduler.nodes) {
            let last = neighbour
                .outbox
                .iter()
                .map(|envelope| envelope.instant)
                .max();
            peer.unhandled
                .extend(last.map(|last| (last, neighbour.outbox.len())));
            peer.counts[0] += neighbour.outbox.len() as u64;
            let to_wire = |event: Envelope| {
                (
                    event.model,
                    event.port,
                    event.instant.into(),
                    (&event.signal).into(),
                )
            };
            events.push(neighbour.outbox.drain(..).map(to_wire).collect());
        }
        let update = |(node, events): (usize, _)| {
            let is_collector = node == self.mesh.collector;
            let needs_frontier = is_collector || self.peers[node].feeds_us;
            let report = Report {
                frontier: if needs_frontier {
                    frontier
                } else {
                    Instant::at(Time::from_ticks(i64::MIN))
                }
                .into(),
                end: (
                    scheduler.end.into(),
                    scheduler.failure.as_ref().map(Into::into),
                ),
                pending: is_collector.then(|| self.pending(scheduler)),
                is_held: is_collector && scheduler.is_held(),
                marks: self
                    .collects()
                    .then(|| [self.floor, scheduler.recorded, scheduler.ceiling].map(Into::into)),
            };
            Update {
                events,
                link_times: Vec::new(),
                shares: Vec::new(),
                report,
                hops,
            }
        };
        let mut updates: Vec<_> = events.into_iter().enumerate().map(update).collect();
        for (from, to, time) in scheduler.environment.take_link_times() {
            let node = scheduler.environment.agents[to]
                .remote_node
                .unwrap_or(self.mesh.me);
            updates[node].link_times.push((from, to, time.into()));
        }
        updates
    }

    /// The ledgers are emptied after the frontier was taken, so the shares have all that lies before it.
    fn send(&mut self, updates: Vec<Update>) -> Result<()> {
        let is_heartbeat = self.last_heartbeat.elapsed() > HEARTBEAT;
        if is_heartbeat && !updates.is_empty() {
            self.last_heartbeat = std::time::Instant::now();
        }
        let me = self.mesh.me;
        for (node, mut update) in updates
            .into_iter()
            .enumerate()
            .filter(|(node, _)| *node != me)
        {
            if node == self.mesh.collector {
                update.shares = self.take_shares();
            }
            let is_news = self.peers[node]
                .told
                .replace(update.report.clone())
                .as_ref()
                != Some(&update.report);
            if is_news
                || is_heartbeat
                || !(update.events.is_empty()
                    && update.link_times.is_empty()
                    && update.shares.is_empty())
            {
                self.mesh.send(node, Message::Update(Box::new(update)))?;
            }
        }
        Ok(())
    }

    fn take_shares(&mut self) -> Vec<Share> {
        let share = |&agent: &usize| {
            let mut entries = Entries::default();
            self.sources[agent].move_into(&mut entries);
            let last_row = entries.times.back().map(|&time| row_instant(time));
            let last = last_row.max(entries.notices.last().map(|notice| notice.instant))?;
            self.unwritten.push((last, agent, entries.len()));
            Some(Share {
                agent,
                times: entries.times.iter().map(|time| time.ticks()).collect(),
                values: entries.values.iter().map(Into::into).collect(),
                notices: entries
                    .notices
                    .iter()
                    .map(|notice| (notice.instant.into(), notice.model, (&notice.note).into()))
                    .collect(),
            })
        };
        self.own.iter().filter_map(share).collect()
    }
}
