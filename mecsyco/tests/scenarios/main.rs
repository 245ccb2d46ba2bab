//! Tests of scenarios, through the library.

mod agents;
mod builtins;
mod error_places;
mod federations;
mod files;
mod graphs;
mod links;
mod network;
mod planning_errors;
mod saved_builtins;
mod support;
mod tables;
mod written;
