//! The examples that the command carries, and `mecsyco examples`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::console;
use crate::failure::{Failure, Outcome};

/// A text file of the examples, compiled into the command.
struct TextFile {
    /// Its path among the files that `mecsyco examples` writes.
    name: &'static str,
    text: &'static str,
}

/// A file lies in `examples/scenarios` under its name, unless a path from the project's root follows that.
macro_rules! text_files {
    ($($name:literal $(= $path:literal)?),* $(,)?) => {
        [$(TextFile { name: $name, text: text_files!(@text $name $($path)?) }),*]
    };
    (@text $name:literal) => { include_str!(concat!("../examples/scenarios/", $name)) };
    (@text $name:literal $path:literal) => { include_str!(concat!("../", $path)) };
}

/// Each scenario outside a subfolder is an example. The FMUs that they name come from `mecsyco_fmus`.
const TEXT_FILES: &[TextFile] = &text_files![
    "bouncing-ball.toml",
    "inverter.toml",
    "barrel.toml",
    "barrel-input.csv",
    "outside.toml",
    "building.toml",
    "smart-heating-open.toml",
    "smart-heating.toml",
    "smart-heating-network.toml",
    "smart-heating-lossy.toml",
    "smart-heating-python.toml",
    "controller.py",
    "mecsyco_model.py" = "python/mecsyco/model.py",
    "smart-heating-ns3.toml",
    "two-masses.toml",
    "f14.toml",
    "producer-consumer.toml",
    "federates/producer.toml",
    "federates/consumer.toml",
    "billiard.toml",
    "federates/ball.toml",
    "federates/viewer.toml",
    "federates/ball-view.toml",
    "advection.toml",
    "advection-whole.toml",
    "air-conditioners.toml",
    "air-conditioners-whole.toml",
    "python/fit.py" = "examples/python/fit.py",
    "python/occupants.py" = "examples/python/occupants.py",
    "python/predictive_control.py" = "examples/python/predictive_control.py",
];

/// The keys with which the examples name other files.
const FILE_KEYS: [&str; 5] = ["extends", "fmu", "input_file", "scenario", "template"];

/// A name with a Jaro-Winkler similarity above this is offered as what the user meant.
const SIMILAR: f64 = 0.8;

impl TextFile {
    /// The `NAME` of `example:NAME`, if this file is the scenario of an example.
    fn example_name(&self) -> Option<&'static str> {
        if self.name.contains('/') {
            return None;
        }
        self.name.strip_suffix(".toml")
    }

    /// The value of each line of the form `key = "value"`.
    fn values(&self, key: &str) -> Vec<&'static str> {
        let opening = format!("{key} = \"");
        self.text
            .lines()
            .filter_map(|line| line.strip_prefix(&opening))
            .filter_map(|rest| rest.split('"').next())
            .collect()
    }

    /// The names of the files that this one needs.
    fn needs(&self) -> Vec<String> {
        let mut names = Vec::new();
        for key in FILE_KEYS {
            for path in self.values(key) {
                names.push(self.resolve(path));
            }
        }
        for script in TEXT_FILES {
            let Some(module) = script.name.strip_suffix(".py") else {
                continue;
            };
            let is_started = self.text.contains(&format!("\"{}\"", script.name));
            let is_imported = self.text.contains(&format!("from {module} import"));
            if is_started || is_imported {
                names.push(script.name.to_owned());
            }
        }
        names
    }

    /// The name of the file at `path`, which is relative to this one. Subfolders are one deep.
    fn resolve(&self, path: &str) -> String {
        if let Some(name) = path.strip_prefix("../") {
            return name.to_owned();
        }
        match self.name.split_once('/') {
            Some((folder, _)) => format!("{folder}/{path}"),
            None => path.to_owned(),
        }
    }
}

/// A text file or an FMU, ready to be written.
struct ExampleFile {
    name: String,
    content: Vec<u8>,
}

