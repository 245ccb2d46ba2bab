//! How the nodes end a run together.

use std::time::{Duration, Instant};

use devdess::Time;

use crate::distributed::{Mesh, Message, WireError};
use crate::engine::ModelWork;
use crate::{Ending, Error, Result};

/// How long a node may take over its last message.
const PATIENCE: Duration = Duration::from_secs(15);

/// On the collector: stops the other nodes, and returns the work of their models.
pub(super) fn stop_others(
    mesh: &mut Mesh,
    reached: Time,
    ending: &Ending,
) -> Result<Vec<ModelWork>> {
    let failure = match ending {
        Ending::Failed(error) => Some(WireError::from(error)),
        Ending::OutputFailed(error) => {
            Some((&Error::failure(format!("{} cannot write: {error}", mesh.name(mesh.me)))).into())
        }
        _ => None,
    };
    let is_interrupted = matches!(ending, Ending::Interrupted);
    mesh.broadcast(|| Message::Stop {
        reached: reached.ticks(),
        failure: failure.clone(),
        is_interrupted,
    })?;
    let (started, mut waiting, mut work) = (Instant::now(), mesh.others(), Vec::new());
    while let Some(&first) = waiting.first() {
        if started.elapsed() > PATIENCE {
            return Err(mesh.fail(format!("{} has not answered at the end", mesh.name(first))));
        }
        mesh.poll(Duration::from_millis(100))?;
        for (from, message) in mesh.inbox.drain(..) {
            if let Message::Done(theirs) = message {
                waiting.retain(|&node| node != from);
                for (model, statistics, wall_seconds) in theirs {
                    work.push(ModelWork {
                        model,
                        statistics: statistics.into(),
                        wall_seconds,
                    });
                }
            }
        }
    }
    mesh.broadcast(|| Message::Farewell).map(|()| work)
}

/// On another node, once it has been stopped: hands in its work, and stays until all have.
pub(super) fn hand_in_work(mesh: &mut Mesh, work: Vec<ModelWork>) {
    let to_wire = |work: ModelWork| (work.model, work.statistics.into(), work.wall_seconds);
    let work = work.into_iter().map(to_wire).collect();
    // The run is over, so whatever goes wrong now is the collector's to tell.
    let (started, mut outcome) = (
        Instant::now(),
        mesh.send(mesh.collector, Message::Done(work)),
    );
    while outcome.is_ok()
        && started.elapsed() < PATIENCE
        && !mesh
            .inbox
            .drain(..)
            .any(|(_, message)| matches!(message, Message::Farewell))
    {
        outcome = mesh.poll(Duration::from_millis(100)).map(drop);
    }
}
