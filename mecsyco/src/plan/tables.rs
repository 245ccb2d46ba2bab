//! Tables as models: input files, and the built-in `table`.

mod input_files;
mod matching;

use std::path::PathBuf;
use std::sync::Arc;

use devdess::{Atomic, Experiment, Port, Ports, Value, ValueType};
use fmi_bridge::Variable;
pub(super) use input_files::feeds;

use super::ports::Terminal;
use crate::models::builtin;
use crate::models::builtin::table::Series;
use crate::scenario::FileCache;
use crate::settings::{Keys, Origin};
use crate::table::{Heading, InputTable};
use crate::{Result, Setting, names};

/// One or more tables, whose columns become outputs as they are used.
#[derive(Clone)]
pub(crate) struct TableModel {
    sheets: Vec<Sheet>,
    /// Real values are held from row to row, and not interpolated.
    holds: bool,
    /// The start and the stop time of the run, in seconds.
    span: std::ops::Range<f64>,
    outputs: Vec<Output>,
    pub(crate) recorded: Vec<usize>,
    pub(super) warnings: Vec<String>,
}

#[derive(Clone)]
struct Sheet {
    table: Arc<InputTable>,
    /// Read when its first column is used, since a file may also hold matrices that are not over time.
    times: Option<Arc<[f64]>>,
}

/// A column of one of a node's tables.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Place {
    sheet: usize,
    column: usize,
}

/// A column, and the name and the unit that its output is to have.
#[derive(Clone)]
struct Choice {
    place: Place,
    name: String,
    unit: Option<Arc<str>>,
}

impl Choice {
    fn new(place: Place, name: &str, unit: Option<&str>) -> Self {
        Self {
            place,
            name: name.to_owned(),
            unit: unit.map(Arc::from),
        }
    }
}

#[derive(Clone)]
struct Output {
    place: Place,
    series: Series,
}

