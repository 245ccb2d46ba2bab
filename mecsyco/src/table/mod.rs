//! Tables of inputs over time and of start values, as people, spreadsheets and simulation tools save them.

mod cases;
mod combi;
mod delimited;
mod heading;
mod in_memory;
mod numbers;
mod parameters;
mod rows;
mod values;

use std::collections::HashSet;
use std::fmt::Display;
use std::path::Path;
use std::sync::{Arc, OnceLock};

pub use cases::Cases;
use csv::StringRecord;
use devdess::{Value, ValueType};
pub(crate) use heading::{Heading, split_unit};
use heading::{TimeColumn, TimeUnit, bare_unit, unit_in};
pub(crate) use parameters::read as read_parameters;
use rows::{Separator, plain_text};
use serde::{Deserialize, Serialize};

use crate::settings::Origin;
use crate::{Error, Result, text};

const MAX_MEBIBYTES: u64 = 1024;

/// The text of a file of tables.
struct File {
    path: Arc<Path>,
    content: String,
    /// Its encoding had to be guessed.
    is_guessed: bool,
}

impl File {
    fn read(path: &Path) -> Result<Self> {
        let text = text::read(path, MAX_MEBIBYTES)?;
        Ok(Self {
            path: path.into(),
            content: text.content,
            is_guessed: text.is_guessed,
        })
    }

    fn origin(&self, line: usize) -> Origin {
        Origin::new(&self.path, line)
    }

    fn error_at(&self, line: usize, message: impl Display) -> Error {
        self.origin(line).error(message)
    }

    /// An error that is in no single line.
    fn error(&self, message: impl Display) -> Error {
        Error::bad_file(&self.path, message)
    }
}

/// A table whose cells are still text. A column is read once its type is known, and only if it is used.
#[derive(Serialize, Deserialize)]
pub(crate) struct InputTable {
    /// The file, and the line of the header.
    pub(crate) origin: Origin,
    /// The columns other than the time.
    pub(crate) headings: Vec<Heading>,
    pub(crate) time_heading: Heading,
    pub(crate) matrix: Option<Matrix>,
    /// The place of the time among the cells of a row.
    time_place: usize,
    /// Without one, the times are in seconds.
    time_unit: Option<TimeUnit>,
    /// The line of each row.
    lines: Vec<usize>,
    /// All cells, row by row, the times among them.
    #[serde(serialize_with = "in_memory::serialize_cells")]
    #[serde(deserialize_with = "in_memory::deserialize_cells")]
    cells: StringRecord,
    separator: Separator,
    /// The notation of its numbers. It is found on first use, since that takes a look at every cell.
    #[serde(skip)]
    style: OnceLock<numbers::Style>,
    /// The encoding of its file had to be guessed.
    is_guessed: bool,
    /// A column that drives no input is an error, and not just a reason to warn.
    pub(crate) is_strict: bool,
}

/// What more there is to know of a table that is a matrix in a CombiTimeTable file.
#[derive(Serialize, Deserialize)]
pub(crate) struct Matrix {
    pub(crate) name: String,
    /// Nothing names its columns, so their headings are made from `name`.
    pub(crate) is_nameless: bool,
}

/// The tables in a file. Only a CombiTimeTable file can have more than one.
pub(crate) fn read(path: &Path) -> Result<Vec<InputTable>> {
    let file = File::read(path)?;
    if !combi::recognizes(&file.content) {
        return Ok(vec![delimited::read(&file)?]);
    }
    // With an ordinary header below it, a declaration is just a title.
    combi::read(&file).or_else(|error| match delimited::read(&file) {
        Ok(table) if table.separator != Separator::Spaces => Ok(vec![table]),
        _ => Err(error),
    })
}

