//! What `mecsyco sweep` tells of its cases on the terminal.

use mecsyco::Ending;
use mecsyco::cases::FinishedCase;

use crate::console::{self, count};
use crate::simulate::short_text;

/// The numbers of cases and of final values that the table shows.
const MAX_CASES: usize = 20;
const MAX_VALUES: usize = 6;
/// The failures that are printed. The statistics file and the report have more.
const MAX_FAILURES: usize = 20;

/// The cases that have ended so far.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) ended: usize,
    pub(super) failed: usize,
    /// The names of the final values, from the first case that has any.
    value_names: Vec<String>,
    rows: Vec<Vec<String>>,
}

/// Such as `case 3 (k = 2, m = 5)`.
fn case_name(number: usize, varied: &[(String, String)]) -> String {
    let mut values = Vec::new();
    for (name, value) in varied {
        values.push(format!("{name} = {value}"));
    }
    format!("case {number} ({})", console::some_of(&values))
}

impl Tally {
    /// Counts a case, and prints its failure. `headings` are those of all varied start values.
    pub(super) fn add(
        &mut self,
        case: &FinishedCase,
        varied: &[(String, String)],
        headings: &[String],
    ) {
        let failure = case.result.failure();
        if failure.is_some() || case.result.is_complete() {
            self.ended += 1;
        }
        if let Some(error) = failure {
            self.failed += 1;
            if self.failed <= MAX_FAILURES {
                let name = case_name(case.number, varied);
                console::tell("error", &format!("{name}: {error}"));
            } else if self.failed == MAX_FAILURES + 1 {
                console::note("further failures are left out; --stats-file lists them all");
            }
        }
        if self.rows.len() < MAX_CASES {
            let mut row = vec![case.number.to_string()];
            for heading in headings.iter().take(MAX_VALUES) {
                let found = varied.iter().find(|(name, _)| name == heading);
                row.push(found.map_or(String::new(), |(_, value)| value.clone()));
            }
            row.extend(self.final_values(case));
            self.rows.push(row);
        }
    }

    /// The last time of a case, and its values then.
    fn final_values(&mut self, case: &FinishedCase) -> Vec<String> {
        let result = &case.result;
        let last_row = result.rows.count().checked_sub(1);
        let (Some(row), Ending::Completed | Ending::EndedBy(_)) =
            (last_row, result.summary().ending)
        else {
            return vec!["failed".to_owned()];
        };
        let columns = &result.columns[..result.columns.len().min(MAX_VALUES)];
        if self.value_names.is_empty() {
            self.value_names = columns.iter().map(|column| column.name.clone()).collect();
        }
        let mut values = Vec::new();
        result.rows.read(row, columns, &mut values);
        let mut cells = vec![short_text(&result.rows.time(row).into())];
        for name in &self.value_names {
            let place = columns.iter().position(|column| column.name == *name);
            cells.push(place.map_or(String::new(), |place| short_text(&values[place])));
        }
        cells
    }

    /// The table of the first cases, with their final values.
    pub(super) fn to_text(&self, title: &str, headings: &[String], wall_seconds: f64) -> String {
        let mut header = vec!["case".to_owned()];
        header.extend(headings.iter().take(MAX_VALUES).cloned());
        header.push("time".to_owned());
        header.extend(self.value_names.iter().cloned());
        let mut rows = vec![header];
        rows.extend(self.rows.iter().cloned());
        format!(
            "Simulated {} of {title} in {wall_seconds:.3} s. Final values:\n{}{}",
            count(self.ended as u64, "case"),
            console::table(&rows),
            console::rows_left_out(self.ended, MAX_CASES),
        )
    }
}
