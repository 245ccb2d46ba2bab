//! The `mecsyco` command and its examples.

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

use crate::errors::OrRaise;

/// Runs the command, and ends the process. `program` has the words that start it again.
#[pyfunction]
pub(crate) fn main(py: Python<'_>, program: Vec<OsString>, arguments: Vec<OsString>) {
    py.detach(|| mecsyco_cli::main(program, arguments));
}

/// The NAME of each `example:NAME`.
#[pyfunction]
pub(crate) fn example_names() -> Vec<&'static str> {
    mecsyco_cli::example_names().collect()
}

/// Writes the files of one example, and returns the path of its scenario.
#[pyfunction]
pub(crate) fn write_example(py: Python<'_>, name: &str, folder: PathBuf) -> PyResult<PathBuf> {
    py.detach(|| mecsyco_cli::write_example(name, &folder))
        .or_raise(py)
}

/// Writes the files of all examples.
#[pyfunction]
pub(crate) fn write_examples(py: Python<'_>, folder: PathBuf, force: bool) -> PyResult<usize> {
    py.detach(|| mecsyco_cli::write_examples(&folder, None, force))
        .or_raise(py)
}
