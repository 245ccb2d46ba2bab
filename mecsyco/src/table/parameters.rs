//! Reads a table of start values: a row for each, or else one row of names and one of values.

use std::path::Path;

use super::heading::bare_unit;
use super::numbers::{Style, is_number};
use super::rows::Separator;
use super::values::{self, filled_rows, is_value};
use super::{Cases, File, encoding_warning};
use crate::{Result, Setting, units};

/// The headings of the two columns that a header must have, in lower case and without a plural's `s`.
const NAME_HEADINGS: [&str; 5] = ["name", "parameter", "variable", "key", "parameter name"];
const VALUE_HEADINGS: [&str; 3] = ["value", "start", "start value"];

/// A row that is no comment.
struct Entry {
    line: usize,
    /// Without the empty ones at the end.
    cells: Vec<String>,
    /// The number of cells, with those.
    width: usize,
}

impl Entry {
    fn cell(&self, place: usize) -> &str {
        self.cells.get(place).map_or("", |cell| cell.trim())
    }
}

/// The places of the columns.
struct Layout<'a> {
    name: usize,
    value: usize,
    unit: Option<usize>,
    header: Option<&'a Entry>,
}

/// The start values in a file, in its order. What is doubtful is added to `warnings`.
pub(crate) fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Vec<(String, Setting)>> {
    let file = File::read(path)?;
    let separator = values::find_mark(&file).unwrap_or(Separator::Spaces);
    let mut entries = Vec::new();
    for row in filled_rows(&file, separator).filter(|row| row.holds_data()) {
        // Names such as `x[1,2]` are put together again, so the row's own width may be too large.
        let cells = row.headings(separator);
        let places = (0..row.width()).rev();
        let empty_at_end = places.take_while(|&place| row.cell(place).is_empty());
        entries.push(Entry {
            line: row.line,
            width: cells.len() + empty_at_end.count(),
            cells,
        });
    }

    let (layout, rows) = match find_header(&entries) {
        Some((layout, place)) => (layout, &entries[place + 1..]),
        None => (Layout::without_header(&entries), &entries[..]),
    };
    if layout.header.is_none() && is_transposed(&entries, &layout) {
        return only_case(&file, warnings);
    }
    layout.refuse_unnamed_units(&file, rows)?;
    let style = values::style_of(rows.iter().map(|row| row.cell(layout.value)), separator);
    let mut settings = Vec::new();
    for row in rows {
        let origin = file.origin(row.line);
        let assignment = layout
            .check_width(row, separator)
            .and_then(|()| layout.assignment(row, style));
        let Assignment { name, value, unit } = assignment.map_err(|cause| origin.error(cause))?;
        if value.is_empty() {
            warnings.push(origin.locate(skipped(name)));
            continue;
        }
        if file.is_guessed && !value.is_ascii() {
            warnings.push(encoding_warning(&value, &origin));
        }
        settings.push((name.to_owned(), values::setting(&value, unit, origin)));
    }
    Ok(settings)
}

/// The layout that a header gives, and the index of that row. The rows above it are titles.
fn find_header(entries: &[Entry]) -> Option<(Layout<'_>, usize)> {
    for (index, entry) in entries.iter().enumerate() {
        if let Some(layout) = Layout::of_header(entry) {
            return Some((layout, index));
        }
        // A row that may be a start value must never be skipped as a title.
        if entry.cells.iter().skip(1).any(|cell| is_value(cell)) {
            break;
        }
    }
    None
}

/// Whether the names stand side by side. That is so only if the rows cannot be names with values.
fn is_transposed(entries: &[Entry], layout: &Layout<'_>) -> bool {
    let is_no_assignment = |entry: &Entry| {
        let name = entry.cell(layout.name);
        let has_more_values = entry
            .cells
            .iter()
            .skip(layout.value + 1)
            .any(|cell| is_value(cell));
        name.is_empty() || is_value(name) || has_more_values || entry.cells.len() > layout.name + 3
    };
    let first = entries
        .iter()
        .find(|entry| entry.cells.len() > layout.value);
    let starts_with_names =
        first.is_none_or(|first| !first.cells.iter().any(|cell| is_value(cell)));
    starts_with_names && entries.iter().any(is_no_assignment)
}

