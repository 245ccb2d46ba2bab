//! The files of an export: its scenarios, and copies of what they name.

use std::path::{Path, PathBuf};

use crate::settings::{Data, Table};
use crate::{Error, Result, Setting};

pub(super) struct Bundle {
    folder: PathBuf,
    /// Each by its path in the folder.
    files: Vec<(String, Vec<u8>)>,
    copied: Vec<(PathBuf, String)>,
}

impl Bundle {
    pub(super) fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            files: Vec::new(),
            copied: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, name: String, text: String) {
        self.files.push((name, text.into()));
    }

    /// Copies the files that a table names, and makes it name the copies. Folders stay where they are.
    pub(super) fn adopt(&mut self, table: &mut Table) -> Result<()> {
        let absolute =
            |path: PathBuf| Setting::from(std::path::absolute(&path).unwrap_or(path).as_path());
        if let Some(command) = table.get("command") {
            let here = Setting {
                origin: command.origin.clone(),
                ..".".into()
            };
            let folder = table
                .get("working_folder")
                .unwrap_or(&here)
                .path("working_folder")?;
            table.set("working_folder", absolute(folder));
            return Ok(());
        }
        for (key, setting) in table
            .entries
            .iter_mut()
            .filter(|(key, _)| ["fmu", "file", "input_file"].contains(&key.as_str()))
        {
            let files = match &mut setting.data {
                Data::List(files) => files.as_mut_slice(),
                _ => std::slice::from_mut(setting),
            };
            for file in files {
                let path = file.path(key)?;
                *file = if path.is_dir() {
                    absolute(path)
                } else {
                    self.copy(path)?.into()
                };
            }
        }
        Ok(())
    }

    fn copy(&mut self, path: PathBuf) -> Result<String> {
        if let Some((_, name)) = self.copied.iter().find(|(known, _)| *known == path) {
            return Ok(name.clone());
        }
        let plain = path.file_name().unwrap_or_default().to_string_lossy();
        let mut names = (1..).map(|number| {
            if number == 1 {
                format!("resources/{plain}")
            } else {
                format!("resources/{number}-{plain}")
            }
        });
        let name = names
            .find(|name| self.copied.iter().all(|(_, taken)| taken != name))
            .unwrap_or_default();
        let content = std::fs::read(&path).map_err(|error| {
            Error::bad_input(format!("{}: cannot read it: {error}", path.display()))
        })?;
        self.files.push((name.clone(), content));
        self.copied.push((path, name.clone()));
        Ok(name)
    }

    /// Writes nothing if that would change a file that is there. Returns the paths.
    pub(super) fn write(self) -> Result<Vec<PathBuf>> {
        let files: Vec<_> = self
            .files
            .into_iter()
            .map(|(name, content)| (self.folder.join(name), content))
            .collect();
        if let Some((path, _)) = files
            .iter()
            .find(|(path, content)| std::fs::read(path).is_ok_and(|found| found != *content))
        {
            return Err(Error::bad_input(format!(
                "{} exists and differs; remove it, or write elsewhere",
                path.display()
            )));
        }
        let write = |(path, content): (PathBuf, Vec<u8>)| {
            let written = path
                .parent()
                .map_or(Ok(()), std::fs::create_dir_all)
                .and_then(|()| std::fs::write(&path, content));
            written
                .map_err(|error| {
                    Error::bad_input(format!("{}: cannot write it: {error}", path.display()))
                })
                .map(|()| path)
        };
        files.into_iter().map(write).collect()
    }
}
