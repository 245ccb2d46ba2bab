//! Applies the options that `simulate` and `compare` share.

use std::path::{Path, PathBuf};

use mecsyco::{RunOptions, Scenario, Setting};

use crate::arguments::Experiment;
use crate::failure::Outcome;
use crate::target::Target;
use crate::this_program;

impl Experiment {
    /// The target's scenario, in which the options replace what its file says.
    pub(crate) fn scenario(&self, target: &Target) -> Outcome<Scenario> {
        let mut scenario = target.open()?;
        if let Some(time) = self.start_time {
            scenario.set("start_time", time);
        }
        if let Some(time) = self.stop_time {
            scenario.set("stop_time", time);
        }
        if !self.input_file.is_empty() {
            let files: Vec<&Path> = self.input_file.iter().map(PathBuf::as_path).collect();
            scenario.set("input_file", files);
        }
        if !self.when.is_empty() {
            scenario.set("when", self.when.clone());
        }
        if let Some(word) = &self.interface_type {
            scenario.set_for_fmus("interface_type", Setting::word(word));
        }
        if let Some(step) = self.max_step_size {
            scenario.set_for_fmus("max_step_size", step);
        }
        if self.no_event_location {
            scenario.set_for_fmus("event_location", false);
        }
        for path in &self.parameter_file {
            scenario.parameter_file(path)?;
        }
        for assignment in &self.start_value {
            scenario.start_value(&assignment.name, Setting::word(&assignment.value));
        }
        if !self.output_variable.is_empty() {
            scenario.record(self.output_variable.iter().cloned());
        }
        if let Some(interval) = self.output_interval {
            scenario.output_interval(interval);
        }
        Ok(scenario)
    }

    pub(crate) fn run_options(&self) -> RunOptions {
        let mut options = this_program::run_options();
        if let Some(threads) = self.threads {
            options = options.threads(threads);
        }
        options
    }
}
