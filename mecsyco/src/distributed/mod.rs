//! Several processes that run one scenario: who they are, how they meet, and what they say to each other.
//!
//! All of them read the whole scenario and make the same plan, and each loads only its own models. What
//! they exchange during the run is in `run::relay`.

mod fingerprint;
mod helpers;
#[cfg(any(test, feature = "distributed"))]
mod identity;
mod layout;
mod membership;
mod mesh;
mod message;
#[cfg(test)]
mod tests;
#[cfg(feature = "distributed")]
mod zenoh;

pub(crate) use fingerprint::Fingerprint;
pub(crate) use helpers::hide_seat;
pub use helpers::is_helper_process;
pub(crate) use layout::Layout;
pub(crate) use membership::Membership;
pub(crate) use mesh::{Arrival, Mesh};
pub(crate) use message::{Message, Report, Share, Update, WireError, WireWork};
#[cfg(feature = "distributed")]
use zenoh::open as open_transport;

/// An environment variable and its value, which a program must have if its nodes use TLS.
///
/// Zenoh 1.10 reads and writes one TLS connection from two threads without a lock, which breaks it
/// within seconds. This puts all of Zenoh's work on one thread, and there is no other way to ask for that.
pub const ZENOH_ON_ONE_THREAD: (&str, &str) = (
    "ZENOH_RUNTIME",
    "(app: (worker_threads: 1), rx: (handover: app), tx: (handover: app), net: (handover: app), acc: (handover: app))",
);

#[cfg(not(feature = "distributed"))]
fn open_transport(
    _: &Layout,
    _: usize,
    _: std::sync::mpsc::Sender<Arrival>,
) -> crate::Result<Box<dyn mesh::Transport>> {
    Err(crate::Error::bad_input(
        "this build of mecsyco cannot connect nodes; install it with `--features distributed`",
    ))
}
