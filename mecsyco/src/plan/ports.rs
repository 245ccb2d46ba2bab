//! Finds the inputs and outputs of any kind of model by name.

use std::collections::HashMap;
use std::sync::Arc;

use devdess::{Atomic, Port, Ports};
use fmi_bridge::{Causality, Fmu, Variable};

use super::models::{ModelKind, PlannedModel};
use crate::models::{ModelFactory, with_time_unit};
use crate::settings::Origin;
use crate::variables::{can_be_driven, is_fixed_parameter};
use crate::{Result, RunOptions, names};

/// A built-in model, a custom one or a program.
#[derive(Clone)]
pub(crate) struct AtomicModel {
    pub(crate) factory: Arc<dyn ModelFactory>,
    pub(crate) label: &'static str,
    pub(super) ports: Ports,
    pub(super) least_delay: f64,
    /// The index of each output and of each input.
    indices: [HashMap<String, usize>; 2],
    pub(crate) recorded: Vec<usize>,
}

impl AtomicModel {
    /// Keeps links and columns from its inputs, or from its outputs, which are for the federate's use.
    pub(crate) fn with_only(mut self, inputs: bool) -> Self {
        self.indices[usize::from(!inputs)].clear();
        if inputs {
            &mut self.ports.outputs
        } else {
            &mut self.ports.inputs
        }
        .clear();
        self
    }

    pub(crate) fn new(factory: Arc<dyn ModelFactory>, label: &'static str) -> Result<Self> {
        let (ports, least_delay) = factory.interface()?;
        let index = |list: &Vec<Port>| {
            list.iter()
                .enumerate()
                .map(|(index, port)| (port.name.clone(), index))
                .collect()
        };
        Ok(Self {
            indices: [&ports.outputs, &ports.inputs].map(index),
            factory,
            least_delay,
            label,
            ports,
            recorded: Vec::new(),
        })
    }

    /// A fresh model. `time_unit` is the seconds in one unit of its time.
    pub(crate) fn build(&self, time_unit: f64, options: &RunOptions) -> Result<Box<dyn Atomic>> {
        Ok(with_time_unit(self.factory.build(options)?, time_unit))
    }
}

/// One end of a link.
#[derive(Clone)]
pub(super) struct Terminal {
    /// The index of the port in its model.
    pub(super) index: usize,
    pub(super) port: Port,
    /// The FMU and the variable behind it.
    pub(super) fmu: Option<(Fmu, usize)>,
}

impl Terminal {
    pub(super) fn variable(&self) -> Option<&Variable> {
        self.fmu
            .as_ref()
            .map(|(fmu, index)| &fmu.description().variables[*index])
    }

    /// The array that it is an element of.
    pub(super) fn array(&self) -> Option<&Variable> {
        Some(&self.fmu.as_ref()?.0.description().variables[self.variable()?.element_of?.0])
    }

    /// Whether it is a whole array of parameters, which has no elements to link one by one.
    pub(super) fn is_whole_array(&self) -> bool {
        self.variable()
            .is_some_and(|variable| !variable.dimensions.is_empty())
    }
}

pub(super) fn port_of(variable: &Variable) -> Port {
    let mut port = Port::discrete(&variable.name, variable.value_type);
    (port.unit, port.is_continuous) = (variable.unit.clone(), variable.is_continuous());
    port
}

impl PlannedModel {
    /// Whether it has a variable, a port or a key called `name`.
    pub(super) fn has(&self, name: &str) -> bool {
        match &self.kind {
            ModelKind::Fmu(node) => node.setup.fmu.description().find(name).is_some(),
            ModelKind::Unbuilt => self.keys.has(name),
            ModelKind::Table(node) => node.has(name),
            ModelKind::Atomic(node) => node.indices.iter().any(|ports| ports.contains_key(name)),
        }
    }

    /// The names of all that can be recorded or linked from.
    pub(super) fn readable_names(&self) -> Vec<&str> {
        match &self.kind {
            ModelKind::Fmu(node) => {
                let whole = node
                    .setup
                    .fmu
                    .description()
                    .variables
                    .iter()
                    .filter(|variable| variable.element_of.is_none());
                whole.map(|variable| variable.name.as_str()).collect()
            }
            ModelKind::Table(node) => node.names(),
            ModelKind::Atomic(node) => node
                .ports
                .outputs
                .iter()
                .map(|port| port.name.as_str())
                .collect(),
            ModelKind::Unbuilt => Vec::new(),
        }
    }

