//! Reads the text files of Modelica's CombiTimeTable: the line `#1`, and then matrices such as
//!
//! ```text
//! double weather(2,3)
//! # time Tout wind
//! 0     280  1.5
//! 3600  282  2
//! ```
//!
//! The first column of each is the time. The format has no names for the others, so they come from a
//! comment, from the matrix `names` of Dymola's input files, or else from the name of the matrix.

use super::heading::{TimeColumn, TimeUnit};
use super::rows::{Separator, rows};
use super::{File, InputTable, Matrix};
use crate::Result;

/// A line such as `double weather(2,3)`.
struct Declaration<'a> {
    is_text: bool,
    name: &'a str,
    rows: usize,
    columns: usize,
}

impl<'a> Declaration<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let (kind, rest) = text.trim().split_once(char::is_whitespace)?;
        if !["double", "float", "int", "char"].contains(&kind) {
            return None;
        }
        let (name, rest) = rest.split_once('(')?;
        let (sizes, _) = rest.split_once(')')?;
        let (rows, columns) = sizes.split_once(',')?;
        Some(Self {
            is_text: kind == "char",
            name: name.trim(),
            rows: rows.trim().parse().ok()?,
            columns: columns.trim().parse().ok()?,
        })
    }
}

/// A matrix as it stands in the file.
struct MatrixText<'a> {
    declaration: Declaration<'a>,
    /// The line of the declaration.
    line: usize,
    /// The comments between the values of the matrix before it and its own, without their `#`.
    comments: Vec<&'a str>,
    elements: Vec<Element<'a>>,
}

/// A number of a matrix, or a row of a matrix of text.
struct Element<'a> {
    text: &'a str,
    line: usize,
}

/// Whether the first line that is no comment declares a matrix.
pub(super) fn recognizes(content: &str) -> bool {
    let mut lines = content.lines().map(str::trim);
    let first = lines.find(|line| !line.is_empty() && !line.starts_with('#'));
    first.and_then(Declaration::parse).is_some()
}

pub(super) fn read(file: &File) -> Result<Vec<InputTable>> {
    let matrices = matrices(&file.content);
    let names = matrices
        .iter()
        .find(|matrix| matrix.declaration.is_text && matrix.declaration.name == "names");
    let mut tables = Vec::new();
    for matrix in matrices.iter().filter(|matrix| !matrix.declaration.is_text) {
        let Declaration {
            name,
            rows,
            columns,
            ..
        } = matrix.declaration;
        let found = matrix.elements.len();
        if rows.checked_mul(columns) != Some(found) {
            return Err(file.error_at(matrix.line, format!(
                "`{name}` is declared with {rows} rows and {columns} columns, but {found} values follow"
            )));
        }
        if rows > 0 && columns > 1 {
            tables.push(matrix.table(file, names)?);
        }
    }
    if tables.is_empty() {
        return Err(file.error("it has no matrix with a column of times and one of values"));
    }
    Ok(tables)
}

fn matrices(content: &str) -> Vec<MatrixText<'_>> {
    let mut matrices: Vec<MatrixText<'_>> = Vec::new();
    // The comments since the last line with values.
    let mut comments = Vec::new();
    for (text, line) in content.lines().zip(1..) {
        // A row of text is taken whole, even if it has a `#`.
        if let Some(matrix) = matrices.last_mut()
            && matrix.lacks_rows_of_text()
        {
            let text = text.trim();
            matrix.elements.push(Element { text, line });
            continue;
        }
        let (code, comment) = text.split_once('#').unwrap_or((text, ""));
        if !comment.is_empty() {
            comments.push(comment);
        }
        if code.trim().is_empty() {
            continue;
        }
        if let Some(declaration) = Declaration::parse(code) {
            matrices.push(MatrixText {
                declaration,
                line,
                comments: Vec::new(),
                elements: Vec::new(),
            });
        } else if let Some(matrix) = matrices.last_mut() {
            if matrix.elements.is_empty() {
                matrix.comments.append(&mut comments);
            }
            comments.clear();
            matrix.add_numbers(code, line);
        }
    }
    matrices
}

