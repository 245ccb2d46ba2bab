//! The result of a run, from which Python makes arrays as they are asked for.

use mecsyco::cases::{self, Cells};
use mecsyco::{Column, ValueType};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes};

use crate::errors::{OrRaise, exception, parts_of};
use crate::values::list_of;

/// The name, the unit, the description, the type, the shape and the continuity of a column.
type ColumnFacts<'a> = (&'a str, &'a str, &'a str, &'static str, &'a [usize], bool);

/// The rows, the events and the statistics of one run.
#[pyclass(module = "mecsyco._native", frozen)]
pub(crate) struct CaseResult(pub(crate) cases::CaseResult);

#[pymethods]
impl CaseResult {
    /// Reads what `stored` has given, in this release or an earlier one.
    #[new]
    fn new(py: Python<'_>, text: &str, numbers: &[u8]) -> PyResult<Self> {
        let result = cases::CaseResult::from_stored(text, numbers.to_vec());
        result.map(Self).or_raise(py)
    }

    /// The result of a run that has failed without giving anything.
    #[staticmethod]
    fn failed(message: &str) -> Self {
        Self(cases::CaseResult::failed(message))
    }

    fn stored<'py>(&self, py: Python<'py>) -> PyResult<(String, Bound<'py, PyBytes>)> {
        let (text, numbers) = self.0.to_stored().or_raise(py)?;
        Ok((text, PyBytes::new(py, &numbers)))
    }

    fn row_count(&self) -> usize {
        self.0.rows.count()
    }

    fn columns(&self) -> Vec<ColumnFacts<'_>> {
        self.0.columns.iter().map(facts_of).collect()
    }

    /// The cells at these places of each row, where place 0 is the time. Numbers come as a `bytearray`
    /// of 8 bytes for each, and anything else as a list.
    fn cells<'py>(&self, py: Python<'py>, start: usize, end: usize) -> PyResult<Bound<'py, PyAny>> {
        match self.0.rows.cells(start..end.max(start)) {
            Cells::Numbers(bytes) => Ok(PyByteArray::new(py, &bytes).into_any()),
            Cells::Values(values) => list_of(py, &values),
        }
    }

    fn events(&self) -> Vec<(f64, &str, String, &str)> {
        let events = self.0.events.iter();
        events
            .map(|event| {
                (
                    event.time,
                    &*event.model,
                    event.kind.to_string(),
                    &*event.detail,
                )
            })
            .collect()
    }

    fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// The JSON of the statistics file.
    fn statistics(&self) -> String {
        mecsyco_cli::statistics_json(&self.0.summary()).to_string()
    }

    /// The exception for its failure, if it has failed.
    fn failure<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let failure = self.0.failure();
        let made = failure.map(|error| exception(py, parts_of(&error)));
        made.transpose()
    }
}

fn facts_of(column: &Column) -> ColumnFacts<'_> {
    let kind = match column.value_type {
        ValueType::Real => "real",
        ValueType::Integer | ValueType::Enumeration => "integer",
        ValueType::Boolean => "boolean",
        _ => "object",
    };
    (
        &column.name,
        &column.unit,
        &column.description,
        kind,
        &column.dimensions,
        column.is_continuous,
    )
}
