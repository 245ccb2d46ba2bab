//! A stepped run. It is the class that users get, since a layer of Python would double the cost of a step.

mod recording;
mod state;

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};

use mecsyco::{Ending, Error, Value, cases};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString, PyTuple};
use recording::{Recording, RowLimit};
pub(crate) use state::State;

use crate::errors::{OrRaise, exception, input_error, parts_of};
use crate::job::{Job, Plan};
use crate::of_process::OfProcess;
use crate::result::CaseResult;
use crate::values::{Shaped, for_each_item, shaped_value, to_python};
use crate::watch::Watch;

/// A run that goes as far as you advance it. `System.start` makes one.
///
/// Use it in a `with` block, or call `finish`, so that its models are released. The models are called on
/// the thread that calls these methods, one call at a time.
#[pyclass(module = "mecsyco", frozen)]
pub(crate) struct Run {
    inner: OfProcess<Mutex<Inner>>,
    watch: Arc<Watch>,
}

struct Inner {
    /// Nothing once it is finished.
    run: Option<mecsyco::Run>,
    result: cases::CaseResult,
    branches: cases::Branches,
    is_recorded: bool,
    /// Until the user has been warned of it.
    row_limit: Option<RowLimit>,
    /// The time at which it was finished.
    end_time: f64,
}

#[pymethods]
impl Run {
    #[staticmethod]
    #[pyo3(name = "_start")]
    fn start(
        py: Python<'_>,
        job: &Job,
        plan: &Plan,
        host: Py<PyAny>,
        is_recorded: bool,
    ) -> PyResult<Self> {
        let watch = Arc::new(Watch::new(host));
        let for_log = Arc::clone(&watch);
        let for_stop = Arc::clone(&watch);
        let options = (job.0.options.run_options())
            .logger(move |model, message| for_log.log(model, message))
            .stop_waiting_when(move || for_stop.should_stop(None));
        for warning in plan.0.warnings() {
            watch.warn(warning.clone());
        }
        let mut inner = Inner {
            run: None,
            result: cases::CaseResult::new(&plan.0, is_recorded),
            branches: cases::Branches::default(),
            is_recorded,
            row_limit: is_recorded.then(|| RowLimit::of(&plan.0)),
            end_time: 0.0,
        };
        let started = py.detach(|| plan.0.start(&options));
        let started = started.map(|run| inner.run = Some(run));
        inner.conclude_call(py, &watch, started)?;
        let inner = OfProcess::new(Mutex::new(inner));
        Ok(Self { inner, watch })
    }

    /// The simulated time that the run has reached, in seconds.
    #[getter]
    fn time(&self, py: Python<'_>) -> PyResult<f64> {
        let inner = self.inner(py)?;
        Ok(inner
            .run
            .as_ref()
            .map_or(inner.end_time, mecsyco::Run::time))
    }

    /// Whether a model has ended the run. It can then be read and restored, but not advanced.
    #[getter]
    fn has_ended(&self, py: Python<'_>) -> PyResult<bool> {
        Ok(self.inner(py)?.run(py)?.has_ended())
    }

    /// A copy of the rows and events so far. A run has them only if it was started with `record=True`.
    #[getter]
    fn result(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let result = CaseResult(self.inner(py)?.result.clone());
        self.watch.host.call_method1(py, "result", (result,))
    }

    /// Gives inputs or tunable parameters the values in a dict, which hold from the present time on.
    ///
    /// A value may be a text with a unit, such as "20 degC". No link or table may drive the variable.
    fn set(&self, values: &Bound<'_, PyAny>) -> PyResult<()> {
        let py = values.py();
        let mut inner = self.inner(py)?;
        let run = inner.run(py)?;
        let mut outcome = Ok(());
        for_each_item(values, |name, object| {
            if outcome.is_ok() {
                let Shaped { value, shape } = shaped_value(name, object)?;
                check_shape(py, run, name, &shape)?;
                outcome = run.set(name, value);
            }
            Ok(())
        })?;
        inner.conclude_call(py, &self.watch, outcome)
    }

