//! Lets the readings that follow a step travel with it.
//!
//! After a co-simulation step, a host nearly always reads what it read after the step before. So
//! those calls are added to the step's batch, and their answers wait here until they are asked for.

use std::collections::{HashMap, HashSet};

use super::process::Logged;
use super::protocol::Writer;

/// A call in the form in which it is sent.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Call {
    /// The index of its function.
    pub(super) function: usize,
    pub(super) words: Writer,
}

#[derive(Default)]
pub(super) struct Answer {
    /// What the function has returned, and then its outputs.
    pub(super) words: Vec<u8>,
    /// What the FMU has logged during a call that nobody has asked for yet.
    pub(super) messages: Vec<Logged>,
}

#[derive(Default)]
pub(super) struct Readings {
    /// What has been read right after the last step, in order.
    asked: Vec<Call>,
    /// The same calls, to find one quickly.
    known: HashSet<Call>,
    /// Nothing has changed the FMU's values since the last step.
    is_after_step: bool,
    answers: HashMap<Call, Answer>,
}

impl Readings {
    /// Returns the calls to make after the step that begins.
    pub(super) fn begin_step(&mut self) -> Vec<Call> {
        self.answers.clear();
        self.known.clear();
        self.is_after_step = true;
        std::mem::take(&mut self.asked)
    }

    pub(super) fn store(&mut self, call: Call, answer: Answer) {
        self.answers.insert(call, answer);
    }

    /// Notes that `call` is asked for, and returns its answer if that has come already.
    pub(super) fn ask(&mut self, call: &Call) -> Option<&mut Answer> {
        if self.is_after_step && self.known.insert(call.clone()) {
            self.asked.push(call.clone());
        }
        self.answers.get_mut(call)
    }

    pub(super) fn values_may_change(&mut self) {
        self.is_after_step = false;
        self.answers.clear();
    }
}
