//! What a command is pointed at: an FMU, a scenario or an example.

use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::examples;
use crate::failure::{Failure, Outcome};

pub(crate) struct Target {
    pub(crate) path: PathBuf,
    pub(crate) title: String,
    /// The files of an example, which go when this is dropped.
    _folder: Option<TempDir>,
}

impl Target {
    pub(crate) fn new(argument: &Path) -> Outcome<Self> {
        let text = argument.to_string_lossy();
        if let Some(name) = text.strip_prefix("example:") {
            let folder = tempfile::tempdir()
                .map_err(|error| Failure::input(format!("cannot make a temporary folder: {error}")))?;
            return Ok(Self {
                path: examples::write_one(name, folder.path())?,
                title: name.to_owned(),
                _folder: Some(folder),
            });
        }
        if !argument.exists() && examples::exists(&text) {
            return Err(Failure::input(format!("{text}: no such file; did you mean example:{text}?")));
        }
        let title = argument.file_stem().map_or(text.clone(), |stem| stem.to_string_lossy()).into_owned();
        Ok(Self { path: argument.to_owned(), title, _folder: None })
    }

    pub(crate) fn is_scenario(&self) -> bool {
        self.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
    }
}
