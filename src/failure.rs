//! The ways in which a command fails, and their exit statuses.

use std::fmt::Display;

use crate::console;

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

pub(crate) enum Failure {
    Simulation(String),
    /// Bad usage or a bad file.
    Input(String),
    Interrupted(String),
}

impl Failure {
    pub(crate) fn input(message: impl Display) -> Self {
        Self::Input(message.to_string())
    }

    pub(crate) fn message(&self) -> &str {
        let (Self::Simulation(message) | Self::Input(message) | Self::Interrupted(message)) = self;
        message
    }

    pub(crate) fn reworded(mut self, reword: impl FnOnce(&str) -> String) -> Self {
        let (Self::Simulation(message) | Self::Input(message) | Self::Interrupted(message)) =
            &mut self;
        *message = reword(message);
        self
    }

    /// Prints the message, and returns the exit status.
    pub(crate) fn report(&self) -> u8 {
        let (label, message, status) = match self {
            Self::Simulation(message) => ("error", message, 1),
            Self::Input(message) => ("error", message, 2),
            Self::Interrupted(message) => ("interrupted", message, 130),
        };
        console::tell(label, message);
        status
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
