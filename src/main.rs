//! The `mecsyco` command.

mod arguments;
mod compare;
mod console;
mod examples;
mod experiment;
mod failure;
mod guard;
mod info;
mod plan;
mod simulate;
mod target;

use arguments::{Arguments, Command};
use clap::Parser;

fn main() {
    let outcome = match Arguments::parse().command {
        Command::Simulate(options) => simulate::run(&options),
        Command::Compare(options) => compare::run(&options),
        Command::Info { target, json } => info::run(&target, json),
        Command::Plan { scenario, json } => plan::run(&scenario, json),
        Command::Examples { dir, size, force } => examples::run(dir.as_deref(), size, force),
    };
    guard::exit(outcome)
}
