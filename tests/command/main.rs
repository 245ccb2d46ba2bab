//! Tests of the command, run as a user runs it.

mod bad_input;
mod co_simulation;
mod compare;
mod counts;
mod coupling;
mod descriptions;
mod equations;
#[cfg(target_os = "linux")]
mod external;
mod federations;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod foreign;
mod heating;
mod initialization;
#[cfg(target_os = "linux")]
mod limits;
mod manual;
mod mutations;
mod native;
#[cfg(target_os = "linux")]
mod nodes;
mod oddities;
mod options;
#[cfg(target_os = "linux")]
mod other_processes;
mod processes;
mod random;
mod reference;
mod report;
mod result_formats;
mod resume;
mod selective;
mod solvers;
mod ssp;
mod support;
#[cfg(any(target_os = "linux", windows))]
mod survival;
mod sweep;
mod time;
mod tolerance;
mod traps;
mod trials;
mod versions;
#[cfg(windows)]
mod windows;
