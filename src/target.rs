//! What a command is pointed at: an FMU, a scenario or an example.

use std::path::{Path, PathBuf};

use mecsyco::Scenario;

use crate::failure::{Failure, Outcome};
use crate::{examples, guard};

pub(crate) struct Target {
    pub(crate) path: PathBuf,
    /// The name that summaries and reports give it.
    pub(crate) title: String,
    /// The folder where SSP packages are unpacked.
    scratch: PathBuf,
}

impl Target {
    /// The files of an example are written below `scratch`, or the system's temporary folder.
    pub(crate) fn new(argument: &Path, scratch: Option<&Path>) -> Outcome<Self> {
        let text = argument.to_string_lossy();
        if let Some(name) = text.strip_prefix("example:") {
            let scratch = guard::scratch_folder(scratch)?;
            return Ok(Self {
                path: examples::write_example(name, &scratch)?,
                title: name.to_owned(),
                scratch,
            });
        }
        if !argument.exists() && examples::exists(&text) {
            return Err(Failure::input(format!(
                "{text}: no such file; did you mean example:{text}?"
            )));
        }
        let title = match argument.file_stem() {
            Some(stem) => stem.to_string_lossy(),
            None => text,
        };
        let scratch = if Scenario::is_system(argument) {
            // Only a package needs the folder, so a failure to make it is not yet an error.
            guard::scratch_folder(scratch).unwrap_or_else(|_| std::env::temp_dir())
        } else {
            std::env::temp_dir()
        };
        Ok(Self {
            path: argument.to_owned(),
            title: title.into_owned(),
            scratch,
        })
    }

    pub(crate) fn open(&self) -> Outcome<Scenario> {
        Ok(Scenario::open_with(&self.path, &self.scratch)?)
    }

    /// The scenario for a command that runs nothing. Planning it starts no program, unless
    /// `starts_programs` allows that.
    pub(crate) fn inspect(&self, starts_programs: bool) -> Outcome<Scenario> {
        let mut scenario = self.open()?;
        if !starts_programs {
            scenario.refuse_programs();
        }
        Ok(scenario)
    }

    pub(crate) fn is_scenario(&self) -> bool {
        Scenario::is_system(&self.path)
    }
}
