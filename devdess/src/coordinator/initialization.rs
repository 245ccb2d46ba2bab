//! Passes the initial values along the couplings, each after the values that it is computed from.
//!
//! A model gets all its inputs before it is asked for an output, since what it declares of its initial
//! equations may be incomplete. Only in a cycle of models must those declarations set the order. Any
//! choice that is left goes by names, so that the results never depend on the order of the models and
//! couplings.

use std::collections::HashMap;

use super::Coordinator;
use super::member::Member;
use super::newton::{Newton, Vector};
use super::route::Route;
use crate::{Error, Instant, Result, Value, graph};

/// The rounds that a loop of initial values gets to settle.
const MAX_ROUNDS: usize = 100;
/// The rounds in which its values are only passed on, before Newton's method joins in.
const PLAIN_ROUNDS: usize = 3;
/// The share of a value by which it may change in a loop that has settled.
const ROUNDING: f64 = 1e-14;
/// A greater change of an output shows an undeclared dependency. Newton's method may leave this much.
const UNDECLARED_CHANGE: f64 = 1e-8;

/// The routes that end at one model, or at the models of one cycle.
#[derive(Default)]
struct Group {
    /// From other groups.
    entering: Vec<usize>,
    /// From a model of this group.
    inside: Vec<usize>,
}

/// Gets the initial value of an output from the model with this index to everyone who needs it.
type Share<'a> = dyn FnMut(usize, Option<Value>) -> Result<Option<Value>> + 'a;

/// Makes a call of the model with this index, on the thread that the model lives on.
type Caller<'a> = dyn Fn(usize, &mut (dyn FnMut() + Send)) + 'a;

