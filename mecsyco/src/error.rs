//! Why a scenario is refused or a run fails.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

/// The result of everything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// What is at fault in an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, a setting or an argument. The command exits with status 2 for these.
    BadInput,
    /// A model, or the way in which models are coupled, has failed during the run.
    Simulation,
    /// Another node or the HLA run-time infrastructure is lost, or does not keep to its protocol.
    Connection,
    /// The operating system has refused something, such as a thread or the writing of a file.
    System,
}

/// A failure. It prints as a message written for the user, and its parts can be had as data.
///
/// ```
/// use mecsyco::{ErrorKind, Scenario};
///
/// let error = Scenario::open("no-such-file.toml").err().unwrap();
/// assert_eq!(error.to_string(), "no-such-file.toml: no such file");
/// assert_eq!(error.kind(), ErrorKind::BadInput);
/// assert_eq!(error.file().unwrap(), "no-such-file.toml");
/// ```
#[derive(Clone, Debug)]
pub struct Error(pub(crate) Box<Details>);

/// The content of an error, in the form in which it crosses between our own processes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Details {
    kind: ErrorKind,
    /// The whole text, which already names the places below.
    message: String,
    #[serde(serialize_with = "path_as_text")]
    file: Option<PathBuf>,
    line: Option<usize>,
    model: Option<String>,
    time: Option<f64>,
}

/// Serde refuses a path that is not Unicode, and an error must never fail to be told.
fn path_as_text<S: serde::Serializer>(
    path: &Option<PathBuf>,
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    let text = path.as_deref().map(Path::to_string_lossy);
    text.serialize(serializer)
}

impl Error {
    fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.to_string(),
            file: None,
            line: None,
            model: None,
            time: None,
        }))
    }

    pub(crate) fn bad_input(message: impl Display) -> Self {
        Self::new(ErrorKind::BadInput, message)
    }

    pub(crate) fn failure(message: impl Display) -> Self {
        Self::new(ErrorKind::Simulation, message)
    }

    pub(crate) fn connection(message: impl Display) -> Self {
        Self::new(ErrorKind::Connection, message)
    }

    pub(crate) fn system(message: impl Display) -> Self {
        Self::new(ErrorKind::System, message)
    }

    /// A fault of a whole file. The message is its path and then `cause`.
    pub(crate) fn bad_file(path: &Path, cause: impl Display) -> Self {
        Self::bad_input(format!("{}: {cause}", path.display())).in_file(path, None)
    }

    /// Notes the place that the message names.
    pub(crate) fn in_file(mut self, file: &Path, line: Option<usize>) -> Self {
        self.0.file = Some(file.to_owned());
        self.0.line = line;
        self
    }

    /// Notes the model that the message names, unless one is known already.
    pub(crate) fn in_model(mut self, name: &str) -> Self {
        self.0.model.get_or_insert_with(|| name.to_owned());
        self
    }

    /// Notes the simulated time in seconds, unless one is known already.
    pub(crate) fn at_time(mut self, seconds: f64) -> Self {
        self.0.time.get_or_insert(seconds);
        self
    }

    /// The same error with another text.
    pub(crate) fn reworded(mut self, reword: impl FnOnce(&str) -> String) -> Self {
        self.0.message = reword(&self.0.message);
        self
    }

    /// What is at fault.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Whether a file or a setting is at fault, rather than the simulation.
    pub fn is_bad_input(&self) -> bool {
        self.kind() == ErrorKind::BadInput
    }

    /// The file to look into, if there is one. Where the message names several, it is the first.
    pub fn file(&self) -> Option<&Path> {
        self.0.file.as_deref()
    }

    /// The line in that file, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// The name of the model that has failed, or whose settings are at fault.
    pub fn model(&self) -> Option<&str> {
        self.0.model.as_deref()
    }

    /// The simulated time of the failure in seconds, if the run had begun.
    pub fn time(&self) -> Option<f64> {
        self.0.time
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

impl From<devdess::Error> for Error {
    fn from(error: devdess::Error) -> Self {
        let mut converted = if error.is_bad_input() {
            Self::bad_input(&error)
        } else {
            Self::failure(&error)
        };
        converted.0.model = error.model().map(str::to_owned);
        converted.0.time = error.time();
        converted
    }
}
