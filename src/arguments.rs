//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{ArgGroup, Args, Parser, Subcommand};
use mecsyco::devdess::Solver;

use crate::files::FileNames;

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
    /// Run one node of a scenario that spans machines; the node that collects writes the files
    Node {
        /// This node, of the scenario's [nodes]
        #[arg(long, value_name = "NODE")]
        name: String,
        #[command(flatten)]
        options: Box<Simulate>,
    },
    /// Run an FMU or a scenario for many start values, on all cores
    Sweep(Box<Sweep>),
    /// Try the solvers at several tolerances, and show the error and the cost of each
    Compare(Box<Compare>),
    /// Show the variables, capabilities and platforms of an FMU, without loading its binary
    Info {
        /// An .fmu, an unpacked FMU, a scenario (.toml), a system (.ssp, .ssd, OspSystemStructure.xml) or example:NAME
        target: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
        /// Start the programs of models with a `command`, which alone know their ports
        #[arg(long)]
        start_programs: bool,
    },
    /// Check a scenario and show its clusters, lookaheads and loops, without loading any binary
    Plan(Planning),
    /// Compile the sources of an FMU, and write a copy of it that has a binary for this platform
    Build {
        /// An .fmu or an unpacked FMU, with C sources
        model: PathBuf,
        /// The FMU to write
        #[arg(long, value_name = "FILE")]
        output_file: PathBuf,
    },
    /// List the examples, or write their FMUs and scenarios to a folder
    Examples {
        /// The folder to write to
        dir: Option<PathBuf>,
        /// The number of states of advection and air-conditioners [default: 1000]
        #[arg(long, value_name = "N", requires = "dir", value_parser = clap::value_parser!(u32).range(1..=200_000))]
        size: Option<u32>,
        /// Replace files that differ from the examples'
        #[arg(long)]
        force: bool,
    },
    /// Print a script that completes the commands and options in a shell
    Completions { shell: clap_complete::Shell },
    /// The process of an FMU with `isolate = true`
    #[command(hide = true)]
    ServeFmu { of_version: String },
    /// The process of a worker of a sweep
    #[command(hide = true)]
    ServeCases { of_build: String },
    /// A further process of one case of a sweep
    #[command(hide = true)]
    HelpWith { case_file: PathBuf },
    /// The process that removes temporary folders once the one that has used them has ended
    #[cfg(windows)]
    #[command(hide = true)]
    RemoveFolders { folders: Vec<PathBuf> },
}

#[derive(Args)]
pub(crate) struct Planning {
    /// A scenario (.toml), a system (.ssp, .ssd, OspSystemStructure.xml) or example:NAME
    pub(crate) scenario: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,
    /// Start the programs of models with a `command`, which alone know their ports
    #[arg(long)]
    pub(crate) start_programs: bool,
    /// Write it as one scenario file, with copies of its FMUs and tables beside that
    #[arg(long, value_name = "FILE")]
    pub(crate) write_scenario: Option<PathBuf>,
    /// Write each cluster as an HLA federate, with their FOM
    #[arg(long, value_name = "DIR")]
    pub(crate) write_federates: Option<PathBuf>,
    /// Write the FOM of its federates, or else of its clusters
    #[arg(long, value_name = "FILE")]
    pub(crate) write_fom: Option<PathBuf>,
}

/// What is run, in `simulate` and in `compare`.
#[derive(Args)]
pub(crate) struct Experiment {
    /// An .fmu, an unpacked FMU, a scenario (.toml), a system (.ssp, .ssd, OspSystemStructure.xml) or example:NAME
    pub(crate) target: PathBuf,

