//! Models that run in another process: a user's program, or an isolated FMU.

mod awaited;
mod clock;
mod isolated;
mod launch;
mod process;
mod program;
mod protocol;

pub use awaited::awaited_model;
pub(crate) use isolated::Isolated;
pub use isolated::serve_fmu;
pub(crate) use launch::{AskHere, Launcher, ProgramHost};
