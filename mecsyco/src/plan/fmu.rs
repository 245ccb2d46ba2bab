//! A model that is an FMU.

mod keys;
mod start_values;

use std::collections::HashMap;

use devdess::{FmuSetup, Solver, Threshold, Value, ValueType};
use fmi_bridge::{ModelDescription, Variable};
pub(crate) use keys::FmuKeys;
pub(crate) use start_values::is_out_of_bounds;

use super::ports::Direction;
use super::quantities::Quantities;
use crate::models::{FmuFactory, Isolation};
use crate::{Error, Result, Setting, names};

#[derive(Clone)]
pub(crate) struct FmuModel {
    pub(crate) setup: FmuSetup,
    pub(crate) is_co_simulation: bool,
    /// The start values as they were written, by the name of the variable. They are checked and
    /// put into `setup` once all are known, since some of them decide the sizes of arrays.
    /// Those with a unit are then replaced by their converted numbers.
    pub(crate) start_values: Vec<(String, Setting)>,
    /// The values of its structural parameters, by which its arrays have been sized.
    pub(crate) structure: Vec<(usize, Value)>,
    /// It is to run in a process of its own.
    pub(crate) is_isolated: bool,
    /// Its key `input_file`, until the models are linked.
    pub(super) input_file: Option<Box<Setting>>,
    /// Its key `when`, until the sizes of the arrays are known.
    conditions: Option<Box<Setting>>,
    /// The port of each variable that has one. A variable may be both an input and an output.
    ports: HashMap<(Direction, usize), usize>,
}

impl FmuModel {
    /// Checks the start values and the conditions, and puts them into `setup`. `model` is its name.
    pub(super) fn resolve(&mut self, model: &str, quantities: &mut Quantities<'_>) -> Result<()> {
        self.resolve_start_values(model, quantities)?;
        let Some(conditions) = self.conditions.take() else {
            return Ok(());
        };
        for condition in conditions.items() {
            let text = condition.text("when")?;
            let threshold = Threshold::parse(text, |variable| self.watchable(model, variable))
                .map_err(|cause| bad_condition(condition, text, &cause))?;
            self.setup.thresholds.push(threshold);
        }
        Ok(())
    }

    /// `time_unit` is the seconds in one unit of its time.
    pub(crate) fn factory(&self, time_unit: f64) -> FmuFactory {
        FmuFactory {
            setup: self.setup.clone(),
            is_co_simulation: self.is_co_simulation,
            time_unit,
            isolation: self.is_isolated.then(|| Isolation {
                structure: self.structure.clone(),
            }),
        }
    }

    /// How it runs, in words.
    pub(super) fn method(&self) -> String {
        if self.is_co_simulation && self.setup.controls_step {
            "as co-simulation with step control".to_owned()
        } else if self.is_co_simulation {
            "as co-simulation".to_owned()
        } else if matches!(self.setup.solver, Solver::Auto) {
            "as model exchange".to_owned()
        } else {
            format!("as model exchange under {}", self.setup.solver)
        }
    }

    /// Its fixed communication step, if it has one. That and `span` are in the FMU's unit of time.
    pub(super) fn communication_step(&self, span: f64) -> Option<f64> {
        let has_fixed_step = self.is_co_simulation && !self.setup.controls_step;
        has_fixed_step.then(|| self.setup.communication_step(span))
    }

    /// Whether an input port stays constant through a communication step, whatever slope it is sent.
    pub(super) fn holds_input(&self, port: usize) -> bool {
        let description = self.description();
        let interface = match &description.co_simulation {
            Some(interface) if self.is_co_simulation => interface,
            _ => return false,
        };
        // A discrete input, or a tick of a clock, takes its value from the slope, whatever the FMU
        // does in a step.
        self.input_variable(port).is_continuous()
            && !description.has_clocks()
            && !interface.can_interpolate_inputs
    }

    pub(super) fn description(&self) -> &ModelDescription {
        self.setup.fmu.description()
    }

    pub(super) fn variable(&self, index: usize) -> &Variable {
        &self.description().variables[index]
    }

    pub(super) fn input_variable(&self, port: usize) -> &Variable {
        self.variable(self.setup.inputs[port])
    }

    pub(super) fn output_variable(&self, port: usize) -> &Variable {
        self.variable(self.setup.outputs[port])
    }

    /// The index of the variable called `name`. The error says that `model` has no such `what`, and
    /// suggests a variable for which `suits` holds.
    pub(crate) fn find(
        &self,
        model: &str,
        name: &str,
        what: &str,
        suits: fn(&Variable) -> bool,
    ) -> std::result::Result<usize, String> {
        if let Some(index) = self.description().find(name) {
            return Ok(index);
        }
        let variables = self.description().variables.iter();
        let candidates = variables
            .filter(|variable| suits(variable))
            .map(|variable| variable.name.as_str());
        let hint = names::hint(name, candidates);
        Err(format!("`{model}` has no {what} `{name}`{hint}"))
    }

    /// The index of the variable called `name`, if a condition can compare it with a number.
    pub(super) fn watchable(&self, model: &str, name: &str) -> std::result::Result<usize, String> {
        let is_no_text = |variable: &Variable| variable.value_type != ValueType::String;
        let index = self.find(model, name, "variable", is_no_text)?;
        let variable = self.variable(index);
        let is_number = !matches!(variable.value_type, ValueType::String | ValueType::Binary);
        if is_number && variable.dimensions.is_empty() {
            return Ok(index);
        }
        Err(format!(
            "`{name}` is of the type {}, and not one number",
            variable.type_name()
        ))
    }

    /// The port of a variable, which is added on first use.
    pub(super) fn port(&mut self, direction: Direction, mut variable: usize) -> usize {
        // All aliases of an input share one port, unless their signs differ.
        let (base, is_negated) = self.description().base_of(variable);
        if direction == Direction::Input && !is_negated {
            variable = base;
        }
        let variables = match direction {
            Direction::Input => &mut self.setup.inputs,
            Direction::Output => &mut self.setup.outputs,
        };
        *self.ports.entry((direction, variable)).or_insert_with(|| {
            variables.push(variable);
            variables.len() - 1
        })
    }
}

/// The error for an item of `when`, whose text is `text`.
pub(super) fn bad_condition(condition: &Setting, text: &str, cause: &str) -> Error {
    let message = format!("in the condition `{text}`: {cause}");
    condition.origin.error(message)
}
