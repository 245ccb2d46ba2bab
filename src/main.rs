//! The `mecsyco` command.

mod arguments;
mod compare;
mod console;
mod examples;
mod experiment;
mod failure;
mod guard;
mod info;
mod paths;
mod plan;
mod simulate;
mod target;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};

fn main() {
    let (name, value) = mecsyco::ZENOH_ON_ONE_THREAD;
    // SAFETY: there is no other thread yet that could read the environment.
    unsafe { std::env::set_var(name, value) };

    let outcome = match Arguments::parse().command {
        Command::Simulate(options) => simulate::run(&options, None),
        Command::Node { name, options } => simulate::run(&options, Some(&name)),
        Command::ServeFmu { of_version } => simulate::serve_fmu(&of_version),
        Command::Compare(options) => compare::run(&options),
        Command::Info {
            target,
            json,
            start_programs,
        } => info::run(&target, json, start_programs),
        Command::Completions { shell } => print_completions(shell),
        Command::Plan(options) => plan::run(&options),
        Command::Examples { dir, size, force } => examples::run(dir.as_deref(), size, force),
    };
    guard::exit(outcome)
}

fn print_completions(shell: clap_complete::Shell) -> failure::Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "mecsyco", &mut script);
    console::print(&String::from_utf8_lossy(&script))
}
