//! The model-exchange wrapper as a stepped run drives it: set, advance, read, save and restore.

mod inputs;
mod no_stop_time;
mod saving;
mod support;
