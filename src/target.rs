//! What a command is pointed at: an FMU, a scenario or an example.

use std::path::{Path, PathBuf};

use mecsyco::Scenario;

use crate::failure::{Failure, Outcome};
use crate::{examples, guard};

pub(crate) struct Target {
    pub(crate) path: PathBuf,
    pub(crate) title: String,
    /// Where its packages are unpacked.
    scratch: PathBuf,
}

impl Target {
    /// The files of an example are written below `scratch`, or the system's temporary folder.
    pub(crate) fn new(argument: &Path, scratch: Option<&Path>) -> Outcome<Self> {
        let text = argument.to_string_lossy();
        if let Some(name) = text.strip_prefix("example:") {
            let scratch = guard::scratch_folder(scratch)?;
            return Ok(Self {
                path: examples::write_one(name, &scratch)?,
                title: name.to_owned(),
                scratch,
            });
        }
        if !argument.exists() && examples::exists(&text) {
            return Err(Failure::input(format!(
                "{text}: no such file; did you mean example:{text}?"
            )));
        }
        let title = argument
            .file_stem()
            .map_or(text.clone(), |stem| stem.to_string_lossy())
            .into_owned();
        // Without a folder that can be written, all but a package can still be read.
        let made = Scenario::is_system(argument)
            .then(|| guard::scratch_folder(scratch).ok())
            .flatten();
        Ok(Self {
            path: argument.to_owned(),
            title,
            scratch: made.unwrap_or_else(std::env::temp_dir),
        })
    }

    pub(crate) fn open(&self) -> Outcome<Scenario> {
        Ok(Scenario::open_with(&self.path, &self.scratch)?)
    }

    /// Its scenario, to be looked at rather than run.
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