    /// Start time [default: the model's own, else 0]
    #[arg(long, value_name = "SECONDS", value_parser = finite, allow_hyphen_values = true, help_heading = "Experiment")]
    pub(crate) start_time: Option<f64>,
    /// Stop time [default: the model's own, else 1]
    #[arg(long, value_name = "SECONDS", value_parser = finite, allow_hyphen_values = true, help_heading = "Experiment")]
    pub(crate) stop_time: Option<f64>,
    /// Set a parameter or start value, with or without a unit, as in 'T=20 degC'; in a scenario NAME is model.variable [repeatable]
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment, help_heading = "Experiment")]
    pub(crate) start_value: Vec<Assignment>,
    /// Start values from an .ssv, a .toml, or a CSV of names and values; a later file wins, and --start-value beats all [repeatable]
    #[arg(long, value_name = "FILE", help_heading = "Experiment")]
    pub(crate) parameter_file: Vec<PathBuf>,
    /// A table of inputs over time, as CSV or CombiTimeTable text; a later file wins a column [repeatable]
    #[arg(long, value_name = "FILE", help_heading = "Experiment")]
    pub(crate) input_file: Vec<PathBuf>,
    /// An event each time a condition such as 'x >= 1' turns true [repeatable]
    #[arg(long, value_name = "NAME OP NUMBER", help_heading = "Experiment")]
    pub(crate) when: Vec<String>,
    /// Model exchange or co-simulation [default: me where the FMU offers both]
    #[arg(long, value_name = "TYPE", value_parser = ["me", "cs"], ignore_case = true, help_heading = "Solver")]
    pub(crate) interface_type: Option<String>,
    /// Longest step of a solver or of step control; lower it to catch very short pulses [default: 1/50 of the run]
    #[arg(long, value_name = "SECONDS", value_parser = positive, allow_negative_numbers = true, help_heading = "Solver")]
    pub(crate) max_step_size: Option<f64>,
    /// Handle state events at the end of their step, as fixed-step hosts do; for comparisons
    #[arg(long, help_heading = "Solver")]
    pub(crate) no_event_location: bool,
    /// A variable to record; * is a wildcard [repeatable; default: the outputs, else the states]
    #[arg(long, value_name = "NAME", help_heading = "Results")]
    pub(crate) output_variable: Vec<String>,
    /// Time between rows [default: the model's step size, else about 1/500 of the run]
    #[arg(long, value_name = "SECONDS", value_parser = positive, allow_negative_numbers = true, help_heading = "Results")]
    pub(crate) output_interval: Option<f64>,
    /// The number of threads that run models; it changes no result [default: one for each core]
    #[arg(long, value_name = "N", help_heading = "Running")]
    pub(crate) threads: Option<NonZeroUsize>,
}

#[derive(Args)]
#[command(args_override_self = true)]
pub(crate) struct Compare {
    #[command(flatten)]
    pub(crate) experiment: Experiment,

    /// A solver to try [repeatable; default: all]
    #[arg(long, value_name = "NAME", value_parser = solvers(), ignore_case = true, help_heading = "Solver")]
    pub(crate) solver: Vec<String>,
    /// A tolerance to try [repeatable; default: 1e-2 to 1e-8]
    #[arg(long, value_name = "R", value_parser = fraction, allow_negative_numbers = true, help_heading = "Solver")]
    pub(crate) tolerance: Vec<f64>,
    /// A step to try for euler, rk4 or co-simulation [repeatable; default: the output interval and fractions of it]
    #[arg(long, value_name = "SECONDS", value_parser = positive, allow_negative_numbers = true, help_heading = "Solver")]
    pub(crate) fixed_step_size: Vec<f64>,
    /// The tolerance of the run that the others are compared with
    #[arg(long, value_name = "R", value_parser = fraction, default_value = "1e-10", help_heading = "Solver")]
    pub(crate) reference_tolerance: f64,
    /// Give up on a solver once one of its runs takes this much wall time
    #[arg(long, value_name = "SECONDS", value_parser = positive, default_value = "2", help_heading = "Running")]
    pub(crate) budget: f64,
    /// Print JSON
    #[arg(long, help_heading = "Results")]
    pub(crate) json: bool,
    /// Write an HTML page with the work-precision diagrams, or one diagram if FILE ends in .svg
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub(crate) report: Option<PathBuf>,
}

#[derive(Args)]
#[command(
    args_override_self = true,
    after_help = "Exit status: 0 done, 1 the simulation failed, 2 bad usage or a bad file, 130 interrupted."
)]
#[expect(
    clippy::struct_excessive_bools,
    reason = "each is a flag of the command line"
)]
pub(crate) struct Simulate {
    #[command(flatten)]
    pub(crate) experiment: Experiment,

