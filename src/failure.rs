//! The ways in which a command fails, and their exit statuses.

use std::fmt::Display;
use std::io;
use std::path::Path;

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

/// Why a command has failed.
pub enum Failure {
    /// The run, or the writing of its results, has failed.
    Simulation(String),
    /// Bad usage or a bad file.
    Input(String),
    /// Ctrl-C, or a signal that asks the process to end.
    Interrupted(String),
}

impl Failure {
    pub(crate) fn input(message: impl Display) -> Self {
        Self::Input(message.to_string())
    }

    /// A file or folder that the user has named cannot be made.
    pub(crate) fn unwritable(path: &Path, error: &io::Error) -> Self {
        Self::Input(format!("{}: cannot write it: {error}", path.display()))
    }

    /// A file could not be written during the run, or after it.
    pub(crate) fn of_writing(error: io::Error) -> Self {
        Self::Simulation(error.to_string())
    }

    /// What the user is told.
    pub fn message(&self) -> &str {
        let (Self::Simulation(message) | Self::Input(message) | Self::Interrupted(message)) = self;
        message
    }

    /// The same kind of failure, with `context` before its message.
    pub(crate) fn in_context(mut self, context: &str) -> Self {
        let (Self::Simulation(message) | Self::Input(message) | Self::Interrupted(message)) =
            &mut self;
        *message = format!("{context}: {message}");
        self
    }

    /// The word that is printed before the message.
    pub(crate) fn label(&self) -> &'static str {
        match self {
            Self::Simulation(_) | Self::Input(_) => "error",
            Self::Interrupted(_) => "interrupted",
        }
    }

    pub(crate) fn exit_status(&self) -> i32 {
        match self {
            Self::Simulation(_) => 1,
            Self::Input(_) => 2,
            // A shell gives this status, 128 + SIGINT, to a command that Ctrl-C has ended.
            Self::Interrupted(_) => 130,
        }
    }
}

impl From<mecsyco::Error> for Failure {
    fn from(error: mecsyco::Error) -> Self {
        if error.is_bad_input() {
            Self::input(error)
        } else {
            Self::Simulation(error.to_string())
        }
    }
}
