//! Tables that come from no file, and tables on their way to another process.

use std::path::Path;

use csv::StringRecord;
use serde::{Deserialize, Deserializer, Serializer};

use super::heading::TimeColumn;
use super::rows::Separator;
use super::{File, InputTable};
use crate::Result;

/// Such a table has no lines to point to.
const NO_LINE: usize = 0;

impl InputTable {
    /// A table with a column of cells for each heading. Messages call it `name`.
    pub(crate) fn from_columns(
        name: &Path,
        headings: &[String],
        columns: &[Vec<String>],
        is_strict: bool,
    ) -> Result<Self> {
        let file = File {
            path: name.into(),
            content: String::new(),
            is_guessed: false,
        };
        let Some(time) = TimeColumn::find(headings) else {
            return Err(file.error("there is no column `time`"));
        };
        let row_count = columns[time.place].len();
        if row_count == 0 {
            return Err(file.error("there are no rows"));
        }
        for (heading, column) in headings.iter().zip(columns) {
            if column.len() != row_count {
                let count = column.len();
                let cause = format!("`{heading}` has {count} values for {row_count} times");
                return Err(file.error(cause));
            }
        }
        let mut table = Self::new(&file, NO_LINE, headings, &time, Separator::COMMA)?;
        table.is_strict = is_strict;
        for row in 0..row_count {
            table.add_row(columns.iter().map(|column| column[row].as_str()), NO_LINE);
        }
        Ok(table)
    }
}

pub(super) fn serialize_cells<S: Serializer>(
    cells: &StringRecord,
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    // The format needs the length first, which the iterator of the cells does not promise.
    serializer.collect_seq(cells.iter().collect::<Vec<_>>())
}

pub(super) fn deserialize_cells<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> std::result::Result<StringRecord, D::Error> {
    Vec::<String>::deserialize(deserializer).map(StringRecord::from)
}
