//! Co-simulation FMUs in a run that is stepped from outside: read, given inputs, saved and restored.

mod inputs;
mod run;
mod saving;
mod systems;
