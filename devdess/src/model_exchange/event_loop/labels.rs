//! The details that the events file gives for the FMU's own events.

use std::sync::Arc;

use super::super::detector::{ByDirection, Crossing};

/// Each label is made once, so that logging an event does not allocate.
pub(super) struct Labels {
    indicators: Vec<ByDirection<Option<Arc<str>>>>,
    pub(super) time_event: Arc<str>,
    pub(super) step_event: Arc<str>,
}

impl Default for Labels {
    fn default() -> Self {
        Self {
            indicators: Vec::new(),
            time_event: "".into(),
            step_event: "step event".into(),
        }
    }
}

impl Labels {
    pub(super) fn of(&mut self, crossing: Crossing) -> Arc<str> {
        let Crossing { indicator, rises } = crossing;
        if self.indicators.len() <= indicator {
            self.indicators
                .resize(indicator + 1, ByDirection::both(None));
        }
        let label = self.indicators[indicator].of(rises).get_or_insert_with(|| {
            let verb = if rises { "rises" } else { "falls" };
            format!("indicator {} {verb}", indicator + 1).into()
        });
        Arc::clone(label)
    }
}
