//! Passes the initial values along the couplings, each after those that it is computed from.

use super::{Coordinator, Member, order};
use crate::{Error, Instant, Result, Value};

/// The rounds that a loop of initial values gets to settle.
const MAX_ROUNDS: usize = 1000;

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
        self.exchange(share)?;
        while again()? {
            self.exchange(share)?;
        }
        for index in 0..self.members.len() {
            self.members[index].during_initialization(|model| model.start())?;
            if self.members[index].is_own {
                self.reschedule(index, Instant::at(experiment.start))?;
            }
        }
        Ok(())
    }

    fn exchange(&mut self, share: &mut Share<'_>) -> Result<()> {
        let edges = self.feedthrough_edges();
        let mut feeds_itself = vec![false; self.routes.len()];
        edges.iter().filter(|(from, to)| from == to).for_each(|&(route, _)| feeds_itself[route] = true);
        let mut values = vec![None; self.routes.len()];
        for routes in order::components(self.routes.len(), &edges) {
            let is_loop = routes.len() > 1 || feeds_itself[routes[0]];
            let mut rounds = 0;
            while self.pass_on(&routes, &mut values, share)? && is_loop {
                rounds += 1;
                if rounds == MAX_ROUNDS {
                    return Err(self.unsettled(&routes));
                }
            }
        }
        Ok(())
    }

    /// Pairs of routes, of which the first ends at an input that the second's output is computed from.
    fn feedthrough_edges(&self) -> Vec<(usize, usize)> {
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
            let route = &self.routes[index];
            let ((source, output), (target, input)) = (route.coupling.from, route.coupling.to);
            let value = self.members[source].during_initialization(|model| model.initial_output(output))?;
            let value = share(self.members[source].index, value)?;
            let Some(value) = value.map(|value| route.convert(value)) else { continue };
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

    fn unsettled(&self, routes: &[usize]) -> Error {
        let output = |&route: &usize| {
            let (model, port) = self.routes[route].coupling.from;
            format!("{}.{}", self.members[model].name, self.members[model].ports.outputs[port].name)
        };
        let outputs: Vec<_> = routes.iter().map(output).collect();
        Error::new(format!("the initial values do not settle in the loop through {}", outputs.join(", ")))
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
