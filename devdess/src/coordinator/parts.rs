//! Splits a coordinator into parts that can run side by side, and what they need to do so.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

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

impl Coordinator {
    /// The lag of each coupling, in the order in which they were given. Ask before splitting.
    pub fn lags(&self) -> Vec<Lag> {
        self.routes
            .iter()
            .map(|route| Lag {
                delay: route.coupling.delay,
                is_deferred: route.is_deferred,
            })
            .collect()
    }

    /// Splits an initialized coordinator; model `i` goes to part `part_of[i]`. Models keep their indices.
    /// Those of a cycle without delay must stay together.
    ///
    /// The parts together do just what the whole would, if each is given the others' events and
    /// never steps to an instant at which one can still arrive.
    pub fn split(self, part_of: &[usize]) -> Vec<Self> {
        let mut parts: Vec<_> = (0..=part_of.iter().copied().max().unwrap_or(0))
            .map(|_| (Vec::new(), Vec::new(), Vec::new(), Vec::new()))
            .collect();
        let indices: Vec<_> = self.members.iter().map(|member| member.index).collect();
        let (mut places, mut sizes) = (vec![0; indices.len()], vec![0; parts.len()]);
        for &index in &indices {
            places[index] = sizes[part_of[index]];
            sizes[part_of[index]] += 1;
        }
        let mut whole_loops: Vec<_> = self.loops.into_iter().map(Some).collect();
        let mut new_indices = vec![0; whole_loops.len()];
        for (place, mut member) in self.members.into_iter().enumerate() {
            let (members, routes, instants, loops) = &mut parts[part_of[member.index]];
            if let Some(index) = &mut member.algebraic_loop {
                if let Some(mut system) = whole_loops[*index].take() {
                    system.renumber(|place| places[indices[place]]);
                    new_indices[*index] = loops.len();
                    loops.push(system);
                }
                *index = new_indices[*index];
            }
            for index in member.routes_from.iter_mut().flatten() {
                let mut route = self.routes[*index].clone();
                let target = indices[route.coupling.to.0];
                route.leaves = part_of[target] != part_of[member.index];
                route.coupling.to.0 = if route.leaves { target } else { places[target] };
                *index = routes.len();
                routes.push(route);
            }
            instants.push(self.agenda.instant_of(place));
            members.push(member);
        }
        let places: Arc<[usize]> = places.into();
        let assemble = |(members, routes, instants, loops): (_, _, Vec<_>, _)| {
            let mut part = Self::assemble(self.experiment, members, Arc::clone(&places), routes);
            part.loops = loops;
            part.microsteps = self.microsteps;
            instants
                .into_iter()
                .enumerate()
                .for_each(|(place, instant)| part.agenda.schedule(place, instant));
            part
        };
        parts.into_iter().map(assemble).collect()
    }

    /// The events for other parts that were sent since the last call.
    #[inline]
    pub fn take_outgoing(&mut self) -> impl ExactSizeIterator<Item = Envelope> + '_ {
        self.outgoing.drain(..)
    }

    /// Takes an event from another part.
    #[inline]
    pub fn post(&mut self, envelope: Envelope) {
        self.deliver(
            self.places[envelope.model],
            envelope.port,
            envelope.instant,
            envelope.signal,
        );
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
            [member] if member.least_delay > Time::ZERO => {
                let answer = member.inbox.earliest().time + member.least_delay;
                Instant::at(member.model.next_internal_event_time().min(answer))
                    .max(self.next_instant())
            }
            _ => self.next_instant(),
        }
    }
}
