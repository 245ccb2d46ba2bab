//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand};
use mecsyco::devdess::Solver;

/// Simulate FMUs and coupled systems, with every event at its own time.
#[derive(Parser)]
#[command(
    name = "mecsyco",
    version,
    after_help = "Try: mecsyco simulate example:bouncing-ball --report ball.html"
)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Run an FMU or a scenario
    Simulate(Box<Simulate>),
    /// Show the variables, capabilities and platforms of an FMU, without loading its binary
    Info {
        /// An .fmu, an unpacked FMU, a scenario (.toml) or example:NAME
        target: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Check a scenario and show its clusters, lookaheads and loops, without loading any binary
    Plan {
        /// A scenario (.toml) or example:NAME
        scenario: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// List the examples, or write their FMUs and scenarios to a folder
    Examples {
        /// The folder to write to
        dir: Option<PathBuf>,
        /// Replace files that differ from the examples'
        #[arg(long)]
        force: bool,
    },
}

#[derive(Args)]
#[command(
    args_override_self = true,
    after_help = "Exit status: 0 done, 1 the simulation failed, 2 bad usage or a bad file, 130 interrupted."
)]
pub(crate) struct Simulate {
    /// An .fmu, an unpacked FMU, a scenario (.toml) or example:NAME
    pub(crate) target: PathBuf,

    /// Start time [default: the model's own, else 0]
    #[arg(long, value_name = "SECONDS", value_parser = finite, allow_hyphen_values = true, help_heading = "Experiment")]
    pub(crate) start_time: Option<f64>,
    /// Stop time [default: the model's own, else 1]
    #[arg(long, value_name = "SECONDS", value_parser = finite, allow_hyphen_values = true, help_heading = "Experiment")]
    pub(crate) stop_time: Option<f64>,
    /// Set a parameter or start value; in a scenario NAME is model.variable [repeatable]
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment, help_heading = "Experiment")]
    pub(crate) start_value: Vec<(String, String)>,
    /// CSV of inputs: time first, then a column for each
    #[arg(long, value_name = "FILE", help_heading = "Experiment")]
    pub(crate) input_file: Option<PathBuf>,
    /// An event each time a condition such as 'x >= 1' turns true [repeatable]
    #[arg(long, value_name = "NAME OP NUMBER", help_heading = "Experiment")]
    pub(crate) when: Vec<String>,

    /// Model exchange or co-simulation [default: me where the FMU offers both]
    #[arg(long, value_name = "TYPE", value_parser = ["me", "cs"], ignore_case = true, help_heading = "Solver")]
    pub(crate) interface_type: Option<String>,
    /// The solver for model exchange [default: auto]
    #[arg(long, value_name = "NAME", value_parser = solvers(), ignore_case = true, help_heading = "Solver")]
    pub(crate) solver: Option<String>,
    /// Relative tolerance; the absolute one follows from it and each state's nominal [default: the model's own, else 1e-6]
    #[arg(long, value_name = "R", value_parser = fraction, allow_negative_numbers = true, help_heading = "Solver")]
    pub(crate) tolerance: Option<f64>,
    /// Absolute QSS quantum, or absolute tolerance; without --tolerance there is no relative one
    #[arg(long, value_name = "A", value_parser = positive, allow_negative_numbers = true, help_heading = "Solver")]
    pub(crate) quantum: Option<f64>,
    /// Step of euler and rk4; communication step of a co-simulation FMU
    #[arg(long, value_name = "SECONDS", value_parser = positive, allow_negative_numbers = true, help_heading = "Solver")]
    pub(crate) fixed_step_size: Option<f64>,
    /// Longest step in model exchange; lower it to catch very short pulses [default: 1/50 of the run]
    #[arg(long, value_name = "SECONDS", value_parser = positive, allow_negative_numbers = true, help_heading = "Solver")]
    pub(crate) max_step_size: Option<f64>,
    /// When to save the state of a co-simulation FMU [default: auto, which is only for --when]
    #[arg(long, value_name = "WHEN", value_parser = ["auto", "always", "never"], help_heading = "Solver")]
    pub(crate) rollback: Option<String>,

    /// A variable to record; * is a wildcard [repeatable; default: the outputs, else the states]
    #[arg(long, value_name = "NAME", help_heading = "Results")]
    pub(crate) output_variable: Vec<String>,
    /// Time between rows [default: the model's step size, else about 1/500 of the run]
    #[arg(long, value_name = "SECONDS", value_parser = positive, allow_negative_numbers = true, help_heading = "Results")]
    pub(crate) output_interval: Option<f64>,
    /// Add a row just before and just after each event
    #[arg(long, help_heading = "Results")]
    pub(crate) record_events: bool,
    /// Write the rows as CSV; - is standard output. Without it a summary is printed
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub(crate) output_file: Option<PathBuf>,
    /// Write the events as CSV
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub(crate) events_file: Option<PathBuf>,
    /// Write statistics as JSON
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub(crate) stats_file: Option<PathBuf>,
    /// Write one self-contained HTML page with plots, events and statistics
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub(crate) report: Option<PathBuf>,

    /// The number of threads that run models; it changes no result [default: one for each core]
    #[arg(long, value_name = "N", help_heading = "Running")]
    pub(crate) threads: Option<NonZeroUsize>,
    /// Pace the run at SCALE wall seconds for each simulated second
    #[arg(long, value_name = "SCALE", value_parser = positive, allow_negative_numbers = true, help_heading = "Running")]
    pub(crate) real_time: Option<f64>,
    /// Stop with an error after this much wall time, even if an FMU hangs
    #[arg(long, value_name = "SECONDS", value_parser = positive, allow_negative_numbers = true, help_heading = "Running")]
    pub(crate) timeout: Option<f64>,
    /// Print every FMI call, with its arguments and status
    #[arg(long, help_heading = "Running")]
    pub(crate) log_fmi_calls: bool,
    /// Ask the FMUs for their debug messages, and print all that they log
    #[arg(long, help_heading = "Running")]
    pub(crate) debug_logging: bool,
    /// Unpack FMUs below this folder [default: the system's temporary folder]
    #[arg(long, value_name = "DIR", help_heading = "Running")]
    pub(crate) unpack_dir: Option<PathBuf>,
}

fn solvers() -> PossibleValuesParser {
    PossibleValuesParser::new(Solver::ALL.iter().map(|solver| solver.name()))
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite()).ok_or("expected a number")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    finite(text).ok().filter(|&number| number > 0.0).ok_or("expected a positive number")
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    positive(text).ok().filter(|&number| number < 1.0).ok_or("expected a number between 0 and 1")
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}
