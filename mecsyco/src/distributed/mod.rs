//! Several processes that run one scenario: who they are, how they meet, and what they say to each other.
//!
//! All of them read the whole scenario and make the same plan, and each loads only its own models. What
//! they exchange during the run is in `relay`.

mod fingerprint;
mod helpers;
#[cfg(any(test, feature = "distributed"))]
mod identity;
mod layout;
mod membership;
mod mesh;
mod message;
mod relay;
mod shutdown;
#[cfg(test)]
mod tests;
mod time_source;
#[cfg(feature = "distributed")]
mod zenoh;

pub(crate) use fingerprint::Fingerprint;
pub(crate) use layout::Layout;
pub(crate) use membership::Membership;
pub(crate) use mesh::{Arrival, Mesh};
pub(crate) use message::{Message, Report, Share, Update, WireError};
pub(crate) use time_source::time_source;
#[cfg(feature = "distributed")]
use zenoh::open as open_transport;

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
