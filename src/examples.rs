//! The examples that the command carries, and `mecsyco examples`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::console;
use crate::failure::{Failure, Outcome};

macro_rules! texts {
    ($($name:literal),* $(,)?) => { [$(($name, include_str!(concat!("../examples/scenarios/", $name)))),*] };
}

/// Each scenario is an example. The FMUs that they name come from `mecsyco_fmus`.
const TEXTS: &[(&str, &str)] = &texts![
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
    "mecsyco_model.py",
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
];

/// The name and the text of each example.
fn scenarios() -> impl Iterator<Item = (&'static str, &'static str)> {
    TEXTS
        .iter()
        .filter(|(file, _)| !file.contains('/'))
        .filter_map(|&(file, text)| Some((file.strip_suffix(".toml")?, text)))
}

/// The quoted texts of a scenario's lines that begin with `key`.
fn values<'a>(text: &'a str, key: &'a str) -> impl Iterator<Item = &'a str> {
    text.lines().filter_map(move |line| {
        line.strip_prefix(key)?
            .strip_prefix(" = \"")?
            .split('"')
            .next()
    })
}

/// Adds a file and all that it names to `files`. `size` is for the models that have one.
fn collect(name: &str, size: Option<u32>, files: &mut Vec<(String, Vec<u8>)>) {
    if files.iter().any(|(known, _)| known == name) {
        return;
    }
    if let Some(&(_, text)) = TEXTS.iter().find(|(known, _)| *known == name) {
        files.push((name.to_owned(), text.into()));
        let folder = &name[..name.find('/').map_or(0, |slash| slash + 1)];
        for named in ["extends", "fmu", "input_file", "scenario", "template"]
            .into_iter()
            .flat_map(|key| values(text, key))
        {
            collect(
                &named
                    .strip_prefix("../")
                    .map_or_else(|| format!("{folder}{named}"), String::from),
                size,
                files,
            );
        }
        let scripts = TEXTS
            .iter()
            .filter_map(|(file, _)| Some((file, file.strip_suffix(".py")?)));
        for (file, module) in scripts {
            if text.contains(&format!("\"{file}\""))
                || text.contains(&format!("from {module} import"))
            {
                collect(file, size, files);
            }
        }
    } else {
        files.extend(
            name.strip_suffix(".fmu")
                .and_then(|model| {
                    size.and_then(|size| mecsyco_fmus::archive(&format!("{model}/{size}")))
                        .or_else(|| mecsyco_fmus::archive(model))
                })
                .map(|archive| (name.to_owned(), archive)),
        );
    }
}

fn write(files: &[(String, Vec<u8>)], folder: &Path) -> Outcome {
    let unwritable = |path: &Path, error| {
        Failure::input(format!("{}: cannot write it: {error}", path.display()))
    };
    files.iter().try_for_each(|(name, content)| {
        let path = folder.join(name);
        let parent = path.parent().unwrap_or(folder);
        fs::create_dir_all(parent).map_err(|error| unwritable(parent, error))?;
        fs::write(&path, content).map_err(|error| unwritable(&path, error))
    })
}

pub(crate) fn exists(name: &str) -> bool {
    scenarios().any(|(known, _)| known == name)
}

/// Writes the files of one example, and returns the path of its scenario.
pub(crate) fn write_one(name: &str, folder: &Path) -> Outcome<PathBuf> {
    if !exists(name) {
        let near = scenarios()
            .map(|(known, _)| (strsim::jaro_winkler(known, name), known))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let hint = near
            .filter(|near| near.0 > 0.8)
            .map_or("`mecsyco examples` lists them".into(), |near| {
                format!("did you mean example:{}?", near.1)
            });
        return Err(Failure::input(format!(
            "there is no example `{name}`; {hint}"
        )));
    }
    let (scenario, mut files) = (format!("{name}.toml"), Vec::new());
    collect(&scenario, None, &mut files);
    write(&files, folder)?;
    Ok(folder.join(scenario))
}

pub(crate) fn run(folder: Option<&Path>, size: Option<u32>, force: bool) -> Outcome {
    let Some(folder) = folder else {
        let rows: Vec<_> = scenarios()
            .map(|(name, text)| [name.to_owned(), values(text, "description").collect()])
            .collect();
        let advice = "Run one with `mecsyco simulate example:NAME`, or get their files with `mecsyco examples DIR`.";
        return console::print(&format!("{}\n{advice}\n", console::table(&rows)));
    };
    let mut files = Vec::new();
    TEXTS
        .iter()
        .for_each(|(name, _)| collect(name, size, &mut files));
    let differs = |(name, content): &&(String, Vec<u8>)| {
        fs::read(folder.join(name)).is_ok_and(|found| found != *content)
    };
    if let Some((name, _)) = files.iter().find(differs).filter(|_| !force) {
        let path = folder.join(name);
        return Err(Failure::input(format!(
            "{} exists and differs from the example's; choose another folder, or pass --force",
            path.display()
        )));
    }
    write(&files, folder)?;
    console::print(&format!(
        "Wrote {} to {}\n",
        console::count(files.len() as u64, "file"),
        folder.display()
    ))
}
