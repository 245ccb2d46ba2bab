//! Tables as models: input files, and the built-in `table`.

mod assignment;
mod input_files;
mod matching;

use std::collections::HashMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use devdess::{Atomic, Experiment, Port, Ports, Value, ValueType};
use fmi_bridge::Variable;
pub(super) use input_files::feeds;

use super::ports::Terminal;
use super::timing;
use crate::models::builtin;
use crate::models::builtin::table::Series;
use crate::settings::{Keys, Origin};
use crate::table::{Heading, InputTable};
use crate::{Result, Scenario, Setting, names};

/// One or more tables, whose columns become outputs as they are used.
#[derive(Clone)]
pub(crate) struct TableModel {
    sheets: Vec<Sheet>,
    interpolation: Interpolation,
    /// The start and the stop time of the run, in seconds.
    span: Range<f64>,
    outputs: Vec<Series>,
    /// The indices in `outputs` of each column that is used.
    outputs_of_column: HashMap<Place, Vec<usize>>,
    pub(crate) recorded: Vec<usize>,
    pub(super) warnings: Vec<String>,
}

/// What a Real value does between two rows.
#[derive(Clone, Copy, PartialEq)]
enum Interpolation {
    Linear,
    Hold,
}

/// One table of a model, which may have several files, and several matrices in each.
#[derive(Clone)]
struct Sheet {
    table: Arc<InputTable>,
    /// Read when its first column is used, since a file may also hold matrices that are not over time.
    times: Option<Arc<[f64]>>,
}

/// Where a column is.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    sheet: usize,
    column: usize,
}

/// A column, with the name and the unit that its output is to have.
struct NamedColumn {
    place: Place,
    name: String,
    unit: Option<Arc<str>>,
}

impl NamedColumn {
    fn new(place: Place, name: &str, unit: Option<&str>) -> Self {
        Self {
            place,
            name: name.to_owned(),
            unit: unit.map(Arc::from),
        }
    }
}

/// How closely a name must agree with a heading.
#[derive(Clone, Copy)]
enum Likeness {
    Exact,
    WithoutUnit,
    AnyCase,
}

impl Likeness {
    fn holds(self, heading: &Heading, name: &str) -> bool {
        match self {
            Self::Exact => heading.text == name,
            Self::WithoutUnit => {
                let readings = heading.readings();
                readings.iter().any(|reading| reading.name == name)
            }
            Self::AnyCase => {
                let name = name.to_lowercase();
                let readings = heading.readings();
                readings
                    .iter()
                    .any(|reading| reading.name.to_lowercase() == name)
            }
        }
    }
}