    /// The names of the elements of an array, else the name itself.
    fn parts(&self, name: &str) -> Vec<String> {
        let elements = self.fmu().and_then(|fmu| {
            let variables = &fmu.description().variables;
            Some(&variables[variables[fmu.description().find(name)?].elements.clone()])
        });
        match elements {
            None | Some([]) => vec![name.to_owned()],
            Some(elements) => elements
                .iter()
                .map(|element| element.name.clone())
                .collect(),
        }
    }

    /// An input, or each element of an array of inputs.
    pub(super) fn inputs(&mut self, name: &str, origin: &Origin) -> Result<Vec<Terminal>> {
        self.parts(name)
            .iter()
            .map(|part| self.input(part, origin))
            .collect()
    }

    /// An output, or each element of an array. `targets` are what it is to drive.
    pub(super) fn outputs(
        &mut self,
        name: &str,
        targets: &[Terminal],
        origin: &Origin,
    ) -> Result<Vec<Terminal>> {
        if let ModelKind::Table(node) = &mut self.kind {
            return node.outputs(&self.name, name, targets, origin);
        }
        self.parts(name)
            .iter()
            .map(|part| self.output(part, targets.first(), origin))
            .collect()
    }

    fn input(&mut self, name: &str, origin: &Origin) -> Result<Terminal> {
        let model = &self.name;
        match &mut self.kind {
            ModelKind::Fmu(node) => {
                let index = node
                    .find(model, name, "input", can_be_driven)
                    .map_err(|cause| origin.error(cause))?;
                let variable = node.variable(index);
                // Whether the source of a fixed parameter is constant shows only once all links are known.
                if !can_be_driven(variable) && !is_fixed_parameter(variable) {
                    return Err(origin.error(format!(
                        "`{model}.{name}` is not an input; its causality is {}",
                        variable.causality
                    )));
                }
                Ok(Terminal {
                    port: port_of(variable),
                    index: node.port(index, true),
                    fmu: Some((node.setup.fmu.clone(), index)),
                })
            }
            ModelKind::Atomic(node) => node.terminal(model, name, true, origin),
            _ => Err(origin.error(format!("`{model}` is a table, and has no inputs"))),
        }
    }

    /// Any variable of an FMU will do. A table needs to know the `target` to read its cells.
    pub(super) fn output(
        &mut self,
        name: &str,
        target: Option<&Terminal>,
        origin: &Origin,
    ) -> Result<Terminal> {
        let model = &self.name;
        match &mut self.kind {
            ModelKind::Fmu(node) => {
                let index = node
                    .find(model, name, "output", |variable| {
                        variable.causality == Causality::Output
                    })
                    .map_err(|cause| origin.error(cause))?;
                Ok(Terminal {
                    port: port_of(node.variable(index)),
                    index: node.port(index, false),
                    fmu: Some((node.setup.fmu.clone(), index)),
                })
            }
            ModelKind::Atomic(node) => node.terminal(model, name, false, origin),
            ModelKind::Table(node) => node.output(model, name, target, origin),
            ModelKind::Unbuilt => unreachable!("models are built before they are linked"),
        }
    }
}

impl AtomicModel {
    fn terminal(
        &self,
        model: &str,
        name: &str,
        is_input: bool,
        origin: &Origin,
    ) -> Result<Terminal> {
        let (ports, what) = if is_input {
            (&self.ports.inputs, "input")
        } else {
            (&self.ports.outputs, "output")
        };
        let hint = || names::hint(name, ports.iter().map(|port| port.name.as_str()));
        let index = self.indices[usize::from(is_input)].get(name);
        let &index = index
            .ok_or_else(|| origin.error(format!("`{model}` has no {what} `{name}`{}", hint())))?;
        Ok(Terminal {
            index,
            port: ports[index].clone(),
            fmu: None,
        })
    }
}
