//! Models that run in another process: a user's program, or an isolated FMU.

mod awaited;
mod clock;
mod isolated;
mod launch;
mod process;
mod program;
mod protocol;

pub use awaited::awaited_model;
pub use isolated::serve_fmu;
pub(crate) use isolated::{Isolated, Recipe};
pub(crate) use launch::Launcher;
