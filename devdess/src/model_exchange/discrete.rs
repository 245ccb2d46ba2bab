//! The third part of the wrapper: DEVS', which handles the events of the FMU.

use super::system::OdeSystem;
use crate::{Error, Result};

/// An event iteration that needs more rounds than this will never settle.
const MAX_ROUNDS: usize = 1000;

/// What an event has come to.
pub(super) struct Settled {
    pub(super) ends_the_run: bool,
    pub(super) nominals_changed: bool,
}

/// Runs the event iteration of an FMU in event mode, for all causes at once. Unless the FMU ends the
/// run, it is returned to continuous time, and its next time event is scheduled.
pub(super) fn iterate(system: &mut OdeSystem, time: f64) -> Result<Settled> {
    let mut nominals_changed = false;
    for _ in 0..MAX_ROUNDS {
        let update = system.instance.update_discrete_states()?;
        nominals_changed |= update.nominals_changed;
        if update.terminate {
            return Ok(Settled {
                ends_the_run: true,
                nominals_changed,
            });
        }
        if !update.needs_another_update {
            system.clock.schedule(time, update.next_event_time);
            system.instance.enter_continuous_time_mode()?;
            return Ok(Settled {
                ends_the_run: false,
                nominals_changed,
            });
        }
    }
    Err(Error::new(format!(
        "its event iteration has not settled after {MAX_ROUNDS} rounds; look for discrete variables that keep changing each other"
    )))
}
