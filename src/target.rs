//! What a command is pointed at: an FMU, a scenario or an example.

use std::path::{Path, PathBuf};

use mecsyco::Scenario;

use crate::failure::{Failure, Outcome};
use crate::{examples, guard};

pub(crate) struct Target {
    pub(crate) path: PathBuf,
    pub(crate) title: String,
}

impl Target {
    /// The files of an example are written below `scratch`, or the system's temporary folder.
    pub(crate) fn new(argument: &Path, scratch: Option<&Path>) -> Outcome<Self> {
        let text = argument.to_string_lossy();
        if let Some(name) = text.strip_prefix("example:") {
            return Ok(Self {
                path: examples::write_one(name, &guard::scratch_folder(scratch)?)?,
                title: name.to_owned(),
            });
        }
        if !argument.exists() && examples::exists(&text) {
            return Err(Failure::input(format!("{text}: no such file; did you mean example:{text}?")));
        }
        let title = argument.file_stem().map_or(text.clone(), |stem| stem.to_string_lossy()).into_owned();
        Ok(Self { path: argument.to_owned(), title })
    }

    /// Its scenario, to be looked at rather than run.
    pub(crate) fn inspect(&self, starts_programs: bool) -> Outcome<Scenario> {
        let mut scenario = Scenario::open(&self.path)?;
        if !starts_programs {
            scenario.refuse_programs();
        }
        Ok(scenario)
    }

    pub(crate) fn is_scenario(&self) -> bool {
        self.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
    }
}
