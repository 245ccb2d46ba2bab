//! Tests of scenarios, through the library.

mod agents;
mod builtins;
mod files;
mod graphs;
mod links;
mod network;
mod support;
mod tables;
