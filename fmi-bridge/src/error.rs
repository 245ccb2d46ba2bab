//! What can go wrong with an FMU.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// The result of everything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file is missing or broken, or has no binary that loads here.
    BadFile,
    /// The FMU lacks the interface, capability or function that was asked for.
    Unsupported,
    /// The standard forbids the call, so it was not made. The instance is still usable.
    Forbidden,
    /// The FMU could not compute the values at this point. It may succeed at another.
    Discarded,
    /// The FMU reported an error.
    Failed,
}

/// A failure, with a message written for the user.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.message)]
pub struct Error(Box<Details>);

/// These are boxed so that the result of a call fits in a register.
#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    file: Option<PathBuf>,
    line: Option<usize>,
}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            file: None,
            line: None,
        }))
    }

    pub(crate) fn bad_file(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::BadFile, message)
    }

    /// A fault in this line of the description.
    pub(crate) fn bad_line(line: usize, message: impl Display) -> Self {
        let mut error = Self::bad_file(format!("line {line}: {message}"));
        error.0.line = Some(line);
        error
    }

    pub(crate) fn forbidden(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Forbidden, message)
    }

    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    /// Puts the name of a file in front of the message.
    pub(crate) fn in_file(mut self, file: &str) -> Self {
        self.0.message = format!("{file}: {}", self.0.message);
        self.0.file = Some(file.into());
        self
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The FMU that the message names, by the path or name under which it was opened. The errors of
    /// calls on an instance name none.
    pub fn file(&self) -> Option<&Path> {
        self.0.file.as_deref()
    }

    /// The line of the FMU's `modelDescription.xml` that the message names, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }
}