    /// The solver for model exchange [default: auto]
    #[arg(long, value_name = "NAME", value_parser = solvers(), ignore_case = true, help_heading = "Solver")]
    pub(crate) solver: Option<String>,
    /// Relative tolerance; the absolute one follows from it and each state's nominal. It also controls the step of coupled co-simulation FMUs [default: the model's own, else 1e-6]
    #[arg(long, value_name = "R", value_parser = fraction, allow_negative_numbers = true, help_heading = "Solver")]
    pub(crate) tolerance: Option<f64>,
    /// Absolute QSS quantum, or absolute tolerance; without --tolerance there is no relative one
    #[arg(long, value_name = "A", value_parser = positive, allow_negative_numbers = true, help_heading = "Solver")]
    pub(crate) quantum: Option<f64>,
    /// Step of euler and rk4; communication step of a co-simulation FMU
    #[arg(long, value_name = "SECONDS", value_parser = positive, allow_negative_numbers = true, help_heading = "Solver")]
    pub(crate) fixed_step_size: Option<f64>,
    /// Whether co-simulation FMUs send slopes; with none each value holds for a step, as in other hosts [default: auto]
    #[arg(long, value_name = "WHICH", value_parser = ["auto", "none"], help_heading = "Solver")]
    pub(crate) slopes: Option<String>,
    /// When to save the state of a co-simulation FMU [default: auto, which is only for --when and step control]
    #[arg(long, value_name = "WHEN", value_parser = ["auto", "always", "never"], help_heading = "Solver")]
    pub(crate) rollback: Option<String>,

    /// Add a row just before and just after each event
    #[arg(long, help_heading = "Results")]
    pub(crate) record_events: bool,
    /// Write the rows as CSV, or in the format of Dymola if FILE ends in .mat; - is standard output. Without it a summary is printed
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

    /// Save the run at its stop time, so that --resume can go on from there
    #[arg(long, value_name = "FILE", help_heading = "Saving and resuming")]
    pub(crate) save_state: Option<PathBuf>,
    /// Go on from a saved state. Give the options of the saved run, and a later --stop-time
    #[arg(long, value_name = "FILE", help_heading = "Saving and resuming")]
    pub(crate) resume: Option<PathBuf>,

    /// Share the models among this many processes on this machine; it changes no result
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=64), help_heading = "Running")]
    pub(crate) processes: Option<u8>,
    /// Run its federates, or else each cluster as one, on the in-process RTI or a real one
    #[arg(long, value_name = "embedded|ADDRESS", help_heading = "Running")]
    pub(crate) hla: Option<String>,
    /// Print each federate's requests, grants, updates and reflections
    #[arg(long, help_heading = "Running")]
    pub(crate) log_hla_calls: bool,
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

impl Simulate {
    pub(crate) fn file_names(&self) -> FileNames {
        FileNames {
            result: self.output_file.clone(),
            events: self.events_file.clone(),
            statistics: self.stats_file.clone(),
            report: self.report.clone(),
            saved_state: self.save_state.clone(),
            resumed_state: self.resume.clone(),
        }
    }
}

#[derive(Args)]
#[command(
    group(ArgGroup::new("list").args(["vary", "cases"]).required(true)),
    mut_arg("threads", |threads| threads.help("The number of cases that run at a time; it changes no result [default: one for each core]")),
    mut_arg("timeout", |timeout| timeout.help("Fail a case after this much wall time, even if an FMU hangs")),
    mut_arg("save_state", |state| state.hide(true)),
    mut_arg("resume", |state| state.hide(true)),
)]
pub(crate) struct Sweep {
    /// Values of a start value; all combinations are run [repeatable]
    #[arg(long, value_name = "NAME=A,B,C", value_parser = assignment, help_heading = "Cases")]
    pub(crate) vary: Vec<Assignment>,
    /// A table with a start value in each column and a case in each row
    #[arg(long, value_name = "FILE", help_heading = "Cases")]
    pub(crate) cases: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) options: Simulate,
}

/// The argument `NAME=VALUE`.
#[derive(Clone)]
pub(crate) struct Assignment {
    pub(crate) name: String,
    pub(crate) value: String,
}

fn assignment(text: &str) -> Result<Assignment, &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok(Assignment {
        name: name.trim().to_owned(),
        value: value.to_owned(),
    })
}

fn solvers() -> PossibleValuesParser {
    PossibleValuesParser::new(Solver::ALL.iter().map(|solver| solver.name()))
}

fn finite(text: &str) -> Result<f64, &'static str> {
    match text.trim().parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number),
        _ => Err("expected a number"),
    }
}

fn positive(text: &str) -> Result<f64, &'static str> {
    match finite(text) {
        Ok(number) if number > 0.0 => Ok(number),
        _ => Err("expected a positive number"),
    }
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    match positive(text) {
        Ok(number) if number < 1.0 => Ok(number),
        _ => Err("expected a number between 0 and 1"),
    }
}
