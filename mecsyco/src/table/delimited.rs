//! Reads a table that has a header: CSV and its kin.

use std::cmp::Reverse;

use super::heading::{TimeColumn, TimeUnit, bare_unit};
use super::rows::{Row, Separator, plain_text, rows};
use super::{File, InputTable, numbers};
use crate::Result;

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
        return Err(file.origin(0).error(
            "found no header; it is a row with `time` and the names of the inputs, separated by commas, \
             semicolons, tabs or spaces",
        ));
    };
    let margin = header.margin;
    if let Some(place) = header.headings[margin..].iter().position(String::is_empty) {
        return Err(file
            .origin(header.line)
            .error(format!("column {} has no name", margin + place + 1)));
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
            let units = unit_cells(&row);
            if !header.fits(&row) {
                return Err(file.origin(row.line).error(header.misfit(&row, "units")));
            }
            table.set_units(&units[margin..], row.line)?;
        } else if row.holds_data() {
            if !header.fits(&row) {
                return Err(file.origin(row.line).error(header.misfit(&row, "values")));
            }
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
            candidates.extend(Header::new(row, &start[index + 1..], separator));
        }
    }
    candidates.into_iter().min_by_key(|header| {
        let is_unusual = header.separator == Separator::Spaces || header.time.place > header.margin;
        // Prose splits into words, so of the unusual ones the nearest to the values is the header.
        let nearness = if is_unusual { header.line } else { 0 };
        (
            header.data_line.unwrap_or(usize::MAX),
            is_unusual,
            Reverse(nearness),
            header.line,
        )
    })
}

impl Header {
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
        header.units_line = following
            .next_if(|row| header.is_row_of_units(row))
            .map(|row| row.line);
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

    /// It has a unit of time under the time, or else nothing there and no number anywhere.
    fn is_row_of_units(&self, row: &Row) -> bool {
        let units = unit_cells(row);
        match units.get(self.time.place).and_then(|cell| bare_unit(cell)) {
            Some(unit) if row.holds_data() => TimeUnit::parse(unit).is_some(),
            // A comment needs a second unit, or else `# min, max` would put the time in minutes.
            Some(unit) => {
                let is_unit =
                    |place: usize| bare_unit(units[place]).is_none_or(crate::units::is_known);
                let mut others =
                    (self.margin..self.headings.len()).filter(|&place| place != self.time.place);
                TimeUnit::parse(unit).is_some() && self.fits(row) && others.any(is_unit)
            }
            None => {
                let is_value = |cell: &&str| {
                    numbers::is_number(cell)
                        || ["true", "false"].contains(&cell.to_lowercase().as_str())
                };
                row.holds_data() && self.fits(row) && !units.iter().any(is_value)
            }
        }
    }

    /// Whether `row` has a cell for each heading, and nothing beyond them.
    fn fits(&self, row: &Row) -> bool {
        let width = self.headings.len();
        row.width() >= width && row.cells().skip(width).all(str::is_empty)
    }

    fn misfit(&self, row: &Row, what: &str) -> String {
        let found = row.width().saturating_sub(self.margin);
        let width = self.headings.len() - self.margin;
        let advice = match self.separator {
            Separator::COMMA if found > width => {
                "; with decimal commas, separate the columns by semicolons"
            }
            Separator::Spaces if found > width => {
                "; between spaces every column needs a name, and text needs quotes"
            }
            _ => "",
        };
        format!("this row has {found} {what}, but the header has {width}{advice}")
    }
}

/// The cells of a row of units, which may be written as a comment.
fn unit_cells(row: &Row) -> Vec<&str> {
    row.cells()
        .map(|cell| plain_text(cell.trim_start_matches('#').trim_start()))
        .collect()
}
