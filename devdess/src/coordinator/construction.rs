//! Puts the models of a new coordinator in order, and makes routes of its couplings.

use std::sync::Arc;

use super::agenda::Agenda;
use super::member::Member;
use super::microsteps::Microsteps;
use super::route::{Conversion, Delivery, Endpoint, Numbering, Route};
use super::{Coordinator, Coupling, Lag};
use crate::{Atomic, Context, Error, Experiment, Outputs, Result, Time, ValueType, graph};

impl Coordinator {
    /// Couples named models. None of them is initialized yet.
    pub fn new(
        experiment: Experiment,
        models: Vec<(String, Box<dyn Atomic>)>,
        couplings: &[Coupling],
    ) -> Result<Self> {
        let mut members = Vec::with_capacity(models.len());
        for (index, (name, model)) in models.into_iter().enumerate() {
            members.push(Member::new(index, name, model, experiment.scale));
        }
        for coupling in couplings {
            check(coupling, &members)?;
        }
        let places = choose_places(&members, couplings);
        members.sort_by_key(|member| places[member.index]);

        let routes = Vec::with_capacity(couplings.len());
        let mut coordinator = Self::assemble(experiment, members, places.into(), routes);
        for coupling in couplings {
            coordinator.add_route(coupling)?;
        }
        Ok(coordinator)
    }

    pub(super) fn assemble(
        experiment: Experiment,
        members: Vec<Member>,
        places: Arc<[usize]>,
        routes: Vec<Route>,
    ) -> Self {
        Self {
            experiment,
            agenda: Agenda::new(members.len()),
            members,
            places,
            routes,
            loops: Vec::new(),
            microsteps: Microsteps::new(experiment.start),
            context: Context::default(),
            outputs: Outputs::default(),
            notices: Vec::new(),
            outgoing: Vec::new(),
        }
    }

    fn add_route(&mut self, coupling: &Coupling) -> Result<()> {
        let endpoint = |(model, port): (usize, usize)| Endpoint {
            place: self.places[model],
            port,
        };
        let source = endpoint(coupling.from);
        let target = endpoint(coupling.to);
        let route = self.routes.len();
        self.members[source.place].routes_from[source.port].push(route);

        let receiver = &mut self.members[target.place];
        let input = &receiver.ports.inputs[target.port];
        if receiver.route_into[target.port].is_some() {
            return Err(Error::bad_input(format!(
                "`{}.{}` has two sources",
                receiver.name, input.name
            )));
        }
        receiver.route_into[target.port] = Some(route);

        // A receiver that has had its turn in this microstep gets the event in the next.
        let closes_cycle = coupling.delay == Time::ZERO && target.place <= source.place;
        self.routes.push(Route {
            source,
            target,
            lag: Lag {
                delay: coupling.delay,
                is_deferred: receiver.acts_first() || closes_cycle,
            },
            conversion: Conversion {
                factor: coupling.factor,
                offset: coupling.offset,
                is_to_real: input.value_type == ValueType::Real,
            },
            delivery: Delivery::Inbox,
            numbering: Numbering::UNUSED,
        });
        Ok(())
    }

    /// The names of the two ends of a route. Sorting by them gives an order that does not depend on the
    /// order in which the couplings were listed.
    pub(super) fn route_names(&self, route: usize) -> [&str; 4] {
        let Route { source, target, .. } = self.routes[route];
        let sender = &self.members[source.place];
        let receiver = &self.members[target.place];
        [
            &sender.name,
            &sender.ports.outputs[source.port].name,
            &receiver.name,
            &receiver.ports.inputs[target.port].name,
        ]
    }
}

/// `members` are in the order of their indices.
fn check(coupling: &Coupling, members: &[Member]) -> Result<()> {
    let (source, output) = coupling.from;
    let (target, input) = coupling.to;
    let has_output = members
        .get(source)
        .is_some_and(|member| output < member.ports.outputs.len());
    let has_input = members
        .get(target)
        .is_some_and(|member| input < member.ports.inputs.len());
    if has_output && has_input && coupling.delay >= Time::ZERO {
        return Ok(());
    }
    Err(Error::bad_input(format!(
        "the coupling from {:?} to {:?} is not valid",
        coupling.from, coupling.to
    )))
}

/// For the index of each model, its place: after every model whose events it takes within one instant, as
/// far as cycles allow.
fn choose_places(members: &[Member], couplings: &[Coupling]) -> Vec<usize> {
    let mut edges = Vec::new();
    for coupling in couplings {
        let (source, _) = coupling.from;
        let (target, _) = coupling.to;
        if coupling.delay == Time::ZERO && !members[target].acts_first() {
            edges.push((source, target));
        }
    }
    let mut ordered = Vec::with_capacity(members.len());
    for mut component in graph::components(members.len(), edges) {
        // Which link closes a cycle shows in the results, and so must not follow from the order of the models.
        component.sort_by_key(|&index| &members[index].name);
        ordered.extend(component);
    }
    let mut places = vec![0; members.len()];
    for (place, index) in ordered.into_iter().enumerate() {
        places[index] = place;
    }
    places
}
