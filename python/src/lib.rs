//! The module `mecsyco._native`. `python/mecsyco/_native.pyi` describes it to Python, and the files
//! beside that build the package on it.
//!
//! Whatever can call a model lets go of the interpreter's lock first. A model may be Python itself,
//! and be running on another thread.
#![cfg(feature = "extension")]

mod command;
mod errors;
mod files;
mod job;
mod of_process;
mod result;
mod run;
mod scenario;
mod sweep;
mod sync;
mod values;
mod watch;

use pyo3::prelude::*;

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::command::{example_names, main, write_example, write_examples};
    #[pymodule_export]
    use super::files::{RunFiles, SweepFiles};
    #[pymodule_export]
    use super::job::{Job, Plan};
    #[pymodule_export]
    use super::result::CaseResult;
    #[pymodule_export]
    use super::run::{Run, State};
    #[pymodule_export]
    use super::scenario::{Scenario, read_cases};
    #[pymodule_export]
    use super::sweep::{Sweep, Workers};

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python's name for it")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
