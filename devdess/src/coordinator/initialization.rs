//! Passes the initial values along the couplings, each after those that it is computed from.
//!
//! A model gets all its inputs before it is asked for an output, since what it declares of its initial
//! equations may be incomplete. Only in a cycle of models must those declarations set the order. Any
//! choice that is left goes by names, so that the order of the models and couplings never shows.

use std::collections::HashMap;

use super::coupling::Route;
use super::newton::{Newton, Vector};
use super::{Coordinator, Member};
use crate::{Error, Instant, Result, Value, graph};

/// The rounds that a loop of initial values gets to settle, and those before Newton's method joins in.
const MAX_ROUNDS: usize = 100;
const PLAIN_ROUNDS: usize = 3;
/// The share of a value by which it may change in a loop that has settled.
const ROUNDING: f64 = 1e-14;
/// The same after Newton's method, which may accept a residual of this share.
const UNDECLARED_CHANGE: f64 = 1e-8;

/// The routes that end at one model, or at the models of one cycle.
#[derive(Default)]
struct Group {
    entering: Vec<usize>,
    inside: Vec<usize>,
}

/// Gets the initial value of an output from the model with this index to everyone who needs it.
type Share<'a> = dyn FnMut(usize, Option<Value>) -> Result<Option<Value>> + 'a;

/// Makes a call of the model with this index, on the thread that the model lives on.
type Caller<'a> = dyn Fn(usize, &mut (dyn FnMut() + Send)) + 'a;

/// How the initialization reaches the models of other processes, and those of other threads.
struct Reach<'a> {
    share: &'a mut Share<'a>,
    caller: &'a Caller<'a>,
}

impl Coordinator {
    /// Initializes every model, with the initial values of its inputs.
    pub fn initialize(&mut self) -> Result<()> {
        self.initialize_share(&vec![true; self.members.len()], |_, value| Ok(value))
    }

    /// Initializes the models that `is_own` marks, while other processes do so for the rest with a
    /// coordinator of the same models. All call `share` in one order, with the index of a model and, if
    /// it is their own, an initial output of it. It must return what the owner has passed.
    pub fn initialize_share(
        &mut self,
        is_own: &[bool],
        share: impl FnMut(usize, Option<Value>) -> Result<Option<Value>>,
    ) -> Result<()> {
        let is_own = |model| is_own.get(model) == Some(&true);
        self.initialize_through(is_own, share, || Ok(false), |_, call| call())
    }

    /// Initializes models of which some get their initial outputs from outside. The values are passed
    /// on once more each time that `again` returns true.
    pub fn initialize_in_rounds(&mut self, again: impl FnMut() -> Result<bool>) -> Result<()> {
        self.initialize_through(|_| true, |_, value| Ok(value), again, |_, call| call())
    }

    /// Joins [`Self::initialize_share`] and [`Self::initialize_in_rounds`], for models that live on other
    /// threads. `caller` gets the index of a model and a call of it, which it must make before it returns.
    #[doc(hidden)]
    pub fn initialize_through(
        &mut self,
        is_own: impl Fn(usize) -> bool,
        mut share: impl FnMut(usize, Option<Value>) -> Result<Option<Value>>,
        mut again: impl FnMut() -> Result<bool>,
        caller: impl Fn(usize, &mut (dyn FnMut() + Send)),
    ) -> Result<()> {
        for member in &mut self.members {
            member.is_own = is_own(member.index);
        }
        let reach = &mut Reach {
            share: &mut share,
            caller: &caller,
        };
        let experiment = self.experiment;
        for member in &mut self.members {
            member.during_initialization(reach, |model| model.init(&experiment))?;
        }
        let mut values = self.exchange(reach)?;
        while again()? {
            values = self.exchange(reach)?;
        }
        self.find_algebraic_loops(&values);
        for index in 0..self.members.len() {
            self.members[index].during_initialization(reach, |model| model.start())?;
            if self.members[index].is_own {
                self.reschedule(index, Instant::at(experiment.start))?;
            }
        }
        Ok(())
    }

    /// Returns the value of each route.
    fn exchange(&mut self, reach: &mut Reach<'_>) -> Result<Vec<Option<Value>>> {
        let mut values = vec![None; self.routes.len()];
        for group in self.groups() {
            self.pass_on(&group.entering, &mut values, reach)?;
            if !group.inside.is_empty() {
                self.exchange_in_cycle(&group.inside, &mut values, reach)?;
            }
        }
        Ok(values)
    }

