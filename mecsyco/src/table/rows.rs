//! Splits the text of a table into rows and cells.

use csv::{ReaderBuilder, StringRecord};
use serde::{Deserialize, Serialize};

use crate::text::looks_like_formula;

/// What stands between two cells.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Separator {
    /// A comma or the like, with the quotes of CSV.
    Mark(u8),
    /// Any run of spaces and tabs.
    Spaces,
}

impl Separator {
    pub(super) const COMMA: Self = Self::Mark(b',');
    pub(super) const SEMICOLON: Self = Self::Mark(b';');
    /// In the order in which they are tried.
    pub(super) const ALL: [Self; 5] = [
        Self::COMMA,
        Self::SEMICOLON,
        Self::Mark(b'\t'),
        Self::Mark(b'|'),
        Self::Spaces,
    ];

    /// The end of a message about a row that does not fit its header.
    pub(super) fn advice(self, is_too_long: bool) -> &'static str {
        match self {
            Self::COMMA if is_too_long => {
                "; with decimal commas, separate the columns by semicolons"
            }
            Self::Spaces if is_too_long => {
                "; between spaces every column needs a name, and text needs quotes"
            }
            _ => "",
        }
    }
}

pub(super) struct Row {
    pub(super) line: usize,
    record: StringRecord,
}

/// The rows of `content`, without its empty lines.
pub(super) fn rows(content: &str, separator: Separator) -> Box<dyn Iterator<Item = Row> + '_> {
    match separator {
        Separator::Mark(mark) => Box::new(csv_rows(content, mark)),
        Separator::Spaces => Box::new(spaced_rows(content)),
    }
}

fn spaced_rows(content: &str) -> impl Iterator<Item = Row> {
    let numbered_lines = content.lines().zip(1..);
    numbered_lines
        .filter(|(text, _)| !text.trim().is_empty())
        .map(|(text, line)| Row {
            line,
            record: words(text),
        })
}

fn csv_rows(content: &str, mark: u8) -> impl Iterator<Item = Row> {
    let reader = ReaderBuilder::new()
        .delimiter(mark)
        .has_headers(false)
        .flexible(true)
        .from_reader(content.as_bytes());
    // Reading text from memory, with rows of any length, cannot fail.
    let records = reader.into_records().map_while(|record| record.ok());
    records.map(|record| Row {
        line: line_of(&record, content),
        record,
    })
}

fn line_of(record: &StringRecord, content: &str) -> usize {
    let Some(position) = record.position() else {
        return 0;
    };
    // The reader's position lies before any empty lines that it has skipped.
    let rest = &content.as_bytes()[position.byte() as usize..];
    let empty_lines = rest.iter().take_while(|&&byte| byte == b'\n').count();
    position.line() as usize + empty_lines
}

/// Splits a line at the spaces outside quotes. A `#` that starts the line stays with the first word.
fn words(line: &str) -> StringRecord {
    let mut record = StringRecord::new();
    let mut word = String::new();
    let mut is_quoted = false;
    for letter in line.chars() {
        if letter == '"' {
            is_quoted = !is_quoted;
        }
        let is_comment_mark = record.is_empty() && word == "#";
        if is_quoted || !letter.is_whitespace() || is_comment_mark {
            word.push(letter);
        } else if !word.is_empty() {
            record.push_field(&word);
            word.clear();
        }
    }
    if !word.is_empty() {
        record.push_field(&word);
    }
    record
}

impl Row {
    pub(super) fn cells(&self) -> impl Iterator<Item = &str> {
        self.record.iter().map(str::trim)
    }

    pub(super) fn width(&self) -> usize {
        self.record.len()
    }

    /// The cell at `place`, which is empty if the row is shorter.
    pub(super) fn cell(&self, place: usize) -> &str {
        self.record.get(place).unwrap_or_default().trim()
    }

    /// Whether it has `width` cells, and nothing beyond them.
    pub(super) fn fits(&self, width: usize) -> bool {
        self.width() >= width && self.cells().skip(width).all(str::is_empty)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.cells().all(str::is_empty)
    }

    /// Whether the row is neither empty nor a comment.
    pub(super) fn holds_data(&self) -> bool {
        let mut filled = self.cells().filter(|cell| !cell.is_empty());
        let Some(first) = filled.next() else {
            return false;
        };
        let Some(rest) = first.strip_prefix('#') else {
            return true;
        };
        // A failed formula in the first cell starts no comment, if more cells follow.
        is_formula_error(rest) && filled.next().is_some()
    }

    /// Its cells as headings, without the empty ones at the end. One that the separator has cut apart,
    /// such as `a[1,2]` or `force [kN]`, is put together again.
    pub(super) fn headings(&self, separator: Separator) -> Vec<String> {
        let joint = match separator {
            Separator::Mark(mark) => char::from(mark),
            Separator::Spaces => ' ',
        };
        let mut headings: Vec<String> = Vec::new();
        for cell in self.cells().map(plain_text) {
            match headings.last_mut() {
                Some(last) if continues(last, cell, separator) => {
                    last.push(joint);
                    last.push_str(cell);
                }
                _ => headings.push(cell.to_owned()),
            }
        }
        while headings.last().is_some_and(String::is_empty) {
            headings.pop();
        }
        headings
    }
}

/// Whether the text after a `#` is what a spreadsheet writes for a failed formula, as in `#N/A`,
/// `#WERT!`, `#¡VALOR!` or `####`.
fn is_formula_error(text: &str) -> bool {
    let starts_like_one =
        text.starts_with(|first: char| first.is_uppercase() || "#¡¿".contains(first));
    let is_prose = text.contains(|letter: char| letter.is_lowercase() || letter.is_whitespace());
    starts_like_one && !is_prose
}

/// Whether `cell` is the next piece of `heading`.
fn continues(heading: &str, cell: &str, separator: Separator) -> bool {
    let has_open_bracket = heading.rfind('[') > heading.rfind(']');
    match separator {
        Separator::Spaces => has_open_bracket || cell.starts_with(['[', '(']),
        Separator::Mark(_) => {
            has_open_bracket && cell.starts_with(|first: char| first.is_ascii_digit())
        }
    }
}

/// A cell without quotes that a space hid from the reader, and without the apostrophe that keeps a
/// spreadsheet from taking text for a formula.
pub(super) fn plain_text(cell: &str) -> &str {
    let mut text = cell;
    if let Some(inside) = between(text, '"', '"')
        && !inside.contains('"')
    {
        text = inside;
    }
    if let Some(rest) = text.strip_prefix('\'')
        && looks_like_formula(rest)
    {
        text = rest;
    }
    text
}

/// The inside of a text that starts with `open` and ends with `close`.
pub(super) fn between(text: &str, open: char, close: char) -> Option<&str> {
    text.strip_prefix(open)?.strip_suffix(close)
}
