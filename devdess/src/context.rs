//! What a model can learn and report during a transition.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Time;

/// The cause of an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub enum EventKind {
    /// An FMU's event indicator changed sign, or it asked for an event at the end of a step.
    State,
    /// The model had scheduled it.
    Time,
    /// An input jumped.
    Input,
    /// A condition of the user's turned true.
    When,
}

impl fmt::Display for EventKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::State => "state",
            Self::Time => "time",
            Self::Input => "input",
            Self::When => "when",
        })
    }
}

/// Something that a model has reported.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Note {
    /// An event took place, with this cause and this detail.
    Event(EventKind, Arc<str>),
    /// The user should know this.
    Warning(String),
    /// The model has ended the run at this time.
    End(Time),
}

/// What a model can learn and report during a transition.
#[derive(Debug, Default)]
pub struct Context {
    pub(crate) horizon: Time,
    pub(crate) notes: Vec<Note>,
}

impl Context {
    /// For calling a model without a coordinator.
    pub fn with_horizon(horizon: Time) -> Self {
        Self {
            horizon,
            notes: Vec::new(),
        }
    }

    /// What has been reported and not yet passed on.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Before this time no input arrives and nothing is observed, unless the model itself sends an
    /// event. So a model that has sent none may go on with steps that have no output. What it
    /// computes must not depend on this time, which varies from run to run.
    #[inline]
    pub fn horizon(&self) -> Time {
        self.horizon
    }

    /// Lists an event in the events file.
    #[inline]
    pub fn log_event(&mut self, kind: EventKind, detail: impl Into<Arc<str>>) {
        self.notes.push(Note::Event(kind, detail.into()));
    }

    /// Warns the user, who is also told the model and the time.
    pub fn warn(&mut self, message: impl Into<String>) {
        self.notes.push(Note::Warning(message.into()));
    }

    /// Ends the whole run at `time`, which is now or earlier.
    pub fn end_run(&mut self, time: Time) {
        self.notes.push(Note::End(time));
    }
}
