//! The files of a run and of a sweep, written by the code of the command.

use std::path::PathBuf;
use std::sync::Mutex;

use mecsyco_cli::FileNames;
use pyo3::prelude::*;

use crate::errors::OrRaise;
use crate::result::CaseResult;
use crate::sync::lock;
use crate::values::{cell_text, for_each_item};

/// The attributes of `_options.RunSettings` that name files.
#[derive(FromPyObject)]
struct Names {
    output_file: Option<PathBuf>,
    events_file: Option<PathBuf>,
    stats_file: Option<PathBuf>,
    report: Option<PathBuf>,
    save_state: Option<PathBuf>,
    resume: Option<PathBuf>,
}

impl From<Names> for FileNames {
    fn from(names: Names) -> Self {
        Self {
            result: names.output_file,
            events: names.events_file,
            statistics: names.stats_file,
            report: names.report,
            saved_state: names.save_state,
            resumed_state: names.resume,
        }
    }
}

/// The files of one run. Making it checks that they can be written, and touches none.
#[pyclass(module = "mecsyco._native", frozen)]
pub(crate) struct RunFiles(mecsyco_cli::RunFiles);

#[pymethods]
impl RunFiles {
    #[new]
    fn new(py: Python<'_>, names: Names, inputs: Vec<PathBuf>) -> PyResult<Self> {
        let files = mecsyco_cli::RunFiles::check(&names.into(), &inputs);
        files.map(Self).or_raise(py)
    }

    /// Writes them all, and returns the warnings about them.
    fn write(&self, py: Python<'_>, title: &str, result: &CaseResult) -> PyResult<Vec<String>> {
        let later = py.detach(|| self.0.write(title, &result.0)).or_raise(py)?;
        Ok([self.0.warnings.clone(), later].concat())
    }
}

/// The files of a sweep, which are written case by case.
#[pyclass(module = "mecsyco._native", frozen)]
pub(crate) struct SweepFiles(Mutex<mecsyco_cli::SweepFiles>);

#[pymethods]
impl SweepFiles {
    #[new]
    fn new(
        py: Python<'_>,
        names: Names,
        inputs: Vec<PathBuf>,
        title: &str,
        varied: Vec<String>,
    ) -> PyResult<Self> {
        let files = mecsyco_cli::SweepFiles::check(&names.into(), &inputs, title, varied);
        Ok(Self(Mutex::new(files.or_raise(py)?)))
    }

    fn add(&self, number: usize, case: &Bound<'_, PyAny>, result: &CaseResult) -> PyResult<()> {
        let mut varied = Vec::new();
        for_each_item(case, |name, value| {
            varied.push((name.to_owned(), cell_text(name, value)?));
            Ok(())
        })?;
        let added = case.py().detach(|| {
            let mut files = lock(&self.0);
            files.add(number, varied, &result.0)?;
            files.flush()
        });
        added.or_raise(case.py())
    }

    /// Writes what needs all cases, and returns the warnings about the files.
    fn close(
        &self,
        py: Python<'_>,
        wall_seconds: f64,
        stopped: Option<&str>,
    ) -> PyResult<Vec<String>> {
        let closed = py.detach(|| {
            let mut files = lock(&self.0);
            let closed = files.close(wall_seconds, stopped);
            closed.map(|()| files.take_warnings())
        });
        closed.or_raise(py)
    }
}
