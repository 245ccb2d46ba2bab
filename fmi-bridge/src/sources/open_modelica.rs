//! What OpenModelica's FMUs say only in their Makefile or their CMake files, which are never run.

use super::SOURCES;
use super::plan::{FileSet, is_c};
use crate::Result;
use crate::package::Package;

const MAKEFILE: &str = "Makefile.in";

/// Files of its run-time library that others include, or that serve only its own simulator.
const NOT_FOR_FMUS: [&str; 5] = ["/fmi1/", "/fmi2/", "/perform_", "/read_", "/libcsv"];

/// Solvers that compile only if the model has such systems, each with the macro that counts those.
const SOLVERS: [(&str, &str); 3] = [
    ("/solver/linear", "OMC_NUM_LINEAR_SYSTEMS"),
    ("/solver/nonlinear", "OMC_NUM_NONLINEAR_SYSTEMS"),
    ("/solver/mixed", "OMC_NUM_MIXED_SYSTEMS"),
];

/// Up to version 1.13 it declares no files. The run-time library then lies in the folder `include`.
pub(super) fn undeclared(package: &Package, present: &[String]) -> Result<FileSet> {
    let mut set = FileSet::default();
    if !present.iter().any(|name| name == MAKEFILE) {
        return Ok(set);
    }
    let makefile = package.read(&format!("{SOURCES}{MAKEFILE}"))?;
    for line in String::from_utf8_lossy(&makefile).lines() {
        if let Some(options) = line.strip_prefix("override CPPFLAGS +=") {
            set.take_options(options)?;
        }
    }

    let mut left_out = NOT_FOR_FMUS.to_vec();
    for (solver, count) in SOLVERS {
        if set.options().contains(&format!("-D{count}=0")) {
            left_out.push(solver);
        }
    }
    for name in present {
        if is_c(name) && !left_out.iter().any(|part| name.contains(part)) {
            set.files.push(name.clone());
        }
    }
    Ok(set)
}

pub(super) fn add_macros(set: &mut FileSet) -> Result<()> {
    // Without the last, newer versions keep the data of each thread in one global variable.
    let names = [
        "OMC_MINIMAL_RUNTIME",
        "OMC_FMI_RUNTIME",
        "CMINPACK_NO_DLL",
        "OM_HAVE_PTHREADS",
    ];
    for name in names {
        set.define(name, Some("1"))?;
    }
    Ok(())
}
