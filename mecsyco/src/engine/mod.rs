//! Runs a planned system.
//!
//! All simulating is done by the [`MAgent`], in short bursts. There are two ways to drive it:
//!
//! - A [`Simulation`] shares the models among agents, which a pool of threads runs under the
//!   Chandy-Misra-Bryant algorithm, while the calling thread records.
//! - A [`Run`] gives all models to one agent, and runs that on the calling thread, as far as it
//!   is asked to.
//!
//! Other processes and HLA federations take part in a simulation through one seam, the
//! [`TimeSource`].

mod agent;
mod artifacts;
mod assembly;
mod free_inputs;
mod grouping;
mod hand_over;
mod history;
mod homes;
mod model_thread;
mod pool;
mod ready;
mod recorder;
mod result_buffer;
mod row_schedule;
mod scheduler;
mod setup;
#[cfg(unix)]
mod signal_stack;
mod simulation;
mod stepped_run;
mod supervisor;
mod time_source;
mod workers;

pub(crate) use agent::MAgent;
pub(crate) use grouping::Grouping;
pub(crate) use model_thread::{AtHome, guarded, spawn_for_models};
pub(crate) use pool::{Pool, Waker};
pub(crate) use result_buffer::{Entries, ResultBuffer};
pub(crate) use row_schedule::row_instant;
pub(crate) use scheduler::{RemoteNode, Scheduler};
pub(crate) use setup::RunSetup;
pub use simulation::Simulation;
pub use stepped_run::Run;
pub(crate) use stepped_run::{Rescue, WholeRun};
pub(crate) use supervisor::{ModelWork, Supervisor};
pub(crate) use time_source::{Alone, Outcome, Placement, Threading, TimeSource};