/// How the initialization reaches the models of other processes, and those of other threads.
struct Access<'a> {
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
        let access = &mut Access {
            share: &mut share,
            caller: &caller,
        };
        let experiment = self.experiment;
        for member in &mut self.members {
            member.during_initialization(access, |model| model.init(&experiment))?;
        }
        let mut values = self.exchange(access)?;
        while again()? {
            values = self.exchange(access)?;
        }
        self.find_algebraic_loops(&values);
        for place in 0..self.members.len() {
            self.members[place].during_initialization(access, |model| model.start())?;
            if self.members[place].is_own {
                self.reschedule(place, Instant::at(experiment.start))?;
            }
        }
        Ok(())
    }

    /// Passes on all initial values once, and returns that of each route.
    fn exchange(&mut self, access: &mut Access<'_>) -> Result<Vec<Option<Value>>> {
        let mut values = vec![None; self.routes.len()];
        for group in self.groups() {
            self.pass_on(&group.entering, &mut values, access)?;
            if !group.inside.is_empty() {
                self.exchange_in_cycle(&group.inside, &mut values, access)?;
            }
        }
        Ok(values)
    }

    /// The routes by the models that they end at, each group after all that feed it.
    fn groups(&self) -> Vec<Group> {
        let edges = self
            .routes
            .iter()
            .map(|route| (route.source.place, route.target.place));
        let components = graph::components(self.members.len(), edges);
        let group_of = graph::membership(&components);
        let mut groups: Vec<_> = components.iter().map(|_| Group::default()).collect();
        let mut routes: Vec<_> = (0..self.routes.len()).collect();
        routes.sort_by_key(|&route| self.route_names(route));
        for route in routes {
            let Route { source, target, .. } = self.routes[route];
            let group = &mut groups[group_of[target.place]];
            if group_of[source.place] == group_of[target.place] {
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
        access: &mut Access<'_>,
    ) -> Result<()> {
        let edges = self.initial_feedthrough_among(routes);
        let mut feeds_itself = vec![false; routes.len()];
        for &(from, to) in &edges {
            feeds_itself[from] |= from == to;
        }
        let mut ordered = Vec::new();
        for positions in graph::components(routes.len(), edges) {
            let component: Vec<_> = positions.iter().map(|&position| routes[position]).collect();
            self.pass_on(&component, values, access)?;
            if positions.len() > 1 || feeds_itself[positions[0]] {
                self.settle(&component, values, access)?;
            }
            ordered.extend(component);
        }

        // If an output has changed since it was read, it depends on more than was declared. A true
        // loop is only solved to a residual, which must not count as such a change.
        for &route in &ordered {
            let value = self.initial_value(route, access)?;
            // More rounds would not mend a value that is not finite. Its receiver will report it.
            let value = value.filter(|value| value.as_f64().is_none_or(f64::is_finite));
            if value.is_some_and(|value| differs(values[route].as_ref(), &value, UNDECLARED_CHANGE))
            {
                return self.settle(&ordered, values, access);
            }
        }
        Ok(())
    }

    /// The edges between positions in `routes`, from each route to those whose initial values are declared
    /// to be computed from it.
    fn initial_feedthrough_among(&self, routes: &[usize]) -> Vec<(usize, usize)> {
        let mut position_of = HashMap::new();
        for (position, &route) in routes.iter().enumerate() {
            position_of.insert(route, position);
        }
        let mut edges = Vec::new();
        for (position, &route) in routes.iter().enumerate() {
            let source = self.routes[route].source;
            let member = &self.members[source.place];
            let output = &member.ports.outputs[source.port];
            let mut feeding = member.routes_into(output.feedthrough.as_deref());
            feeding.extend(member.routes_into(output.initial_feedthrough.as_deref()));
            for earlier in feeding {
                if let Some(&earlier) = position_of.get(&earlier) {
                    edges.push((earlier, position));
                }
            }
        }
        edges
    }

    /// Finds the initial values of a loop of routes. Most loops exist only in the declarations, and settle in
    /// a few plain rounds. In a true loop the Reals are solved for, and the other values passed on, until
    /// those stay as they are.
    fn settle(
        &mut self,
        routes: &[usize],
        values: &mut [Option<Value>],
        access: &mut Access<'_>,
    ) -> Result<()> {
        let mut reals = Vec::new();
        let mut others = Vec::new();
        // The plain rounds may run away, so Newton's method starts from the values before them.
        let mut guesses = Vec::new();
        for &route in routes {
            if let Some(Value::Real(value)) = values[route] {
                reals.push(route);
                guesses.push(if value.is_finite() { value } else { 0.0 });
            } else {
                others.push(route);
            }
        }
        for _ in 0..PLAIN_ROUNDS {
            if !self.pass_on(routes, values, access)? {
                return Ok(());
            }
        }

        let advice = if routes.iter().any(|&route| self.routes[route].has_delay()) {
            "; a delayed link passes on initial values, so break the loop with a built-in `delay` that has an `initial`"
        } else {
            ""
        };
        let mut unknowns = Vector::from_vec(guesses);
        let mut newton = Newton::default();
        for _ in 0..MAX_ROUNDS {
            let mut evaluate = |trial: &Vector| self.try_out(&reals, trial, access);
            if let Some(unsolved) = newton.solve(&mut unknowns, &mut evaluate)? {
                return Err(Error::new(format!(
                    "at the start, {}{advice}",
                    unsolved.describe(&self.source_names(&reals))
                )));
            }
            // The last trial need not have been the solution.
            self.try_out(&reals, &unknowns, access)?;
            for (&route, &value) in reals.iter().zip(&unknowns) {
                values[route] = Some(Value::Real(value));
            }
            if !self.pass_on(&others, values, access)? {
                return Ok(());
            }
        }
        Err(Error::new(format!(
            "the initial values do not settle in the loop through {}{advice}",
            self.source_names(routes).join(", ")
        )))
    }

    fn source_names(&self, routes: &[usize]) -> Vec<String> {
        let sources = routes.iter().map(|&route| self.routes[route].source);
        sources
            .map(|source| self.members[source.place].output_name(source.port))
            .collect()
    }

    /// Gives the inputs of some routes these values, and returns what the routes would then carry.
    fn try_out(
        &mut self,
        routes: &[usize],
        values: &Vector,
        access: &mut Access<'_>,
    ) -> Result<Vector> {
        for (&route, &value) in routes.iter().zip(values) {
            self.set_initial_value(route, Value::Real(value), access)?;
        }
        let mut carried = Vec::with_capacity(routes.len());
        for &route in routes {
            let value = self.initial_value(route, access)?;
            carried.push(value.and_then(|value| value.as_f64()).unwrap_or(f64::NAN));
        }
        Ok(Vector::from_vec(carried))
    }

    /// What a route would carry at the start, if its source has an initial value.
    fn initial_value(&mut self, route: usize, access: &mut Access<'_>) -> Result<Option<Value>> {
        let Route {
            source, conversion, ..
        } = self.routes[route];
        let member = &mut self.members[source.place];
        let own =
            member.during_initialization(access, |model| model.initial_output(source.port))?;
        let shared = (access.share)(member.index, own)?;
        Ok(shared.map(|value| conversion.apply(value)))
    }

    fn set_initial_value(&mut self, route: usize, value: Value, access: &Access<'_>) -> Result<()> {
        let target = self.routes[route].target;
        self.members[target.place]
            .during_initialization(access, |model| model.set_initial_input(target.port, value))
    }

    /// Passes on the value of each route once. Returns whether any has changed.
    fn pass_on(
        &mut self,
        routes: &[usize],
        values: &mut [Option<Value>],
        access: &mut Access<'_>,
    ) -> Result<bool> {
        let mut has_changed = false;
        for &route in routes {
            let Some(value) = self.initial_value(route, access)? else {
                continue;
            };
            has_changed |= differs(values[route].as_ref(), &value, ROUNDING);
            values[route] = Some(value.clone());
            self.set_initial_value(route, value, access)?;
        }
        Ok(has_changed)
    }
}

/// Whether a route's value has changed by more than this `share` of its size.
fn differs(old: Option<&Value>, new: &Value, share: f64) -> bool {
    match (old, new) {
        (Some(Value::Real(old)), Value::Real(new)) => {
            // Near zero a share of the value would be less than the rounding of what it is computed from.
            !new.is_finite() || (new - old).abs() > share * new.abs().max(1e-6)
        }
        _ => old != Some(new),
    }
}

impl Member {
    /// Every call that initializes a model goes through this, and so to the model's thread.
    fn during_initialization<T: Default + Send>(
        &mut self,
        access: &Access<'_>,
        call: impl FnOnce(&mut dyn crate::Atomic) -> Result<T> + Send,
    ) -> Result<T> {
        if !self.is_own {
            return Ok(T::default());
        }
        // The caller takes a closure that could be called twice, so this one is taken out for its one call.
        let mut call = Some(call);
        let mut outcome = None;
        (access.caller)(self.index, &mut || {
            outcome = call.take().map(|call| call(&mut *self.model));
        });
        let outcome =
            outcome.unwrap_or_else(|| Err(Error::new("its thread has not made the call")));
        outcome.map_err(|error| error.in_model(&self.name))
    }
}
