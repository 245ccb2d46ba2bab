//! What all cases of a sweep have in common.

use std::ffi::OsString;
use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tempfile::{NamedTempFile, TempPath};

use crate::units::Quantity;
use crate::{Error, Plan, Result, RunOptions, Scenario, Setting, State};

/// The start values of one run, by name.
pub type Case = Vec<(String, Setting)>;

/// A system, and how to run each of its cases.
#[derive(Clone)]
pub struct Job {
    /// The system, with all settings but those of a case.
    pub scenario: Scenario,
    /// How to run it.
    pub options: JobOptions,
}

/// The [`RunOptions`] of each case as plain data, and what else the command has options for.
#[derive(Clone, Default, Serialize, Deserialize)]
#[expect(
    clippy::struct_excessive_bools,
    reason = "each is an option of its own"
)]
pub struct JobOptions {
    /// The threads that run the models of one case.
    pub threads: Option<NonZeroUsize>,
    /// The processes that share the models of one case.
    pub processes: usize,
    /// Wall seconds for each simulated second.
    pub real_time: Option<f64>,
    /// The wall seconds after which a case fails.
    pub timeout: Option<f64>,
    /// Log every FMI call.
    pub logs_fmi_calls: bool,
    /// Log the calls of HLA federates.
    pub logs_hla_calls: bool,
    /// Ask the FMUs for their debug messages.
    pub debug_logging: bool,
    /// Keep the model graph with each result, for its report.
    pub keeps_graph: bool,
    /// The file of the state to go on from.
    pub resume: Option<PathBuf>,
    /// The file for the state at the stop time.
    pub save_state: Option<PathBuf>,
    /// The folder for all temporary files.
    pub scratch: Option<PathBuf>,
    /// The words that start the `mecsyco` command.
    pub command: Vec<OsString>,
}

impl Job {
    /// Checks one case.
    pub fn plan(&self, case: &[(String, Setting)]) -> Result<Plan> {
        let mut plan = self.scenario_of(case).plan()?;
        if self.options.save_state.is_some() {
            plan = plan.open_ended();
        }
        if let Some(path) = &self.options.resume {
            plan = plan.resume(&State::read(path)?)?;
        }
        Ok(plan)
    }

    fn scenario_of(&self, case: &[(String, Setting)]) -> Scenario {
        let mut scenario = self.scenario.clone();
        for (name, value) in case {
            match with_unit_of_name(name, value) {
                Some((name, quantity)) => scenario.start_value(name, quantity),
                None => scenario.start_value(name, value.clone()),
            };
        }
        scenario
    }

    /// Whether all its models can run in another process.
    pub fn can_leave_process(&self) -> bool {
        let models = &self.scenario.models;
        self.scenario.local_programs.is_empty()
            && models.iter().all(|(_, model)| model.custom.is_none())
    }

    /// Writes one case to a file, from which the helpers of its `processes` make the same plan.
    pub(super) fn write_for_helpers(&self, case: &Case) -> Result<TempPath> {
        if !self.can_leave_process() {
            return Err(Error::bad_input(
                "a model that lives in this process cannot be shared among `processes`; run it as \
                 a program, with `command`",
            ));
        }
        let content = (&self.options, self.scenario_of(case).to_bytes()?);
        let bytes = postcard::to_allocvec(&content).map_err(Error::system)?;
        let folder = self.options.scratch.clone();
        let write = || {
            let mut file = NamedTempFile::new_in(folder.unwrap_or_else(std::env::temp_dir))?;
            file.write_all(&bytes)?;
            Ok(file.into_temp_path())
        };
        write().map_err(|cause: std::io::Error| {
            Error::system(format!("cannot write a temporary file: {cause}"))
        })
    }

    /// In a helper process: reads the case that it is to help with, as a job that needs no start values.
    pub fn read_as_helper(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|cause| Error::bad_file(path, cause))?;
        let (options, scenario): (JobOptions, Vec<u8>) =
            postcard::from_bytes(&bytes).map_err(|cause| Error::bad_file(path, cause))?;
        let scenario = Scenario::from_bytes(&scenario)?;
        Ok(Self { scenario, options })
    }
}

/// For a name such as `T [degC]`: the variable, and the number with that unit.
fn with_unit_of_name<'a>(name: &'a str, value: &Setting) -> Option<(&'a str, Setting)> {
    let (variable, unit) = name.strip_suffix(']')?.rsplit_once(" [")?;
    let numbers = &value.value(name).ok()?.to_string();
    let quantity = Quantity { numbers, unit };
    Some((variable, Setting::word(quantity.to_string())))
}

impl JobOptions {
    /// All of them that are options of a run. It has no logger yet.
    pub fn run_options(&self) -> RunOptions {
        let mut options = RunOptions::default()
            .command_line(self.command.clone())
            .processes(self.processes)
            .real_time(self.real_time.unwrap_or(0.0))
            .trace_calls(self.logs_fmi_calls)
            .debug_logging(self.debug_logging);
        options.threads = self.threads;
        options.unpack_folder.clone_from(&self.scratch);
        options
    }
}
