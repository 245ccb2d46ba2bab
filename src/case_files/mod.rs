//! Writes the files of results that are in memory: those of a sweep, and those of a run in Python.

mod run;
mod statistics;
mod sweep;

pub use run::RunFiles;
pub use sweep::SweepFiles;
