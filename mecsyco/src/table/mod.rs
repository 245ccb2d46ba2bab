//! Tables of inputs over time, as people, spreadsheets and simulation tools save them.

mod combi;
mod delimited;
mod heading;
mod numbers;
mod rows;

use std::collections::HashSet;
use std::fmt::Display;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use csv::StringRecord;
use devdess::{Value, ValueType};
pub(crate) use heading::{Heading, split_unit};
use heading::{TimeColumn, TimeUnit, bare_unit};
use rows::{Separator, plain_text};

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
    fn origin(&self, line: usize) -> Origin {
        Origin::new(&self.path, line)
    }
}

/// A table whose cells are still text. A column is read once its type is known, and only if it is used.
pub(crate) struct InputTable {
    /// The file, and the line of the header.
    pub(crate) origin: Origin,
    /// The columns other than the time.
    pub(crate) headings: Vec<Heading>,
    pub(crate) time_heading: Heading,
    pub(crate) matrix: Option<Matrix>,
    /// The place of the time among the cells of a row.
    time_place: usize,
    time_unit: Option<TimeUnit>,
    /// The line of each row.
    lines: Vec<usize>,
    /// All cells, row by row, the times among them.
    cells: StringRecord,
    separator: Separator,
    /// Found on first use, since that takes a look at every cell.
    style: OnceLock<numbers::Style>,
    is_guessed: bool,
}

/// What more there is to know of a table that is a matrix in a CombiTimeTable file.
pub(crate) struct Matrix {
    pub(crate) name: String,
    /// Nothing names its columns, so their headings are made from `name`.
    pub(crate) is_nameless: bool,
}

/// The tables in a file. Only a CombiTimeTable file can have more than one.
pub(crate) fn read(path: &Path) -> Result<Vec<InputTable>> {
    let text::Text {
        content,
        is_guessed,
    } = text::read(path, MAX_MEBIBYTES)?;
    let file = File {
        path: path.into(),
        content,
        is_guessed,
    };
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
            if split_unit(text)
                .and_then(|(_, unit)| bare_unit(unit))
                .is_some_and(|unit| unit != listed)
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
        let parse = |text: &str| match ValueType::Real.parse(text) {
            Err(cause) if text.contains(':') || text.matches(['-', '/']).count() > 1 => Err(
                format!("{cause}; write dates and clock times as the seconds from the start"),
            ),
            other => other,
        };
        let values = self.read_cells(self.time_place, "time", ValueType::Real, parse)?;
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

    /// Some tools put a column of times before each signal. Those cannot be ignored unless they are alike.
    fn refuse_second_time(&self) -> Result<()> {
        for (column, heading) in self.headings.iter().enumerate() {
            // The second is what pandas makes of a repeated name.
            let is_time = ["time", "time.1"].contains(&heading.text.to_lowercase().as_str());
            let leads_signals =
                column + 1 < self.headings.len() && self.apparent_type(column) == ValueType::Real;
            if is_time
                && leads_signals
                && self
                    .cells_at(self.place(column))
                    .ne(self.cells_at(self.time_place))
            {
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

    /// The type that the cells of a column suggest.
    pub(crate) fn apparent_type(&self, column: usize) -> ValueType {
        let first = plain_text(self.cells_at(self.place(column)).next().unwrap_or_default());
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
        parse: impl Fn(&str) -> std::result::Result<Value, String>,
    ) -> Result<Vec<Value>> {
        self.read_cells(
            self.place(column),
            &self.headings[column].text,
            value_type,
            parse,
        )
    }

    /// A warning if the text in a column may have been decoded wrongly.
    pub(crate) fn encoding_doubt(&self, column: usize) -> Option<String> {
        if !self.is_guessed {
            return None;
        }
        let mut cells = self.cells_at(self.place(column)).zip(&self.lines);
        let (cell, &line) = cells.find(|(cell, _)| !cell.is_ascii())?;
        Some(self.at(line).locate(format!(
            "read `{cell}` in the Western Windows code page; if that is wrong, save the file as UTF-8"
        )))
    }

    fn read_cells(
        &self,
        place: usize,
        name: &str,
        value_type: ValueType,
        parse: impl Fn(&str) -> std::result::Result<Value, String>,
    ) -> Result<Vec<Value>> {
        let style = self.style_at(place);
        let read = |cell: &str| match value_type {
            ValueType::String | ValueType::Binary => parse(plain_text(cell)),
            _ if cell.is_empty() => Err("the cell is empty; every row needs a value".to_owned()),
            ValueType::Real | ValueType::Integer => {
                let value = parse(&style.normalize(plain_text(cell))?)?;
                if value
                    .elements()
                    .iter()
                    .filter_map(Value::as_f64)
                    .any(f64::is_infinite)
                {
                    return Err(format!("expected a finite number, found `{cell}`"));
                }
                Ok(value)
            }
            _ => parse(plain_text(cell)),
        };
        let mut values = Vec::with_capacity(self.lines.len());
        for (cell, &line) in self.cells_at(place).zip(&self.lines) {
            values.push(
                read(cell)
                    .map_err(|cause| self.error(line, format!("column `{name}`: {cause}")))?,
            );
        }
        Ok(values)
    }

    fn style_at(&self, place: usize) -> numbers::Style {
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

    fn at(&self, line: usize) -> Origin {
        self.origin.at_line(line)
    }

    fn error(&self, line: usize, message: impl Display) -> Error {
        self.at(line).error(message)
    }
}
