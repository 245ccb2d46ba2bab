//! Observers that keep the results: as CSV, or in memory.

use std::fmt::Write as _;
use std::io::{self, Write};

use devdess::Value;

use crate::text::looks_like_formula;
use crate::{Column, Event, Observer};

struct Sheet<W: Write> {
    writer: csv::Writer<W>,
    cell: String,
}

impl<W: Write> Sheet<W> {
    fn new<'a>(output: W, headings: impl IntoIterator<Item = &'a str>) -> io::Result<Self> {
        let writer = csv::WriterBuilder::new()
            .buffer_capacity(1 << 16)
            .from_writer(output);
        let mut sheet = Self {
            writer,
            cell: String::new(),
        };
        headings
            .into_iter()
            .try_for_each(|heading| sheet.text(heading))?;
        sheet.end_row()?;
        Ok(sheet)
    }

    /// Writes a text, with an apostrophe in front if it would not otherwise stay text.
    fn text(&mut self, text: &str) -> io::Result<()> {
        if looks_like_formula(text) {
            self.writer.write_field(format!("'{text}"))
        } else {
            self.writer.write_field(text)
        }
        .map_err(io_error)
    }

    fn value(&mut self, value: &Value) -> io::Result<()> {
        match value.elements() {
            [Value::String(text)] => return self.text(text),
            [Value::String(_), ..] => return self.text(&value.to_string()),
            _ => {}
        }
        self.cell.clear();
        let _ = write!(self.cell, "{value}");
        self.writer.write_field(&self.cell).map_err(io_error)
    }

    fn end_row(&mut self) -> io::Result<()> {
        self.writer.write_record(None::<&[u8]>).map_err(io_error)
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
pub struct ResultCsv<W: Write>(Sheet<W>);

impl<W: Write> ResultCsv<W> {
    /// Writes the header. It buffers `output` itself.
    pub fn new(output: W, columns: &[Column]) -> io::Result<Self> {
        Sheet::new(
            output,
            ["time"]
                .into_iter()
                .chain(columns.iter().map(|column| column.name.as_str())),
        )
        .map(Self)
    }
}

impl<W: Write> Observer for ResultCsv<W> {
    fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
        self.0.value(&Value::Real(time))?;
        values.iter().try_for_each(|value| self.0.value(value))?;
        self.0.end_row()
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.writer.flush()
    }
}

/// Writes the events as CSV.
pub struct EventsCsv<W: Write>(Sheet<W>);

impl<W: Write> EventsCsv<W> {
    /// Writes the header. It buffers `output` itself.
    pub fn new(output: W) -> io::Result<Self> {
        Sheet::new(output, ["time", "model", "kind", "detail"]).map(Self)
    }
}

impl<W: Write> Observer for EventsCsv<W> {
    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.0.value(&Value::Real(event.time))?;
        [&*event.model, &event.kind.to_string(), &event.detail]
            .into_iter()
            .try_for_each(|text| self.0.text(text))?;
        self.0.end_row()
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.writer.flush()
    }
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
