//! The page about a sweep, which overlays its cases. [`SweepReport`] collects what it needs while they come.

mod band;
mod data;
mod page;
mod sample;
mod selection;
#[cfg(test)]
mod tests;
mod variables;

use std::io;
use std::sync::Arc;

use band::Band;
use mecsyco::{Column, Observer, Value};
use selection::Selection;
use variables::Variables;

use crate::series::{MAX_POINTS_PER_SERIES, Series};

const MAX_PARAMETERS: usize = 20;
const MAX_WARNINGS: usize = 20;
/// In bytes. Any number fits, with a unit.
const MAX_VALUE_LENGTH: usize = 48;
const MAX_MESSAGE_LENGTH: usize = 1000;

/// What the page says of a case, apart from its lines.
struct Case {
    number: u64,
    /// By the index of the parameter. The list lacks those that only later cases set.
    start_values: Vec<Option<String>>,
    /// By the index of the variable, and NaN for one that the case lacks. A failed case has none.
    final_values: Vec<f64>,
    failure: Option<String>,
}

/// The rows of a case.
#[derive(Clone)]
struct Lines {
    case: Arc<Case>,
    /// The index of the variable for each list of values in `series`.
    variables: Vec<usize>,
    series: Series,
}

/// The case whose rows are coming.
struct OpenCase {
    number: u64,
    start_values: Vec<Option<String>>,
    series: Series,
    /// A thinned series may have dropped this row.
    last_row: Vec<f64>,
}

/// A warning is listed once, since every case is likely to give the same.
struct Warning {
    message: String,
    first_case: Option<u64>,
    count: u64,
}

/// Collects what the page about a sweep needs, in memory that does not grow with the cases or their rows.
#[doc(hidden)]
pub struct SweepReport {
    title: String,
    description: String,
    /// The names of the first start values that any case varies.
    parameters: Vec<String>,
    has_more_parameters: bool,
    variables: Variables,
    open_case: Option<OpenCase>,
    selection: Selection,
    band: Band,
    row_count: u64,
    warnings: Vec<Warning>,
    unlisted_warning_count: u64,
}

impl SweepReport {
    /// A report with no cases yet.
    pub fn new(title: &str, description: &str) -> Self {
        Self {
            title: title.to_owned(),
            description: description.to_owned(),
            parameters: Vec::new(),
            has_more_parameters: false,
            variables: Variables::default(),
            open_case: None,
            selection: Selection::new(),
            band: Band::new(),
            row_count: 0,
            warnings: Vec::new(),
            unlisted_warning_count: 0,
        }
    }

    /// Begins the case with this `number`, which is greater than the last. Its rows and warnings follow through [`Observer`].
    ///
    /// `varied` has the name and the value of each of its start values. Those and the `columns` are matched with
    /// other cases' by name. A case that was refused has no columns.
    pub fn begin_case(&mut self, number: u64, varied: &[(String, String)], columns: &[Column]) {
        // A case that is still open must keep its number, and must not pass for finished.
        self.end_case(Some("its end was not reported"));
        self.variables.set_columns(columns);
        let variable_count = self.variables.of_case().len();
        self.open_case = Some(OpenCase {
            number,
            start_values: self.by_parameter(varied),
            series: Series::new(variable_count, MAX_POINTS_PER_SERIES),
            last_row: vec![f64::NAN; variable_count],
        });
    }

    fn by_parameter(&mut self, varied: &[(String, String)]) -> Vec<Option<String>> {
        let mut values = vec![None; self.parameters.len()];
        for (name, value) in varied {
            if let Some(index) = self.parameters.iter().position(|known| known == name) {
                values[index] = Some(shortened(value, MAX_VALUE_LENGTH));
            } else if self.parameters.len() < MAX_PARAMETERS {
                self.parameters.push(name.clone());
                values.push(Some(shortened(value, MAX_VALUE_LENGTH)));
            } else {
                self.has_more_parameters = true;
            }
        }
        values
    }

    /// Ends the case, and so puts it on the page. `failure` is the message of one that has failed or crashed.
    /// Its finished rows are still drawn.
    pub fn end_case(&mut self, failure: Option<&str>) {
        let Some(open) = self.open_case.take() else {
            return;
        };
        let variables = self.variables.of_case();
        let variable_count = self.variables.plotted.len();
        let mut final_values = Vec::new();
        if failure.is_none() {
            final_values.resize(variable_count, f64::NAN);
            for (&variable, &value) in variables.iter().zip(&open.last_row) {
                final_values[variable] = value;
            }
        }
        let case = Case {
            number: open.number,
            start_values: open.start_values,
            final_values,
            failure: failure.map(|message| shortened(message, MAX_MESSAGE_LENGTH)),
        };
        let lines = Lines {
            case: Arc::new(case),
            variables,
            series: open.series,
        };
        self.band.add(&lines, &self.variables);
        self.selection.add(&lines, variable_count);
    }

    /// The HTML page. It needs no network and no other file. `stopped` says why the sweep ended before its last
    /// case, if it did.
    pub fn page(&self, wall_seconds: f64, stopped: Option<&str>) -> String {
        page::write(self, wall_seconds, stopped)
    }
}

impl Observer for SweepReport {
    fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
        if let Some(open) = &mut self.open_case
            && time.is_finite()
        {
            self.row_count += 1;
            self.variables.read(values, &mut open.last_row);
            open.series.add(time, open.last_row.iter().copied());
        }
        Ok(())
    }

    fn warning(&mut self, message: &str) {
        let message = shortened(message, MAX_MESSAGE_LENGTH);
        if let Some(known) = self
            .warnings
            .iter_mut()
            .find(|known| known.message == message)
        {
            known.count += 1;
        } else if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(Warning {
                message,
                first_case: self.open_case.as_ref().map(|open| open.number),
                count: 1,
            });
        } else {
            self.unlisted_warning_count += 1;
        }
    }
}

/// Cuts the middle out of a text of more than `length` bytes. Paths differ at their end, and a message has its cause there.
fn shortened(text: &str, length: usize) -> String {
    if text.len() <= length {
        return text.to_owned();
    }
    let start = &text[..text.floor_char_boundary(length / 2)];
    let end = &text[text.ceil_char_boundary(text.len() - length / 2)..];
    format!("{start}…{end}")
}