    /// The present value of a variable, or a list of values for a list of names.
    ///
    /// That is after all events at this time, and with the inputs that have just been set.
    fn get<'py>(&self, name: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let py = name.py();
        if let Ok(name) = name.cast::<PyString>() {
            return self.get_one(py, name.to_str()?);
        }
        let Ok(names) = name.extract::<Vec<String>>() else {
            let message = format!("expected a name or a list of names, not {name:?}");
            return Err(input_error(py, message));
        };
        let values: PyResult<Vec<_>> = names.iter().map(|name| self.get_one(py, name)).collect();
        Ok(PyList::new(py, values?)?.into_any())
    }

    /// Handles all events up to and including `time`, in seconds.
    ///
    /// It stops sooner if a model ends the run. After Ctrl-C the run can go on from where it has stopped.
    fn advance_to(&self, time: &Bound<'_, PyAny>) -> PyResult<()> {
        let py = time.py();
        let Ok(time) = time.extract::<f64>() else {
            let message = format!("cannot advance to {time:?}: a time is a number of seconds");
            return Err(input_error(py, message));
        };
        let mut guard = self.inner(py)?;
        let inner = &mut *guard;
        let run = inner.run.as_mut().ok_or_else(|| finished(py))?;
        if let Some(warning) = inner.row_limit.take_if(|limit| time > limit.time) {
            self.watch.warn(warning.text(time));
        }
        let recorded = inner.is_recorded.then_some(&mut inner.result);
        let advanced = py.detach(|| advance(run, time, recorded, &self.watch));
        inner.conclude_call(py, &self.watch, advanced)
    }

    /// The state of the run as it is. Saving changes nothing in the results.
    fn save(&self, py: Python<'_>) -> PyResult<State> {
        let mut inner = self.inner(py)?;
        let run = inner.run(py)?;
        let saved = py.detach(|| run.save());
        let state = inner.conclude_call(py, &self.watch, saved)?;
        let Inner {
            branches,
            result,
            is_recorded,
            ..
        } = &mut *inner;
        Ok(State {
            bookmark: is_recorded.then(|| branches.bookmark(result)),
            state: OfProcess::new(state),
        })
    }

    /// Goes back, or forward, to a saved state. That also works after a failure.
    ///
    /// If a model cannot save its state, the run is replayed from its start, and a warning says so.
    fn restore(&self, state: &Bound<'_, PyAny>) -> PyResult<()> {
        let py = state.py();
        let Ok(saved) = state.cast::<State>() else {
            let message = format!("expected a state from `save`, not {state:?}");
            return Err(input_error(py, message));
        };
        let saved = saved.get();
        let mut inner = self.inner(py)?;
        let run = inner.run(py)?;
        let restored = py.detach(|| run.restore(&saved.state));
        if restored.is_ok() {
            let Inner {
                branches, result, ..
            } = &mut *inner;
            if branches.go_to(result, saved.state.time(), saved.bookmark.as_ref()) {
                let warning = "the state is not one that this run has saved, so the rows that were \
                               recorded before its time need not lead to it";
                self.watch.warn(warning.to_owned());
            }
        }
        inner.conclude_call(py, &self.watch, restored)
    }

    /// Ends the run where it is, releases its models, and returns its result.
    ///
    /// That has the statistics and a last row, and all rows if the run was started with `record=True`.
    fn finish(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        self.inner(py)?.run(py)?;
        self.close(py)?;
        self.result(py)
    }

    fn __enter__(this: Bound<'_, Self>) -> PyResult<Bound<'_, Self>> {
        this.get().inner(this.py())?.run(this.py())?;
        Ok(this)
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, py: Python<'_>, _exception: &Bound<'_, PyTuple>) -> PyResult<()> {
        self.close(py)
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let time = Value::Real(self.time(py)?);
        let is_finished = self.inner(py)?.run.is_none();
        let stage = if is_finished { "finished " } else { "" };
        Ok(format!("<mecsyco.Run {stage}at {time} s>"))
    }
}

