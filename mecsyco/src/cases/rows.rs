//! The rows of a result in memory, at eight bytes for each number.

use std::io;
use std::ops::Range;

use devdess::{Value, ValueType};
use serde::{Deserialize, Serialize};

use crate::{Column, Observer};

const CELL_BYTES: usize = 8;

/// A table of cells: in each row the time, and then each element of each column.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Rows {
    /// The type of each cell of a row, from the time on.
    types: Vec<ValueType>,
    /// The cells row by row, each a little-endian `f64` or `i64`.
    #[serde(with = "serde_bytes")]
    pub(super) bytes: Vec<u8>,
    /// The values that are no such number, such as texts, by the index of their cell. It is sorted.
    others: Vec<(usize, Value)>,
}

/// All cells of one column, row by row.
pub enum Cells {
    /// Little-endian `f64` for a Real column. Any other has `i64`, with 0 and 1 for a Boolean.
    Numbers(Vec<u8>),
    /// At least one is no such number.
    Values(Vec<Value>),
}

fn element_count(column: &Column) -> usize {
    column.dimensions.iter().product()
}

impl Rows {
    pub(super) fn new(columns: &[Column]) -> Self {
        let mut types = vec![ValueType::Real];
        for column in columns {
            types.resize(types.len() + element_count(column), column.value_type);
        }
        Self {
            types,
            ..Self::default()
        }
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.cell_count() / self.types.len().max(1)
    }

    fn cell_count(&self) -> usize {
        self.bytes.len() / CELL_BYTES
    }

    /// Whether these are whole rows of `columns`.
    pub(super) fn fits(&self, columns: &[Column]) -> bool {
        let is_unplanned = self.types.is_empty() && self.bytes.is_empty() && columns.is_empty();
        let is_whole = self.count() * self.types.len() * CELL_BYTES == self.bytes.len();
        is_unplanned || (is_whole && self.types == Self::new(columns).types)
    }

    /// About how much memory they take.
    pub(super) fn size(&self) -> usize {
        self.bytes.len() + size_of_val(self.others.as_slice())
    }

    pub(super) fn push(&mut self, time: f64, values: &[Value]) {
        self.bytes.extend_from_slice(&time.to_le_bytes());
        let mut elements = values.iter().flat_map(Value::elements);
        for value_type in &self.types[1..] {
            let cell = match (value_type, elements.next()) {
                (ValueType::Real, Some(Value::Real(number))) => number.to_le_bytes(),
                (ValueType::Integer | ValueType::Enumeration, Some(Value::Integer(number))) => {
                    number.to_le_bytes()
                }
                (ValueType::Boolean, Some(Value::Boolean(truth))) => {
                    i64::from(*truth).to_le_bytes()
                }
                (_, other) => {
                    let value = other.cloned().unwrap_or_else(|| value_type.zero());
                    self.others.push((self.bytes.len() / CELL_BYTES, value));
                    [0; CELL_BYTES]
                }
            };
            self.bytes.extend_from_slice(&cell);
        }
    }

    /// Takes out all rows, and leaves a table with the same columns.
    pub(super) fn take(&mut self) -> Self {
        Self {
            types: self.types.clone(),
            bytes: std::mem::take(&mut self.bytes),
            others: std::mem::take(&mut self.others),
        }
    }

    /// Adds `later` rows of the same columns.
    pub(super) fn append(&mut self, mut later: Self) {
        if self.bytes.is_empty() {
            *self = later;
            return;
        }
        let first = self.cell_count();
        for (cell, value) in later.others {
            self.others.push((first + cell, value));
        }
        self.bytes.append(&mut later.bytes);
    }

    /// The number of rows before `time`.
    pub(super) fn count_before(&self, time: f64) -> usize {
        let mut count = self.count();
        while count > 0 && self.time(count - 1) >= time {
            count -= 1;
        }
        count
    }

    /// Keeps the first `count` rows.
    pub(super) fn truncate(&mut self, count: usize) {
        let end = count * self.types.len();
        self.bytes.truncate(end * CELL_BYTES);
        self.others.truncate(self.others_before(end));
    }

    /// A copy of some rows.
    pub(super) fn slice(&self, rows: Range<usize>) -> Self {
        let start = rows.start * self.types.len();
        let end = rows.end * self.types.len();
        let mut others = self.others[self.others_before(start)..self.others_before(end)].to_vec();
        for (cell, _) in &mut others {
            *cell -= start;
        }
        Self {
            types: self.types.clone(),
            bytes: self.bytes[start * CELL_BYTES..end * CELL_BYTES].to_vec(),
            others,
        }
    }

