//! Several processes, the nodes, that run one scenario.
//!
//! Each node reads the whole scenario and makes the same plan, and loads only its own models. One of
//! them, the collector, gets all results. A run goes through these modules:
//!
//! | Module | Job |
//! |---|---|
//! | `layout` | Reads `[nodes]` and `[distribution]` |
//! | `zenoh`, `local_processes` | Carry bytes between machines, or between the processes of `--processes` |
//! | `mesh` | Greets the other nodes, numbers the messages, and notices faults |
//! | `membership` | Compares the scenarios, and exchanges the initial values |
//! | `relay` | Carries events, link times and results during the run |
//! | `shutdown` | Ends the run on all nodes |
//! | `time_source` | Takes these steps when the engine asks for them |

mod fingerprint;
#[cfg(any(test, feature = "distributed"))]
mod identity;
mod layout;
mod local_processes;
mod membership;
mod mesh;
mod message;
mod relay;
mod shutdown;
#[cfg(test)]
mod tests;
mod time_source;
mod transport;
#[cfg(feature = "distributed")]
mod zenoh;

pub(crate) use fingerprint::Fingerprint;
pub(crate) use layout::Layout;
pub(crate) use membership::Membership;
pub(crate) use time_source::time_source;
#[cfg(feature = "distributed")]
use zenoh::open as open_transport;

#[cfg(not(feature = "distributed"))]
fn open_transport(
    _: &Layout,
    _: usize,
    _: std::sync::mpsc::Sender<transport::Arrival>,
) -> crate::Result<Box<dyn transport::Transport>> {
    Err(crate::Error::bad_input(
        "this build of mecsyco cannot connect nodes; install it with `--features distributed`",
    ))
}