impl Run {
    /// Waiting for the lock could deadlock, since its holder may need the interpreter's.
    fn inner(&self, py: Python<'_>) -> PyResult<MutexGuard<'_, Inner>> {
        match self.inner.try_lock() {
            Ok(inner) => Ok(inner),
            Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => Err(input_error(
                py,
                "the run is in another call; it takes one call at a time",
            )),
        }
    }

    fn get_one<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        let mut inner = self.inner(py)?;
        let run = inner.run(py)?;
        let read = py.detach(|| run.get(name));
        let value = inner.conclude_call(py, &self.watch, read)?;
        let object = to_python(py, &value)?;
        if !matches!(value, Value::Array(_)) {
            return Ok(object);
        }
        let shape = inner.run(py)?.dimensions(name).or_raise(py)?;
        let array = py.import("numpy")?.call_method1("array", (object,))?;
        array.call_method1("reshape", (shape,))
    }

    /// Finishes the run, unless that has been done.
    fn close(&self, py: Python<'_>) -> PyResult<()> {
        if self.inner.is_inherited() {
            return Ok(());
        }
        let mut guard = self.inner(py)?;
        let inner = &mut *guard;
        let Some(run) = inner.run.take() else {
            return Ok(());
        };
        let had_failed = inner.result.failure().is_some();
        let summary = py.detach(|| {
            run.finish(&mut Recording {
                result: &mut inner.result,
                watch: &self.watch,
                progress: &mut |_| ControlFlow::Continue(()),
            })
        });
        inner.end_time = summary.end_time;
        let outcome = match summary.ending {
            // An earlier failure has been raised in its time.
            Ending::Failed(error) if !had_failed => Err(error),
            _ => Ok(()),
        };
        inner.conclude_call(py, &self.watch, outcome)
    }
}

impl Inner {
    fn run(&mut self, py: Python<'_>) -> PyResult<&mut mecsyco::Run> {
        self.run.as_mut().ok_or_else(|| finished(py))
    }

    /// Tells Python all that has come up in a call of the engine, and raises its failure.
    #[inline]
    fn conclude_call<T>(
        &mut self,
        py: Python<'_>,
        watch: &Watch,
        outcome: mecsyco::Result<T>,
    ) -> PyResult<T> {
        if let Some(run) = &mut self.run {
            for warning in run.take_warnings() {
                watch.warn(warning);
            }
        }
        if let Err(error) = &outcome
            && !error.is_bad_input()
        {
            self.result.fail(error.clone());
        }
        watch.catch_up(py)?;
        match outcome {
            Ok(value) => Ok(value),
            Err(error) => Err(PyErr::from_value(self.exception(py, watch, &error)?)),
        }
    }

    /// The exception for `error`, with the rows so far.
    #[cold]
    fn exception<'py>(
        &self,
        py: Python<'py>,
        watch: &Watch,
        error: &Error,
    ) -> PyResult<Bound<'py, PyAny>> {
        let bare = exception(py, parts_of(error))?;
        let result = (!error.is_bad_input()).then(|| CaseResult(self.result.clone()));
        watch.host.bind(py).call_method1("complete", (bare, result))
    }
}

fn finished(py: Python<'_>) -> PyErr {
    input_error(py, "the run is finished; start another with `System.start`")
}

/// A flat list may fill any array of its size. Rows and columns must be those of the variable.
fn check_shape(
    py: Python<'_>,
    run: &mut mecsyco::Run,
    name: &str,
    shape: &[usize],
) -> PyResult<()> {
    if shape.is_empty() {
        return Ok(());
    }
    let expected = run.dimensions(name).or_raise(py)?;
    let message = if expected.is_empty() {
        format!("cannot set `{name}`: expected one value, found an array of the shape {shape:?}")
    } else if shape.len() > 1 && shape != expected {
        format!("cannot set `{name}`: expected the shape {expected:?}, found {shape:?}")
    } else {
        return Ok(());
    };
    Err(input_error(py, message))
}

fn advance(
    run: &mut mecsyco::Run,
    target: f64,
    recorded: Option<&mut cases::CaseResult>,
    watch: &Watch,
) -> mecsyco::Result<()> {
    let start = run.time();
    let progress = &mut |time: f64| {
        if watch.should_stop(Some((time - start) / (target - start))) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    match recorded {
        Some(result) => {
            let mut recording = Recording {
                result,
                watch,
                progress,
            };
            run.advance_observed(target, &mut recording)
        }
        None => run.advance_watched(target, progress),
    }
}