impl TableModel {
    fn new(interpolation: Interpolation, experiment: &Experiment) -> Self {
        Self {
            sheets: Vec::new(),
            interpolation,
            span: timing::span_in_seconds(experiment),
            outputs: Vec::new(),
            outputs_of_column: HashMap::new(),
            recorded: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The built-in model `table`. Its file is added to `files`.
    pub(super) fn built_in(
        keys: &Keys<'_>,
        experiment: &Experiment,
        scenario: &Scenario,
        files: &mut Vec<PathBuf>,
    ) -> Result<Self> {
        let choices = [
            ("linear", Interpolation::Linear),
            ("hold", Interpolation::Hold),
        ];
        let interpolation = keys.choice("interpolation", &choices)?;
        let mut model = Self::new(interpolation.unwrap_or(Interpolation::Linear), experiment);
        let path = model.read(keys.required("file")?, "file", scenario)?;
        files.push(path);
        Ok(model)
    }

    /// Adds the tables of the file that `key` names, and returns its path.
    fn read(&mut self, file: &Setting, key: &str, scenario: &Scenario) -> Result<PathBuf> {
        let path = file.path(key)?;
        let tables = match scenario.tables(&path) {
            Ok(tables) => tables,
            Err(error) if path.is_file() => return Err(error),
            // There is no file to point into, so the place to mend is where it is named.
            Err(error) => return Err(file.origin.wrap(error)),
        };
        for table in tables {
            self.sheets.push(Sheet { table, times: None });
        }
        Ok(path)
    }

    fn table_of(&self, place: Place) -> &InputTable {
        &self.sheets[place.sheet].table
    }

    fn heading(&self, place: Place) -> &Heading {
        &self.table_of(place).headings[place.column]
    }

    /// All its columns, but for the times.
    fn places(&self) -> impl Iterator<Item = Place> {
        (0..self.sheets.len()).flat_map(|sheet| {
            let columns = 0..self.sheets[sheet].table.headings.len();
            columns.map(move |column| Place { sheet, column })
        })
    }

    /// Whether a column or an output has exactly this name.
    pub(super) fn has(&self, name: &str) -> bool {
        self.places().any(|place| self.heading(place).text == name)
            || self.outputs.iter().any(|output| output.port.name == name)
    }

    /// The headings of its columns.
    pub(super) fn names(&self) -> Vec<&str> {
        self.places()
            .map(|place| self.heading(place).text.as_str())
            .collect()
    }

    pub(super) fn ports(&self) -> Ports {
        let outputs = self.outputs.iter().map(|output| output.port.clone());
        Ports {
            inputs: Vec::new(),
            outputs: outputs.collect(),
        }
    }

    pub(crate) fn series(&self, output: usize) -> &Series {
        &self.outputs[output]
    }

    /// A fresh model, for a run over `experiment`.
    pub(crate) fn build(&self, experiment: &Experiment) -> Box<dyn Atomic> {
        builtin::table::source(self.outputs.clone(), experiment)
    }

    /// The output called `name`, or one for each of `targets` if those are the elements of an array.
    /// With no `targets`, it is the output to record.
    pub(super) fn outputs(
        &mut self,
        model: &str,
        name: &str,
        targets: &[Terminal],
        origin: &Origin,
    ) -> Result<Vec<Terminal>> {
        let column = self
            .find(model, name)
            .map_err(|cause| origin.error(cause))?;
        self.outputs_for(&column, targets)
    }

    /// The column called `name`, with or without its unit, and in any letter case if only one fits.
    fn find(&self, model: &str, name: &str) -> std::result::Result<NamedColumn, String> {
        for likeness in [Likeness::Exact, Likeness::WithoutUnit, Likeness::AnyCase] {
            let is_alike = |&place: &Place| likeness.holds(self.heading(place), name);
            let mut found: Vec<Place> = self.places().filter(is_alike).collect();
            // A later table beats an earlier one, but within a table the name must be clear.
            let Some(last) = found.pop() else {
                continue;
            };
            if let Some(other) = found.pop()
                && other.sheet == last.sheet
            {
                return Err(format!(
                    "`{name}` may be the column `{}` or `{}` of `{model}`",
                    self.heading(other).text,
                    self.heading(last).text
                ));
            }
            let unit = self.heading(last).plain().unit;
            return Ok(NamedColumn::new(last, name, unit));
        }
        let hint = names::hint(name, self.names());
        Err(format!("`{model}` has no column `{name}`{hint}"))
    }

    fn outputs_for(&mut self, column: &NamedColumn, targets: &[Terminal]) -> Result<Vec<Terminal>> {
        // A single target may be an element too, but then each cell holds just that element.
        if targets.len() > 1
            && let Some(array) = targets[1].array()
        {
            return self.element_outputs(column, array, targets);
        }
        let output = self.output_for(column, targets.first())?;
        Ok(vec![self.terminal(output)])
    }

    /// The index of the output that drives `target`, or that is recorded if there is no target.
    ///
    /// A column is read as the type of its target, and is interpolated if that is continuous. Targets
    /// that differ in this get an output each, so that the order of the links does not matter.
    fn output_for(&mut self, column: &NamedColumn, target: Option<&Terminal>) -> Result<usize> {
        let times = self.times(column.place.sheet)?;
        let fullest = self.fullest_output(column);
        if target.is_none()
            && let Some(output) = fullest
        {
            return Ok(output);
        }
        let value_type = self.type_to_read(column.place, target);
        let port = self.port(column, value_type, target);
        if let Some(output) = self.output_like(column, &port) {
            return Ok(output);
        }

        let values = match self.read_values(column.place, value_type, target) {
            Ok(values) => values,
            // Only an enumeration can read the names of its items. If one has, it passes them on to
            // this target as numbers.
            Err(error) => {
                let is_enumeration = |&output: &usize| {
                    self.outputs[output].port.value_type == ValueType::Enumeration
                };
                return fullest.filter(is_enumeration).ok_or(error);
            }
        };
        if value_type == ValueType::String
            && let Some(doubt) = self
                .table_of(column.place)
                .encoding_doubt(column.place.column)
        {
            self.warnings.push(doubt);
        }
        let series = Series {
            port,
            times,
            values: values.into(),
        };
        Ok(self.add_output(column.place, series))
    }

    fn type_to_read(&self, place: Place, target: Option<&Terminal>) -> ValueType {
        let apparent = self.table_of(place).apparent_type(place.column);
        let Some(target) = target else {
            return apparent;
        };
        // Whether `true` may pass as 1 is for the link to decide.
        if target.port.value_type == ValueType::Real && apparent == ValueType::Boolean {
            return ValueType::Boolean;
        }
        target.port.value_type
    }

    fn read_values(
        &self,
        place: Place,
        value_type: ValueType,
        target: Option<&Terminal>,
    ) -> Result<Vec<Value>> {
        let table = self.table_of(place);
        match target.and_then(Terminal::variable) {
            // The variable knows more than its type does, such as the items of an enumeration.
            Some(variable) if variable.value_type == value_type => {
                table.column(place.column, value_type, |text| variable.parse(text))
            }
            _ => table.column(place.column, value_type, |text| value_type.parse(text)),
        }
    }

    /// The outputs that `column` has under its name.
    fn outputs_of(&self, column: &NamedColumn) -> impl Iterator<Item = usize> {
        let of_place = self.outputs_of_column.get(&column.place);
        let outputs = of_place.into_iter().flatten().copied();
        outputs.filter(move |&output| self.outputs[output].port.name == column.name)
    }

    fn output_like(&self, column: &NamedColumn, port: &Port) -> Option<usize> {
        self.outputs_of(column).find(|&output| {
            let known = &self.outputs[output].port;
            known.value_type == port.value_type && known.is_continuous == port.is_continuous
        })
    }

    /// Of the outputs that a column has, the one to record: an interpolated one, else a Real one.
    fn fullest_output(&self, column: &NamedColumn) -> Option<usize> {
        self.outputs_of(column).min_by_key(|&output| {
            let port = &self.outputs[output].port;
            // `Real` is the first of the types.
            (!port.is_continuous, port.value_type as u8)
        })
    }

    /// The outputs for a column whose cells each hold all elements of `array`, which are the `targets`.
    fn element_outputs(
        &mut self,
        column: &NamedColumn,
        array: &Variable,
        targets: &[Terminal],
    ) -> Result<Vec<Terminal>> {
        let place = column.place;
        let times = self.times(place.sheet)?;
        let table = self.table_of(place);
        let rows = table.column(place.column, array.value_type, |text| array.parse(text))?;
        let mut terminals = Vec::new();
        for (element, target) in targets.iter().enumerate() {
            let mut port = self.port(column, array.value_type, Some(target));
            port.name = format!("{}[{}]", column.name, element + 1);
            let values = rows.iter().map(|row| row.elements()[element].clone());
            let series = Series {
                port,
                times: Arc::clone(&times),
                values: values.collect(),
            };
            let output = self.add_output(place, series);
            terminals.push(self.terminal(output));
        }
        Ok(terminals)
    }

    fn port(&self, column: &NamedColumn, value_type: ValueType, target: Option<&Terminal>) -> Port {
        let mut port = Port::discrete(&column.name, value_type);
        port.unit.clone_from(&column.unit);
        port.is_continuous = value_type == ValueType::Real
            && self.interpolation == Interpolation::Linear
            && target.is_none_or(|target| target.port.is_continuous);
        port
    }

    fn add_output(&mut self, place: Place, series: Series) -> usize {
        let output = self.outputs.len();
        self.outputs.push(series);
        self.outputs_of_column
            .entry(place)
            .or_default()
            .push(output);
        output
    }

    /// The times of a table, which is checked against the run on its first use.
    fn times(&mut self, sheet: usize) -> Result<Arc<[f64]>> {
        let sheet = &mut self.sheets[sheet];
        if let Some(times) = &sheet.times {
            return Ok(Arc::clone(times));
        }
        let times: Arc<[f64]> = sheet.table.times()?.into();
        if let Some(doubt) = outside_of_run(&times, &self.span) {
            self.warnings.push(sheet.table.origin.locate(doubt));
        }
        sheet.times = Some(Arc::clone(&times));
        Ok(times)
    }

    fn terminal(&self, output: usize) -> Terminal {
        Terminal::new(output, self.outputs[output].port.clone())
    }
}

/// A warning if the run sees none of a table's course, as when the table has Unix times and the run
/// starts at 0.
fn outside_of_run(times: &[f64], run: &Range<f64>) -> Option<String> {
    // A single row is meant to be a constant, whatever its time.
    let &[first, .., last] = times else {
        return None;
    };
    // Two stretches of time that share only an end do not overlap, unless one is a single instant.
    let both_have_length = first < last && run.start < run.end;
    let is_before = last < run.start || (both_have_length && last == run.start);
    let is_after = first > run.end || (both_have_length && first == run.end);
    if !is_before && !is_after {
        return None;
    }
    let side = if is_before { "before" } else { "after" };
    let row = if is_before { "last" } else { "first" };
    Some(format!(
        "the table, from {} to {} s, lies wholly {side} the run, from {} to {} s, so its {row} row \
         holds throughout; check its times, and the start and stop time",
        Value::Real(first),
        Value::Real(last),
        Value::Real(run.start),
        Value::Real(run.end)
    ))
}
