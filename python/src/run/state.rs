//! A saved state.

use std::path::PathBuf;

use mecsyco::cases::Bookmark;
use pyo3::prelude::*;

use crate::errors::OrRaise;
use crate::of_process::OfProcess;

/// A run at one time, as `Run.save` returns it. It can be restored any number of times, into any run of
/// the same system with the same start values.
#[pyclass(module = "mecsyco", frozen)]
pub(crate) struct State {
    pub(super) state: OfProcess<mecsyco::State>,
    /// The rows that had been recorded when it was saved.
    pub(super) bookmark: Option<Bookmark>,
}

#[pymethods]
impl State {
    /// The simulated time, in seconds.
    #[getter]
    fn time(&self) -> f64 {
        self.state.time()
    }

    /// Writes it to a file, which every later release reads, and which `mecsyco simulate --resume` takes.
    fn write(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.state.write(path)).or_raise(py)
    }

    /// Reads a file that `write` or `save_state` has written. Read only files that you trust.
    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        let state = py.detach(|| mecsyco::State::read(path)).or_raise(py)?;
        Ok(Self {
            state: OfProcess::new(state),
            bookmark: None,
        })
    }

    fn __repr__(&self) -> String {
        let time = mecsyco::Value::Real(self.time());
        format!("<mecsyco.State at {time} s>")
    }
}
