//! Observers that keep the results: as CSV, as a MAT file, or in memory.

mod extensions;
mod mat;

use std::fmt::Write as _;
use std::io::{self, Write};

use devdess::Value;
pub use extensions::{is_mat_file, misleading_extension};
pub use mat::ResultMat;

use crate::text::looks_like_formula;
use crate::{Column, Event, Observer};

const BUFFER_BYTES: usize = 64 * 1024;
pub(crate) const EVENT_HEADINGS: [&str; 4] = ["time", "model", "kind", "detail"];

/// Writes a CSV file cell by cell.
pub(crate) struct CsvWriter<W: Write> {
    writer: csv::Writer<W>,
    /// The text of the latest cell. It is kept so that a row allocates nothing.
    cell: String,
}

impl<W: Write> CsvWriter<W> {
    pub(crate) fn new<'a>(
        output: W,
        headings: impl IntoIterator<Item = &'a str>,
    ) -> io::Result<Self> {
        let writer = csv::WriterBuilder::new()
            .buffer_capacity(BUFFER_BYTES)
            .from_writer(output);
        let mut csv = Self {
            writer,
            cell: String::new(),
        };
        for heading in headings {
            csv.text(heading)?;
        }
        csv.end_row()?;
        Ok(csv)
    }

    /// Writes a text, with an apostrophe in front if a spreadsheet would run it as a formula.
    fn text(&mut self, text: &str) -> io::Result<()> {
        let written = if looks_like_formula(text) {
            self.writer.write_field(format!("'{text}"))
        } else {
            self.writer.write_field(text)
        };
        written.map_err(io_error)
    }

    /// Writes a number as it is, sign and all, and any other text as [`Self::text`] does.
    pub(crate) fn word(&mut self, word: &str) -> io::Result<()> {
        if looks_like_formula(word) && word.parse::<f64>().is_err() {
            return self.text(word);
        }
        self.writer.write_field(word).map_err(io_error)
    }

    pub(crate) fn value(&mut self, value: &Value) -> io::Result<()> {
        match value.elements() {
            [Value::String(text)] => self.text(text),
            [Value::String(_), ..] => self.text(&value.to_string()),
            _ => {
                self.cell.clear();
                // Writing to a `String` cannot fail.
                let _ = write!(self.cell, "{value}");
                self.writer.write_field(&self.cell).map_err(io_error)
            }
        }
    }

    /// Writes the cells of [`EVENT_HEADINGS`], and ends the row.
    pub(crate) fn event(&mut self, event: &Event) -> io::Result<()> {
        self.value(&Value::Real(event.time))?;
        self.text(&event.model)?;
        self.text(&event.kind.to_string())?;
        self.text(&event.detail)?;
        self.end_row()
    }

    pub(crate) fn end_row(&mut self) -> io::Result<()> {
        // After single fields, an empty record is how the `csv` crate ends a line.
        self.writer.write_record(None::<&[u8]>).map_err(io_error)
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// The writer's own error, whose kind tells a closed pipe from a full disk.
fn io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

/// Writes the rows as CSV.
pub struct ResultCsv<W: Write> {
    csv: CsvWriter<W>,
}

impl<W: Write> ResultCsv<W> {
    /// Writes the header. It buffers `output` itself.
    pub fn new(output: W, columns: &[Column]) -> io::Result<Self> {
        let names = columns.iter().map(|column| column.name.as_str());
        let csv = CsvWriter::new(output, std::iter::once("time").chain(names))?;
        Ok(Self { csv })
    }
}

impl<W: Write> Observer for ResultCsv<W> {
    fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
        self.csv.value(&Value::Real(time))?;
        for value in values {
            self.csv.value(value)?;
        }
        self.csv.end_row()
    }

    fn flush(&mut self) -> io::Result<()> {
        self.csv.flush()
    }
}

/// Writes the events as CSV.
pub struct EventsCsv<W: Write> {
    csv: CsvWriter<W>,
}

impl<W: Write> EventsCsv<W> {
    /// Writes the header. It buffers `output` itself.
    pub fn new(output: W) -> io::Result<Self> {
        let csv = CsvWriter::new(output, EVENT_HEADINGS)?;
        Ok(Self { csv })
    }
}

impl<W: Write> Observer for EventsCsv<W> {
    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.csv.event(event)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.csv.flush()
    }
}

/// A warning if a number in this row of `columns` is infinite or undefined.
pub fn non_finite_warning(columns: &[Column], time: f64, values: &[Value]) -> Option<String> {
    let is_non_finite = |value: &Value| matches!(value, Value::Real(real) if !real.is_finite());
    let mut values = values.iter();
    let column = values.position(|value| value.elements().iter().any(is_non_finite))?;
    Some(format!(
        "`{}` is not a finite number at t = {} s; check the parameters and inputs",
        columns[column].name,
        Value::Real(time)
    ))
}

/// Keeps all results in memory.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Recording {
    /// The time of each row.
    pub times: Vec<f64>,
    /// The values of each row, in the order of the columns.
    pub rows: Vec<Vec<Value>>,
    /// The events.
    pub events: Vec<Event>,
    /// The warnings.
    pub warnings: Vec<String>,
}

impl Observer for Recording {
    fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
        self.times.push(time);
        self.rows.push(values.to_vec());
        Ok(())
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.events.push(event.clone());
        Ok(())
    }

    fn warning(&mut self, message: &str) {
        self.warnings.push(message.to_owned());
    }
}
