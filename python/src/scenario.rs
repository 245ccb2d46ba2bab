//! A scenario, as Python builds it.

use std::path::PathBuf;
use std::sync::Arc;

use mecsyco::{Answerer, Cases};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyString};

use crate::errors::OrRaise;
use crate::of_process::OfProcess;
use crate::values::{Texts, cell_text, entries, setting};

/// A heading, and a value for each row.
type TableColumn<'py> = (Bound<'py, PyString>, Vec<Bound<'py, PyAny>>);
type CaseDict<'py> = Bound<'py, PyDict>;

/// A system and its settings. Its copies share the files that have been read for it.
#[pyclass(module = "mecsyco._native")]
pub(crate) struct Scenario(pub(crate) OfProcess<mecsyco::Scenario>);

impl Scenario {
    fn of(scenario: mecsyco::Scenario) -> Self {
        Self(OfProcess::new(scenario))
    }
}

#[pymethods]
impl Scenario {
    #[new]
    fn new() -> Self {
        Self::of(mecsyco::Scenario::new())
    }

    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf, scratch: PathBuf) -> PyResult<Self> {
        let opened = py.detach(|| mecsyco::Scenario::open_with(path, scratch));
        opened.map(Self::of).or_raise(py)
    }

    #[staticmethod]
    fn is_system(path: PathBuf) -> bool {
        mecsyco::Scenario::is_system(path)
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, content: &[u8]) -> PyResult<Self> {
        let unpacked = py.detach(|| mecsyco::Scenario::from_bytes(content));
        unpacked.map(Self::of).or_raise(py)
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let bytes = py.detach(|| self.0.to_bytes()).or_raise(py)?;
        Ok(PyBytes::new(py, &bytes))
    }

    fn reopened(&self, py: Python<'_>, scratch: PathBuf) -> PyResult<Self> {
        self.0.reopened(&scratch).map(Self::of).or_raise(py)
    }

    fn copy(&self) -> Self {
        Self::of(self.0.clone())
    }

    fn is_lone_fmu(&self) -> bool {
        self.0.is_lone_fmu()
    }

    fn set(&mut self, key: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
        self.0.set(key, setting(key, value, Texts::Quoted)?);
        Ok(())
    }

    fn set_for_fmus(&mut self, key: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
        self.0.set_for_fmus(key, setting(key, value, Texts::Words)?);
        Ok(())
    }

    fn set_start_values(&mut self, values: &Bound<'_, PyAny>) -> PyResult<()> {
        for (name, value) in entries(values, Texts::Words)? {
            self.0.start_value(&name, value);
        }
        Ok(())
    }

    fn read_parameter_file(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.parameter_file(path).map(drop))
            .or_raise(py)
    }

    fn add(&mut self, name: &str, keys: &Bound<'_, PyAny>) -> PyResult<()> {
        self.0.add_keys(name, entries(keys, Texts::Quoted)?);
        Ok(())
    }

    fn replace(&mut self, name: &str, keys: &Bound<'_, PyAny>) -> PyResult<()> {
        let replaced = self.0.replace_keys(name, entries(keys, Texts::Quoted)?);
        replaced.or_raise(keys.py())
    }

    fn link(&mut self, source: &str, target: &str, keys: &Bound<'_, PyAny>) -> PyResult<()> {
        let keys = entries(keys, Texts::Quoted)?;
        self.0.link_keys(source, target, keys);
        Ok(())
    }

    /// `start()` returns a function from each line of the protocol for programs to its answer.
    fn provide_program(&mut self, name: &str, start: Py<PyAny>) {
        let start = Arc::new(start);
        self.0
            .provide_program(name, move || answerer(Arc::clone(&start)));
    }

    fn provide_table(
        &mut self,
        py: Python<'_>,
        name: PathBuf,
        columns: Vec<TableColumn<'_>>,
        is_strict: bool,
    ) -> PyResult<()> {
        let mut headings = Vec::new();
        let mut cells = Vec::new();
        for (heading, values) in columns {
            let heading = heading.to_string_lossy().into_owned();
            let texts = values.iter().map(|value| cell_text(&heading, value));
            cells.push(texts.collect::<PyResult<_>>()?);
            headings.push(heading);
        }
        let provided = self.0.provide_table(&name, &headings, &cells, is_strict);
        provided.or_raise(py)
    }

    fn read_table(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.read_table_anew(&path)).or_raise(py)
    }
}

fn answerer(start: Arc<Py<PyAny>>) -> Answerer {
    let mut function: Option<Py<PyAny>> = None;
    Box::new(move |line| {
        let mut ask = |py: Python<'_>| -> PyResult<String> {
            let function = match &function {
                Some(function) => function,
                None => function.insert(start.call0(py)?),
            };
            function.call1(py, (line,))?.extract(py)
        };
        // The function turns the model's exceptions into answers itself. What is left is Ctrl-C at
        // an unlucky moment, which must not get lost, or the end of the interpreter.
        let answer = Python::try_attach(|py| {
            let answer = ask(py);
            let is_interrupt = |error: &PyErr| error.is_instance_of::<PyKeyboardInterrupt>(py);
            if answer.as_ref().is_err_and(is_interrupt) {
                let thread = py.import("_thread");
                let _ = thread.and_then(|thread| thread.call_method0("interrupt_main"));
            }
            answer.ok()
        });
        let stopped = || r#"{"error": "Python was interrupted"}"#.to_owned();
        answer.flatten().unwrap_or_else(stopped)
    })
}

/// The cases in a table, each as the texts of its start values, and what is doubtful in the file.
#[pyfunction]
pub(crate) fn read_cases(
    py: Python<'_>,
    path: PathBuf,
) -> PyResult<(Vec<CaseDict<'_>>, Vec<String>)> {
    let table = py.detach(|| Cases::read(&path)).or_raise(py)?;
    let mut cases = Vec::with_capacity(table.len());
    for index in 0..table.len() {
        let case = PyDict::new(py);
        for (name, word) in table.words(index) {
            case.set_item(name, word)?;
        }
        cases.push(case);
    }
    Ok((cases, table.warnings().to_vec()))
}
