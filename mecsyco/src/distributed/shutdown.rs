//! How the nodes end a run together.
//!
//! The collector sends `Stop`, each other node answers `Done`, and the collector sends `Farewell`.
//! Without that last step a quick node would leave while a slow one still took its going for a fault.

use std::time::{Duration, Instant};

use devdess::Time;

use super::mesh::Mesh;
use super::message::{Message, Stop, StopReason, WireError, WireWork};
use crate::engine::ModelWork;
use crate::{Ending, Error, Result};

/// How long a node may take over its last message.
const TIMEOUT: Duration = Duration::from_secs(15);
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// On the collector: stops the other nodes, and returns the work of their models.
pub(super) fn stop_others(
    mesh: &mut Mesh,
    reached: Time,
    ending: &Ending,
) -> Result<Vec<ModelWork>> {
    let reason = match ending {
        Ending::Failed(error) => StopReason::Failed(WireError::from(error)),
        Ending::OutputFailed(cause) => {
            let error = Error::system(format!("{} cannot write: {cause}", mesh.name(mesh.me)));
            StopReason::Failed(WireError::from(&error))
        }
        Ending::Interrupted => StopReason::Interrupted,
        _ => StopReason::Completed,
    };
    mesh.broadcast(&Message::Stop(Stop { reached, reason }))?;

    let started = Instant::now();
    let mut waiting = mesh.others();
    let mut work = Vec::new();
    while let Some(&first) = waiting.first() {
        if started.elapsed() > TIMEOUT {
            return Err(mesh.fail(format!("{} has not answered at the end", mesh.name(first))));
        }
        mesh.poll(POLL_INTERVAL)?;
        // Updates that crossed the `Stop` on their way are of no more use.
        for received in mesh.inbox.drain(..) {
            if let Message::Done(theirs) = received.message {
                waiting.retain(|&node| node != received.from);
                work.extend(theirs.into_iter().map(ModelWork::from));
            }
        }
    }
    mesh.broadcast(&Message::Farewell)?;
    Ok(work)
}

/// On another node, once it has been stopped: hands in its work, and stays until all have.
///
/// The run is over, so it is left to the collector to report what goes wrong here.
pub(super) fn hand_in_work(mesh: &mut Mesh, work: Vec<ModelWork>) {
    let work = work.into_iter().map(WireWork::from).collect();
    let started = Instant::now();
    if mesh.send(mesh.collector, Message::Done(work)).is_err() {
        return;
    }
    while started.elapsed() < TIMEOUT {
        for received in mesh.inbox.drain(..) {
            if matches!(received.message, Message::Farewell) {
                return;
            }
        }
        if mesh.poll(POLL_INTERVAL).is_err() {
            return;
        }
    }
}
