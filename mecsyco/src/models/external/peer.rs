//! The other end of a protocol.

use devdess::{Error, Result};

use crate::scenario::Answerer;

/// Something that answers each message with one: a process, or a program inside this one.
pub(super) trait Peer: Send {
    /// Sends one message and returns the answer. `call` names the request in errors.
    fn ask(&mut self, call: &str, request: &[u8]) -> Result<Vec<u8>>;

    /// An error that says what it did.
    fn fault(&self, complaint: &str) -> Error;

    /// Notes the simulated seconds of the next calls, to explain a hang.
    fn set_time(&mut self, _seconds: f64) {}

    /// Tells it that the run has ended.
    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

/// A program that lives in this process, as a class of the Python that has loaded us does.
pub(super) struct LocalPeer {
    pub(super) name: String,
    pub(super) answerer: Answerer,
}

impl Peer for LocalPeer {
    fn ask(&mut self, _: &str, request: &[u8]) -> Result<Vec<u8>> {
        let answer = (self.answerer)(&String::from_utf8_lossy(request));
        Ok(answer.into_bytes())
    }

    fn fault(&self, complaint: &str) -> Error {
        Error::new(format!("`{}` {complaint}", self.name))
    }
}
