//! Why a simulation fails.

use std::fmt;
use std::path::{Path, PathBuf};

use fmi_bridge::{ErrorKind, Value};
use serde::{Deserialize, Serialize};

/// The result of everything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// The failure of a model. The coordinator adds the model's name and the simulated time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Details {
    message: String,
    cause: Cause,
    model: Option<String>,
    seconds: Option<f64>,
    file: Option<PathBuf>,
    line: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Cause {
    /// A file or a setting.
    BadInput,
    /// The FMU has answered a call with Discard or Error.
    Refusal,
    /// The FMU has given a result that is no finite number.
    Undefined,
    Other,
}

impl Error {
    /// A failure during the simulation. The message should say what to try.
    #[cold]
    pub fn new(message: impl Into<String>) -> Self {
        Self::with_cause(Cause::Other, message.into())
    }

    /// A fault in a file or a setting.
    pub fn bad_input(message: impl Into<String>) -> Self {
        Self::with_cause(Cause::BadInput, message.into())
    }

    pub(crate) fn undefined(message: String) -> Self {
        Self::with_cause(Cause::Undefined, message)
    }

    fn with_cause(cause: Cause, message: String) -> Self {
        Self(Box::new(Details {
            message,
            cause,
            model: None,
            seconds: None,
            file: None,
            line: None,
        }))
    }

    /// Whether a file or a setting is at fault, rather than the simulation.
    pub fn is_bad_input(&self) -> bool {
        self.0.cause == Cause::BadInput
    }

    /// The name of the model that has failed, if the failure is that of one model.
    pub fn model(&self) -> Option<&str> {
        self.0.model.as_deref()
    }

    /// The simulated time of the failure in seconds, if the run had started.
    pub fn time(&self) -> Option<f64> {
        self.0.seconds
    }

    /// The FMU file that the message names, if it names one.
    pub fn file(&self) -> Option<&Path> {
        self.0.file.as_deref()
    }

    /// The line of that FMU's `modelDescription.xml` that the message names, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    pub(crate) fn is_refusal(&self) -> bool {
        self.0.cause == Cause::Refusal
    }

    pub(crate) fn is_undefined(&self) -> bool {
        self.0.cause == Cause::Undefined
    }

    /// What went wrong, without the model and the time.
    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    /// Says when it happened, unless that is known already.
    pub(crate) fn at(mut self, seconds: f64) -> Self {
        self.0.seconds.get_or_insert(seconds);
        self
    }

    /// Turns a time in units of `unit` seconds into seconds.
    pub(crate) fn rescaled(mut self, unit: f64) -> Self {
        self.0.seconds = self.0.seconds.map(|time| time * unit);
        self
    }

    pub(crate) fn in_model(mut self, name: &str) -> Self {
        self.0.model = Some(name.to_owned());
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.0.model, self.0.seconds) {
            (Some(model), Some(seconds)) => write!(
                formatter,
                "model `{model}` failed at t = {} s: ",
                Value::Real(seconds)
            )?,
            (Some(model), None) => write!(formatter, "model `{model}` cannot start: ")?,
            (None, Some(seconds)) => write!(formatter, "at t = {} s: ", Value::Real(seconds))?,
            (None, None) => {}
        }
        formatter.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

impl From<fmi_bridge::Error> for Error {
    #[cold]
    fn from(error: fmi_bridge::Error) -> Self {
        let cause = match error.kind() {
            ErrorKind::BadFile => Cause::BadInput,
            ErrorKind::Discarded | ErrorKind::Failed => Cause::Refusal,
            _ => Cause::Other,
        };
        let mut converted = Self::with_cause(cause, error.to_string());
        converted.0.file = error.file().map(Path::to_owned);
        converted.0.line = error.line();
        converted
    }
}
