//! What can go wrong with an FMU.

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
#[error("{}", .0.1)]
pub struct Error(Box<(ErrorKind, String)>);

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new((kind, message.into())))
    }

    pub(crate) fn bad_file(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::BadFile, message)
    }

    pub(crate) fn forbidden(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Forbidden, message)
    }

    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    /// Puts the name of a file in front of the message.
    pub(crate) fn in_file(mut self, file: &str) -> Self {
        self.0.1 = format!("{file}: {}", self.0.1);
        self
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.0
    }
}
