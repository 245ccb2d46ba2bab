//! The ways in which a call can fail.

/// Why a call does not return `fmi2OK`.
#[derive(Debug)]
pub(super) enum Fault {
    /// `fmi2Error`, with the message for the host's logger.
    Error(String),
    /// `fmi2Discard`.
    Discard,
}

pub(super) type Outcome<T = ()> = Result<T, Fault>;

pub(super) fn error<T>(message: impl Into<String>) -> Outcome<T> {
    Err(Fault::Error(message.into()))
}

pub(super) fn ensure(holds: bool, otherwise: &str) -> Outcome {
    if holds { Ok(()) } else { error(otherwise) }
}
