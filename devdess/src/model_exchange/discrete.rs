//! The third part of the wrapper: DEVS', which handles the events of the FMU.

use fmi_bridge::{Instance, ModelExchange};

use crate::{Error, Result};

/// An event iteration that needs more rounds than this will never settle.
const MAX_ROUNDS: usize = 1000;

/// The discrete side of the FMU: its event iteration, and its next time event.
pub(super) struct DevsPrime {
    /// Infinite if none is scheduled.
    pub(super) next_time_event: f64,
    pub(super) has_terminated: bool,
}

impl DevsPrime {
    pub(super) fn new() -> Self {
        Self { next_time_event: f64::INFINITY, has_terminated: false }
    }

    /// Runs the event iteration of an FMU in event mode, for all causes at once, and returns it to
    /// continuous time unless it ends the run. Returns whether the nominals have changed.
    pub(super) fn iterate(&mut self, instance: &mut Instance<ModelExchange>, time: f64) -> Result<bool> {
        let mut nominals_changed = false;
        for _ in 0..MAX_ROUNDS {
            let update = instance.update_discrete_states()?;
            nominals_changed |= update.nominals_changed;
            if update.terminate {
                self.has_terminated = true;
                return Ok(nominals_changed);
            }
            if !update.needs_another_update {
                // An FMU that leaves a past time standing has no event ahead.
                let is_ahead = |next: &f64| *next >= time - 4.0 * f64::EPSILON * time.abs();
                self.next_time_event =
                    update.next_event_time.filter(is_ahead).map_or(f64::INFINITY, |next| next.max(time));
                instance.enter_continuous_time_mode()?;
                return Ok(nominals_changed);
            }
        }
        Err(Error::new(format!(
            "its event iteration has not settled after {MAX_ROUNDS} rounds; look for discrete variables that keep changing each other"
        )))
    }
}
