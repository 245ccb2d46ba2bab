//! Tables of inputs over time, as people and spreadsheets save them.

mod numbers;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use csv::{ReaderBuilder, StringRecord};
use devdess::{Value, ValueType};

use crate::scenario::Origin;
use crate::{Error, Result, text};

const MAX_MEBIBYTES: u64 = 1024;
/// The header is looked for in this many rows.
const MAX_PREAMBLE: usize = 100;

/// A table whose times have been read. Its cells are read once their types are known.
pub(crate) struct InputTable {
    path: PathBuf,
    /// The names of the columns after the first.
    pub(crate) names: Vec<String>,
    pub(crate) times: Vec<f64>,
    lines: Vec<u64>,
    /// All cells, row by row, the times among them.
    cells: StringRecord,
    delimiter: u8,
    header_line: u64,
    is_guessed: bool,
}

fn rows(content: &str, delimiter: u8) -> impl Iterator<Item = StringRecord> {
    let reader = ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(content.as_bytes());
    // Reading text from memory, with rows of any length, cannot fail.
    reader.into_records().map_while(|row| row.ok())
}

fn cells(row: &StringRecord) -> impl DoubleEndedIterator<Item = &str> + Clone {
    row.iter().map(str::trim)
}

/// Whether a row is neither empty nor a comment. What a spreadsheet writes for a failed formula, such
/// as `#N/A`, `#WERT!` or `####`, starts no comment when more cells follow.
fn holds_data(row: &StringRecord) -> bool {
    let mut filled = cells(row).filter(|cell| !cell.is_empty());
    let is_failure = |rest: &str| {
        rest.starts_with(|first: char| first.is_uppercase() || "#¡¿".contains(first))
            && !rest.contains(|letter: char| letter.is_lowercase() || letter.is_whitespace())
    };
    match filled.next().map(|first| first.strip_prefix('#')) {
        None => false,
        Some(None) => true,
        Some(Some(rest)) => is_failure(rest) && filled.next().is_some(),
    }
}

/// The unit of a heading such as `time`, `Time [s]` or `time (ms)`, if it is one for time.
fn time_unit(heading: &str) -> Option<String> {
    let heading = heading.trim_start_matches(['#', ' ', '"']).trim_end_matches('"').to_lowercase();
    let rest = ["time", "t"].iter().find_map(|word| heading.strip_prefix(word))?;
    let unit = rest.trim().strip_prefix(['[', '(', '/']).map(|unit| unit.trim_end_matches([']', ')']).trim());
    Some(if rest.is_empty() { "s" } else { unit.filter(|unit| !unit.contains([',', ';', '\t']))? }.to_owned())
}

