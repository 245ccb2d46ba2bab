//! Describes, checks and runs co-simulations. An independent implementation of MECSYCO (Camus et
//! al., 2016).
//!
//! Data flows one way: a [`Scenario`] is checked into a [`Plan`], which is initialized into a
//! [`Simulation`], which runs and tells an [`Observer`] its results. A plan can also be started as a
//! [`Run`], which you advance yourself, and can save as a [`State`]. `docs/library.md` is a guide.
//!
//! ```
//! use mecsyco::{Link, Model, Recording, RunOptions, Scenario};
//!
//! let mut scenario = Scenario::new();
//! scenario
//!     .set("stop_time", 2.0)
//!     .add("switch", Model::builtin("step").set("time", 0.75).set("after", 3.0))
//!     .add("amplifier", Model::builtin("gain").set("gain", 2.0))
//!     .link(Link::new("switch.out", "amplifier.in").set("delay", 0.5))
//!     .record(["amplifier.out"])
//!     .output_interval(0.25);
//!
//! let mut recording = Recording::default();
//! scenario.plan()?.initialize(&RunOptions::default())?.run(&mut recording).into_result()?;
//!
//! assert_eq!(recording.times[5], 1.25);
//! assert_eq!(recording.rows[4..6], [[0.0.into()], [6.0.into()]]);
//! # Ok::<(), mecsyco::Error>(())
//! ```
//!
//! The keys are those of scenario files. A model of your own implements [`devdess::Atomic`] and is
//! added with [`Model::from_fn`].
//!
//! # Guarantees
//!
//! - Every event is handled at its own time, and what is recorded changes no trajectory.
//! - Rows and events reach the observer in order, and are the same on any number of threads
//!   and processes, and in whatever pieces a run is advanced.
//! - A run that fails has passed on every finished row.

// The tests share a file with those that use this crate from outside.
#[cfg(test)]
extern crate self as mecsyco;

#[doc(hidden)]
pub mod cases;
mod checksum;
mod children;
mod distributed;
mod engine;
mod error;
mod export;
mod federation;
mod import;
mod launch;
mod models;
mod names;
mod observer;
mod options;
mod output;
mod plan;
mod scenario;
mod settings;
mod state;
mod sync;
mod table;
mod text;
mod units;
mod variables;
mod wire;

pub use children::{ZENOH_ON_ONE_THREAD, is_helper_process, kill_children};
pub use devdess;
pub use devdess::{EventKind, Value, ValueType};

pub use engine::{Run, Simulation};
pub use error::{Error, ErrorKind, Result};
pub use launch::Plan;
#[doc(hidden)]
pub use models::external::{awaited_model, serve_fmu};
pub use observer::{Ending, Event, FederateStatistics, ModelStatistics, Observer, Summary};
pub use options::RunOptions;
pub use output::{EventsCsv, Recording, ResultCsv, ResultMat};
#[doc(hidden)]
pub use output::{is_mat_file, misleading_extension};
pub use plan::{Cluster, Column, LinkSummary, Loop, ModelSummary, Outline, Plot};
#[doc(hidden)]
pub use scenario::Answerer;
pub use scenario::{Link, Model, Scenario};
pub use settings::Setting;
pub use state::State;
#[doc(hidden)]
pub use table::Cases;
