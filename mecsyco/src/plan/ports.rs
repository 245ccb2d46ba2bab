//! Finds the inputs and outputs of any kind of model by name.
//!
//! An [`AtomicModel`] has all its ports from the start. An FMU or a table gets a port when a link
//! first names the variable or the column, which is why finding one needs `&mut`.

use std::collections::HashMap;
use std::sync::Arc;

use devdess::{Atomic, Port, Ports};
use fmi_bridge::{Causality, Fmu, Variable};

use super::fmu::FmuModel;
use super::models::{ModelKind, PlannedModel};
use crate::models::{ModelFactory, with_time_unit};
use crate::settings::Origin;
use crate::variables::{can_be_driven, is_fixed_parameter};
use crate::{Result, RunOptions, names};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Direction {
    Input,
    Output,
}

/// A built-in model, a custom one or a program.
#[derive(Clone)]
pub(crate) struct AtomicModel {
    pub(crate) factory: Arc<dyn ModelFactory>,
    /// What it is, such as `sine` or `program`.
    pub(crate) label: &'static str,
    pub(crate) recorded: Vec<usize>,
    pub(super) ports: Ports,
    pub(super) least_delay: f64,
    inputs_by_name: HashMap<String, usize>,
    outputs_by_name: HashMap<String, usize>,
}

impl AtomicModel {
    pub(crate) fn new(factory: Arc<dyn ModelFactory>, label: &'static str) -> Result<Self> {
        let (ports, least_delay) = factory.interface()?;
        Ok(Self {
            factory,
            label,
            recorded: Vec::new(),
            inputs_by_name: indices_by_name(&ports.inputs),
            outputs_by_name: indices_by_name(&ports.outputs),
            ports,
            least_delay,
        })
    }

    /// Shows only its inputs to links and columns if `inputs` is true, and else only its outputs.
    /// The ports on the other side are for a federate's use.
    pub(crate) fn with_only(mut self, inputs: bool) -> Self {
        if inputs {
            self.ports.outputs.clear();
            self.outputs_by_name.clear();
        } else {
            self.ports.inputs.clear();
            self.inputs_by_name.clear();
        }
        self
    }

    /// A fresh model. `time_unit` is the seconds in one unit of its time.
    pub(crate) fn build(&self, time_unit: f64, options: &RunOptions) -> Result<Box<dyn Atomic>> {
        Ok(with_time_unit(self.factory.build(options)?, time_unit))
    }

    pub(super) fn has_input(&self, name: &str) -> bool {
        self.inputs_by_name.contains_key(name)
    }

    fn has_output(&self, name: &str) -> bool {
        self.outputs_by_name.contains_key(name)
    }

    fn terminal(
        &self,
        model: &str,
        name: &str,
        direction: Direction,
    ) -> std::result::Result<Terminal, String> {
        let (ports, by_name, what) = match direction {
            Direction::Input => (&self.ports.inputs, &self.inputs_by_name, "input"),
            Direction::Output => (&self.ports.outputs, &self.outputs_by_name, "output"),
        };
        let Some(&index) = by_name.get(name) else {
            let hint = names::hint(name, ports.iter().map(|port| port.name.as_str()));
            return Err(format!("`{model}` has no {what} `{name}`{hint}"));
        };
        Ok(Terminal::new(index, ports[index].clone()))
    }
}

fn indices_by_name(ports: &[Port]) -> HashMap<String, usize> {
    let mut by_name = HashMap::with_capacity(ports.len());
    for (index, port) in ports.iter().enumerate() {
        by_name.insert(port.name.clone(), index);
    }
    by_name
}

/// The inputs that can change `output` at the same instant. A port that does not list them may
/// depend on all.
pub(super) fn feedthrough_inputs(ports: &Ports, output: usize) -> Vec<usize> {
    match &ports.outputs[output].feedthrough {
        Some(inputs) => inputs.clone(),
        None => (0..ports.inputs.len()).collect(),
    }
}

/// The port that a variable of an FMU has, if it is linked.
fn port_of(variable: &Variable) -> Port {
    let mut port = Port::discrete(&variable.name, variable.value_type);
    port.unit.clone_from(&variable.unit);
    port.is_continuous = variable.is_continuous();
    port
}

/// What one name in `from` or `to` stands for: a port, or one for each element of an array.
pub(super) struct LinkEnd {
    pub(super) model: usize,
    pub(super) terminals: Vec<Terminal>,
}

/// A port of a model, with what is needed to check a link to it.
pub(super) struct Terminal {
    /// The index of the port in its model.
    pub(super) index: usize,
    pub(super) port: Port,
    behind: Option<FmuVariable>,
}

struct FmuVariable {
    fmu: Fmu,
    index: usize,
}

impl Terminal {
    /// A port of a model that is no FMU.
    pub(super) fn new(index: usize, port: Port) -> Self {
        Self {
            index,
            port,
            behind: None,
        }
    }

    fn of_variable(model: &mut FmuModel, direction: Direction, variable: usize) -> Self {
        Self {
            index: model.port(direction, variable),
            port: port_of(model.variable(variable)),
            behind: Some(FmuVariable {
                fmu: model.setup.fmu.clone(),
                index: variable,
            }),
        }
    }

