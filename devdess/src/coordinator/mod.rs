//! The sequential coordinator.

mod agenda;
mod algebraic;
mod coupling;
mod inbox;
mod initialization;
mod microsteps;
mod newton;
mod parts;
mod saving;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use agenda::Agenda;
use algebraic::AlgebraicLoop;
use coupling::Route;
pub use coupling::{Coupling, Lag};
use inbox::Inbox;
use microsteps::{MAX_ROUNDS, Microsteps};
pub use parts::Envelope;
pub use saving::{CoordinatorState, Saved};

use crate::{
    Atomic, Context, Error, Experiment, Instant, Note, Outputs, Ports, Result, Signal, Statistics,
    Time, Value, ValueType, graph,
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

struct Member {
    name: String,
    /// Its index among the models that the coordinator was given.
    index: usize,
    model: Box<dyn Atomic>,
    /// It runs in this process. Otherwise only its ports and its least delay are of use.
    is_own: bool,
    ports: Ports,
    /// For each output, the routes that leave it.
    routes_from: Vec<Vec<usize>>,
    /// For each input, the route that ends there.
    route_into: Vec<Option<usize>>,
    inbox: Inbox,
    least_delay: Time,
    last_active: Instant,
    algebraic_loop: Option<usize>,
}

/// Runs coupled models on one thread, one event at a time. Cycles without delay are legal.
pub struct Coordinator {
    experiment: Experiment,
    /// In the order in which they act within an instant. Routes name members by their place here.
    members: Vec<Member>,
    /// The place in `members` of each model.
    places: Arc<[usize]>,
    routes: Vec<Route>,
    loops: Vec<AlgebraicLoop>,
    agenda: Agenda,
    microsteps: Microsteps,
    context: Context,
    outputs: Outputs,
    notices: Vec<Notice>,
    outgoing: Vec<Envelope>,
}

impl Coordinator {
    /// Couples named models. None of them is initialized yet.
    pub fn new(
        experiment: Experiment,
        models: Vec<(String, Box<dyn Atomic>)>,
        couplings: &[Coupling],
    ) -> Result<Self> {
        let mut members: Vec<_> = models.into_iter().enumerate().map(Member::new).collect();
        for Coupling {
            from, to, delay, ..
        } in couplings
        {
            let output = members
                .get(from.0)
                .and_then(|member| member.ports.outputs.get(from.1));
            let input = members
                .get(to.0)
                .and_then(|member| member.ports.inputs.get(to.1));
            if output.is_none() || input.is_none() || *delay < Time::ZERO {
                return Err(Error::bad_input(format!(
                    "the coupling from {from:?} to {to:?} is not valid"
                )));
            }
        }
        for member in &mut members {
            let seconds = member.model.least_delay();
            member.least_delay = if seconds > 0.0 {
                experiment.scale.nearest(seconds).max(Time::TICK)
            } else {
                Time::ZERO
            };
        }
        let acts_first: Vec<_> = members
            .iter()
            .map(|member| member.least_delay > Time::ZERO)
            .collect();
        let immediate = couplings
            .iter()
            .filter(|coupling| coupling.delay == Time::ZERO && !acts_first[coupling.to.0]);
        let edges: Vec<_> = immediate
            .map(|coupling| (coupling.from.0, coupling.to.0))
            .collect();
        let mut places = vec![0; members.len()];
        let mut ordered = Vec::new();
        for mut cycle in graph::components(members.len(), edges) {
            // Which link closes a cycle shows in the results, and so must not follow from the order of the models.
            cycle.sort_by_key(|&index| &members[index].name);
            ordered.extend(cycle);
        }
        for (place, index) in ordered.into_iter().enumerate() {
            places[index] = place;
        }
        members.sort_by_key(|member| places[member.index]);

        let mut routes = Vec::with_capacity(couplings.len());
        for (route, coupling) in couplings.iter().enumerate() {
            let (from, to) = (
                (places[coupling.from.0], coupling.from.1),
                (places[coupling.to.0], coupling.to.1),
            );
            members[from.0].routes_from[from.1].push(route);
            let target = &mut members[to.0];
            let input = &target.ports.inputs[to.1];
            if target.route_into[to.1].replace(route).is_some() {
                return Err(Error::bad_input(format!(
                    "`{}.{}` has two sources",
                    target.name, input.name
                )));
            }
            let is_deferred =
                acts_first[coupling.to.0] || (coupling.delay == Time::ZERO && to.0 <= from.0);
            routes.push(Route::new(
                Coupling {
                    from,
                    to,
                    ..coupling.clone()
                },
                input.value_type,
                is_deferred,
            ));
        }
        Ok(Self::assemble(experiment, members, places.into(), routes))
    }

    fn assemble(
        experiment: Experiment,
        members: Vec<Member>,
        places: Arc<[usize]>,
        routes: Vec<Route>,
    ) -> Self {
        let agenda = Agenda::new(members.len());
        let (loops, context, outputs, notices, outgoing) = Default::default();
        Self {
            experiment,
            members,
            places,
            routes,
            loops,
            agenda,
            microsteps: Microsteps::new(experiment.start),
            context,
            outputs,
            notices,
            outgoing,
        }
    }

    /// The names of the two ends of a route, by which routes are put in an order that no scenario changes.
    fn route_names(&self, route: usize) -> [&str; 4] {
        let Coupling { from, to, .. } = self.routes[route].coupling;
        let source = &self.members[from.0];
        let target = &self.members[to.0];
        [
            &source.name,
            &source.ports.outputs[from.1].name,
            &target.name,
            &target.ports.inputs[to.1].name,
        ]
    }

    /// The next instant at which a model acts.
    #[inline]
    pub fn next_instant(&self) -> Instant {
        self.agenda.first().0
    }

    /// Lets the next model act, if that is before `bound`. Returns whether one did.
    #[inline]
    pub fn step(&mut self, bound: Instant) -> Result<bool> {
        let (instant, place) = self.agenda.first();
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
        let mut outputs = std::mem::take(&mut self.outputs);
        for (port, signal) in outputs.0.drain(..) {
            for index in 0..self.members[place].routes_from[port].len() {
                let route = &mut self.routes[self.members[place].routes_from[port][index]];
                if let (true, Some(index)) = (route.is_solved, self.members[place].algebraic_loop) {
                    *self.loops[index].news.get_or_insert(false) |= signal.is_jump;
                    continue;
                }
                let ((target, input), (arrival, signal)) =
                    (route.coupling.to, route.carry(instant, signal.clone()));
                if arrival.time > instant.time {
                    self.microsteps.allow_delayed_arrival(arrival);
                }
                if route.leaves {
                    self.outgoing
                        .push(Envelope::new(target, input, arrival, signal));
                } else {
                    self.deliver(target, input, arrival, signal);
                }
            }
        }
        self.outputs = outputs;
        self.reschedule(
            place,
            Instant {
                microstep: instant.microstep + 1,
                ..instant
            },
        )?;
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
        self.collect_notes(
            place,
            Instant {
                time,
                microstep: u32::MAX,
            },
        );
        result.map_err(|error| self.blame(error, place, time))
    }

    /// Appends the values of any `variables` of a model, as [`observe`](Self::observe) does for the
    /// recorded ones.
    #[doc(hidden)]
    pub fn read(
        &mut self,
        model: usize,
        time: Time,
        variables: &[usize],
        values: &mut Vec<Value>,
    ) -> Result<()> {
        let place = self.place_of(model)?;
        let result = self.members[place]
            .model
            .read(time, variables, values, &mut self.context);
        self.collect_notes(
            place,
            Instant {
                time,
                microstep: u32::MAX,
            },
        );
        result.map_err(|error| self.blame(error, place, time))
    }

    /// Sends a signal from outside to an input that has no coupling. It arrives at `time`, in the
    /// microstep after all that has happened there so far, once the coordinator is stepped again.
    /// Signals that are set with no step between them arrive together, those for one port in their order.
    #[doc(hidden)]
    pub fn set_input(
        &mut self,
        model: usize,
        port: usize,
        time: Time,
        mut signal: Signal,
    ) -> Result<()> {
        let place = self.place_of(model)?;
        let member = &self.members[place];
        let refusal = |message: String| self.blame(Error::bad_input(message), place, time);
        let Some(input) = member.ports.inputs.get(port) else {
            return Err(refusal(format!("it has no input with the index {port}")));
        };
        if member.route_into[port].is_some() {
            return Err(refusal(format!(
                "`{}` cannot be set, since it has a link",
                input.name
            )));
        }
        if time < self.microsteps.time() {
            return Err(refusal(format!(
                "`{}` cannot be set at a time that has passed",
                input.name
            )));
        }
        if let (ValueType::Real, Some(number)) = (input.value_type, signal.value.as_f64()) {
            signal.value = Value::Real(number);
        }
        let Some(instant) = self.microsteps.place_input(time) else {
            let error = Error::new("inputs have been set too often at one time; let time advance");
            return Err(self.blame(error, place, time));
        };
        self.deliver(place, port, instant, signal);
        Ok(())
    }

    /// The place of a model that this coordinator runs. A part knows the places of other parts' models too.
    fn place_of(&self, model: usize) -> Result<usize> {
        let is_here = |&place: &usize| {
            self.members
                .get(place)
                .is_some_and(|member| member.index == model)
        };
        let place = self.places.get(model).copied().filter(is_here);
        place.ok_or_else(|| Error::bad_input(format!("there is no model with the index {model}")))
    }

    /// What the models have reported since the last call, in order.
    #[inline]
    pub fn take_notices(&mut self) -> impl ExactSizeIterator<Item = Notice> + '_ {
        self.notices.drain(..)
    }

    /// Tells every model that the run has ended at `time`.
    pub fn finish(&mut self, time: Time) -> Result<()> {
        (0..self.members.len()).try_for_each(|place| {
            self.members[place]
                .model
                .finish()
                .map_err(|error| self.blame(error, place, time))
        })
    }

    /// The work that a model has done.
    pub fn statistics(&self, model: usize) -> Statistics {
        self.members[self.places[model]].model.statistics()
    }

    #[inline]
    fn deliver(&mut self, place: usize, port: usize, instant: Instant, signal: Signal) {
        self.members[place].inbox.post(instant, port, signal);
        if instant < self.agenda.instant_of(place) {
            self.agenda.schedule(place, instant);
        }
    }

    #[inline]
    fn activate(&mut self, place: usize, instant: Instant, bound: Instant) -> Result<()> {
        let member = &mut self.members[place];
        member.last_active = instant;
        while let Some((port, signal)) = member.inbox.take(instant) {
            if let Some(index) = member.algebraic_loop {
                self.loops[index].hear(place, port);
            }
            member
                .model
                .process_external_event(instant.time, port, signal)?;
        }
        if member.model.next_internal_event_time() == instant.time {
            self.context.horizon = bound
                .min(member.inbox.earliest())
                .min(self.agenda.first_but(place))
                .time;
            member
                .model
                .process_internal_event(instant.time, &mut self.context)?;
            member.model.output_events(&mut self.outputs);
        }
        match self
            .outputs
            .0
            .iter()
            .find(|(port, _)| *port >= member.routes_from.len())
        {
            Some((port, _)) => Err(Error::new(format!(
                "it sent an event from output {port}, which it does not have"
            ))),
            None => Ok(()),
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
        if !self.context.notes.is_empty() {
            let model = self.members[place].index;
            self.notices
                .extend(self.context.notes.drain(..).map(|note| Notice {
                    instant,
                    model,
                    note,
                }));
        }
    }

    #[cold]
    fn blame(&self, error: Error, place: usize, time: Time) -> Error {
        error
            .at(self.experiment.scale.seconds(time))
            .in_model(&self.members[place].name)
    }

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

impl Member {
    fn output_name(&self, port: usize) -> String {
        format!("{}.{}", self.name, self.ports.outputs[port].name)
    }

    fn new((index, (name, model)): (usize, (String, Box<dyn Atomic>))) -> Self {
        let ports = model.ports();
        Self {
            name,
            index,
            model,
            is_own: true,
            routes_from: vec![Vec::new(); ports.outputs.len()],
            route_into: vec![None; ports.inputs.len()],
            ports,
            inbox: Inbox::default(),
            least_delay: Time::ZERO,
            algebraic_loop: None,
            last_active: Instant::at(Time::from_ticks(i64::MIN)),
        }
    }
}
