//! The FMU as a system of differential equations, with its inputs as functions of time.

use fmi_bridge::{Dependencies, ErrorKind, Instance, ModelDescription, ModelExchange};

use super::selection::{Scope, Selection};
use crate::{Error, Result};

/// The continuous inputs, each a straight line.
#[derive(Default)]
pub(super) struct InputLines {
    variables: Vec<usize>,
    /// The time, the value and the slope of each.
    lines: Vec<[f64; 3]>,
    values: Vec<f64>,
}

impl InputLines {
    /// Adds an input, and returns its index here.
    pub(super) fn add(&mut self, variable: usize, value: f64) -> usize {
        self.variables.push(variable);
        self.lines.push([0.0, value, 0.0]);
        self.values.push(value);
        self.lines.len() - 1
    }

    pub(super) fn value(&self, input: usize, time: f64) -> f64 {
        let [origin, value, slope] = self.lines[input];
        value + slope * (time - origin)
    }
}

pub(super) struct System {
    pub(super) instance: Instance<ModelExchange>,
    pub(super) inputs: InputLines,
    /// The time that the FMU was last given.
    time: f64,
    /// The time at which the FMU holds the solution itself, and no trial point; else NaN.
    pub(super) solution_time: f64,
    pub(super) selection: Option<Selection>,
    /// The state events so far.
    pub(super) state_events: u64,
    /// What the solver has to tell the user.
    pub(super) warnings: Vec<String>,
}

impl System {
    pub(super) fn new(instance: Instance<ModelExchange>, time: f64) -> Self {
        Self {
            selection: Selection::new(instance.description()),
            state_events: 0,
            instance,
            inputs: InputLines::default(),
            time,
            solution_time: f64::NAN,
            warnings: Vec::new(),
        }
    }

    /// Gives the FMU a time and states, and the continuous inputs of that time.
    #[inline]
    pub(super) fn place(&mut self, time: f64, states: &[f64]) -> Result<()> {
        let result = self.set_time(time).and_then(|()| self.instance.set_states(states));
        result.map_err(|error| Error::from(error).at(time))
    }

    /// Like [`Self::place`] for some states of a selective FMU. The others keep whatever they were.
    #[inline]
    pub(super) fn place_some(
        &mut self,
        time: f64,
        states: &[usize],
        value: impl Fn(usize) -> f64,
    ) -> Result<()> {
        let result = self.set_time(time).and_then(|()| self.instance.set_some_states(states, value));
        result.map_err(|error| Error::from(error).at(time))
    }

    #[inline]
    fn set_time(&mut self, time: f64) -> fmi_bridge::Result<()> {
        self.solution_time = f64::NAN;
        if time == self.time {
            return Ok(());
        }
        self.instance.set_time(time)?;
        self.time = time;
        self.update_inputs()
    }

    /// Whether the derivatives are known to depend on the states alone.
    pub(super) fn is_autonomous(&self) -> bool {
        self.inputs.lines.is_empty()
            && self.instance.description().selective.as_ref().is_some_and(|selective| selective.is_autonomous)
    }

    pub(super) fn scope(&self, variables: &[usize]) -> Scope {
        self.selection.as_ref()?.scope(self.instance.description(), variables)
    }

    /// Puts a continuous input on a new line. [`System::update_inputs`] passes it on.
    pub(super) fn redirect_input(&mut self, input: usize, time: f64, value: f64, slope: f64) {
        self.inputs.lines[input] = [time, value, slope];
    }

    #[inline]
    pub(super) fn update_inputs(&mut self) -> fmi_bridge::Result<()> {
        let mut has_changed = false;
        for input in 0..self.inputs.lines.len() {
            let value = self.inputs.value(input, self.time);
            has_changed |= std::mem::replace(&mut self.inputs.values[input], value) != value;
        }
        if has_changed {
            self.instance.set_reals(&self.inputs.variables, &self.inputs.values)
        } else {
            Ok(())
        }
    }

    /// Gives the FMU its own inputs again, after a trial of others.
    pub(super) fn restore_inputs(&mut self) -> fmi_bridge::Result<()> {
        self.instance.set_reals(&self.inputs.variables, &self.inputs.values)
    }

    /// The derivatives at a point. They are NaN where the FMU declines to compute them.
    #[inline]
    pub(super) fn evaluate(&mut self, time: f64, states: &[f64], derivatives: &mut [f64]) -> Result<()> {
        self.place(time, states)?;
        match self.instance.get_derivatives(derivatives) {
            Err(error) if error.kind() == ErrorKind::Discarded => derivatives.fill(f64::NAN),
            result => result.map_err(|error| Error::from(error).at(time))?,
        }
        Ok(())
    }

    /// Like [`Self::evaluate`], but a selective FMU computes only those that are wanted.
    #[inline]
    pub(super) fn evaluate_some(&mut self, request: qss::Request<'_>, derivatives: &mut [f64]) -> Result<()> {
        if self.selection.is_none() {
            return self.evaluate(request.time, request.states, derivatives);
        }
        self.place_some(request.time, request.fresh, |state| request.states[state])?;
        match self.instance.get_some_derivatives(request.wanted) {
            Ok(values) => {
                request.wanted.iter().zip(values).for_each(|(&state, &value)| derivatives[state] = value)
            }
            Err(error) if error.kind() == ErrorKind::Discarded => {
                request.wanted.iter().for_each(|&state| derivatives[state] = f64::NAN)
            }
            Err(error) => return Err(Error::from(error).at(request.time)),
        }
        Ok(())
    }

    pub(super) fn state_name(&self, state: usize) -> String {
        let description = self.instance.description();
        let variable = description.states[state].variable;
        variable.map_or_else(
            || format!("state {}", state + 1),
            |index| format!("`{}`", description.variables[index].name),
        )
    }

    pub(super) fn not_finite(&self, state: usize, time: f64) -> Error {
        let name = self.state_name(state);
        Error::new(format!(
            "the derivative of {name} is not a finite number; look for a division by zero or the root of a negative number, and check the parameters and inputs"
        ))
        .at(time)
    }

    pub(super) fn stalled(&self, state: usize, time: f64) -> Error {
        let name = self.state_name(state);
        Error::new(format!(
            "{name} changes too fast for any step; it may be growing without bound, or the tolerance is too tight"
        ))
        .at(time)
    }
}

/// For each derivative, the places in `knowns` of the variables that it depends on, or `None` if
/// that may be any. Variables are compared by value reference, since a list may name an alias.
pub(super) fn derivative_dependencies(
    description: &ModelDescription,
    knowns: &[Option<usize>],
) -> Vec<Option<Vec<usize>>> {
    let key = |index: usize| {
        let variable = &description.variables[index];
        variable
            .is_continuous()
            .then_some((variable.value_reference, variable.element_of.map(|(_, place)| place)))
    };
    let places: Option<std::collections::HashMap<_, _>> =
        knowns.iter().enumerate().map(|(place, known)| Some((key((*known)?)?, place))).collect();
    let list = |derivative: Option<usize>| {
        let Dependencies::Only(list) = &description.variables[derivative?].dependencies else { return None };
        let places = places.as_ref().filter(|places| places.len() == knowns.len())?;
        Some(list.iter().filter_map(|&known| places.get(&key(known)?).copied()).collect())
    };
    description.states.iter().map(|state| list(state.derivative)).collect()
}

/// For each derivative, the states that it depends on, or `None` if that may be any.
pub(super) fn state_dependencies(description: &ModelDescription) -> Vec<Option<Vec<usize>>> {
    derivative_dependencies(
        description,
        &description.states.iter().map(|state| state.variable).collect::<Vec<_>>(),
    )
}
