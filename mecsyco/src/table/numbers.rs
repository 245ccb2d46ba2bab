//! Decides what the commas and points in a table's numbers mean.

use std::borrow::Cow;

use super::rows::Separator;

/// The minus sign of typesetting, which some programs write in place of a hyphen.
const MINUS_SIGN: char = '\u{2212}';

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
    let number = with_decimal_point(cell).parse::<f64>();
    number.is_ok_and(|number| !number.is_nan())
}

fn with_decimal_point(cell: &str) -> String {
    cell.replace(',', ".").replace(MINUS_SIGN, "-")
}

/// What a comma or a point is in one cell.
#[derive(PartialEq)]
enum MarkUse {
    /// The cell is not a number with that mark in it.
    None,
    /// The mark can only be a decimal mark, as in `1,5` or `0,125`.
    Decimal,
    /// The mark may also separate thousands, as in `1,250`.
    Ambiguous,
}

fn mark_use(cell: &str, mark: char) -> MarkUse {
    let unsigned = cell.trim_start_matches(['-', '+', MINUS_SIGN]);
    let Some((whole, fraction)) = unsigned.split_once(mark) else {
        return MarkUse::None;
    };
    if format!("{whole}.{fraction}").parse::<f64>().is_err() {
        return MarkUse::None;
    }
    let may_be_thousands = (1..=3).contains(&whole.len()) && !whole.starts_with('0');
    let has_three_digits =
        fraction.len() == 3 && fraction.bytes().all(|byte| byte.is_ascii_digit());
    if may_be_thousands && has_three_digits {
        MarkUse::Ambiguous
    } else {
        MarkUse::Decimal
    }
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
        let is_decimal = |mark| {
            cells
                .clone()
                .any(|cell| mark_use(cell, mark) == MarkUse::Decimal)
        };
        let has_decimal_commas = is_decimal(',');
        let has_decimal_points = is_decimal('.');
        // Semicolons separate the columns where the comma is the decimal mark.
        let commas_are_doubtful =
            has_decimal_points || (!has_decimal_commas && separator != Separator::SEMICOLON);
        Self {
            points_are_doubtful: has_decimal_commas,
            commas_are_doubtful,
        }
    }

    /// The number, or those of an array, with a decimal point, as Rust reads it.
    pub(super) fn normalize<'a>(&self, cell: &'a str) -> Result<Cow<'a, str>, String> {
        if cell.contains(' ') {
            let mut elements = Vec::new();
            for word in cell.split_whitespace() {
                elements.push(self.normalize(word)?);
            }
            return Ok(elements.join(" ").into());
        }
        let has_doubtful_comma =
            self.commas_are_doubtful && mark_use(cell, ',') == MarkUse::Ambiguous;
        let has_doubtful_point =
            self.points_are_doubtful && mark_use(cell, '.') == MarkUse::Ambiguous;
        if has_doubtful_comma || has_doubtful_point {
            return Err(format!(
                "`{cell}` may have a decimal mark or a thousands separator; write all numbers with a decimal point and without separators"
            ));
        }
        if cell.matches([',', '.']).count() > 1 {
            return Err(format!(
                "expected a number without thousands separators, found `{cell}`"
            ));
        }
        if cell.is_ascii() && mark_use(cell, ',') == MarkUse::None {
            return Ok(cell.into());
        }
        Ok(with_decimal_point(cell).into())
    }
}
