//! Exact time, DEVS atomic models and their sequential coordinator, and the wrappers that make
//! FMUs such models.
//!
//! Everything that takes part in a simulation implements [`Atomic`]. A [`Coordinator`] runs a set of
//! them. [`ModelExchangeArtifact`] and [`CoSimulationArtifact`] are the DEV&DESS wrappers of Camus
//! et al., "MECSYCO: a Multi-agent DEVS Wrapping Platform for the Co-simulation of Complex Systems"
//! (2016), sections 6 and 7.
//!
//! ```
//! use devdess::{Coordinator, Experiment, FmuSetup, Instant, ModelExchangeArtifact, TimeScale};
//!
//! # let archive = mecsyco_fmus::archive("bouncing-ball").unwrap();
//! let fmu = fmi_bridge::Fmu::from_bytes("bouncing-ball.fmu", archive)?;
//! let ball = ModelExchangeArtifact::new(FmuSetup::new(fmu, "ball"));
//!
//! let scale = TimeScale::NANOSECONDS;
//! let experiment = Experiment::new(scale, scale.nearest(0.0), scale.nearest(0.5));
//! let mut coordinator = Coordinator::new(experiment, vec![("ball".into(), Box::new(ball))], &[])?;
//! coordinator.initialize()?;
//! while coordinator.step(Instant::after(experiment.stop))? {}
//!
//! // The ball has hit the first stair and left it.
//! let times: Vec<f64> = coordinator.take_notices().map(|notice| scale.seconds(notice.instant.time)).collect();
//! assert!((times[0] - 0.321).abs() < 1e-3 && (times[1] - 0.331).abs() < 1e-3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Order of events
//!
//! An [`Instant`] is a tick and a microstep. Within one, models act in the order of the couplings
//! without delay, so each sees what its sources have just sent, and takes all its inputs before its
//! own event. A coupling that closes a cycle delivers in the next microstep. So does one into a model
//! with a [least delay](Atomic::least_delay), which therefore acts first and takes its inputs after.
//!
//! The couplings of an algebraic loop among models that [can be probed](Atomic::can_probe) carry no
//! events. Once those models have acted at a tick, the loop is solved, and they get its solution.

mod atomic;
mod co_simulation;
mod condition;
mod context;
mod coordinator;
mod error;
mod exporters;
#[doc(hidden)]
pub mod graph;
mod initialization;
mod model_exchange;
mod rescaled;
mod setup;
mod signal;
mod solver;
mod state;
mod time;

pub use atomic::{Atomic, Experiment, Statistics};
pub use co_simulation::{CoSimulationArtifact, DiscreteComponent, FmuAccess};
pub use condition::{Condition, Threshold};
pub use context::{Context, EventKind, Note};
pub use coordinator::{Coordinator, Coupling, Envelope, Lag, Notice};
#[doc(hidden)]
pub use coordinator::{CoordinatorState, Saved};
pub use error::{Error, Result};
pub use fmi_bridge::{Value, ValueType};
pub use model_exchange::ModelExchangeArtifact;
pub use rescaled::Rescaled;
pub use setup::{FmuSetup, Rollback, Slopes};
pub use signal::{Outputs, Port, Ports, Sample, Signal};
pub use solver::Solver;
pub use state::ModelState;
pub use time::{Grid, Instant, Time, TimeScale};