impl InputTable {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let text::Text { content, is_guessed } = text::read(path, MAX_MEBIBYTES)?;
        let find_header = |delimiter| {
            let is_header = |row: &StringRecord| {
                let mut filled = cells(row).filter(|cell| !cell.is_empty());
                filled.next().and_then(time_unit).is_some() && filled.next().is_some()
            };
            rows(&content, delimiter)
                .take(MAX_PREAMBLE)
                .position(|row| is_header(&row))
                .map(|place| (place, delimiter))
        };
        let (place, delimiter) = b",;\t|".iter().copied().filter_map(find_header).min().ok_or_else(|| {
            let form = "`time` and then the names of the inputs, separated by commas, semicolons or tabs";
            Error::bad_input(format!("{}: found no header; the first row must be {form}", path.display()))
        })?;
        let mut table = Self {
            path: path.to_owned(),
            names: Vec::new(),
            times: Vec::new(),
            lines: Vec::new(),
            cells: StringRecord::new(),
            delimiter,
            header_line: 0,
            is_guessed,
        };
        // The reader's position lies before any empty lines that it has skipped.
        let line_of = |row: &StringRecord| {
            let blank = |offset: u64| {
                content[offset as usize..].bytes().take_while(|&byte| byte == b'\n').count() as u64
            };
            row.position().map_or(0, |position| position.line() + blank(position.byte()))
        };
        let mut rows = rows(&content, delimiter).skip(place);
        let header = rows.next().unwrap_or_default();
        table.header_line = line_of(&header);
        let margin = table.read_header(&header)?;
        for row in rows.filter(holds_data) {
            table.add_row(&row, margin, line_of(&row))?;
        }
        table.read_times()?;
        Ok(table)
    }

    /// Returns the number of empty columns before the time.
    fn read_header(&mut self, header: &StringRecord) -> Result<usize> {
        let margin = cells(header).take_while(|cell| cell.is_empty()).count();
        let mut headings = cells(header).skip(margin);
        if let Some(unit) = headings
            .next()
            .and_then(time_unit)
            .filter(|unit| !["s", "sec", "second", "seconds"].contains(&&**unit))
        {
            return Err(self.header_error(format!("the times must be in seconds, not in `{unit}`")));
        }
        self.names = headings.map(|heading| plain_text(heading).to_owned()).collect();
        while self.names.pop_if(|name| name.is_empty()).is_some() {}
        let mut seen = std::collections::HashSet::new();
        match self.names.iter().position(|name| name.is_empty() || !seen.insert(name)) {
            Some(column) if self.names[column].is_empty() => {
                Err(self.header_error(format!("column {} has no name", margin + column + 2)))
            }
            Some(column) => {
                Err(self.header_error(format!("there are two columns called `{}`", self.names[column])))
            }
            None => Ok(margin),
        }
    }

    fn add_row(&mut self, row: &StringRecord, margin: usize, line: u64) -> Result<()> {
        let width = 1 + self.names.len();
        let has_extra = cells(row)
            .enumerate()
            .any(|(place, cell)| !cell.is_empty() && !(margin..margin + width).contains(&place));
        if has_extra || row.len() < margin + width {
            let advice = if has_extra && self.delimiter == b',' {
                "; with decimal commas, separate the columns by semicolons"
            } else {
                ""
            };
            return Err(self.error(
                line,
                format!(
                    "this row has {} values, but the header has {width}{advice}",
                    row.len().saturating_sub(margin)
                ),
            ));
        }
        cells(row).skip(margin).take(width).for_each(|cell| self.cells.push_field(cell));
        self.lines.push(line);
        Ok(())
    }

    fn read_times(&mut self) -> Result<()> {
        if self.lines.is_empty() {
            return Err(self.header_error("no rows follow the header"));
        }
        let times = self.read_cells(0, "time", ValueType::Real, |text| ValueType::Real.parse(text))?;
        self.times = times.iter().filter_map(Value::as_f64).collect();
        match self.times.windows(2).position(|pair| pair[1] < pair[0]) {
            Some(row) => Err(self.error(
                self.lines[row + 1],
                format!("the time goes back from {} to {}", times[row], times[row + 1]),
            )),
            None => Ok(()),
        }
    }

    fn column_cells(&self, place: usize) -> impl Iterator<Item = &str> + Clone {
        let width = 1 + self.names.len();
        (0..self.lines.len()).map(move |row| &self.cells[row * width + place])
    }

    /// The type that the cells of a column suggest.
    pub(crate) fn apparent_type(&self, column: usize) -> ValueType {
        let first = self.column_cells(column + 1).next().unwrap_or_default();
        match (ValueType::Real.parse(&first.replace(',', ".")), ValueType::Boolean.parse(first)) {
            (Ok(_), _) => ValueType::Real,
            (_, Ok(_)) => ValueType::Boolean,
            _ => ValueType::String,
        }
    }

    /// The values of the column with this index in `names`.
    pub(crate) fn column(
        &self,
        column: usize,
        value_type: ValueType,
        parse: impl Fn(&str) -> std::result::Result<Value, String>,
    ) -> Result<Vec<Value>> {
        self.read_cells(column + 1, &self.names[column], value_type, parse)
    }

    /// A warning if the text in a column may have been decoded wrongly.
    pub(crate) fn encoding_doubt(&self, column: usize) -> Option<String> {
        let (cell, line) = self
            .column_cells(column + 1)
            .zip(&self.lines)
            .find(|(cell, _)| self.is_guessed && !cell.is_ascii())?;
        Some(format!(
            "{}:{line}: read `{cell}` in the Western Windows code page; if that is wrong, save the file as UTF-8",
            self.path.display()
        ))
    }

    fn read_cells(
        &self,
        place: usize,
        name: &str,
        value_type: ValueType,
        parse: impl Fn(&str) -> std::result::Result<Value, String>,
    ) -> Result<Vec<Value>> {
        let is_number = matches!(value_type, ValueType::Real | ValueType::Integer);
        let all_words = self.cells.iter().flat_map(str::split_whitespace);
        let style = numbers::Style::of(all_words, self.column_cells(place), self.delimiter);
        let read = |cell: &str| match value_type {
            ValueType::String | ValueType::Binary => parse(plain_text(cell)),
            _ if cell.is_empty() => Err("the cell is empty; every row needs a value".to_owned()),
            _ if is_number => {
                let value = parse(&style.normalize(plain_text(cell))?)?;
                if value.elements().iter().filter_map(Value::as_f64).any(f64::is_infinite) {
                    return Err(format!("expected a finite number, found `{cell}`"));
                }
                Ok(value)
            }
            _ => parse(plain_text(cell)),
        };
        let cells = self.column_cells(place).zip(&self.lines);
        cells
            .map(|(cell, &line)| {
                read(cell).map_err(|cause| self.error(line, format!("column `{name}`: {cause}")))
            })
            .collect()
    }

    pub(crate) fn header_origin(&self) -> Origin {
        Origin(Some((self.path.as_path().into(), self.header_line as usize)))
    }

    fn header_error(&self, message: impl Display) -> Error {
        self.error(self.header_line, message)
    }

    fn error(&self, line: u64, message: impl Display) -> Error {
        Error::bad_input(format!("{}:{line}: {message}", self.path.display()))
    }
}

/// A cell without quotes that a space hid from the reader, and without the apostrophe that keeps a
/// spreadsheet from taking text for a formula.
fn plain_text(cell: &str) -> &str {
    let cell = cell
        .strip_prefix('"')
        .and_then(|cell| cell.strip_suffix('"'))
        .filter(|inside| !inside.contains('"'))
        .unwrap_or(cell);
    cell.strip_prefix('\'').filter(|rest| crate::output::looks_like_formula(rest)).unwrap_or(cell)
}