impl InputTable {
    /// A table without rows. `headings` include that of the time.
    fn new(
        file: &File,
        line: usize,
        headings: &[String],
        time: &TimeColumn,
        separator: Separator,
    ) -> Result<Self> {
        let origin = file.origin(line);
        let mut others = Vec::new();
        let mut seen = HashSet::new();
        for (place, heading) in headings.iter().enumerate() {
            if place == time.place {
                continue;
            }
            if !seen.insert(heading) {
                return Err(origin.error(format!("there are two columns called `{heading}`")));
            }
            others.push(Heading::new(heading));
        }
        let mut table = Self {
            origin,
            headings: others,
            time_heading: Heading::new(&headings[time.place]),
            matrix: None,
            time_place: time.place,
            time_unit: None,
            lines: Vec::new(),
            cells: StringRecord::new(),
            separator,
            style: OnceLock::new(),
            is_guessed: file.is_guessed,
            is_strict: false,
        };
        if let Some(unit) = &time.unit {
            table.set_time_unit(unit, line)?;
        }
        Ok(table)
    }

    fn set_time_unit(&mut self, name: &str, line: usize) -> Result<()> {
        let Some(unit) = TimeUnit::parse(name) else {
            let known = "seconds, or in ns, us, ms, min, h or d";
            return Err(self.error(
                line,
                format!("the times must be in {known}, not in `{name}`"),
            ));
        };
        if self.time_unit.is_some_and(|known| known != unit) {
            return Err(self.error(
                line,
                format!("the time is in `{name}` here, but not in its heading"),
            ));
        }
        self.time_unit = Some(unit);
        Ok(())
    }

    /// Takes the row of units, which has a cell for the time and for each heading.
    fn set_units(&mut self, cells: &[&str], line: usize) -> Result<()> {
        if let Some(unit) = bare_unit(cells[self.time_place]) {
            self.set_time_unit(unit, line)?;
        }
        for column in 0..self.headings.len() {
            let Some(listed) = bare_unit(cells[self.place(column)]) else {
                continue;
            };
            let text = &self.headings[column].text;
            if let Some(in_heading) = unit_in(text)
                && in_heading != listed
            {
                return Err(self.error(
                    line,
                    format!("the column `{text}` has a second unit here, `{listed}`"),
                ));
            }
            self.headings[column].listed_unit = Some(listed.to_owned());
        }
        Ok(())
    }