    fn others_before(&self, end: usize) -> usize {
        self.others.partition_point(|&(cell, _)| cell < end)
    }

    fn number(&self, cell: usize) -> [u8; CELL_BYTES] {
        let (cells, _) = self.bytes.as_chunks();
        cells[cell]
    }

    /// The time of a row.
    pub fn time(&self, row: usize) -> f64 {
        f64::from_le_bytes(self.number(row * self.types.len()))
    }

    fn other(&self, cell: usize) -> Option<&Value> {
        let place = self.others.binary_search_by_key(&cell, |&(cell, _)| cell);
        let (_, value) = &self.others[place.ok()?];
        Some(value)
    }

    fn value(&self, cell: usize) -> Value {
        if let Some(value) = self.other(cell) {
            return value.clone();
        }
        let number = self.number(cell);
        match self.types[cell % self.types.len()] {
            ValueType::Real => Value::Real(f64::from_le_bytes(number)),
            ValueType::Boolean => Value::Boolean(i64::from_le_bytes(number) != 0),
            _ => Value::Integer(i64::from_le_bytes(number)),
        }
    }

    /// The cells at these places of each row. Place 0 is the time.
    pub fn cells(&self, places: Range<usize>) -> Cells {
        let width = self.types.len();
        let places = places.start.min(width)..places.end.min(width);
        let indices = (0..self.count()).flat_map(|row| {
            let first = row * width;
            first + places.start..first + places.end
        });
        if indices.clone().any(|cell| self.other(cell).is_some()) {
            return Cells::Values(indices.map(|cell| self.value(cell)).collect());
        }
        let mut bytes = Vec::with_capacity(self.count() * places.len() * CELL_BYTES);
        for cell in indices {
            bytes.extend_from_slice(&self.number(cell));
        }
        Cells::Numbers(bytes)
    }

    /// Replaces `values` by those of a row, one for each of `columns`.
    pub fn read(&self, row: usize, columns: &[Column], values: &mut Vec<Value>) {
        values.clear();
        let mut cell = row * self.types.len() + 1;
        for column in columns {
            let end = cell + element_count(column);
            if column.dimensions.is_empty() {
                values.push(self.value(cell));
            } else {
                let elements = (cell..end).map(|element| self.value(element));
                values.push(Value::Array(elements.collect()));
            }
            cell = end;
        }
    }

    pub(super) fn replay(&self, columns: &[Column], observer: &mut dyn Observer) -> io::Result<()> {
        let mut values = Vec::with_capacity(columns.len());
        for row in 0..self.count() {
            self.read(row, columns, &mut values);
            observer.row(self.time(row), &values)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Recording;

    fn column(value_type: ValueType, dimensions: &[usize]) -> Column {
        Column {
            name: String::new(),
            model: String::new(),
            unit: String::new(),
            description: String::new(),
            value_type,
            is_continuous: false,
            dimensions: dimensions.to_vec(),
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(5), cases: 64, ..ProptestConfig::default() })]

        #[test]
        fn rows_come_back_as_they_went_in_however_they_were_cut(
            samples: Vec<(f64, i64, u64, bool, String)>,
            cut in 0usize..100,
        ) {
            let columns = [
                column(ValueType::Real, &[]),
                column(ValueType::String, &[]),
                column(ValueType::Real, &[0]),
                column(ValueType::Integer, &[2]),
                column(ValueType::Boolean, &[]),
            ];
            let mut expected = Recording::default();
            let mut whole = Rows::default();
            let mut part = Rows::new(&columns);
            for (index, (real, whole_number, large, truth, text)) in samples.iter().enumerate() {
                let pair = [Value::Integer(*whole_number), Value::Unsigned(large | 1 << 63)];
                let row = [
                    Value::Real(*real),
                    text.as_str().into(),
                    Value::Array([].into()),
                    Value::Array(pair.into()),
                    Value::Boolean(*truth),
                ];
                expected.row(index as f64, &row).unwrap();
                part.push(index as f64, &row);
                if *truth {
                    whole.append(part.take());
                }
            }
            whole.append(part);
            prop_assert!(whole.fits(&columns));
            let count = whole.count_before(cut as f64);
            prop_assert_eq!(count, cut.min(samples.len()));
            let rest = whole.slice(count..whole.count());
            whole.truncate(count);
            whole.append(rest);

            let mut found = Recording::default();
            whole.replay(&columns, &mut found).unwrap();
            prop_assert_eq!(found, expected);
        }
    }
}
