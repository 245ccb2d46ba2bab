//! The root of the shared library inside every example FMU. It has no global state: all that changes
//! belongs to an instance.

mod fmi2;
#[allow(
    dead_code,
    reason = "names and units are for the description, which the binary does not write"
)]
mod kit;
mod models;
