//! Reads a table that has a header: CSV and its kin.

use std::cmp::Reverse;

use super::heading::{TimeColumn, TimeUnit, bare_unit};
use super::rows::{Row, Separator, plain_text, rows};
use super::{File, InputTable, numbers};
use crate::{Result, units};

/// The header is looked for in this many rows.
const MAX_PREAMBLE: usize = 100;

/// A row that names a time and at least one more column, when it is split at `separator`.
struct Header {
    separator: Separator,
    line: usize,
    headings: Vec<String>,
    time: TimeColumn,
    /// The number of columns without a heading at the left: a spreadsheet's margin, or the index of pandas.
    margin: usize,
    /// The line of the row of units.
    units_line: Option<usize>,
    /// The line of the first row of values, if that row fits this header.
    data_line: Option<usize>,
}

pub(super) fn read(file: &File) -> Result<InputTable> {
    let Some(header) = find_header(&file.content) else {
        return Err(file.error(
            "found no header; it is a row with `time` and the names of the inputs, separated by commas, \
             semicolons, tabs or spaces",
        ));
    };
    let margin = header.margin;
    if let Some(place) = header.headings[margin..].iter().position(String::is_empty) {
        let message = format!("column {} has no name", margin + place + 1);
        return Err(file.error_at(header.line, message));
    }
    let time = TimeColumn {
        place: header.time.place - margin,
        unit: header.time.unit.clone(),
    };
    let mut table = InputTable::new(
        file,
        header.line,
        &header.headings[margin..],
        &time,
        header.separator,
    )?;
    for row in rows(&file.content, header.separator).skip_while(|row| row.line <= header.line) {
        if header.units_line == Some(row.line) {
            header.check_width(file, &row, "units")?;
            table.set_units(&unit_cells(&row)[margin..], row.line)?;
        } else if row.holds_data() {
            header.check_width(file, &row, "values")?;
            table.add_row(row.cells().skip(margin), row.line);
        }
    }
    if table.lines.is_empty() {
        return Err(table.origin.error("no rows follow the header"));
    }
    Ok(table)
}

/// A title or a comment may mention the time too, so the header is the candidate that the rows after it fit.
/// If there is none, it is the likeliest candidate, against which the rows are then refused.
fn find_header(content: &str) -> Option<Header> {
    let mut candidates = Vec::new();
    for separator in Separator::ALL {
        // Some rows more, to see what follows the last that may be the header.
        let start: Vec<Row> = rows(content, separator).take(2 * MAX_PREAMBLE).collect();
        for (index, row) in start.iter().enumerate().take(MAX_PREAMBLE) {
            if let Some(header) = Header::new(row, &start[index + 1..], separator) {
                candidates.push(header);
            }
        }
    }
    candidates.into_iter().min_by_key(Header::rank)
}

/// The candidate with the least rank is the header. The fields count in their order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// The line of the first row of values that fits, or else `usize::MAX`.
    data_line: usize,
    position: Position,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Position {
    /// The time comes first, and a mark separates the columns. The earliest line wins.
    Usual(usize),
    /// Any other row may be prose that splits into words, so the nearest to the values wins.
    Unusual(Reverse<usize>),
}

impl Header {
    /// The header that `row` would be, if it can be one.
    fn new(row: &Row, following: &[Row], separator: Separator) -> Option<Self> {
        let headings = row.headings(separator);
        let time = TimeColumn::find(&headings)?;
        let margin = headings
            .iter()
            .take_while(|heading| heading.is_empty())
            .count();
        if headings.len() < margin + 2 {
            return None;
        }
        let mut header = Self {
            separator,
            line: row.line,
            headings,
            time,
            margin,
            units_line: None,
            data_line: None,
        };
        let mut following = following.iter().filter(|row| !row.is_empty()).peekable();
        if let Some(units) = following.next_if(|row| header.is_row_of_units(row)) {
            header.units_line = Some(units.line);
        }
        if let Some(first) = following.find(|row| row.holds_data())
            && header.fits(first)
            && numbers::is_number(plain_text(first.cell(header.time.place)))
        {
            header.data_line = Some(first.line);
        }
        // Words that merely include `time` are no header to be judged by.
        let is_prose =
            separator == Separator::Spaces && header.time.place > 0 && header.data_line.is_none();
        if is_prose { None } else { Some(header) }
    }

    fn rank(&self) -> Rank {
        let position = if self.separator == Separator::Spaces || self.time.place > self.margin {
            Position::Unusual(Reverse(self.line))
        } else {
            Position::Usual(self.line)
        };
        Rank {
            data_line: self.data_line.unwrap_or(usize::MAX),
            position,
        }
    }

    /// A row of units has a unit of time under the time, or else nothing there and no value anywhere.
    fn is_row_of_units(&self, row: &Row) -> bool {
        let cells = unit_cells(row);
        let Some(time_unit) = cells.get(self.time.place).and_then(|cell| bare_unit(cell)) else {
            let has_value = cells.iter().any(|cell| is_value(cell));
            return row.holds_data() && self.fits(row) && !has_value;
        };
        if !TimeUnit::is_known(time_unit) {
            return false;
        }
        // A comment needs a second unit, or else `# min, max` would put the time in minutes.
        row.holds_data() || (self.fits(row) && self.has_second_unit(&cells))
    }

    /// Whether a column other than the time has a known unit, or says that it has none.
    fn has_second_unit(&self, cells: &[&str]) -> bool {
        (self.margin..self.headings.len())
            .filter(|&place| place != self.time.place)
            .any(|place| bare_unit(cells[place]).is_none_or(units::is_known))
    }

    /// Whether `row` has a cell for each heading, and nothing beyond them.
    fn fits(&self, row: &Row) -> bool {
        row.fits(self.headings.len())
    }

    /// Refuses a row that does not fit. `what` is the word for its cells.
    fn check_width(&self, file: &File, row: &Row, what: &str) -> Result<()> {
        if self.fits(row) {
            return Ok(());
        }
        let found = row.width().saturating_sub(self.margin);
        let width = self.headings.len() - self.margin;
        let advice = self.separator.advice(found > width);
        let message = format!("this row has {found} {what}, but the header has {width}{advice}");
        Err(file.error_at(row.line, message))
    }
}

fn is_value(cell: &str) -> bool {
    numbers::is_number(cell) || matches!(cell.to_lowercase().as_str(), "true" | "false")
}

/// The cells of a row of units, which may be written as a comment.
fn unit_cells(row: &Row) -> Vec<&str> {
    row.cells()
        .map(|cell| plain_text(cell.trim_start_matches('#').trim_start()))
        .collect()
}
