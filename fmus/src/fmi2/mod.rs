//! The FMI 2.0 interface of a model, for model exchange and for co-simulation.

mod exports;
mod fault;
mod instance;
mod snapshot;
mod stepping;
