//! The sequential coordinator.
//!
//! A model has two numbers here. Its *index* is its position among the models that the coordinator was
//! given, and is the only one that callers see. Its *place* is its position in the order in which models
//! act within an instant.

mod agenda;
mod algebraic;
mod construction;
mod coupling;
mod inbox;
mod initialization;
mod member;
mod microsteps;
mod newton;
mod outside;
mod parts;
mod route;
mod saving;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use agenda::Agenda;
use algebraic::AlgebraicLoop;
pub use coupling::{Coupling, Lag};
use member::Member;
use microsteps::{MAX_ROUNDS, Microsteps};
pub use parts::Envelope;
use route::{Delivery, Endpoint, Route};
pub use saving::{CoordinatorState, Saved};

use crate::{
    Context, Error, Experiment, Instant, Note, Outputs, Result, Signal, Statistics, Time, Value,
};

/// Something that a model has reported, and when.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Notice {
    /// When.
    pub instant: Instant,
    /// The index of the model.
    pub model: usize,
    /// What.
    pub note: Note,
}

impl Notice {
    /// What the model with this index has reported at `instant`.
    pub fn new(instant: Instant, model: usize, note: Note) -> Self {
        Self {
            instant,
            model,
            note,
        }
    }
}

/// Runs coupled models on one thread, one event at a time. Cycles without delay are legal.
pub struct Coordinator {
    experiment: Experiment,
    /// The models, by their places.
    members: Vec<Member>,
    /// For the index of each model, its place.
    places: Arc<[usize]>,
    routes: Vec<Route>,
    loops: Vec<AlgebraicLoop>,
    agenda: Agenda,
    microsteps: Microsteps,
    /// What the model that is acting reports and sends. Both are empty between two steps.
    context: Context,
    outputs: Outputs,
    notices: Vec<Notice>,
    /// The events for the other parts of a split coordinator.
    outgoing: Vec<Envelope>,
}

impl Coordinator {
    /// The next instant at which a model acts.
    #[inline]
    pub fn next_instant(&self) -> Instant {
        self.agenda.first().instant
    }

    /// Lets the next model act, if that is before `bound`. Returns whether one did.
    #[inline]
    pub fn step(&mut self, bound: Instant) -> Result<bool> {
        let agenda::Entry { instant, place } = self.agenda.first();
        if instant >= bound {
            return Ok(false);
        }
        if self.microsteps.is_standstill(instant) {
            return Err(self.standstill(instant));
        }
        self.microsteps.latest = instant;
        self.activate(place, instant, bound)
            .map_err(|error| self.blame(error, place, instant.time))?;
        self.collect_notes(place, instant);
        self.send_outputs(place, instant);
        self.reschedule(place, instant.next_microstep())?;
        if let Some(index) = self.members[place].algebraic_loop {
            self.settle_loop(index, instant)?;
        }
        Ok(true)
    }

    /// Appends the values that a model records, at a time up to that of the next instant.
    pub fn observe(&mut self, model: usize, time: Time, row: &mut Vec<Value>) -> Result<()> {
        let place = self.places[model];
        let result = self.members[place]
            .model
            .observe(time, row, &mut self.context);
        self.collect_notes(place, Instant::last_at(time));
        result.map_err(|error| self.blame(error, place, time))
    }

