//! Turns our errors into the package's exceptions, which are classes of `mecsyco._errors`.

use std::fmt::Display;
use std::path::Path;

use mecsyco::Error;
use mecsyco_cli::Failure;
use pyo3::prelude::*;

/// The parts of an exception, in the order of the arguments of `_errors.from_native`.
pub(crate) type Parts<'a> = (
    bool,
    String,
    Option<&'a str>,
    Option<f64>,
    Option<&'a Path>,
    Option<usize>,
);

pub(crate) fn parts_of(error: &Error) -> Parts<'_> {
    (
        error.is_bad_input(),
        error.to_string(),
        error.model(),
        error.time(),
        error.file(),
        error.line(),
    )
}

pub(crate) fn exception<'py>(py: Python<'py>, parts: Parts<'_>) -> PyResult<Bound<'py, PyAny>> {
    py.import("mecsyco._errors")?
        .call_method1("from_native", parts)
}

fn raise(py: Python<'_>, parts: Parts<'_>) -> PyErr {
    match exception(py, parts) {
        Ok(exception) => PyErr::from_value(exception),
        Err(other) => other,
    }
}

pub(crate) fn input_error(py: Python<'_>, message: impl Display) -> PyErr {
    raise(py, (true, message.to_string(), None, None, None, None))
}

pub(crate) trait OrRaise<T> {
    fn or_raise(self, py: Python<'_>) -> PyResult<T>;
}

impl<T> OrRaise<T> for mecsyco::Result<T> {
    fn or_raise(self, py: Python<'_>) -> PyResult<T> {
        self.map_err(|error| raise(py, parts_of(&error)))
    }
}

impl<T> OrRaise<T> for Result<T, Failure> {
    fn or_raise(self, py: Python<'_>) -> PyResult<T> {
        self.map_err(|failure| {
            let is_input = matches!(failure, Failure::Input(_));
            let message = failure.message().to_owned();
            raise(py, (is_input, message, None, None, None, None))
        })
    }
}