fn only_case(file: &File, warnings: &mut Vec<String>) -> Result<Vec<(String, Setting)>> {
    let advice = "a parameter file has the columns `name`, `value` and optionally `unit`, or else one \
        row of names and one of values";
    let cases = Cases::of_file(file)
        .map_err(|error| error.reworded(|message| format!("{message}; {advice}")))?;
    if cases.len() > 1 {
        return Err(file.error(format!("it has {} rows of values; {advice}", cases.len())));
    }
    warnings.extend_from_slice(cases.warnings());
    for (name, cell) in cases.names().iter().zip(cases.cells(0)) {
        if cell.is_empty() {
            warnings.push(file.origin(0).locate(skipped(name)));
        }
    }
    Ok(cases.case(0))
}

fn skipped(name: &str) -> String {
    format!("`{name}` has no value, and is skipped")
}

/// What one row says.
struct Assignment<'a> {
    name: &'a str,
    value: String,
    unit: Option<&'a str>,
}

impl<'a> Layout<'a> {
    /// The name, the value and the unit, after any empty columns at the left.
    fn without_header(entries: &[Entry]) -> Self {
        let margin = |entry: &Entry| {
            entry
                .cells
                .iter()
                .take_while(|cell| cell.is_empty())
                .count()
        };
        let name = entries.iter().map(margin).min().unwrap_or(0);
        Self {
            name,
            value: name + 1,
            unit: Some(name + 2),
            header: None,
        }
    }

    fn of_header(entry: &'a Entry) -> Option<Self> {
        let mut words = Vec::new();
        for cell in &entry.cells {
            let word = values::name_and_unit(cell).name.to_lowercase();
            words.push(word.trim_end_matches('s').replace('_', " "));
        }
        let place_of =
            |known: &[&str]| words.iter().position(|word| known.contains(&word.as_str()));
        let (name, value) = match (place_of(&NAME_HEADINGS), place_of(&VALUE_HEADINGS)) {
            (Some(name), Some(value)) => (name, value),
            // pandas writes the names of a Series as its index, and heads its values with 0.
            (None, Some(value)) if words[0].is_empty() && value == 1 => (0, value),
            (None, None) if words == ["", "0"] => (0, 1),
            _ => return None,
        };
        Some(Self {
            name,
            value,
            unit: place_of(&["unit"]),
            header: Some(entry),
        })
    }

    /// Other columns, such as descriptions, are ignored. One with units must not be.
    fn refuse_unnamed_units(&self, file: &File, rows: &[Entry]) -> Result<()> {
        let (Some(header), None) = (self.header, self.unit) else {
            return Ok(());
        };
        for place in
            (0..header.cells.len()).filter(|&place| place != self.name && place != self.value)
        {
            let mut cells = rows.iter().filter_map(|row| bare_unit(row.cell(place)));
            if let Some(unit) = cells.find(|cell| !is_number(cell) && units::is_known(cell)) {
                let message = format!(
                    "the column `{}` has units such as {unit}; call it `unit`, or remove it",
                    header.cell(place)
                );
                return Err(file.error_at(header.line, message));
            }
        }
        Ok(())
    }

    fn check_width(&self, row: &Entry, separator: Separator) -> std::result::Result<(), String> {
        if row.width <= self.value {
            return Err(format!(
                "expected a name and a value, found `{}`; a comment starts with #",
                row.cells.join(" ").trim()
            ));
        }
        let advice = separator.advice(true);
        let found = row.cells.len();
        let Some(header) = self.header else {
            // In `k,0,1` the last cell may be the unit 1, or the rest of a number.
            if found > self.value + 2 || is_number(row.cell(self.value + 1)) {
                return Err(format!(
                    "without a header such as `name,value,unit`, a row has a name, one value and \
                     perhaps a unit that is no number{advice}"
                ));
            }
            return Ok(());
        };
        let width = header.cells.len();
        if found > width {
            return Err(format!(
                "this row has {found} cells, but the header has {width}{advice}"
            ));
        }
        Ok(())
    }

    fn assignment(
        &self,
        row: &'a Entry,
        style: Style,
    ) -> std::result::Result<Assignment<'a>, String> {
        let reading = values::name_and_unit(row.cell(self.name));
        let name = reading.name;
        if name.is_empty() {
            return Err("this row has no name".to_owned());
        }
        let listed = self.unit.and_then(|place| bare_unit(row.cell(place)));
        let of_all = self
            .header
            .and_then(|header| values::name_and_unit(header.cell(self.value)).unit);
        let unit = values::only_unit(name, reading.unit, listed)?;
        let unit = values::only_unit(name, unit, of_all)?;
        let value = values::normalize(row.cell(self.value), unit, style)
            .map_err(|cause| format!("the value of `{name}`: {cause}"))?;
        Ok(Assignment { name, value, unit })
    }
}
