//! Runs one system many times, each time with other start values. It serves `mecsyco sweep` and the
//! Python package, and is no part of the library's interface.
//!
//! A [`Job`] is what all cases share. A [`Sweep`] hands its cases to workers and returns their
//! results in order. A worker is a `Runner`, which runs cases one after the other on a thread. That
//! thread is in this process, or in one of its own, where a crash or a hang ends nothing but one case.
//!
//! The caller's thread runs no model. So it can always show progress and give up, whatever an FMU does.

mod branches;
mod check;
mod crew;
mod csv;
mod culprit;
mod job;
mod overview;
mod result;
mod rows;
mod runner;
mod server;
mod sweep;
mod worker_process;

pub use self::csv::SweepCsv;
pub use branches::{Bookmark, Branches};
pub use check::check_cases;
pub use crew::Workers;
pub use culprit::{describe_activity, describe_timeout};
pub use job::{Case, Job, JobOptions};
pub use overview::Overview;
pub use result::CaseResult;
pub use rows::{Cells, Rows};
pub use server::serve_cases;
pub use sweep::{FinishedCase, Notice, Sweep};

pub use crate::output::non_finite_warning;
pub use crate::wire::LogEntry;