/// Adds a file and all that it needs to `files`. `size` is for the models that have one.
fn collect(name: &str, size: Option<u32>, files: &mut Vec<ExampleFile>) {
    if files.iter().any(|file| file.name == name) {
        return;
    }
    if let Some(file) = TEXT_FILES.iter().find(|file| file.name == name) {
        files.push(ExampleFile {
            name: name.to_owned(),
            content: file.text.into(),
        });
        for needed in file.needs() {
            collect(&needed, size, files);
        }
    } else if let Some(content) = fmu_archive(name, size) {
        files.push(ExampleFile {
            name: name.to_owned(),
            content,
        });
    }
}

fn fmu_archive(file_name: &str, size: Option<u32>) -> Option<Vec<u8>> {
    let model = file_name.strip_suffix(".fmu")?;
    if let Some(size) = size
        && let Some(archive) = mecsyco_fmus::archive(&format!("{model}/{size}"))
    {
        return Some(archive);
    }
    mecsyco_fmus::archive(model)
}

fn write(files: &[ExampleFile], folder: &Path) -> Outcome {
    for file in files {
        let path = folder.join(&file.name);
        let parent = path.parent().unwrap_or(folder);
        fs::create_dir_all(parent).map_err(|error| Failure::unwritable(parent, &error))?;
        fs::write(&path, &file.content).map_err(|error| Failure::unwritable(&path, &error))?;
    }
    Ok(())
}

/// The `NAME` of each `example:NAME`.
pub fn example_names() -> impl Iterator<Item = &'static str> {
    TEXT_FILES.iter().filter_map(TextFile::example_name)
}

pub(crate) fn exists(name: &str) -> bool {
    example_names().any(|known| known == name)
}

fn no_such_example(name: &str) -> Failure {
    let similarity = |known: &str| strsim::jaro_winkler(known, name);
    let nearest = example_names().max_by(|a, b| similarity(a).total_cmp(&similarity(b)));
    let hint = match nearest {
        Some(known) if similarity(known) > SIMILAR => format!("did you mean example:{known}?"),
        _ => "`mecsyco examples` lists them".to_owned(),
    };
    Failure::input(format!("there is no example `{name}`; {hint}"))
}

/// Writes the files of one example, and returns the path of its scenario.
pub fn write_example(name: &str, folder: &Path) -> Outcome<PathBuf> {
    if !exists(name) {
        return Err(no_such_example(name));
    }
    let scenario = format!("{name}.toml");
    let mut files = Vec::new();
    collect(&scenario, None, &mut files);
    write(&files, folder)?;
    Ok(folder.join(scenario))
}

pub(crate) fn run(folder: Option<&Path>, size: Option<u32>, force: bool) -> Outcome {
    match folder {
        Some(folder) => write_all(folder, size, force),
        None => list(),
    }
}

fn list() -> Outcome {
    let mut rows = Vec::new();
    for file in TEXT_FILES {
        if let Some(name) = file.example_name() {
            rows.push([name.to_owned(), file.values("description").concat()]);
        }
    }
    let advice = "Run one with `mecsyco simulate example:NAME`, or get their files with `mecsyco examples DIR`.";
    console::print(&format!("{}\n{advice}\n", console::table(&rows)))
}

fn write_all(folder: &Path, size: Option<u32>, force: bool) -> Outcome {
    let count = write_examples(folder, size, force)?;
    let count = console::count(count as u64, "file");
    console::print(&format!("Wrote {count} to {}\n", folder.display()))
}

/// Writes the files of all examples, and returns their number. Only with `force` are changed ones replaced.
pub fn write_examples(folder: &Path, size: Option<u32>, force: bool) -> Outcome<usize> {
    let mut files = Vec::new();
    for file in TEXT_FILES {
        collect(file.name, size, &mut files);
    }
    if !force {
        refuse_changed(&files, folder)?;
    }
    write(&files, folder)?;
    Ok(files.len())
}

/// Keeps a user's edits of the examples from being overwritten.
fn refuse_changed(files: &[ExampleFile], folder: &Path) -> Outcome {
    for file in files {
        let path = folder.join(&file.name);
        if fs::read(&path).is_ok_and(|found| found != file.content) {
            return Err(Failure::input(format!(
                "{} exists and differs from the example's; choose another folder, or pass --force",
                path.display()
            )));
        }
    }
    Ok(())
}