    fn add_row<'a>(&mut self, cells: impl Iterator<Item = &'a str>, line: usize) {
        for cell in cells.take(self.width()) {
            self.cells.push_field(cell);
        }
        self.lines.push(line);
    }

    fn width(&self) -> usize {
        1 + self.headings.len()
    }

    /// The place among the cells of a row of the column with this index in `headings`.
    fn place(&self, column: usize) -> usize {
        if column < self.time_place {
            column
        } else {
            column + 1
        }
    }

    fn cells_at(&self, place: usize) -> impl Iterator<Item = &str> {
        (0..self.lines.len()).map(move |row| &self.cells[row * self.width() + place])
    }

    /// The time of each row, in seconds.
    pub(crate) fn times(&self) -> Result<Vec<f64>> {
        self.refuse_second_time()?;
        let values = self.read_cells(self.time_place, "time", ValueType::Real, parse_time)?;
        let unit = self.time_unit.unwrap_or(TimeUnit::SECOND);
        let mut times: Vec<f64> = Vec::with_capacity(values.len());
        for (row, value) in values.iter().enumerate() {
            let time = unit.seconds(value.as_f64().unwrap_or_default());
            if !time.is_finite() {
                return Err(self.error(self.lines[row], format!("the time {value} is too large")));
            }
            if times.last().is_some_and(|&last| time < last) {
                let message = format!("the time goes back from {} to {value}", values[row - 1]);
                return Err(self.error(self.lines[row], message));
            }
            times.push(time);
        }
        Ok(times)
    }

    /// Some tools put a column of times before each signal. Such a column can be ignored only
    /// if it repeats the first.
    fn refuse_second_time(&self) -> Result<()> {
        for (column, heading) in self.headings.iter().enumerate() {
            // `time.1` is what pandas makes of a repeated name.
            let is_time = matches!(heading.text.to_lowercase().as_str(), "time" | "time.1");
            let is_last = column + 1 == self.headings.len();
            if !is_time || is_last || self.apparent_type(column) != ValueType::Real {
                continue;
            }
            let other_times = self.cells_at(self.place(column));
            if other_times.ne(self.cells_at(self.time_place)) {
                return Err(self.origin.error(format!(
                    "the column `{}` has other times than the first; put each column of times in a file of its own",
                    heading.text
                )));
            }
        }
        Ok(())
    }

    pub(crate) fn is_blank(&self, column: usize) -> bool {
        self.cells_at(self.place(column)).all(str::is_empty)
    }

    /// The type that the first cell of a column suggests.
    pub(crate) fn apparent_type(&self, column: usize) -> ValueType {
        let mut cells = self.cells_at(self.place(column));
        let first = plain_text(cells.next().unwrap_or_default());
        if numbers::is_number(first) {
            ValueType::Real
        } else if ValueType::Boolean.parse(first).is_ok() {
            ValueType::Boolean
        } else {
            ValueType::String
        }
    }

    /// The values of the column with this index in `headings`.
    pub(crate) fn column(
        &self,
        column: usize,
        value_type: ValueType,
        parse: impl Fn(&str) -> Parsed,
    ) -> Result<Vec<Value>> {
        let name = &self.headings[column].text;
        self.read_cells(self.place(column), name, value_type, parse)
    }

    /// A warning if the text in a column may have been decoded wrongly.
    pub(crate) fn encoding_doubt(&self, column: usize) -> Option<String> {
        if !self.is_guessed {
            return None;
        }
        let mut cells = self.cells_at(self.place(column)).zip(&self.lines);
        let (cell, &line) = cells.find(|(cell, _)| !cell.is_ascii())?;
        Some(encoding_warning(cell, &self.origin.at_line(line)))
    }

    fn read_cells(
        &self,
        place: usize,
        name: &str,
        value_type: ValueType,
        parse: impl Fn(&str) -> Parsed,
    ) -> Result<Vec<Value>> {
        let style = self.style_at(place);
        let mut values = Vec::with_capacity(self.lines.len());
        for (cell, &line) in self.cells_at(place).zip(&self.lines) {
            match read_cell(cell, value_type, style, &parse) {
                Ok(value) => values.push(value),
                Err(cause) => return Err(self.error(line, format!("column `{name}`: {cause}"))),
            }
        }
        Ok(values)
    }

    /// The notation of the numbers at `place` in the rows.
    fn style_at(&self, place: usize) -> numbers::Style {
        // Ordinary CSV needs no look at the other columns.
        if self.separator == Separator::COMMA
            && !self.cells_at(place).any(|cell| cell.contains(','))
        {
            return numbers::Style::PLAIN;
        }
        let words = self.cells.iter().flat_map(str::split_whitespace);
        *self
            .style
            .get_or_init(|| numbers::Style::of(words, self.separator))
    }

    fn error(&self, line: usize, message: impl Display) -> Error {
        self.origin.at_line(line).error(message)
    }
}

fn encoding_warning(cell: &str, origin: &Origin) -> String {
    origin.locate(format!(
        "read `{cell}` in the Western Windows code page; if that is wrong, save the file as UTF-8"
    ))
}

/// The value of a cell, or why it has none.
type Parsed = std::result::Result<Value, String>;

fn parse_time(text: &str) -> Parsed {
    ValueType::Real.parse(text).map_err(|cause| {
        let is_clock_time = text.contains(':');
        let is_date = text.matches(['-', '/']).count() > 1;
        if is_clock_time || is_date {
            format!("{cause}; write dates and clock times as the seconds from the start")
        } else {
            cause
        }
    })
}

fn read_cell(
    cell: &str,
    value_type: ValueType,
    style: numbers::Style,
    parse: impl Fn(&str) -> Parsed,
) -> Parsed {
    let is_text = matches!(value_type, ValueType::String | ValueType::Binary);
    if cell.is_empty() && !is_text {
        return Err("the cell is empty; every row needs a value".to_owned());
    }
    let text = plain_text(cell);
    if !matches!(value_type, ValueType::Real | ValueType::Integer) {
        return parse(text);
    }
    let value = parse(&style.normalize(text)?)?;
    for element in value.elements() {
        if element.as_f64().is_some_and(f64::is_infinite) {
            return Err(format!("expected a finite number, found `{cell}`"));
        }
    }
    Ok(value)
}