    /// What the models have reported since the last call, in order.
    #[inline]
    pub fn take_notices(&mut self) -> impl ExactSizeIterator<Item = Notice> + '_ {
        self.notices.drain(..)
    }

    /// Tells every model that the run has ended at `time`.
    pub fn finish(&mut self, time: Time) -> Result<()> {
        for place in 0..self.members.len() {
            let result = self.members[place].model.finish();
            result.map_err(|error| self.blame(error, place, time))?;
        }
        Ok(())
    }

    /// The work that a model has done.
    pub fn statistics(&self, model: usize) -> Statistics {
        self.members[self.places[model]].model.statistics()
    }

    /// Gives a model its inputs of this instant, and then runs its internal event if that is due.
    #[inline]
    fn activate(&mut self, place: usize, instant: Instant, bound: Instant) -> Result<()> {
        let member = &mut self.members[place];
        member.last_active = instant;
        while let Some((port, signal)) = member.inbox.take(instant) {
            if let Some(index) = member.algebraic_loop {
                self.loops[index].note_input(Endpoint { place, port });
            }
            member
                .model
                .process_external_event(instant.time, port, signal)?;
        }
        if member.model.next_internal_event_time() == instant.time {
            // Nothing can reach the model before its own next input, or before another model acts.
            self.context.horizon = bound
                .min(member.inbox.earliest())
                .min(self.agenda.first_but(place))
                .time;
            member
                .model
                .process_internal_event(instant.time, &mut self.context)?;
            member.model.output_events(&mut self.outputs);
        }
        for (port, _) in self.outputs.events() {
            if *port >= member.routes_from.len() {
                return Err(Error::new(format!(
                    "it sent an event from output {port}, which it does not have"
                )));
            }
        }
        Ok(())
    }

    /// Passes each event that a model has just sent along every route from its port.
    #[inline]
    fn send_outputs(&mut self, place: usize, instant: Instant) {
        // The buffer is put back, so that it is allocated only once.
        let mut outputs = std::mem::take(&mut self.outputs);
        for (port, signal) in outputs.events.drain(..) {
            for position in 0..self.members[place].routes_from[port].len() {
                let route = self.members[place].routes_from[port][position];
                self.send(place, route, instant, &signal);
            }
        }
        self.outputs = outputs;
    }

    #[inline]
    fn send(&mut self, source: usize, route: usize, instant: Instant, signal: &Signal) {
        let route = &mut self.routes[route];
        if route.delivery == Delivery::Solved
            && let Some(index) = self.members[source].algebraic_loop
        {
            self.loops[index].note_output(signal);
            return;
        }
        let (arrival, signal) = route.carry(instant, signal.clone());
        if arrival.time > instant.time {
            self.microsteps.allow_delayed_arrival(arrival);
        }
        let target = route.target;
        if let Delivery::OtherPart { model } = route.delivery {
            self.outgoing
                .push(Envelope::new(model, target.port, arrival, signal));
        } else {
            self.deliver(target, arrival, signal);
        }
    }

    #[inline]
    fn deliver(&mut self, target: Endpoint, instant: Instant, signal: Signal) {
        self.members[target.place]
            .inbox
            .post(instant, target.port, signal);
        if instant < self.agenda.instant_of(target.place) {
            self.agenda.schedule(target.place, instant);
        }
    }

    /// Enters the next action of a model in the agenda, at `earliest` or later.
    #[inline]
    fn reschedule(&mut self, place: usize, earliest: Instant) -> Result<()> {
        let member = &self.members[place];
        let time = member.model.next_internal_event_time();
        if time < earliest.time {
            let message = format!(
                "it scheduled an event in the past, at {} s",
                self.experiment.scale.seconds(time)
            );
            return Err(self.blame(Error::new(message), place, earliest.time));
        }
        self.agenda.schedule(
            place,
            Instant::at(time).max(earliest).min(member.inbox.earliest()),
        );
        Ok(())
    }

    #[inline]
    fn collect_notes(&mut self, place: usize, instant: Instant) {
        if self.context.notes.is_empty() {
            return;
        }
        let model = self.members[place].index;
        for note in self.context.notes.drain(..) {
            self.notices.push(Notice::new(instant, model, note));
        }
    }

    /// Adds the name of the model and the time to an error.
    #[cold]
    fn blame(&self, error: Error, place: usize, time: Time) -> Error {
        error
            .at(self.experiment.scale.seconds(time))
            .in_model(&self.members[place].name)
    }

    /// The error for a cycle that does not let time advance. It names the models of the last rounds.
    #[cold]
    fn standstill(&self, instant: Instant) -> Error {
        let recently = Instant {
            microstep: instant.microstep - MAX_ROUNDS / 2,
            ..instant
        };
        let busy = self
            .members
            .iter()
            .filter(|member| member.last_active >= recently);
        let names: Vec<_> = busy.map(|member| format!("`{}`", member.name)).collect();
        Error::new(format!(
            "time cannot advance: after {MAX_ROUNDS} rounds, events still go round through {}; give a link of that cycle a delay",
            names.join(", ")
        ))
        .at(self.experiment.scale.seconds(instant.time))
    }
}
