//! Tests of stepped runs, of saved states, and of running one scenario many times.

mod inputs;
mod random_systems;
mod reuse;
mod states;
mod support;