impl<'a> MatrixText<'a> {
    fn lacks_rows_of_text(&self) -> bool {
        self.declaration.is_text && self.elements.len() < self.declaration.rows
    }

    /// Only the count of its numbers tells where a row ends, so a long one may take several lines.
    fn add_numbers(&mut self, code: &'a str, line: usize) {
        let is_separator = |letter: char| letter.is_whitespace() || letter == ',' || letter == ';';
        for text in code.split(is_separator) {
            if !text.is_empty() {
                self.elements.push(Element { text, line });
            }
        }
    }

    /// `names` is Dymola's matrix of that name, if the file has it.
    fn table(&self, file: &File, names: Option<&Self>) -> Result<InputTable> {
        let numbered = self.numbered_headings();
        let given = self.given_headings(names);
        let headings = given.as_ref().unwrap_or(&numbered);
        let unit_in_heading = TimeColumn::find(headings).and_then(|time| time.unit);
        let time = TimeColumn {
            place: 0,
            unit: unit_in_heading.or_else(|| self.mentioned_time_unit()),
        };
        let mut table = InputTable::new(file, self.line, headings, &time, Separator::Spaces)?;
        table.matrix = Some(Matrix {
            name: self.declaration.name.to_owned(),
            is_nameless: given.is_none(),
        });
        for (heading, alias) in table.headings.iter_mut().zip(&numbered[1..]) {
            heading.alias = Some(alias.clone());
        }
        for row in self.elements.chunks(self.declaration.columns) {
            table.add_row(row.iter().map(|element| element.text), row[0].line);
        }
        Ok(table)
    }

    /// Headings that are made from the name of the matrix.
    fn numbered_headings(&self) -> Vec<String> {
        let Declaration { name, columns, .. } = self.declaration;
        let mut headings = vec!["time".to_owned()];
        if columns == 2 {
            headings.push(name.to_owned());
        } else {
            // They count as the outputs `y[1]`, `y[2]`, ... of a CombiTimeTable do.
            for column in 1..columns {
                headings.push(format!("{name}[{column}]"));
            }
        }
        headings
    }

    /// The unit of time in the last comment that has one.
    fn mentioned_time_unit(&self) -> Option<String> {
        let mut latest_first = self.comments.iter().rev();
        latest_first.find_map(|comment| time_unit_at_start(comment))
    }

    /// The headings in the matrix `names`, or else in the last comment that is a list of them.
    fn given_headings(&self, names: Option<&Self>) -> Option<Vec<String>> {
        if let Some(names) = names {
            let rows = names.elements.iter();
            let headings: Vec<_> = rows.map(|row| row.text.to_owned()).collect();
            if self.can_have_headings(&headings) {
                return Some(headings);
            }
        }
        for comment in self.comments.iter().rev() {
            for separator in Separator::ALL {
                let Some(row) = rows(comment, separator).next() else {
                    continue;
                };
                let headings = row.headings(separator);
                if self.can_have_headings(&headings) {
                    return Some(headings);
                }
            }
        }
        None
    }

    /// Whether a list has a name for each column, and starts with the time.
    fn can_have_headings(&self, headings: &[String]) -> bool {
        headings.len() == self.declaration.columns
            && TimeColumn::find(headings).is_some_and(|time| time.place == 0)
            && !headings.iter().any(String::is_empty)
    }
}

/// The unit of a comment that starts as `time [h]` or `time in hours` do, whatever follows.
fn time_unit_at_start(comment: &str) -> Option<String> {
    let first_clause = comment.split([',', ';']).next()?;
    let words: Vec<&str> = first_clause.split_whitespace().take(3).collect();
    for count in 1..=words.len() {
        let heading = words[..count].join(" ");
        if let Some(time) = TimeColumn::find(&[heading])
            && let Some(unit) = time.unit
            && TimeUnit::is_known(&unit)
        {
            return Some(unit);
        }
    }
    None
}
