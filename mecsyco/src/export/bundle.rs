//! The files of an export: its scenarios, and copies of the FMUs and tables that they name.
//!
//! All are gathered in memory first, so that an export that is refused writes nothing.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::toml::ScenarioFile;
use crate::settings::{Data, Table};
use crate::{Error, Result, Setting};

/// The keys whose value is a file, or a list of files.
const FILE_KEYS: [&str; 3] = ["fmu", "file", "input_file"];

pub(super) struct Bundle {
    folder: PathBuf,
    files: Vec<File>,
    /// The name of each copy, relative to the folder, by the path of its original.
    copies: HashMap<PathBuf, String>,
    names_of_copies: HashSet<String>,
}

struct File {
    path: PathBuf,
    content: Vec<u8>,
}

impl Bundle {
    pub(super) fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            files: Vec::new(),
            copies: HashMap::new(),
            names_of_copies: HashSet::new(),
        }
    }

    pub(super) fn add_text(&mut self, name: String, text: String) {
        self.files.push(File {
            path: self.folder.join(name),
            content: text.into_bytes(),
        });
    }

    /// Adds a scenario, and copies of the files that it names.
    pub(super) fn add_scenario(&mut self, name: String, mut file: ScenarioFile) -> Result<()> {
        self.relocate_files(&mut file.top)?;
        for (_, keys) in &mut file.models {
            if keys.has("command") {
                // The other keys of a program are its parameters, even one called `file`.
                pin_working_folder(keys)?;
            } else {
                self.relocate_files(keys)?;
            }
        }
        self.add_text(name, file.to_toml());
        Ok(())
    }

    /// Copies the files that `keys` name, and makes the keys name the copies.
    fn relocate_files(&mut self, keys: &mut Table) -> Result<()> {
        for (key, setting) in &mut keys.entries {
            if !FILE_KEYS.contains(&key.as_str()) {
                continue;
            }
            let files = match &mut setting.data {
                Data::List(files) => files.as_mut_slice(),
                _ => std::slice::from_mut(setting),
            };
            for file in files {
                let path = file.path(key)?;
                // An unpacked FMU is a folder, which stays where it is.
                *file = if path.is_dir() {
                    absolute(path)
                } else {
                    self.copy(path)?.into()
                };
            }
        }
        Ok(())
    }

    /// Copies a file once, and returns the name of the copy.
    fn copy(&mut self, original: PathBuf) -> Result<String> {
        if let Some(name) = self.copies.get(&original) {
            return Ok(name.clone());
        }
        let content = fs::read(&original)
            .map_err(|cause| Error::bad_file(&original, format!("cannot read it: {cause}")))?;

        // Files from different folders may have the same name.
        let file_name = original.file_name().unwrap_or_default().to_string_lossy();
        let mut name = format!("resources/{file_name}");
        let mut number = 1;
        while self.names_of_copies.contains(&name) {
            number += 1;
            name = format!("resources/{number}-{file_name}");
        }

        let path = self.folder.join(&name);
        self.files.push(File { path, content });
        self.names_of_copies.insert(name.clone());
        self.copies.insert(original, name.clone());
        Ok(name)
    }

    /// Writes the files and returns their paths. It writes none if one exists with other content.
    pub(super) fn write(self) -> Result<Vec<PathBuf>> {
        for File { path, content } in &self.files {
            if fs::read(path).is_ok_and(|found| found != *content) {
                let message = format!(
                    "{} exists and differs; remove it, or write elsewhere",
                    path.display()
                );
                return Err(Error::bad_input(message).in_file(path, None));
            }
        }
        let mut paths = Vec::new();
        for file in self.files {
            file.write().map_err(|cause| {
                Error::bad_file(&file.path, format!("cannot write it: {cause}"))
            })?;
            paths.push(file.path);
        }
        Ok(paths)
    }
}

impl File {
    fn write(&self) -> io::Result<()> {
        if let Some(folder) = self.path.parent() {
            fs::create_dir_all(folder)?;
        }
        fs::write(&self.path, &self.content)
    }
}

/// A program is not copied, so it must go on running in the folder that it has now. By default that
/// is the folder of the file with its `command`.
fn pin_working_folder(keys: &mut Table) -> Result<()> {
    let mut default = Setting::from(".");
    if let Some(command) = keys.get("command") {
        default.origin = command.origin.clone();
    }
    let setting = keys.get("working_folder").unwrap_or(&default);
    let folder = setting.path("working_folder")?;
    keys.set("working_folder", absolute(folder));
    Ok(())
}

fn absolute(path: PathBuf) -> Setting {
    let path = std::path::absolute(&path).unwrap_or(path);
    path.as_path().into()
}
