//! What changes during a run, apart from the FMU and its stepper. It is plain data, saved as it is.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::co_simulation::control::StepControl;
use crate::co_simulation::outputs::OutputPorts;
use crate::co_simulation::rows::Rows;
use crate::{EventKind, Note, Time};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Progress {
    pub(super) phase: Phase,
    /// The next communication point, and its index on the grid.
    pub(super) next_point: Time,
    pub(super) next_index: u64,
    /// The number of the FMU's events since the last communication point.
    pub(super) recent_events: usize,
    pub(super) outputs: OutputPorts,
    pub(super) control: Option<StepControl>,
    pub(super) rows: Rows,
    pub(super) exploration: Exploration,
    pub(super) answer: Answer,
    /// The time of an input that has left work for an internal transition at the same tick.
    pub(super) wake_up: Time,
    /// Events and warnings that wait for that transition, since only it can report them.
    pub(super) notes: Vec<Note>,
    pub(super) warned: Warned,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Phase {
    Running,
    /// The FMU has ended the run.
    Ended,
}

/// What stepping ahead has found out about the step that is under way.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Exploration {
    /// Conditions and inputs have been dealt with up to this time.
    pub(super) from: Time,
    /// When to step ahead next.
    pub(super) due: Time,
    /// The tick at which a condition will turn true, and the last one at which one did.
    pub(super) next_crossing: Time,
    pub(super) last_crossing: Time,
    pub(super) fmu_event: Option<FoundEvent>,
    /// The FMU has failed on its way to the end of the step. An unlinked input may still avert that.
    pub(super) has_failed: bool,
}

/// An event of the FMU's own that lies ahead.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct FoundEvent {
    pub(super) time: Time,
    /// The end of the step from which the FMU has returned early at this event.
    pub(super) step_end: Time,
}

/// The outputs that an FMU with an event mode sends between its communication points.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Answer {
    /// An event has changed the FMU since its outputs were last sent.
    pub(super) has_news: bool,
    /// When the news is sent, if an input has caused it and it could not be sent at once.
    pub(super) due: Time,
    /// The latest time for which such an answer was planned.
    pub(super) last: Option<Time>,
}

/// The warnings that are given only once, and whether each has been.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Warned {
    pub(super) of_late_input: bool,
    pub(super) of_late_event: bool,
    pub(super) of_rows: bool,
}

impl Progress {
    pub(super) fn new(
        start: Time,
        outputs: OutputPorts,
        control: Option<StepControl>,
        rows: Rows,
    ) -> Self {
        Self {
            phase: Phase::Running,
            next_point: start,
            next_index: 0,
            recent_events: 0,
            outputs,
            control,
            rows,
            exploration: Exploration {
                from: start,
                due: Time::NEVER,
                next_crossing: Time::NEVER,
                last_crossing: Time::NEVER,
                fmu_event: None,
                has_failed: false,
            },
            answer: Answer {
                has_news: false,
                due: Time::NEVER,
                last: None,
            },
            wake_up: Time::NEVER,
            notes: Vec::new(),
            warned: Warned::default(),
        }
    }

    pub(super) fn warn(&mut self, message: String) {
        self.notes.push(Note::Warning(message));
    }

    pub(super) fn log_event(&mut self, kind: EventKind, detail: impl Into<Arc<str>>) {
        self.notes.push(Note::Event(kind, detail.into()));
    }
}

impl Exploration {
    #[inline]
    pub(super) fn next_fmu_event(&self) -> Time {
        self.fmu_event.map_or(Time::NEVER, |event| event.time)
    }

    /// The end of the step that has found an event at `time`, if one has.
    #[inline]
    pub(super) fn step_that_found(&self, time: Time) -> Option<Time> {
        let event = self.fmu_event.filter(|event| event.time == time)?;
        Some(event.step_end)
    }
}
