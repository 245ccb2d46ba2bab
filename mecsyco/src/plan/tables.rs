//! Tables as models: input files, and the built-in `table`.

use std::path::PathBuf;

use devdess::{Atomic, Experiment, Port, Ports, Value, ValueType};
use fmi_bridge::Variable;

use super::fmu::can_be_driven;
use super::models::{Kind, Nodes};
use super::ports::Terminal;
use crate::scenario::{Keys, Origin};
use crate::table::InputTable;
use crate::{Result, Setting, builtin, names};

/// A table, whose columns become outputs as they are used.
pub(crate) struct TableNode {
    table: InputTable,
    holds: bool,
    columns: Vec<(Port, Vec<Value>)>,
    pub(super) recorded: Vec<usize>,
    pub(super) warnings: Vec<String>,
}

impl TableNode {
    /// The built-in model `table`.
    pub(super) fn built_in(keys: &Keys<'_>, _: &Experiment, files: &mut Vec<PathBuf>) -> Result<Self> {
        let holds = keys.choice("interpolation", &[("linear", false), ("hold", true)])?.unwrap_or(false);
        Self::read(keys.required("file")?, holds, files)
    }

    fn read(file: &Setting, holds: bool, files: &mut Vec<PathBuf>) -> Result<Self> {
        let path = file.path("file")?;
        let table = InputTable::read(&path)
            .map_err(|error| if path.is_file() { error } else { file.origin.error(error) })?;
        files.push(path);
        Ok(Self { table, holds, columns: Vec::new(), recorded: Vec::new(), warnings: Vec::new() })
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.table.names.iter().any(|known| known == name)
    }

    pub(super) fn names(&self) -> Vec<&str> {
        self.table.names.iter().map(String::as_str).collect()
    }

    pub(super) fn ports(&self) -> Ports {
        Ports { inputs: Vec::new(), outputs: self.columns.iter().map(|column| column.0.clone()).collect() }
    }

    pub(super) fn into_atomic(self, experiment: &Experiment) -> Box<dyn Atomic> {
        crate::run::recorded(
            builtin::table::source(&self.table.times, self.columns, experiment),
            self.recorded,
        )
    }

    /// The output called `name`, or one for each of `targets` if those are the elements of an array.
    pub(super) fn outputs(
        &mut self,
        model: &str,
        name: &str,
        targets: &[Terminal],
        origin: &Origin,
    ) -> Result<Vec<Terminal>> {
        let Some(array) = targets.get(1).and_then(Terminal::array) else {
            return Ok(vec![self.output(model, name, targets.first(), origin)?]);
        };
        let ports = self.element_ports(self.find(model, name, origin)?, array, targets)?;
        Ok(ports.into_iter().map(|index| self.terminal(index)).collect())
    }

    pub(super) fn output(
        &mut self,
        model: &str,
        name: &str,
        target: Option<&Terminal>,
        origin: &Origin,
    ) -> Result<Terminal> {
        let index = self.port(self.find(model, name, origin)?, target)?;
        Ok(self.terminal(index))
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
        Ok(self.add(Port::discrete(name, value_type), values, target))
    }

    /// The outputs for a column whose cells each hold all elements of `array`, which are the `targets`.
    fn element_ports(&mut self, column: usize, array: &Variable, targets: &[Terminal]) -> Result<Vec<usize>> {
        let rows = self.table.column(column, array.value_type, |text| array.parse(text))?;
        let port = |(place, target): (usize, &Terminal)| {
            let port =
                Port::discrete(format!("{}[{}]", self.table.names[column], place + 1), array.value_type);
            self.add(port, rows.iter().map(|row| row.elements()[place].clone()).collect(), Some(target))
        };
        Ok(targets.iter().enumerate().map(port).collect())
    }

    fn add(&mut self, mut port: Port, values: Vec<Value>, target: Option<&Terminal>) -> usize {
        port.is_continuous = port.value_type == ValueType::Real
            && !self.holds
            && target.is_none_or(|target| target.port.is_continuous);
        self.columns.push((port, values));
        self.columns.len() - 1
    }

    fn find(&self, model: &str, name: &str, origin: &Origin) -> Result<usize> {
        let columns = self.table.names.iter().map(String::as_str);
        let missing = || {
            origin.error(format!("`{model}` has no column `{name}`{}", names::hint(name, columns.clone())))
        };
        columns.clone().position(|known| known == name).ok_or_else(missing)
    }

    fn terminal(&self, index: usize) -> Terminal {
        Terminal { index, port: self.columns[index].0.clone(), fmu: None }
    }
}

/// A column of an input file, and the input or the array of inputs that it drives.
pub(super) struct Feed {
    pub(super) sender: usize,
    pub(super) outputs: Vec<Terminal>,
    pub(super) receiver: usize,
    pub(super) inputs: Vec<Terminal>,
    pub(super) origin: Origin,
    /// It takes the input over from what drove it before.
    pub(super) replaces: bool,
}

/// The columns of a model's own file name its inputs. Otherwise they are `model.variable`.
pub(super) fn feeds(
    file: &Setting,
    owner: Option<usize>,
    nodes: &mut Nodes,
    _: &Experiment,
) -> Result<Vec<Feed>> {
    let mut feeds = Vec::new();
    let table = TableNode::read(file, false, &mut nodes.files)?;
    let (headings, origin) = (table.table.names.clone(), table.table.header_origin());
    let name = file.path("input_file")?.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let sender = nodes.add_hidden(name, Kind::Table(Box::new(table)), &origin);
    for heading in &headings {
        let find = |name| owner.map_or_else(|| nodes.locate(name), |owner| Ok((owner, name)));
        let exists = |found: &std::result::Result<(usize, &str), _>| {
            found.as_ref().is_ok_and(|&(model, name)| nodes.list[model].has(name))
        };
        let (found, unit) = match (find(heading), split_unit(heading)) {
            (whole, Some((name, unit))) if !exists(&whole) && exists(&find(name)) => (find(name), Some(unit)),
            (whole, _) => (whole, None),
        };
        let (receiver, variable) = found.map_err(|cause| origin.error(cause))?;
        let description = nodes.list[receiver].fmu().map(|fmu| fmu.description());
        let declared =
            description.and_then(|description| Some(&description.variables[description.find(variable)?]));
        if let Some(declared) = declared.filter(|declared| !can_be_driven(declared)) {
            let warning = format!(
                "the column `{heading}` is ignored: it is no input, but has the causality {}",
                declared.causality
            );
            nodes.warn(origin.locate(warning));
            continue;
        }
        let inputs = nodes.list[receiver].inputs(variable, &origin)?;
        let mut outputs = nodes.list[sender].outputs(heading, &inputs, &origin)?;
        outputs.iter_mut().for_each(|output| output.port.unit = unit.map(Into::into));
        feeds.push(Feed {
            sender,
            outputs,
            receiver,
            inputs,
            origin: origin.clone(),
            replaces: owner.is_none(),
        });
    }
    Ok(feeds)
}

/// Splits a heading such as `force [kN]`.
fn split_unit(heading: &str) -> Option<(&str, &str)> {
    let (name, unit) = heading
        .strip_suffix(']')
        .and_then(|rest| rest.rsplit_once('['))
        .or_else(|| heading.strip_suffix(')')?.split_once(" ("))?;
    (name.ends_with(' ') || unit.parse::<u64>().is_err()).then(|| (name.trim(), unit.trim()))
}
