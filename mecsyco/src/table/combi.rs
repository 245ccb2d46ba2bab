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
use super::{File, InputTable};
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
        let (rows, columns) = rest.split_once(')')?.0.split_once(',')?;
        Some(Self {
            is_text: kind == "char",
            name: name.trim(),
            rows: rows.trim().parse().ok()?,
            columns: columns.trim().parse().ok()?,
        })
    }
}

struct Matrix<'a> {
    declaration: Declaration<'a>,
    line: usize,
    /// The comments between the values of the matrix before it and its own, without their `#`.
    comments: Vec<&'a str>,
    /// Its numbers, or its rows if it is text, each with its line.
    elements: Vec<(&'a str, usize)>,
}

/// Whether the first line that is no comment declares a matrix.
pub(super) fn recognizes(content: &str) -> bool {
    let mut lines = content.lines().map(str::trim);
    lines
        .find(|line| !line.is_empty() && !line.starts_with('#'))
        .and_then(Declaration::parse)
        .is_some()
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
            return Err(file.origin(matrix.line).error(format!(
                "`{name}` is declared with {rows} rows and {columns} columns, but {found} values follow"
            )));
        }
        if rows > 0 && columns > 1 {
            tables.push(matrix.table(file, names)?);
        }
    }
    if tables.is_empty() {
        return Err(file
            .origin(0)
            .error("it has no matrix with a column of times and one of values"));
    }
    Ok(tables)
}

fn matrices(content: &str) -> Vec<Matrix<'_>> {
    let mut matrices: Vec<Matrix<'_>> = Vec::new();
    let mut comments = Vec::new();
    for (text, line) in content.lines().zip(1..) {
        if let Some(matrix) = matrices.last_mut()
            && matrix.declaration.is_text
            && matrix.elements.len() < matrix.declaration.rows
        {
            matrix.elements.push((text.trim(), line));
            continue;
        }
        let (code, comment) = text.split_once('#').unwrap_or((text, ""));
        if !comment.is_empty() {
            comments.push(comment);
        }
        if let Some(declaration) = Declaration::parse(code) {
            matrices.push(Matrix {
                declaration,
                line,
                comments: Vec::new(),
                elements: Vec::new(),
            });
        } else if let Some(matrix) = matrices.last_mut().filter(|_| !code.trim().is_empty()) {
            if matrix.elements.is_empty() {
                matrix.comments.append(&mut comments);
            }
            comments.clear();
            // Only the count tells where a row ends, so a long one may take several lines.
            let words =
                code.split(|letter: char| letter.is_whitespace() || letter == ',' || letter == ';');
            matrix.elements.extend(
                words
                    .filter(|word| !word.is_empty())
                    .map(|word| (word, line)),
            );
        }
    }
    matrices
}

impl Matrix<'_> {
    fn table(&self, file: &File, names: Option<&Self>) -> Result<InputTable> {
        let Declaration { name, columns, .. } = self.declaration;
        let mut numbered = vec!["time".to_owned()];
        match columns {
            2 => numbered.push(name.to_owned()),
            // They count as the outputs `y[1]`, `y[2]`, ... of a CombiTimeTable do.
            _ => numbered.extend((1..columns).map(|column| format!("{name}[{column}]"))),
        }
        let given = self.given_headings(names);
        let is_nameless = given.is_none();
        let headings = given.unwrap_or_else(|| numbered.clone());
        let unit = TimeColumn::find(&headings).and_then(|time| time.unit);
        let time = TimeColumn {
            place: 0,
            unit: unit.or_else(|| self.mentioned_time_unit()),
        };
        let mut table = InputTable::new(file, self.line, &headings, &time, Separator::Spaces)?;
        table.matrix = Some(super::Matrix {
            name: name.to_owned(),
            is_nameless,
        });
        for (heading, alias) in table.headings.iter_mut().zip(numbered.into_iter().skip(1)) {
            heading.alias = Some(alias);
        }
        for row in self.elements.chunks(columns) {
            table.add_row(row.iter().map(|(word, _)| *word), row[0].1);
        }
        Ok(table)
    }

    /// The unit in the last comment that starts as `time [h]` or `time in hours` do, whatever follows.
    fn mentioned_time_unit(&self) -> Option<String> {
        self.comments.iter().rev().find_map(|comment| {
            let words: Vec<&str> = comment
                .split([',', ';'])
                .next()?
                .split_whitespace()
                .take(3)
                .collect();
            let mut units = (1..=words.len())
                .filter_map(|count| TimeColumn::find(&[words[..count].join(" ")])?.unit);
            units.find(|unit| TimeUnit::parse(unit).is_some())
        })
    }

    /// The last list that has a name for each column and starts with the time.
    fn given_headings(&self, names: Option<&Self>) -> Option<Vec<String>> {
        let mut lists: Vec<Vec<String>> = Vec::new();
        for comment in &self.comments {
            // In reverse, so that the usual separators come last and win.
            for separator in Separator::ALL.into_iter().rev() {
                lists.extend(rows(comment, separator).map(|row| row.headings(separator)));
            }
        }
        if let Some(names) = names {
            lists.push(
                names
                    .elements
                    .iter()
                    .map(|(name, _)| (*name).to_owned())
                    .collect(),
            );
        }
        lists.into_iter().rfind(|headings| {
            headings.len() == self.declaration.columns
                && TimeColumn::find(headings).is_some_and(|time| time.place == 0)
                && !headings.iter().any(String::is_empty)
        })
    }
}
