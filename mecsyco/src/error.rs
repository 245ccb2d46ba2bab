//! Why a scenario is refused or a run fails.

use std::fmt;

/// The result of everything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure, with a message written for the user.
#[derive(Clone, Debug)]
pub struct Error {
    message: String,
    is_bad_input: bool,
}

impl Error {
    pub(crate) fn bad_input(message: impl fmt::Display) -> Self {
        Self {
            message: message.to_string(),
            is_bad_input: true,
        }
    }

    pub(crate) fn failure(message: impl fmt::Display) -> Self {
        Self {
            message: message.to_string(),
            is_bad_input: false,
        }
    }

    /// Whether a file or a setting is at fault, rather than the simulation.
    pub fn is_bad_input(&self) -> bool {
        self.is_bad_input
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<devdess::Error> for Error {
    fn from(error: devdess::Error) -> Self {
        Self {
            message: error.to_string(),
            is_bad_input: error.is_bad_input(),
        }
    }
}
