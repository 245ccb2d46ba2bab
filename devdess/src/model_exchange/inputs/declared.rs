//! What is known of the input ports before any signal has come.

use fmi_bridge::Variable;

use super::super::dependencies::derivative_dependencies;
use super::GivenValues;
use crate::{Error, FmuSetup, Result, Value, ValueType};

pub(super) struct DeclaredInput {
    pub(super) variable: usize,
    /// The value that the FMU has after its initialization.
    pub(super) value: Value,
    pub(super) is_linked: bool,
    /// Its source interpolates, as a table does, so its slopes hold past a declared bound too.
    pub(super) is_interpolated: bool,
    /// The derivatives that are known to depend on it, if it is continuous.
    pub(super) influenced: Vec<usize>,
    /// It can be set during the run, which a fixed parameter cannot.
    varies: bool,
}

pub(in super::super) struct DeclaredInputs {
    pub(super) ports: Vec<DeclaredInput>,
    /// The derivatives that may depend on any input.
    pub(super) influenced_by_all: Vec<usize>,
}

/// The number in `value`, if `variable` is a single Real and so can follow a line.
pub(super) fn as_scalar_real(variable: &Variable, value: &Value) -> Option<f64> {
    if variable.value_type == ValueType::Real && variable.dimensions.is_empty() {
        value.as_f64()
    } else {
        None
    }
}

impl DeclaredInputs {
    /// `values` has the value of each port after the initialization.
    pub(in super::super) fn new(setup: &FmuSetup, values: Vec<Value>) -> Self {
        let description = setup.fmu.description();
        let varies = setup.inputs_that_vary();
        let mut ports = Vec::new();
        let mut continuous_ports = Vec::new();
        let mut continuous_variables = Vec::new();
        for (port, value) in values.into_iter().enumerate() {
            let variable = setup.inputs[port];
            let declaration = &description.variables[variable];
            if declaration.is_continuous() && as_scalar_real(declaration, &value).is_some() {
                continuous_ports.push(port);
                continuous_variables.push(Some(variable));
            }
            ports.push(DeclaredInput {
                variable,
                value,
                is_linked: setup.is_linked(port),
                is_interpolated: setup.is_interpolated(port),
                influenced: Vec::new(),
                varies: varies[port],
            });
        }

        let mut influenced_by_all = Vec::new();
        let dependencies = derivative_dependencies(description, &continuous_variables);
        for (derivative, places) in dependencies.into_iter().enumerate() {
            let Some(places) = places else {
                influenced_by_all.push(derivative);
                continue;
            };
            for place in places {
                ports[continuous_ports[place]].influenced.push(derivative);
            }
        }
        Self {
            ports,
            influenced_by_all,
        }
    }

    /// The variables whose values differ from `old` to `new`, each with its new value. A port that
    /// is not active has its initial value.
    pub(in super::super) fn changes(
        &self,
        old: &GivenValues,
        new: &GivenValues,
    ) -> Vec<(usize, Value)> {
        let only_old = old.keys().filter(|port| !new.contains_key(port));
        let mut changes = Vec::new();
        for port in new.keys().chain(only_old) {
            let input = &self.ports[*port];
            let value = new.get(port).unwrap_or(&input.value);
            if value != old.get(port).unwrap_or(&input.value) {
                changes.push((input.variable, value.clone()));
            }
        }
        changes
    }

    /// Whether signals on `port` count. A fixed parameter takes only its initial value.
    #[inline]
    pub(in super::super) fn takes_signals(&self, port: usize) -> Result<bool> {
        match self.ports.get(port) {
            Some(input) => Ok(input.varies),
            None => Err(Error::bad_input(format!(
                "it has no input with the index {port}"
            ))),
        }
    }
}