    pub(super) fn fmu(&self) -> Option<&Fmu> {
        Some(&self.behind.as_ref()?.fmu)
    }

    pub(super) fn variable(&self) -> Option<&Variable> {
        let FmuVariable { fmu, index } = self.behind.as_ref()?;
        Some(&fmu.description().variables[*index])
    }

    /// The array that it is an element of.
    pub(super) fn array(&self) -> Option<&Variable> {
        let (array, _) = self.variable()?.element_of?;
        Some(&self.fmu()?.description().variables[array])
    }

    /// Whether it is a whole array of parameters, which has no elements to link one by one.
    pub(super) fn is_whole_array(&self) -> bool {
        self.variable()
            .is_some_and(|variable| !variable.dimensions.is_empty())
    }
}

impl PlannedModel {
    /// Whether it has a variable, a port or a key called `name`.
    pub(super) fn has(&self, name: &str) -> bool {
        match &self.kind {
            ModelKind::Fmu(fmu) => fmu.description().find(name).is_some(),
            ModelKind::Unbuilt => self.keys.has(name),
            ModelKind::Table(table) => table.has(name),
            ModelKind::Atomic(atomic) => atomic.has_output(name) || atomic.has_input(name),
        }
    }

    /// The variable called `name`, if the model is an FMU and has one.
    pub(crate) fn fmu_variable(&self, name: &str) -> Option<&Variable> {
        let description = self.fmu()?.description();
        Some(&description.variables[description.find(name)?])
    }

    /// The names of all that can be recorded or linked from. An array has one name.
    pub(super) fn readable_names(&self) -> Vec<&str> {
        match &self.kind {
            ModelKind::Fmu(fmu) => {
                let variables = fmu.description().variables.iter();
                let whole = variables.filter(|variable| variable.element_of.is_none());
                whole.map(|variable| variable.name.as_str()).collect()
            }
            ModelKind::Table(table) => table.names(),
            ModelKind::Atomic(atomic) => {
                let outputs = atomic.ports.outputs.iter();
                outputs.map(|port| port.name.as_str()).collect()
            }
            ModelKind::Unbuilt => Vec::new(),
        }
    }

    /// The input called `name`, or each element of an array of inputs.
    pub(super) fn inputs(&mut self, name: &str, origin: &Origin) -> Result<Vec<Terminal>> {
        let mut terminals = Vec::new();
        for element in self.element_names(name) {
            let found = self.input(&element);
            terminals.push(found.map_err(|cause| origin.error(cause).in_model(&self.name))?);
        }
        Ok(terminals)
    }

    /// The output called `name`, or each element of an array. Any variable of an FMU will do.
    ///
    /// `targets` are the inputs that it is to drive, if any. A table reads its cells as their type.
    pub(super) fn outputs(
        &mut self,
        name: &str,
        targets: &[Terminal],
        origin: &Origin,
    ) -> Result<Vec<Terminal>> {
        if let ModelKind::Table(table) = &mut self.kind {
            let found = table.outputs(&self.name, name, targets, origin);
            return found.map_err(|error| error.in_model(&self.name));
        }
        let mut terminals = Vec::new();
        for element in self.element_names(name) {
            let found = self.output(&element);
            terminals.push(found.map_err(|cause| origin.error(cause).in_model(&self.name))?);
        }
        Ok(terminals)
    }

    /// The names of the elements if `name` is an array that has any, and else `name` itself.
    fn element_names(&self, name: &str) -> Vec<String> {
        if let Some(fmu) = self.fmu()
            && let Some(array) = self.fmu_variable(name)
            && !array.elements.is_empty()
        {
            let elements = fmu.description().variables[array.elements.clone()].iter();
            return elements.map(|element| element.name.clone()).collect();
        }
        vec![name.to_owned()]
    }

    fn input(&mut self, name: &str) -> std::result::Result<Terminal, String> {
        let model = &self.name;
        match &mut self.kind {
            ModelKind::Fmu(fmu) => {
                let index = fmu.find(model, name, "input", can_be_driven)?;
                let variable = fmu.variable(index);
                // A fixed parameter needs a constant source, which shows only once all links are known.
                if !can_be_driven(variable) && !is_fixed_parameter(variable) {
                    return Err(format!(
                        "`{model}.{name}` is not an input; its causality is {}",
                        variable.causality
                    ));
                }
                Ok(Terminal::of_variable(fmu, Direction::Input, index))
            }
            ModelKind::Atomic(atomic) => atomic.terminal(model, name, Direction::Input),
            ModelKind::Table(_) => Err(format!("`{model}` is a table, and has no inputs")),
            ModelKind::Unbuilt => unreachable!("models are built before they are linked"),
        }
    }

    fn output(&mut self, name: &str) -> std::result::Result<Terminal, String> {
        let model = &self.name;
        match &mut self.kind {
            ModelKind::Fmu(fmu) => {
                let is_output = |variable: &Variable| variable.causality == Causality::Output;
                let index = fmu.find(model, name, "output", is_output)?;
                Ok(Terminal::of_variable(fmu, Direction::Output, index))
            }
            ModelKind::Atomic(atomic) => atomic.terminal(model, name, Direction::Output),
            ModelKind::Table(_) => unreachable!("a table finds its own columns"),
            ModelKind::Unbuilt => unreachable!("models are built before they are linked"),
        }
    }
}
