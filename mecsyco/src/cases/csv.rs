//! The result file and the events file of a sweep. Each line begins with its case.

use std::io::{self, Write};

use devdess::Value;

use super::CaseResult;
use crate::Column;
use crate::output::{CsvWriter, EVENT_HEADINGS};

/// A CSV file whose first columns are `case` and the varied start values.
pub struct SweepCsv<W: Write> {
    csv: CsvWriter<W>,
    varied_headings: Vec<String>,
    /// The names of the recorded variables, which are those of the first case.
    recorded: Vec<String>,
    /// The first variable that a later case has recorded, and that has no column.
    left_out: Option<String>,
}

impl<W: Write> SweepCsv<W> {
    /// Writes the header of a result file.
    pub fn of_rows(output: W, varied: &[String], columns: &[Column]) -> io::Result<Self> {
        let names = columns.iter().map(|column| column.name.as_str());
        let mut csv = Self::new(output, varied, std::iter::once("time").chain(names.clone()))?;
        csv.recorded = names.map(String::from).collect();
        Ok(csv)
    }

    /// Writes the header of an events file.
    pub fn of_events(output: W, varied: &[String]) -> io::Result<Self> {
        Self::new(output, varied, EVENT_HEADINGS.into_iter())
    }

    fn new<'a>(
        output: W,
        varied: &'a [String],
        others: impl Iterator<Item = &'a str>,
    ) -> io::Result<Self> {
        let of_case = std::iter::once("case").chain(varied.iter().map(String::as_str));
        Ok(Self {
            csv: CsvWriter::new(output, of_case.chain(others))?,
            varied_headings: varied.to_vec(),
            recorded: Vec::new(),
            left_out: None,
        })
    }

    /// The cells with which each line of a case begins.
    fn first_cells(&mut self, number: usize, varied: &[(String, String)]) -> Vec<String> {
        let mut cells = vec![number.to_string()];
        for heading in &self.varied_headings {
            let found = varied.iter().find(|(name, _)| name == heading);
            cells.push(found.map_or(String::new(), |(_, text)| text.clone()));
        }
        let is_new = |name: &&String| !self.varied_headings.contains(name);
        if let Some(name) = varied.iter().map(|(name, _)| name).find(is_new) {
            self.left_out.get_or_insert_with(|| name.clone());
        }
        cells
    }

    /// Writes the rows of a case. `varied` has the heading and the text of each of its start values.
    pub fn add_rows(
        &mut self,
        number: usize,
        varied: &[(String, String)],
        result: &CaseResult,
    ) -> io::Result<()> {
        let first_cells = self.first_cells(number, varied);
        let places = self.places_in(&result.columns);
        let mut values = Vec::new();
        for row in 0..result.rows.count() {
            for cell in &first_cells {
                self.csv.word(cell)?;
            }
            self.csv.value(&Value::Real(result.rows.time(row)))?;
            result.rows.read(row, &result.columns, &mut values);
            for place in &places {
                match place {
                    Some(place) => self.csv.value(&values[*place])?,
                    None => self.csv.word("")?,
                }
            }
            self.csv.end_row()?;
        }
        Ok(())
    }

    /// For each recorded variable of the file, its place among the `columns` of a case. A start value
    /// can change which variables there are.
    fn places_in(&mut self, columns: &[Column]) -> Vec<Option<usize>> {
        let names = columns.iter().map(|column| &column.name);
        if names.clone().eq(&self.recorded) {
            return (0..columns.len()).map(Some).collect();
        }
        if let Some(name) = names.clone().find(|name| !self.recorded.contains(name)) {
            self.left_out.get_or_insert_with(|| name.clone());
        }
        let place_of = |wanted| names.clone().position(|name| name == wanted);
        self.recorded.iter().map(place_of).collect()
    }

    /// Writes the events of a case.
    pub fn add_events(
        &mut self,
        number: usize,
        varied: &[(String, String)],
        result: &CaseResult,
    ) -> io::Result<()> {
        let first_cells = self.first_cells(number, varied);
        for event in &result.events {
            for cell in &first_cells {
                self.csv.word(cell)?;
            }
            self.csv.event(event)?;
        }
        Ok(())
    }

    /// Has all lines so far reach the output.
    pub fn flush(&mut self) -> io::Result<()> {
        self.csv.flush()
    }

    /// A warning if something of a later case has had no column.
    pub fn warning(&self) -> Option<String> {
        let name = self.left_out.as_ref()?;
        Some(format!(
            "the result file has the columns of the first case, so it lacks `{name}` of a later \
             one; put the case with the most variables first"
        ))
    }
}
