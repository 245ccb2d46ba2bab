//! Models that run in another process: a user's program, or an isolated FMU.
//!
//! For both, a `StandIn` is the DEVS model in this process. It turns each call into a `Request`, and
//! gets a `Reply` from a `Peer`. They differ in their `Protocol`: a program speaks the JSON of
//! `docs/external-models.md`, and an isolated FMU gets the requests as they are.

mod awaited;
mod framing;
mod isolated;
mod messages;
mod peer;
mod pipe;
mod process;
mod program;
mod stand_in;

pub use awaited::awaited_model;
pub(crate) use framing::{Frame, Framing};
pub(super) use isolated::isolated_fmu;
pub use isolated::serve_fmu;
pub(crate) use program::{AskHere, Launcher, ProgramHost};