    /// The routes by the models that they end at, each group after all that feed it.
    fn groups(&self) -> Vec<Group> {
        let ends = |route: &Route| (route.coupling.from.0, route.coupling.to.0);
        let edges: Vec<_> = self.routes.iter().map(ends).collect();
        let mut groups = Vec::new();
        let mut group_of = vec![0; self.members.len()];
        for members in graph::components(self.members.len(), edges.iter().copied()) {
            for member in members {
                group_of[member] = groups.len();
            }
            groups.push(Group::default());
        }
        let mut routes: Vec<_> = (0..self.routes.len()).collect();
        routes.sort_by_key(|&route| self.route_names(route));
        for route in routes {
            let (source, target) = edges[route];
            let group = &mut groups[group_of[target]];
            if group_of[source] == group_of[target] {
                group.inside.push(route);
            } else {
                group.entering.push(route);
            }
        }
        groups
    }

    /// Passes on the values of the routes that join the models of one cycle.
    fn exchange_in_cycle(
        &mut self,
        routes: &[usize],
        values: &mut [Option<Value>],
        reach: &mut Reach<'_>,
    ) -> Result<()> {
        let place_of: HashMap<_, _> = routes
            .iter()
            .enumerate()
            .map(|(place, &route)| (route, place))
            .collect();
        let mut edges = Vec::new();
        let mut feeds_itself = vec![false; routes.len()];
        for (place, &route) in routes.iter().enumerate() {
            let (source, output) = self.routes[route].coupling.from;
            let member = &self.members[source];
            let port = &member.ports.outputs[output];
            let mut feeding = member.routes_into(&port.feedthrough);
            feeding.extend(member.routes_into(&port.initial_feedthrough));
            feeds_itself[place] = feeding.contains(&route);
            edges.extend(
                feeding
                    .iter()
                    .filter_map(|earlier| Some((*place_of.get(earlier)?, place))),
            );
        }

        let mut ordered = Vec::new();
        for places in graph::components(routes.len(), edges) {
            let component: Vec<_> = places.iter().map(|&place| routes[place]).collect();
            self.pass_on(&component, values, reach)?;
            if places.len() > 1 || feeds_itself[places[0]] {
                self.settle(&component, values, reach)?;
            }
            ordered.extend(component);
        }

        // If an output has changed since it was read, it depends on more than was declared. A true
        // loop is only solved to a residual, which must not count as such a change.
        for &route in &ordered {
            let value = self.initial_value(route, reach)?;
            // A value that is no number stays one, and is for its receiver to complain of.
            let value = value.filter(|value| value.as_f64().is_none_or(f64::is_finite));
            if value.is_some_and(|value| differs(values[route].as_ref(), &value, UNDECLARED_CHANGE))
            {
                return self.settle(&ordered, values, reach);
            }
        }
        Ok(())
    }

    /// Most loops exist only in the declarations, and settle in a few plain rounds. In a true one the Reals
    /// are solved for, from where the first round left them, until the other values stay as they are.
    fn settle(
        &mut self,
        routes: &[usize],
        values: &mut [Option<Value>],
        reach: &mut Reach<'_>,
    ) -> Result<()> {
        let (reals, others): (Vec<_>, Vec<_>) = routes
            .iter()
            .partition(|&&route| matches!(values[route], Some(Value::Real(_))));
        let guess = |&route: &usize| {
            values[route]
                .as_ref()
                .and_then(Value::as_f64)
                .filter(|value| value.is_finite())
                .unwrap_or(0.0)
        };
        let (mut unknowns, mut newton) = (
            Vector::from_iterator(reals.len(), reals.iter().map(guess)),
            Newton::default(),
        );
        for _ in 0..PLAIN_ROUNDS {
            if !self.pass_on(routes, values, reach)? {
                return Ok(());
            }
        }
        let names = |coordinator: &Self, routes: &[usize]| {
            let outputs = routes
                .iter()
                .map(|&route| coordinator.routes[route].coupling.from);
            outputs
                .map(|(model, port)| coordinator.members[model].output_name(port))
                .collect::<Vec<_>>()
        };
        let is_delayed = routes
            .iter()
            .any(|&route| self.routes[route].coupling.delay > crate::Time::ZERO);
        let advice = if is_delayed {
            "; a delayed link passes on initial values, so break the loop with a built-in `delay` that has an `initial`"
        } else {
            ""
        };
        for _ in 0..MAX_ROUNDS {
            if let Some(unsolved) = newton.solve(&mut unknowns, &mut |unknowns| {
                self.try_out(&reals, unknowns, reach)
            })? {
                return Err(Error::new(format!(
                    "at the start, {}{advice}",
                    unsolved.describe(&names(self, &reals))
                )));
            }
            self.try_out(&reals, &unknowns, reach)?;
            reals
                .iter()
                .zip(&unknowns)
                .for_each(|(&route, &value)| values[route] = Some(Value::Real(value)));
            if !self.pass_on(&others, values, reach)? {
                return Ok(());
            }
        }
        Err(Error::new(format!(
            "the initial values do not settle in the loop through {}{advice}",
            names(self, routes).join(", ")
        )))
    }

