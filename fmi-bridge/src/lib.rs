//! Opens an FMU, reads its description and calls it safely.
//!
//! [`Fmu::open`] reads the [`ModelDescription`] and runs none of the FMU's code. Instantiating it
//! loads its binary, which is native code with the rights of this process. An [`Instance`] checks
//! each call against the standard's state machine, so a call at the wrong moment, like a function
//! that the binary lacks, is an [`Error`] and never reaches the FMU.
//!
//! ```
//! use fmi_bridge::{Fmu, InstanceOptions};
//!
//! # let archive = mecsyco_fmus::archive("bouncing-ball").unwrap();
//! let fmu = Fmu::from_bytes("bouncing-ball.fmu", archive)?;
//! let y = fmu.description().find("y").expect("the ball has a height");
//!
//! let mut ball = fmu.co_simulation(InstanceOptions::new("ball"))?;
//! ball.enter_initialization_mode(0.0, Some(1.0), None)?;
//! ball.exit_initialization_mode()?;
//! ball.do_step(0.0, 0.1, true)?;
//!
//! let mut height = [0.0];
//! ball.get_reals(&[y], &mut height)?;
//! assert!((height[0] - 10.451).abs() < 1e-3);
//! # Ok::<(), fmi_bridge::Error>(())
//! ```
//!
//! Variables are named by their index in [`ModelDescription::variables`].
//!
//! Open an FMU once, and make as many instances of it as you need, on any threads. None sees what
//! another has left in the global variables of the binary; see [`InstanceOptions::share_library`].
//!
//! An FMU with no binary for this platform is compiled from its sources, or else runs under Wine.
//! That happens for its first instance, and nothing else about it differs.
//!
//! FMI 1.0, 2.0 and 3.0 all look like this. Of FMI 3, each element of an array is also a variable of
//! its own, a clock is an Integer that counts its ticks, and time-based clocks tick by themselves.

mod activity;
mod binding;
mod cache;
mod caller;
#[doc(hidden)]
pub mod children;
mod code;
mod description;
mod error;
mod files;
mod fmi1;
mod fmi2;
mod fmi3;
mod fmu;
mod handles;
mod instance;
mod library;
mod lock;
mod log;
mod mode;
mod outcome;
mod package;
mod platform;
mod progress;
mod route;
mod sources;
mod status;
mod text;
mod tools;
mod value;
mod wine;

pub use activity::Activity;
pub use description::{
    Causality, DefaultExperiment, Dependencies, FmiVersion, Indicator, Initial, Interface,
    ModelDescription, Selective, State, Unit, Variability, Variable,
};
pub use error::{Error, ErrorKind, Result};
pub use fmu::Fmu;
pub use instance::{CoSimulation, Instance, InstanceOptions, ModelExchange, SavedState};
#[cfg(windows)]
#[doc(hidden)]
pub use library::{Redirection, redirect_imports};
pub use log::{Message, Severity};
pub use outcome::{CompletedStep, DiscreteUpdate, StepOutcome};
#[doc(hidden)]
pub use package::unpack_archive;
#[doc(hidden)]
pub use route::Way;
pub use value::{Value, ValueType};
