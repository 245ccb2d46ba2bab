//! Tests of the command, run as a user runs it.

mod bad_input;
mod co_simulation;
mod compare;
mod counts;
mod coupling;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod descriptions;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod equations;
#[cfg(target_os = "linux")]
mod external;
mod federations;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod foreign;
mod heating;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod initialization;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod limits;
mod manual;
mod mutations;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod native;
#[cfg(target_os = "linux")]
mod nodes;
mod oddities;
mod options;
#[cfg(target_os = "linux")]
mod other_processes;
#[cfg(target_os = "linux")]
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
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod survival;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod sweep;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod time;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod tolerance;
mod traps;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod trials;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod versions;
