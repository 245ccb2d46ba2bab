//! Finds the inputs and outputs of any kind of model by name.

use std::collections::HashMap;
use std::path::PathBuf;

use devdess::{Atomic, Port, Ports, Value, ValueType};
use fmi_bridge::{Causality, Fmu, Variable};

use super::fmu::can_be_driven;
use super::models::{Kind, Node};
use crate::scenario::Origin;
use crate::table::InputTable;
use crate::{Result, Setting, names};

/// A built-in or custom model.
pub(crate) struct AtomicNode {
    pub(super) model: Box<dyn Atomic>,
    pub(super) label: &'static str,
    pub(super) ports: Ports,
    /// The index of each output and of each input.
    indices: [HashMap<String, usize>; 2],
    pub(super) recorded: Vec<usize>,
}

impl AtomicNode {
    pub(super) fn new(model: Box<dyn Atomic>, label: &'static str) -> Self {
        let ports = model.ports();
        let index = |list: &Vec<Port>| {
            list.iter().enumerate().map(|(index, port)| (port.name.clone(), index)).collect()
        };
        Self {
            indices: [&ports.outputs, &ports.inputs].map(index),
            model,
            label,
            ports,
            recorded: Vec::new(),
        }
    }
}

/// A table, whose columns become outputs as they are used.
pub(crate) struct TableNode {
    pub(super) table: InputTable,
    holds: bool,
    pub(super) columns: Vec<(Port, Vec<Value>)>,
    pub(super) recorded: Vec<usize>,
    pub(super) warnings: Vec<String>,
}

impl TableNode {
    pub(super) fn read(file: &Setting, holds: bool, files: &mut Vec<PathBuf>) -> Result<Self> {
        let path = file.path("file")?;
        let table = InputTable::read(&path)
            .map_err(|error| if path.is_file() { error } else { file.origin.error(error) })?;
        files.push(path);
        Ok(Self { table, holds, columns: Vec::new(), recorded: Vec::new(), warnings: Vec::new() })
    }

    /// The output for a column. Its cells are read as the type of the first input that it drives.
    fn port(&mut self, column: usize, target: Option<&Terminal>) -> Result<usize> {
        let name = &self.table.names[column];
        if let Some(known) = self.columns.iter().position(|(port, _)| port.name == *name) {
            return Ok(known);
        }
        let value_type =
            target.map_or_else(|| self.table.apparent_type(column), |target| target.port.value_type);
        let variable = target.and_then(Terminal::variable);
        let values = self.table.column(column, value_type, |text| {
            variable.map_or_else(|| value_type.parse(text), |v| v.parse(text))
        })?;
        self.warnings.extend(self.table.encoding_doubt(column).filter(|_| value_type == ValueType::String));
        let mut port = Port::discrete(name, value_type);
        port.is_continuous = value_type == ValueType::Real
            && !self.holds
            && target.is_none_or(|target| target.port.is_continuous);
        self.columns.push((port, values));
        Ok(self.columns.len() - 1)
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
        self.fmu.as_ref().map(|(fmu, index)| &fmu.description().variables[*index])
    }
}

pub(super) fn port_of(variable: &Variable) -> Port {
    let mut port = Port::discrete(&variable.name, variable.value_type);
    (port.unit, port.is_continuous) = (variable.unit.clone(), variable.is_continuous());
    port
}

impl Node {
    /// Whether it has a variable, a port or a key called `name`.
    pub(super) fn has(&self, name: &str) -> bool {
        match &self.kind {
            Kind::Fmu(node) => node.setup.fmu.description().find(name).is_some(),
            Kind::Unbuilt(table) => table.get(name).is_some(),
            Kind::Table(node) => node.table.names.iter().any(|known| known == name),
            Kind::Atomic(node) => node.indices.iter().any(|ports| ports.contains_key(name)),
        }
    }

    /// The names of all that can be recorded or linked from.
    pub(super) fn readable_names(&self) -> Vec<&str> {
        match &self.kind {
            Kind::Fmu(node) => {
                node.setup.fmu.description().variables.iter().map(|variable| variable.name.as_str()).collect()
            }
            Kind::Table(node) => node.table.names.iter().map(String::as_str).collect(),
            Kind::Atomic(node) => node.ports.outputs.iter().map(|port| port.name.as_str()).collect(),
            Kind::Unbuilt(_) => Vec::new(),
        }
    }

    pub(super) fn input(&mut self, name: &str, origin: &Origin) -> Result<Terminal> {
        let model = &self.name;
        match &mut self.kind {
            Kind::Fmu(node) => {
                let index =
                    node.find(model, name, "input", can_be_driven).map_err(|cause| origin.error(cause))?;
                let variable = node.variable(index);
                if !can_be_driven(variable) {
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
            Kind::Atomic(node) => node.terminal(model, name, true, origin),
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
            Kind::Fmu(node) => {
                let index = node
                    .find(model, name, "output", |variable| variable.causality == Causality::Output)
                    .map_err(|cause| origin.error(cause))?;
                Ok(Terminal {
                    port: port_of(node.variable(index)),
                    index: node.port(index, false),
                    fmu: Some((node.setup.fmu.clone(), index)),
                })
            }
            Kind::Atomic(node) => node.terminal(model, name, false, origin),
            Kind::Table(node) => {
                let columns = node.table.names.iter().map(String::as_str);
                let missing = || {
                    origin.error(format!(
                        "`{model}` has no column `{name}`{}",
                        names::hint(name, columns.clone())
                    ))
                };
                let index =
                    node.port(columns.clone().position(|known| known == name).ok_or_else(missing)?, target)?;
                Ok(Terminal { index, port: node.columns[index].0.clone(), fmu: None })
            }
            Kind::Unbuilt(_) => unreachable!("models are built before they are linked"),
        }
    }
}

impl AtomicNode {
    fn terminal(&self, model: &str, name: &str, is_input: bool, origin: &Origin) -> Result<Terminal> {
        let (ports, what) =
            if is_input { (&self.ports.inputs, "input") } else { (&self.ports.outputs, "output") };
        let hint = || names::hint(name, ports.iter().map(|port| port.name.as_str()));
        let index = self.indices[usize::from(is_input)].get(name);
        let &index =
            index.ok_or_else(|| origin.error(format!("`{model}` has no {what} `{name}`{}", hint())))?;
        Ok(Terminal { index, port: ports[index].clone(), fmu: None })
    }
}
