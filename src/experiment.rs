//! Lays the options that `simulate` and `compare` share over a target.

use mecsyco::{RunOptions, Scenario, Setting};

use crate::arguments::Experiment;
use crate::failure::Outcome;
use crate::target::Target;

impl Experiment {
    pub(crate) fn scenario(&self, target: &Target) -> Outcome<Scenario> {
        let mut scenario = target.open()?;
        let top_level = [
            ("start_time", self.start_time.map(Setting::from)),
            ("stop_time", self.stop_time.map(Setting::from)),
            ("input_file", self.input_file.as_deref().map(Setting::from)),
            ("when", (!self.when.is_empty()).then(|| self.when.clone().into())),
        ];
        for (key, setting) in top_level {
            setting.map(|setting| scenario.set(key, setting));
        }
        self.interface_type
            .as_deref()
            .map(|word| scenario.set_for_fmus("interface_type", Setting::word(word)));
        self.max_step_size.map(|step| scenario.set_for_fmus("max_step_size", step));
        if self.no_event_location {
            scenario.set_for_fmus("event_location", false);
        }
        for (name, value) in &self.start_value {
            scenario.start_value(name, Setting::word(value));
        }
        if !self.output_variable.is_empty() {
            scenario.record(self.output_variable.iter().cloned());
        }
        self.output_interval.map(|interval| scenario.output_interval(interval));
        Ok(scenario)
    }

    pub(crate) fn run_options(&self) -> RunOptions {
        let options = std::env::current_exe().into_iter().fold(RunOptions::default(), RunOptions::command);
        self.threads.into_iter().fold(options, RunOptions::threads)
    }
}
