//! The calls of a DEVS model and their results, as data.

use devdess::{ModelState, Note, Outputs, Sample, Signal, Time, Value};
use serde::{Deserialize, Serialize};

/// Each stands for the function of [`Atomic`](devdess::Atomic) with a similar name.
#[derive(Serialize, Deserialize)]
pub(super) enum Request {
    InitialOutput {
        port: usize,
    },
    InitialInput {
        port: usize,
        value: Value,
    },
    Start,
    External {
        time: Time,
        port: usize,
        signal: Signal,
    },
    /// The internal event, together with the outputs that it causes.
    Internal {
        time: Time,
        horizon: Time,
    },
    Observe {
        time: Time,
    },
    Read {
        time: Time,
        variables: Vec<usize>,
    },
    Probe {
        time: Time,
        inputs: Vec<Sample>,
        outputs: Vec<Sample>,
        with_slopes: bool,
    },
    Save,
    Restore(ModelState),
    Finish,
}

/// What a request has no use for stays empty.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Reply {
    /// The time of the next internal event, if the model has told it.
    pub(super) next_event: Option<Time>,
    /// For `InitialOutput`, `Observe` and `Read`.
    pub(super) values: Vec<Value>,
    /// For `Internal`.
    pub(super) outputs: Outputs,
    /// For `Probe`.
    pub(super) samples: Vec<Sample>,
    /// For `Save`, if the model can do that.
    pub(super) state: Option<ModelState>,
    pub(super) notes: Vec<Note>,
}

impl Request {
    /// What error messages call it.
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::InitialOutput { .. } | Self::InitialInput { .. } | Self::Start => "init",
            Self::External { .. } => "external",
            Self::Internal { .. } => "internal",
            Self::Observe { .. } => "observe",
            Self::Read { .. } => "read",
            Self::Probe { .. } => "probe",
            Self::Save => "save",
            Self::Restore(_) => "restore",
            Self::Finish => "finish",
        }
    }

    pub(super) fn time(&self) -> Option<Time> {
        match self {
            Self::External { time, .. }
            | Self::Internal { time, .. }
            | Self::Observe { time }
            | Self::Read { time, .. }
            | Self::Probe { time, .. } => Some(*time),
            _ => None,
        }
    }
}
