//! Tests of the command, run as a user runs it.

mod bad_input;
mod co_simulation;
mod heating;
mod options;
mod reference;
mod report;
mod support;
mod traps;
