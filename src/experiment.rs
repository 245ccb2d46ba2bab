//! Lays the options that `simulate` and `compare` share over a target.

use std::path::PathBuf;

use mecsyco::{RunOptions, Scenario, Setting};

use crate::arguments::Experiment;
use crate::failure::Outcome;
use crate::target::Target;

impl Experiment {
    pub(crate) fn scenario(&self, target: &Target) -> Outcome<Scenario> {
        let mut scenario = target.open()?;
        if let Some(time) = self.start_time {
            scenario.set("start_time", time);
        }
        if let Some(time) = self.stop_time {
            scenario.set("stop_time", time);
        }
        if !self.input_file.is_empty() {
            scenario.set(
                "input_file",
                self.input_file
                    .iter()
                    .map(PathBuf::as_path)
                    .collect::<Vec<_>>(),
            );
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
        for (name, value) in &self.start_value {
            scenario.start_value(name, Setting::word(value));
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
        let options = std::env::current_exe()
            .into_iter()
            .fold(RunOptions::default(), RunOptions::command);
        self.threads.into_iter().fold(options, RunOptions::threads)
    }
}
