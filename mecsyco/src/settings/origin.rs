//! Where a setting was written.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Error;

/// The file and the line of a setting. One that is made in code has neither.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Origin {
    file: Option<Arc<Path>>,
    line: Option<usize>,
}

impl Origin {
    /// Lines count from 1, and line 0 stands for the whole file.
    pub(crate) fn new(file: &Arc<Path>, line: usize) -> Self {
        Self {
            file: Some(Arc::clone(file)),
            line: (line > 0).then_some(line),
        }
    }

    /// Another line of the same file.
    pub(crate) fn at_line(&self, line: usize) -> Self {
        match &self.file {
            Some(file) => Self::new(file, line),
            None => Self::default(),
        }
    }

    pub(crate) fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// As `file:line`, if it is in a file.
    pub(crate) fn place(&self) -> Option<String> {
        let file = self.file()?.display();
        Some(match self.line {
            Some(line) => format!("{file}:{line}"),
            None => file.to_string(),
        })
    }

    /// The message, with the place in front of it.
    pub(crate) fn locate(&self, message: impl Display) -> String {
        match self.place() {
            Some(place) => format!("{place}: {message}"),
            None => message.to_string(),
        }
    }

    /// An error about the setting that stands here.
    pub(crate) fn error(&self, message: impl Display) -> Error {
        self.wrap(Error::bad_input(message))
    }

    /// An error that the setting here has led to, such as one in the file that it names.
    pub(crate) fn wrap(&self, error: Error) -> Error {
        match self.file() {
            Some(file) => error
                .reworded(|message| self.locate(message))
                .in_file(file, self.line),
            None => error,
        }
    }
}
