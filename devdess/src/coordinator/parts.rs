//! Splits a coordinator into parts that can run side by side, and lets them exchange events.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::algebraic::AlgebraicLoop;
use super::member::Member;
use super::route::{Delivery, Endpoint, Route};
use super::{Coordinator, Lag};
use crate::{Instant, Signal, Time};

/// An event on its way from one part of a [split](Coordinator::split) coordinator to another.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Envelope {
    /// The index of the model that receives it.
    pub model: usize,
    /// The input.
    pub port: usize,
    /// When it arrives.
    pub instant: Instant,
    /// What arrives.
    pub signal: Signal,
}

impl Envelope {
    /// An event for an input of a model.
    #[inline]
    pub fn new(model: usize, port: usize, instant: Instant, signal: Signal) -> Self {
        Self {
            model,
            port,
            instant,
            signal,
        }
    }
}

/// What one part gets of the whole.
#[derive(Default)]
struct Contents {
    members: Vec<Member>,
    /// When each member acts next.
    instants: Vec<Instant>,
    routes: Vec<Route>,
    loops: Vec<AlgebraicLoop>,
}

/// Where each model goes. Within a part the models keep their order.
struct Layout<'a> {
    /// For each place in the whole, the index of its model.
    indices: Vec<usize>,
    /// For the index of each model, its part and its place there.
    part_of: &'a [usize],
    places: Vec<usize>,
}

impl<'a> Layout<'a> {
    fn new(members: &[Member], part_of: &'a [usize], part_count: usize) -> Self {
        let indices: Vec<_> = members.iter().map(|member| member.index).collect();
        let mut places = vec![0; members.len()];
        let mut sizes = vec![0; part_count];
        for &index in &indices {
            places[index] = sizes[part_of[index]];
            sizes[part_of[index]] += 1;
        }
        Self {
            indices,
            part_of,
            places,
        }
    }

    fn new_place(&self, place: usize) -> usize {
        self.places[self.indices[place]]
    }

    /// A route of the whole, as one of the part that has its source.
    fn moved(&self, route: &Route) -> Route {
        let source = self.indices[route.source.place];
        let target = self.indices[route.target.place];
        let mut moved = route.clone();
        moved.source.place = self.places[source];
        moved.target.place = self.places[target];
        if self.part_of[source] != self.part_of[target] {
            moved.delivery = Delivery::OtherPart { model: target };
        }
        moved
    }
}

impl Coordinator {
    /// The lag of each coupling, in the order in which they were given. Ask before splitting.
    pub fn lags(&self) -> Vec<Lag> {
        self.routes.iter().map(|route| route.lag).collect()
    }

    /// Splits an initialized coordinator; model `i` goes to part `part_of[i]`. Models keep their indices.
    /// The models of a cycle without delay must stay together.
    ///
    /// The parts together do just what the whole would, if each is given the others' events and
    /// never steps to an instant at which one can still arrive.
    pub fn split(self, part_of: &[usize]) -> Vec<Self> {
        let count = part_of.iter().max().map_or(1, |last| last + 1);
        let layout = Layout::new(&self.members, part_of, count);
        let mut contents: Vec<_> = (0..count).map(|_| Contents::default()).collect();

        // A loop moves with the first of its members.
        let mut loops: Vec<_> = self.loops.into_iter().map(Some).collect();
        let mut new_loop_indices = vec![0; loops.len()];
        for (place, mut member) in self.members.into_iter().enumerate() {
            let part = &mut contents[part_of[member.index]];
            if let Some(index) = member.algebraic_loop {
                if let Some(mut algebraic_loop) = loops[index].take() {
                    algebraic_loop.renumber(|place| layout.new_place(place));
                    new_loop_indices[index] = part.loops.len();
                    part.loops.push(algebraic_loop);
                }
                member.algebraic_loop = Some(new_loop_indices[index]);
            }
            // A route moves with its source.
            for index in member.routes_from.iter_mut().flatten() {
                let route = layout.moved(&self.routes[*index]);
                *index = part.routes.len();
                part.routes.push(route);
            }
            part.instants.push(self.agenda.instant_of(place));
            part.members.push(member);
        }

        let places: Arc<[usize]> = layout.places.into();
        let mut parts = Vec::with_capacity(count);
        for content in contents {
            let mut part = Self::assemble(
                self.experiment,
                content.members,
                Arc::clone(&places),
                content.routes,
            );
            part.loops = content.loops;
            part.microsteps = self.microsteps;
            for (place, instant) in content.instants.into_iter().enumerate() {
                part.agenda.schedule(place, instant);
            }
            parts.push(part);
        }
        parts
    }

    /// The events for other parts that were sent since the last call.
    #[inline]
    pub fn take_outgoing(&mut self) -> impl ExactSizeIterator<Item = Envelope> + '_ {
        self.outgoing.drain(..)
    }

    /// Takes an event from another part.
    #[inline]
    pub fn post(&mut self, envelope: Envelope) {
        let target = Endpoint {
            place: self.places[envelope.model],
            port: envelope.port,
        };
        self.deliver(target, envelope.instant, envelope.signal);
    }

    /// The number of events that wait for its models.
    pub fn waiting(&self) -> usize {
        self.members.iter().map(|member| member.inbox.len()).sum()
    }

    /// The least time from an event for this part to an output that it causes.
    pub fn least_delay(&self) -> Time {
        self.members
            .iter()
            .map(|member| member.least_delay)
            .min()
            .unwrap_or(Time::NEVER)
    }

    /// The first instant at which it can send, unless it is posted another event.
    pub fn earliest_output(&self) -> Instant {
        match self.members.as_slice() {
            // A single model with a least delay cannot answer its next input any sooner than that.
            [member] if member.least_delay > Time::ZERO => {
                let answer = member.inbox.earliest().time + member.least_delay;
                Instant::at(member.model.next_internal_event_time().min(answer))
                    .max(self.next_instant())
            }
            _ => self.next_instant(),
        }
    }
}
