//! The `mecsyco` command, as a library for the Python package, which carries it. Nothing here is an
//! interface for other programs; the crate `mecsyco` is that.
#![doc(hidden)]

mod arguments;
mod build;
mod case_files;
mod compare;
mod console;
mod examples;
mod experiment;
mod failure;
mod files;
mod fmu_log;
mod guard;
mod info;
mod paths;
mod plan;
mod simulate;
mod statistics;
mod sweep;
mod target;
mod this_program;
mod workers;

use std::ffi::OsString;

use arguments::{Arguments, Command};
pub use case_files::{RunFiles, SweepFiles};
use clap::{CommandFactory, Parser};
pub use examples::{example_names, write_example, write_examples};
pub use failure::Failure;
pub use files::FileNames;
pub use info::plan_json;
pub use statistics::statistics_json;

/// Runs the command and ends the process, which must have no other thread. `program` has the words
/// that start the command again.
pub fn main(program: Vec<OsString>, arguments: Vec<OsString>) -> ! {
    let (name, value) = mecsyco::ZENOH_ON_ONE_THREAD;
    // SAFETY: there is no other thread yet that could read the environment.
    unsafe { std::env::set_var(name, value) };

    let words = std::iter::once("mecsyco".into()).chain(arguments.clone());
    this_program::set(program, arguments);
    let outcome = match Arguments::parse_from(words).command {
        Command::Simulate(options) => simulate::run(&options, None),
        Command::Node { name, options } => simulate::run(&options, Some(&name)),
        Command::Sweep(options) => sweep::run(&options),
        Command::Compare(options) => compare::run(&options),
        Command::Info {
            target,
            json,
            start_programs,
        } => info::run(&target, json, start_programs),
        Command::Completions { shell } => print_completions(shell),
        Command::Plan(options) => plan::run(&options),
        Command::Build { model, output_file } => build::run(&model, &output_file),
        Command::Examples { dir, size, force } => examples::run(dir.as_deref(), size, force),
        Command::ServeFmu { of_version } => workers::serve_fmu(&of_version),
        Command::ServeCases { of_build } => workers::serve_cases(&of_build),
        Command::HelpWith { case_file } => workers::help_with(&case_file),
        #[cfg(windows)]
        Command::RemoveFolders { folders } => guard::remove_folders(&folders),
    };
    guard::exit(outcome)
}

fn print_completions(shell: clap_complete::Shell) -> failure::Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "mecsyco", &mut script);
    console::print(&String::from_utf8_lossy(&script))
}
