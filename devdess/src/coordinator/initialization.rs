//! Passes the initial values along the couplings, each after those that it is computed from.

use super::newton::{Newton, Vector};
use super::{Coordinator, Member, order};
use crate::{Error, Instant, Result, Value};

/// The rounds that a loop of initial values gets to settle, and those before Newton's method joins in.
const MAX_ROUNDS: usize = 100;
const PLAIN_ROUNDS: usize = 3;

/// Gets the initial value of an output from the model with this index to everyone who needs it.
type Share<'a> = dyn FnMut(usize, Option<Value>) -> Result<Option<Value>> + 'a;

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
        mut share: impl FnMut(usize, Option<Value>) -> Result<Option<Value>>,
    ) -> Result<()> {
        self.members.iter_mut().for_each(|member| member.is_own = is_own.get(member.index) == Some(&true));
        self.initialize_with(&mut share, &mut || Ok(false))
    }

    /// Initializes models of which some get their initial outputs from outside. The values are passed
    /// on once more each time that `again` returns true.
    pub fn initialize_in_rounds(&mut self, mut again: impl FnMut() -> Result<bool>) -> Result<()> {
        self.initialize_with(&mut |_, value| Ok(value), &mut again)
    }

    fn initialize_with(
        &mut self,
        share: &mut Share<'_>,
        again: &mut dyn FnMut() -> Result<bool>,
    ) -> Result<()> {
        let experiment = self.experiment;
        for member in &mut self.members {
            member.during_initialization(|model| model.init(&experiment))?;
        }
        let mut values = self.exchange(share)?;
        while again()? {
            values = self.exchange(share)?;
        }
        self.find_algebraic_loops(&values);
        for index in 0..self.members.len() {
            self.members[index].during_initialization(|model| model.start())?;
            if self.members[index].is_own {
                self.reschedule(index, Instant::at(experiment.start))?;
            }
        }
        Ok(())
    }

    /// Returns the value of each route.
    fn exchange(&mut self, share: &mut Share<'_>) -> Result<Vec<Option<Value>>> {
        let edges = self.feedthrough_edges();
        let mut feeds_itself = vec![false; self.routes.len()];
        edges.iter().filter(|(from, to)| from == to).for_each(|&(route, _)| feeds_itself[route] = true);
        let mut values = vec![None; self.routes.len()];
        for routes in order::components(self.routes.len(), &edges) {
            self.pass_on(&routes, &mut values, share)?;
            if routes.len() > 1 || feeds_itself[routes[0]] {
                self.settle(&routes, &mut values, share)?;
            }
        }
        Ok(values)
    }

    /// Most loops exist only in the declarations, and settle in a few plain rounds. In a true one the Reals
    /// are solved for, from where the first round left them, until the other values stay as they are.
    fn settle(
        &mut self,
        routes: &[usize],
        values: &mut [Option<Value>],
        share: &mut Share<'_>,
    ) -> Result<()> {
        let (reals, others): (Vec<_>, Vec<_>) =
            routes.iter().partition(|&&route| matches!(values[route], Some(Value::Real(_))));
        let guess = |&route: &usize| {
            values[route].as_ref().and_then(Value::as_f64).filter(|value| value.is_finite()).unwrap_or(0.0)
        };
        let (mut unknowns, mut newton) =
            (Vector::from_iterator(reals.len(), reals.iter().map(guess)), Newton::default());
        for _ in 0..PLAIN_ROUNDS {
            if !self.pass_on(routes, values, share)? {
                return Ok(());
            }
        }
        let names = |coordinator: &Self, routes: &[usize]| {
            let outputs = routes.iter().map(|&route| coordinator.routes[route].coupling.from);
            outputs.map(|(model, port)| coordinator.members[model].output_name(port)).collect::<Vec<_>>()
        };
        let is_delayed = routes.iter().any(|&route| self.routes[route].coupling.delay > crate::Time::ZERO);
        let advice = if is_delayed {
            "; a delayed link passes on initial values, so break the loop with a built-in `delay` that has an `initial`"
        } else {
            ""
        };
        for _ in 0..MAX_ROUNDS {
            if let Some(unsolved) =
                newton.solve(&mut unknowns, &mut |unknowns| self.try_out(&reals, unknowns, share))?
            {
                return Err(Error::new(format!(
                    "at the start, {}{advice}",
                    unsolved.describe(&names(self, &reals))
                )));
            }
            self.try_out(&reals, &unknowns, share)?;
            reals.iter().zip(&unknowns).for_each(|(&route, &value)| values[route] = Some(Value::Real(value)));
            if !self.pass_on(&others, values, share)? {
                return Ok(());
            }
        }
        Err(Error::new(format!(
            "the initial values do not settle in the loop through {}{advice}",
            names(self, routes).join(", ")
        )))
    }

    /// Gives the inputs of some routes these values, and returns what the routes would then carry.
    fn try_out(&mut self, routes: &[usize], values: &Vector, share: &mut Share<'_>) -> Result<Vector> {
        for (&route, &value) in routes.iter().zip(values) {
            let (target, input) = self.routes[route].coupling.to;
            self.members[target]
                .during_initialization(|model| model.set_initial_input(input, Value::Real(value)))?;
        }
        let carried = routes
            .iter()
            .map(|&route| Ok(self.read(route, share)?.and_then(|value| value.as_f64()).unwrap_or(f64::NAN)));
        carried.collect::<Result<_>>().map(Vector::from_vec)
    }

    fn read(&mut self, route: usize, share: &mut Share<'_>) -> Result<Option<Value>> {
        let (source, output) = self.routes[route].coupling.from;
        let value = self.members[source].during_initialization(|model| model.initial_output(output))?;
        Ok(share(self.members[source].index, value)?.map(|value| self.routes[route].convert(value)))
    }

    /// Pairs of routes, of which the first ends at an input that the second's output is computed from.
    pub(super) fn feedthrough_edges(&self) -> Vec<(usize, usize)> {
        let mut edges = Vec::new();
        for member in &self.members {
            for (port, routes) in member.ports.outputs.iter().zip(&member.routes_from) {
                let all = || (0..member.route_into.len()).collect();
                let inputs = port.feedthrough.clone().unwrap_or_else(all);
                for source in inputs.into_iter().filter_map(|input| *member.route_into.get(input)?) {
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
        share: &mut Share<'_>,
    ) -> Result<bool> {
        let mut has_changed = false;
        for &index in routes {
            let (target, input) = self.routes[index].coupling.to;
            let Some(value) = self.read(index, share)? else { continue };
            has_changed |= match (&values[index], &value) {
                (Some(Value::Real(old)), Value::Real(new)) => {
                    !new.is_finite() || (new - old).abs() > 1e-14 * new.abs().max(1e-6)
                }
                (old, new) => old.as_ref() != Some(new),
            };
            values[index] = Some(value.clone());
            self.members[target].during_initialization(|model| model.set_initial_input(input, value))?;
        }
        Ok(has_changed)
    }
}

impl Member {
    fn during_initialization<T: Default>(
        &mut self,
        call: impl FnOnce(&mut dyn crate::Atomic) -> Result<T>,
    ) -> Result<T> {
        if !self.is_own {
            return Ok(T::default());
        }
        call(&mut *self.model).map_err(|error| error.in_model(&self.name))
    }
}
