//! Decides what the commas and points in a table's numbers mean.

use std::borrow::Cow;

use super::rows::Separator;

/// What the numbers of a table show of their notation.
#[derive(Clone, Copy)]
pub(super) struct Style {
    /// A point may separate thousands, since the table also has decimal commas.
    points_are_doubtful: bool,
    /// A comma may separate thousands.
    commas_are_doubtful: bool,
}

/// Whether a cell is a number, with either decimal mark.
pub(super) fn is_number(cell: &str) -> bool {
    cell.replace(',', ".")
        .replace('\u{2212}', "-")
        .parse::<f64>()
        .is_ok_and(|number| !number.is_nan())
}

/// Whether a cell is a number with `mark` in it, and if so whether that could separate thousands.
fn uses(cell: &str, mark: char) -> Option<bool> {
    let (whole, fraction) = cell
        .trim_start_matches(['-', '+', '\u{2212}'])
        .split_once(mark)?;
    format!("{whole}.{fraction}").parse::<f64>().ok()?;
    Some(
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && fraction.len() == 3
            && fraction.bytes().all(|byte| byte.is_ascii_digit()),
    )
}

impl Style {
    /// Points are decimal marks, and there are no commas.
    pub(super) const PLAIN: Self = Self {
        points_are_doubtful: false,
        commas_are_doubtful: false,
    };

    /// The style of a table with these `cells`.
    pub(super) fn of<'a>(
        cells: impl Iterator<Item = &'a str> + Clone,
        separator: Separator,
    ) -> Self {
        let is_decimal = |mark| cells.clone().any(|cell| uses(cell, mark) == Some(false));
        let has_commas = is_decimal(',');
        let has_points = is_decimal('.');
        // Semicolons separate the columns where the comma is the decimal mark.
        let commas_are_doubtful = has_points || (!has_commas && separator != Separator::SEMICOLON);
        Self {
            points_are_doubtful: has_commas,
            commas_are_doubtful,
        }
    }

    /// The number, or those of an array, with a decimal point, as Rust reads it.
    pub(super) fn normalize<'a>(&self, cell: &'a str) -> Result<Cow<'a, str>, String> {
        if cell.contains(' ') {
            let words = cell.split_whitespace().map(|word| self.normalize(word));
            return Ok(words.collect::<Result<Vec<_>, _>>()?.join(" ").into());
        }
        let is_ambiguous = |mark, is_doubtful: bool| is_doubtful && uses(cell, mark) == Some(true);
        if is_ambiguous(',', self.commas_are_doubtful)
            || is_ambiguous('.', self.points_are_doubtful)
        {
            return Err(format!(
                "`{cell}` may have a decimal mark or a thousands separator; write all numbers with a decimal point and without separators"
            ));
        }
        if cell.matches([',', '.']).count() > 1 {
            return Err(format!(
                "expected a number without thousands separators, found `{cell}`"
            ));
        }
        if cell.is_ascii() && uses(cell, ',').is_none() {
            return Ok(cell.into());
        }
        Ok(cell.replace(',', ".").replace('\u{2212}', "-").into())
    }
}
