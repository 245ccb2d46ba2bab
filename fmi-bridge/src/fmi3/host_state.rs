//! The part of an FMI 3 instance's state that lies outside the FMU.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::clocks::Clocks;
use crate::{Error, ModelDescription, Result, Value};

/// Whether the FMU is in event mode.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum EventMode {
    Outside,
    Inside,
    /// Co-simulation: the FMU has ended the run in an event, and so stays in event mode.
    EndedRun,
}

/// What the host keeps on behalf of the FMU. It is saved and restored together with the FMU's own state.
///
/// Serialized states hold these fields in this order, and those of the clocks, so a change needs a new format.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct HostState {
    /// By value reference: the arrays as they were last set, and the clocked variables.
    pub(super) held: BTreeMap<u32, Value>,
    pub(super) clocks: Clocks,
    pub(super) start: f64,
    pub(super) stop: Option<f64>,
    pub(super) time: f64,
    /// The time event that the FMU has announced in its last event.
    pub(super) announced: Option<f64>,
    /// Co-simulation: the last such event for which event mode was entered a second time.
    pub(super) retried: Option<f64>,
    /// The state has been read from bytes that lack this part, so the FMU has to be asked for that event again.
    pub(super) has_lost_announcement: bool,
    /// Initialization is over.
    pub(super) is_running: bool,
    pub(super) event_mode: EventMode,
}

impl HostState {
    pub(super) fn new(description: &ModelDescription) -> Self {
        Self {
            held: BTreeMap::new(),
            clocks: Clocks::new(description),
            start: 0.0,
            stop: None,
            time: 0.0,
            announced: None,
            retried: None,
            has_lost_announcement: false,
            is_running: false,
            event_mode: EventMode::Outside,
        }
    }

    pub(super) fn has_ended(&self) -> bool {
        self.event_mode == EventMode::EndedRun
    }

    pub(super) fn to_bytes(&self) -> Result<Vec<u8>> {
        postcard::to_allocvec(self)
            .map_err(|error| Error::unsupported(format!("its state cannot be serialized: {error}")))
    }

    /// Returns `None` unless `bytes` come from an instance with the same arrays and clocks.
    pub(super) fn from_bytes(bytes: &[u8], description: &ModelDescription) -> Option<Self> {
        let host: Self = postcard::from_bytes(bytes).ok()?;
        for variable in &description.variables {
            if !variable.elements.is_empty()
                && let Some(array) = host.held.get(&variable.value_reference)
                && array.elements().len() != variable.elements.len()
            {
                return None;
            }
        }
        if !host.clocks.are_those_of(description) {
            return None;
        }
        Some(host)
    }
}
