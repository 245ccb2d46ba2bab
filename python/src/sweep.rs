//! Cases on their way through the workers. `_local.py` drives this.

use std::num::NonZeroUsize;
use std::sync::Mutex;

use mecsyco::cases::{self, FinishedCase, Notice};
use pyo3::prelude::*;

use crate::errors::{OrRaise, input_error};
use crate::job::Job;
use crate::of_process::OfProcess;
use crate::result::CaseResult;
use crate::sync::lock;
use crate::values::{Texts, entries};
use crate::watch::PyNotice;

/// The idle workers of one system.
#[pyclass(module = "mecsyco._native", frozen)]
#[derive(Default)]
pub(crate) struct Workers(cases::Workers);

#[pymethods]
impl Workers {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn release(&self, py: Python<'_>) {
        py.detach(|| self.0.release());
    }
}

/// It hands cases to workers, and returns their results in order.
#[pyclass(module = "mecsyco._native", frozen)]
pub(crate) struct Sweep(OfProcess<Mutex<Option<cases::Sweep>>>);

#[pymethods]
impl Sweep {
    #[new]
    fn new(
        py: Python<'_>,
        job: &Job,
        workers: &Workers,
        most_workers: NonZeroUsize,
        is_isolated: bool,
    ) -> PyResult<Self> {
        let sweep = cases::Sweep::new(job.0.clone(), &workers.0, most_workers, is_isolated);
        Ok(Self(OfProcess::new(Mutex::new(Some(sweep.or_raise(py)?)))))
    }

    fn room(&self, py: Python<'_>) -> PyResult<usize> {
        self.with(py, |sweep| sweep.room())
    }

    fn add(&self, case: &Bound<'_, PyAny>) -> PyResult<()> {
        let start_values = entries(case, Texts::Words)?;
        self.with(case.py(), |sweep| sweep.add(start_values))
    }

    fn is_empty(&self, py: Python<'_>) -> PyResult<bool> {
        self.with(py, |sweep| sweep.is_empty())
    }

    fn progress(&self, py: Python<'_>) -> PyResult<f64> {
        self.with(py, |sweep| sweep.progress())
    }

    /// Waits a moment, and appends the number and the result of each next case to `finished`.
    ///
    /// They are not returned, since Ctrl-C is raised just as a call returns, and they would be lost.
    fn wait(&self, finished: &Bound<'_, PyAny>) -> PyResult<()> {
        let py = finished.py();
        let waited = py.detach(|| lock(&self.0).as_mut().map(cases::Sweep::wait));
        append_all(finished, waited.ok_or_else(|| closed(py))?.or_raise(py)?)
    }

    /// Stops the workers, and appends all cases that have given anything to `finished`.
    fn interrupt(&self, finished: &Bound<'_, PyAny>) -> PyResult<()> {
        let py = finished.py();
        let stopped = py.detach(|| lock(&self.0).as_mut().map(cases::Sweep::interrupt));
        append_all(finished, stopped.ok_or_else(|| closed(py))?)
    }

    fn take_notices(&self, py: Python<'_>) -> PyResult<Vec<PyNotice>> {
        let notices = self.with(py, cases::Sweep::take_notices)?;
        let converted = notices.into_iter().map(|notice| match notice {
            Notice::Log(case, entry) => PyNotice::of_log(case, &entry),
            Notice::Warning(case, text) => PyNotice::of_warning(case, text),
        });
        Ok(converted.collect())
    }

    fn close(&self) {
        if !self.0.is_inherited()
            && let Some(sweep) = lock(&self.0).take()
        {
            sweep.close();
        }
    }
}

impl Sweep {
    fn with<T>(&self, py: Python<'_>, work: impl FnOnce(&mut cases::Sweep) -> T) -> PyResult<T> {
        let done = lock(&self.0).as_mut().map(work);
        done.ok_or_else(|| closed(py))
    }
}

fn closed(py: Python<'_>) -> PyErr {
    input_error(py, "the sweep has been closed")
}

fn append_all(list: &Bound<'_, PyAny>, cases: Vec<FinishedCase>) -> PyResult<()> {
    for FinishedCase { number, result } in cases {
        list.call_method1("append", ((number, CaseResult(result)),))?;
    }
    Ok(())
}