impl TableModel {
    fn new(holds: bool, experiment: &Experiment) -> Self {
        Self {
            sheets: Vec::new(),
            holds,
            span: experiment.scale.seconds(experiment.start)
                ..experiment.scale.seconds(experiment.stop),
            outputs: Vec::new(),
            recorded: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The built-in model `table`.
    pub(super) fn built_in(
        keys: &Keys<'_>,
        experiment: &Experiment,
        cache: &FileCache,
        files: &mut Vec<PathBuf>,
    ) -> Result<Self> {
        let holds = keys
            .choice("interpolation", &[("linear", false), ("hold", true)])?
            .unwrap_or(false);
        let mut node = Self::new(holds, experiment);
        files.push(node.read(keys.required("file")?, "file", cache)?);
        Ok(node)
    }

    /// Adds the tables of a file, and returns its path.
    fn read(&mut self, file: &Setting, key: &str, cache: &FileCache) -> Result<PathBuf> {
        let path = file.path(key)?;
        // If there is no file to point into, the place to mend is where it is named.
        let tables = cache.tables(&path).map_err(|error| {
            if path.is_file() {
                error
            } else {
                file.origin.wrap(error)
            }
        })?;
        self.sheets
            .extend(tables.into_iter().map(|table| Sheet { table, times: None }));
        Ok(path)
    }

    fn headings(&self) -> impl Iterator<Item = (Place, &Heading)> {
        self.sheets
            .iter()
            .enumerate()
            .flat_map(|(sheet, Sheet { table, .. })| {
                table
                    .headings
                    .iter()
                    .enumerate()
                    .map(move |(column, heading)| (Place { sheet, column }, heading))
            })
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.headings().any(|(_, heading)| heading.text == name)
            || self
                .outputs
                .iter()
                .any(|output| output.series.port.name == name)
    }

    pub(super) fn names(&self) -> Vec<&str> {
        self.headings()
            .map(|(_, heading)| heading.text.as_str())
            .collect()
    }

    pub(super) fn ports(&self) -> Ports {
        let outputs = self
            .outputs
            .iter()
            .map(|output| output.series.port.clone())
            .collect();
        Ports {
            inputs: Vec::new(),
            outputs,
        }
    }

    pub(crate) fn series(&self, output: usize) -> &Series {
        &self.outputs[output].series
    }

    /// A fresh model, for a run over `experiment`.
    pub(crate) fn build(&self, experiment: &Experiment) -> Box<dyn Atomic> {
        let series = self.outputs.iter().map(|output| output.series.clone());
        builtin::table::source(series.collect(), experiment)
    }

    /// The output called `name`, or one for each of `targets` if those are the elements of an array.
    pub(super) fn outputs(
        &mut self,
        model: &str,
        name: &str,
        targets: &[Terminal],
        origin: &Origin,
    ) -> Result<Vec<Terminal>> {
        let choice = self.find(model, name, origin)?;
        self.outputs_for(&choice, targets)
    }

    pub(super) fn output(
        &mut self,
        model: &str,
        name: &str,
        target: Option<&Terminal>,
        origin: &Origin,
    ) -> Result<Terminal> {
        let choice = self.find(model, name, origin)?;
        self.output_for(&choice, target)
    }

    /// The column called `name`, with or without its unit, and in any letter case if only one fits.
    fn find(&self, model: &str, name: &str, origin: &Origin) -> Result<Choice> {
        let lower = name.to_lowercase();
        // From the strictest down; the first that any column passes decides.
        let tests: [&dyn Fn(&Heading) -> bool; 3] = [
            &|heading| heading.text == name,
            &|heading| {
                heading
                    .readings()
                    .iter()
                    .any(|reading| reading.name == name)
            },
            &|heading| {
                heading
                    .readings()
                    .iter()
                    .any(|reading| reading.name.to_lowercase() == lower)
            },
        ];
        for fits in tests {
            let found: Vec<(Place, &Heading)> = self
                .headings()
                .filter(|(_, heading)| fits(heading))
                .collect();
            match found.as_slice() {
                [] => {}
                [.., (one, first), (other, second)] if one.sheet == other.sheet => {
                    let either = format!("`{}` or `{}`", first.text, second.text);
                    return Err(
                        origin.error(format!("`{name}` may be the column {either} of `{model}`"))
                    );
                }
                [.., (place, heading)] => {
                    return Ok(Choice::new(*place, name, heading.plain().unit));
                }
            }
        }
        Err(origin.error(format!(
            "`{model}` has no column `{name}`{}",
            names::hint(name, self.names())
        )))
    }

    fn outputs_for(&mut self, choice: &Choice, targets: &[Terminal]) -> Result<Vec<Terminal>> {
        match targets.get(1).and_then(Terminal::array) {
            Some(array) => self.element_outputs(choice, array, targets),
            None => Ok(vec![self.output_for(choice, targets.first())?]),
        }
    }

    /// A column is read as the type of the input that it drives, and is interpolated if that is continuous.
    /// Inputs that differ in this get an output each, so that the order of the links does not matter.
    fn output_for(&mut self, choice: &Choice, target: Option<&Terminal>) -> Result<Terminal> {
        let Place { sheet, column } = choice.place;
        let times = self.times(sheet)?;
        let table = &self.sheets[sheet].table;
        let earlier = self.fullest_output(choice);
        let value_type = match (target.map(|target| target.port.value_type), earlier) {
            (None, Some(index)) => return Ok(self.terminal(index)),
            (None, None) => table.apparent_type(column),
            // The link decides whether `true` may pass as 1.
            (Some(ValueType::Real), _) if table.apparent_type(column) == ValueType::Boolean => {
                ValueType::Boolean
            }
            (Some(wanted), _) => wanted,
        };
        let port = self.port(choice, value_type, target);
        let is_same = |output: &Output| {
            let known = &output.series.port;
            output.place == choice.place
                && known.name == port.name
                && known.value_type == port.value_type
                && known.is_continuous == port.is_continuous
        };
        if let Some(index) = self.outputs.iter().position(is_same) {
            return Ok(self.terminal(index));
        }
        let variable = target
            .and_then(Terminal::variable)
            .filter(|variable| variable.value_type == value_type);
        let parse = |text: &str| {
            variable.map_or_else(|| value_type.parse(text), |variable| variable.parse(text))
        };
        let values = match (table.column(column, value_type, parse), earlier) {
            (Ok(values), _) => values,
            // Only an enumeration can read the names of its items, and it passes them on as numbers.
            (Err(_), Some(index))
                if self.outputs[index].series.port.value_type == ValueType::Enumeration =>
            {
                return Ok(self.terminal(index));
            }
            (Err(error), _) => return Err(error),
        };
        if value_type == ValueType::String {
            self.warnings.extend(table.encoding_doubt(column));
        }
        Ok(self.add(
            choice.place,
            Series {
                port,
                times,
                values: values.into(),
            },
        ))
    }

    /// Of the outputs that a column has, the one to record: an interpolated one, else a Real one.
    fn fullest_output(&self, choice: &Choice) -> Option<usize> {
        let port = |index: usize| &self.outputs[index].series.port;
        let own = |&index: &usize| {
            self.outputs[index].place == choice.place && port(index).name == choice.name
        };
        (0..self.outputs.len())
            .filter(own)
            .min_by_key(|&index| (!port(index).is_continuous, port(index).value_type as u8))
    }

    /// The outputs for a column whose cells each hold all elements of `array`, which are the `targets`.
    fn element_outputs(
        &mut self,
        choice: &Choice,
        array: &Variable,
        targets: &[Terminal],
    ) -> Result<Vec<Terminal>> {
        let times = self.times(choice.place.sheet)?;
        let table = &self.sheets[choice.place.sheet].table;
        let rows = table.column(choice.place.column, array.value_type, |text| {
            array.parse(text)
        })?;
        let mut terminals = Vec::new();
        for (element, target) in targets.iter().enumerate() {
            let mut port = self.port(choice, array.value_type, Some(target));
            port.name = format!("{}[{}]", choice.name, element + 1);
            let values = rows
                .iter()
                .map(|row| row.elements()[element].clone())
                .collect();
            terminals.push(self.add(
                choice.place,
                Series {
                    port,
                    times: times.clone(),
                    values,
                },
            ));
        }
        Ok(terminals)
    }

    fn port(&self, choice: &Choice, value_type: ValueType, target: Option<&Terminal>) -> Port {
        let mut port = Port::discrete(&choice.name, value_type);
        port.unit = choice.unit.clone();
        port.is_continuous = value_type == ValueType::Real
            && !self.holds
            && target.is_none_or(|target| target.port.is_continuous);
        port
    }

    fn add(&mut self, place: Place, series: Series) -> Terminal {
        self.outputs.push(Output { place, series });
        self.terminal(self.outputs.len() - 1)
    }

    /// The times of a table, which is checked against the run on its first use.
    fn times(&mut self, sheet: usize) -> Result<Arc<[f64]>> {
        if let Some(times) = &self.sheets[sheet].times {
            return Ok(times.clone());
        }
        let table = &self.sheets[sheet].table;
        let times: Arc<[f64]> = table.times()?.into();
        if let Some(doubt) = outside_of_run(&times, &self.span) {
            self.warnings.push(table.origin.locate(doubt));
        }
        self.sheets[sheet].times = Some(times.clone());
        Ok(times)
    }

    fn terminal(&self, index: usize) -> Terminal {
        Terminal {
            index,
            port: self.outputs[index].series.port.clone(),
            fmu: None,
        }
    }
}

/// A warning if the run sees none of a table's course, as when the table has Unix times and the run
/// starts at 0. A single row is meant to be a constant, whatever its time.
fn outside_of_run(times: &[f64], run: &std::ops::Range<f64>) -> Option<String> {
    let &[first, .., last] = times else {
        return None;
    };
    // Two stretches of time that share only an end do not overlap.
    let both_last = first < last && run.start < run.end;
    let (side, row) = if last < run.start || (both_last && last == run.start) {
        ("before", "last")
    } else if first > run.end || (both_last && first == run.end) {
        ("after", "first")
    } else {
        return None;
    };
    let [first, last, start, stop] = [first, last, run.start, run.end].map(Value::Real);
    Some(format!(
        "the table, from {first} to {last} s, lies wholly {side} the run, from {start} to {stop} s, so its {row} \
         row holds throughout; check its times, and the start and stop time"
    ))
}