    /// Gives the inputs of some routes these values, and returns what the routes would then carry.
    fn try_out(
        &mut self,
        routes: &[usize],
        values: &Vector,
        reach: &mut Reach<'_>,
    ) -> Result<Vector> {
        for (&route, &value) in routes.iter().zip(values) {
            let (target, input) = self.routes[route].coupling.to;
            self.members[target].during_initialization(reach, |model| {
                model.set_initial_input(input, Value::Real(value))
            })?;
        }
        let carried = routes.iter().map(|&route| {
            Ok(self
                .initial_value(route, reach)?
                .and_then(|value| value.as_f64())
                .unwrap_or(f64::NAN))
        });
        carried.collect::<Result<_>>().map(Vector::from_vec)
    }

    fn initial_value(&mut self, route: usize, reach: &mut Reach<'_>) -> Result<Option<Value>> {
        let (source, output) = self.routes[route].coupling.from;
        let value = self.members[source]
            .during_initialization(reach, |model| model.initial_output(output))?;
        Ok((reach.share)(self.members[source].index, value)?
            .map(|value| self.routes[route].convert(value)))
    }

    /// Pairs of routes, of which the first ends at an input that the second's output is computed from.
    pub(super) fn feedthrough_edges(&self) -> Vec<(usize, usize)> {
        let mut edges = Vec::new();
        for member in &self.members {
            for (port, routes) in member.ports.outputs.iter().zip(&member.routes_from) {
                for source in member.routes_into(&port.feedthrough) {
                    edges.extend(routes.iter().map(|&route| (source, route)));
                }
            }
        }
        edges
    }

    /// Passes on the value of each route once. Returns whether any has changed.
    fn pass_on(
        &mut self,
        routes: &[usize],
        values: &mut [Option<Value>],
        reach: &mut Reach<'_>,
    ) -> Result<bool> {
        let mut has_changed = false;
        for &index in routes {
            let (target, input) = self.routes[index].coupling.to;
            let Some(value) = self.initial_value(index, reach)? else {
                continue;
            };
            has_changed |= differs(values[index].as_ref(), &value, ROUNDING);
            values[index] = Some(value.clone());
            self.members[target]
                .during_initialization(reach, |model| model.set_initial_input(input, value))?;
        }
        Ok(has_changed)
    }
}

/// Whether a route's value has changed by more than this `share` of its size.
fn differs(old: Option<&Value>, new: &Value, share: f64) -> bool {
    match (old, new) {
        (Some(Value::Real(old)), Value::Real(new)) => {
            !new.is_finite() || (new - old).abs() > share * new.abs().max(1e-6)
        }
        _ => old != Some(new),
    }
}

impl Member {
    /// The routes that end at these inputs, where `None` means all.
    fn routes_into(&self, inputs: &Option<Vec<usize>>) -> Vec<usize> {
        match inputs {
            Some(inputs) => inputs
                .iter()
                .filter_map(|&input| *self.route_into.get(input)?)
                .collect(),
            None => self.route_into.iter().flatten().copied().collect(),
        }
    }

    /// Every call that initializes a model goes through this, and so to the model's thread.
    fn during_initialization<T: Default + Send>(
        &mut self,
        reach: &Reach<'_>,
        call: impl FnOnce(&mut dyn crate::Atomic) -> Result<T> + Send,
    ) -> Result<T> {
        if !self.is_own {
            return Ok(T::default());
        }
        let mut call = Some(call);
        let mut outcome = None;
        (reach.caller)(self.index, &mut || {
            outcome = call.take().map(|call| call(&mut *self.model))
        });
        let outcome =
            outcome.unwrap_or_else(|| Err(Error::new("its thread has not made the call")));
        outcome.map_err(|error| error.in_model(&self.name))
    }
}
