//! What the tables of start values have in common: they have no time to be recognized by, and their
//! cells are read before the types of the variables are known.

use devdess::ValueType;

use super::File;
use super::heading::{Reading, bare_unit, split_unit};
use super::numbers::{Style, is_number};
use super::rows::{Row, Separator, rows};
use crate::Setting;
use crate::settings::{Data, Origin};
use crate::units::{self, Quantity};

/// The layout of a table is judged by this many rows.
pub(super) const SAMPLE_ROWS: usize = 200;

/// The mark that splits the most rows, if any splits a row with a name in it.
pub(super) fn find_mark(file: &File) -> Option<Separator> {
    let mut best = None;
    let mut most = 0;
    // The comma comes last, and so loses a tie: it may be a decimal mark.
    for mark in *b";\t|," {
        let separator = Separator::Mark(mark);
        let mut count = 0;
        let mut splits_names = false;
        for row in filled_rows(file, separator).take(SAMPLE_ROWS) {
            let cells = row.headings(separator);
            if cells.len() > 1 {
                count += usize::from(row.holds_data());
                splits_names |= cells.iter().any(|cell| !is_value(cell));
            }
        }
        if splits_names && count > most {
            best = Some(separator);
            most = count;
        }
    }
    best
}

/// The rows that are not empty, without the line `sep=;` that tells Excel the separator.
pub(super) fn filled_rows(file: &File, separator: Separator) -> impl Iterator<Item = Row> {
    let names_separator = file.content.starts_with("sep=");
    rows(&file.content, separator)
        .filter(move |row| !(row.is_empty() || (names_separator && row.line == 1)))
}

/// The numbers that a cell consists of, without any unit after them.
pub(super) fn numbers_in(cell: &str) -> Option<&str> {
    if !cell.is_empty() && cell.split_whitespace().all(is_number) {
        return Some(cell);
    }
    // More words than one make it a text, such as `1,5 l of water`.
    let quantity = Quantity::parse_with(cell, is_number)?;
    (!quantity.unit.contains(' ')).then_some(quantity.numbers)
}

/// Whether a cell is a value for certain, and so neither a name nor a unit.
pub(super) fn is_value(cell: &str) -> bool {
    if let Some(quantity) = Quantity::parse_with(cell, is_number) {
        // `2nd_stage` is a name.
        return units::is_known(quantity.unit);
    }
    numbers_in(cell).is_some() || ValueType::Boolean.parse(cell).is_ok()
}

/// The notation of the numbers in `cells`.
pub(super) fn style_of<'a>(
    cells: impl Iterator<Item = &'a str> + Clone,
    separator: Separator,
) -> Style {
    let words = cells.filter_map(numbers_in).flat_map(str::split_whitespace);
    Style::of(words, separator)
}

/// A cell with decimal points in its numbers. `unit` is the one that the table gives it.
pub(super) fn normalize(cell: &str, unit: Option<&str>, style: Style) -> Result<String, String> {
    // A spreadsheet may repeat the unit of a column in each cell.
    let cell = match Quantity::parse_with(cell, is_number) {
        Some(quantity) if Some(quantity.unit) == unit => quantity.numbers,
        _ => cell,
    };
    let numbers = numbers_in(cell);
    if let Some(unit) = unit
        && !cell.is_empty()
        && numbers != Some(cell)
    {
        return Err(format!("expected a number in {unit}, found `{cell}`"));
    }
    match numbers {
        Some(numbers) => Ok(format!(
            "{}{}",
            style.normalize(numbers)?,
            &cell[numbers.len()..]
        )),
        None => Ok(cell.to_owned()),
    }
}

/// The start value for a normalized cell.
pub(super) fn setting(cell: &str, unit: Option<&str>, origin: Origin) -> Setting {
    let text = match unit {
        Some(unit) => Quantity {
            numbers: cell,
            unit,
        }
        .to_string(),
        None => cell.to_owned(),
    };
    Setting {
        data: Data::Word(text),
        origin,
    }
}

/// The name and the unit in a text such as `T [degC]`.
pub(super) fn name_and_unit(text: &str) -> Reading<'_> {
    match split_unit(text) {
        // Modelica's arrays can have indices such as `x[Color.red]`.
        Some((name, unit)) if text[name.len()..].starts_with(' ') || units::is_known(unit) => {
            Reading {
                name,
                unit: bare_unit(unit),
            }
        }
        _ => Reading {
            name: text,
            unit: None,
        },
    }
}

/// The unit of a name that is given one in two places, which must agree.
pub(super) fn only_unit<'a>(
    name: &str,
    first: Option<&'a str>,
    second: Option<&'a str>,
) -> Result<Option<&'a str>, String> {
    match (first, second) {
        (Some(first), Some(second)) if first != second => {
            Err(format!("`{name}` has two units, {first} and {second}"))
        }
        _ => Ok(first.or(second)),
    }
}
