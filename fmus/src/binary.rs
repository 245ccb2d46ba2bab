//! The root of the shared library inside every example FMU.

mod kit {
    mod exports;
    mod instance;
    #[allow(
        dead_code,
        reason = "names and units are for the description, which the binary does not write"
    )]
    pub(crate) mod model;
    mod snapshot;
    mod stepping;
}
mod models;
