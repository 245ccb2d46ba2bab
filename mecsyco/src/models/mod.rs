//! Every kind of model that a scenario can name, and the means to make one for each run.

pub(crate) mod builtin;
mod custom;
pub(crate) mod external;
mod factory;
mod fmu;
mod recorded;

pub(crate) use factory::{ModelFactory, Prototype, Runtime, with_time_unit};
pub(crate) use fmu::{FmuFactory, Isolation};
pub(crate) use recorded::with_recorded_outputs;
