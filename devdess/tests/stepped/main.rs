//! Co-simulation FMUs in a run that is stepped from outside: read, given inputs, saved and restored.

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod bytes;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod false_claims;
mod inputs;
mod run;
mod saving;
mod systems;
