//! How this command was started, so that it can start further copies of itself.

use std::ffi::OsString;
use std::sync::OnceLock;

use mecsyco::RunOptions;

struct CommandLine {
    /// One word for the executable, and several where Python starts the command.
    program: Vec<OsString>,
    arguments: Vec<OsString>,
}

static COMMAND_LINE: OnceLock<CommandLine> = OnceLock::new();

pub(crate) fn set(program: Vec<OsString>, arguments: Vec<OsString>) {
    let _ = COMMAND_LINE.set(CommandLine { program, arguments });
}

pub(crate) fn words() -> Vec<OsString> {
    let command_line = COMMAND_LINE.get();
    command_line.map_or_else(Vec::new, |line| line.program.clone())
}

/// Options under which helper processes and isolated FMUs are further copies of this program.
pub(crate) fn run_options() -> RunOptions {
    let options = RunOptions::default().command_line(words());
    match COMMAND_LINE.get() {
        Some(line) => options.helper_arguments(line.arguments.clone()),
        None => options,
    }
}
