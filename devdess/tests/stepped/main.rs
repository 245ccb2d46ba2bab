//! Co-simulation FMUs in a run that is stepped from outside: read, given inputs, saved and restored.

mod bytes;
mod false_claims;
mod inputs;
mod run;
mod saving;
mod systems;
