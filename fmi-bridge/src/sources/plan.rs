//! Works out which files of an FMU to compile, and with which options.

use std::collections::BTreeSet;

use super::{SOURCES, build_description, includes, open_modelica};
use crate::package::{DESCRIPTION, Package, clean_name};
use crate::{Error, FmiVersion, Interface, ModelDescription, Result};

/// Source files that get the same options.
#[derive(Debug, Default)]
pub(super) struct FileSet {
    /// The names below `sources`.
    pub(super) files: Vec<String>,
    /// Only the functions below add to these, so that an FMU cannot choose just any option.
    options: Vec<String>,
}

impl FileSet {
    pub(super) fn of(files: Vec<String>) -> Self {
        Self {
            files,
            options: Vec::new(),
        }
    }

    pub(super) fn options(&self) -> &[String] {
        &self.options
    }

    pub(super) fn define(&mut self, name: &str, value: Option<&str>) -> Result<()> {
        let is_letter = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
        if name.is_empty() || !name.chars().all(is_letter) {
            return Err(Error::bad_file(format!("`{name}` is no name of a macro")));
        }
        self.options.push(match value {
            Some(value) => format!("-D{name}={value}"),
            None => format!("-D{name}"),
        });
        Ok(())
    }

    pub(super) fn include(&mut self, folder: &str) -> Result<()> {
        let folder = name_inside(folder)?;
        self.options.push(format!("-I{SOURCES}{folder}"));
        Ok(())
    }

    /// Takes the macros and include folders from a line of options, in the form of GCC or of MSVC.
    /// Other options are left out: most are meant for another compiler, and some would run programs.
    pub(super) fn take_options(&mut self, line: &str) -> Result<()> {
        let mut words = line.split_whitespace();
        while let Some(word) = words.next() {
            let Some((flag @ ("-D" | "/D" | "-I" | "/I"), joined)) = word.split_at_checked(2)
            else {
                continue;
            };
            let argument = match joined {
                "" => words.next().unwrap_or_default(),
                joined => joined,
            };
            if flag.ends_with('I') {
                // Exporters list the folders of their own machine here, which mean nothing on this one.
                let _ = self.include(argument.trim_matches('"'));
            } else if let Some((name, value)) = argument.split_once('=') {
                self.define(name, Some(value))?;
            } else {
                self.define(argument, None)?;
            }
        }
        Ok(())
    }
}

/// What it takes to build one binary.
#[derive(Debug, Default)]
pub(super) struct Plan {
    pub(super) sets: Vec<FileSet>,
    /// The names of libraries to link, as in `lapack`.
    pub(super) libraries: Vec<String>,
}

impl Plan {
    /// Returns `None` if the FMU has no C sources.
    pub(super) fn of(
        package: &Package,
        description: &ModelDescription,
        interface: &Interface,
    ) -> Result<Option<Self>> {
        let present = package.names_below(SOURCES);
        // Some FMUs declare sources that they do not have, and FMI 1 has no rules for them.
        let has_code = present.iter().any(|name| is_c(name) || is_cpp(name));
        if !has_code || description.fmi_version == FmiVersion::V1 {
            return Ok(None);
        }

        let is_open_modelica = description.generation_tool.contains("OpenModelica");
        let mut plan = Self::default();
        let mut origin = DESCRIPTION;
        if let Some(described) = build_description::read(package, &present, interface)? {
            plan = described;
            origin = build_description::PATH;
        } else if !interface.source_files.is_empty() {
            plan.sets.push(FileSet::of(interface.source_files.to_vec()));
        } else if is_open_modelica {
            plan.sets
                .push(open_modelica::undeclared(package, &present)?);
        } else {
            plan.sets.push(undeclared(package, &present)?);
        }

        let mut seen = BTreeSet::new();
        for set in &mut plan.sets {
            for name in std::mem::take(&mut set.files) {
                // Headers are listed too, and some files twice.
                if !is_c(&name) && !is_cpp(&name) {
                    continue;
                }
                let name = real_name(&name, &present).map_err(|error| error.in_file(origin))?;
                if seen.insert(name.clone()) {
                    set.files.push(name);
                }
            }
            if is_open_modelica {
                open_modelica::add_macros(set)?;
            }
            // The template of the FMU SDK, on which many handwritten FMUs rest, has one interface or the other.
            if description.model_exchange.is_none() {
                set.define("FMI_COSIMULATION", None)?;
            }
        }
        Ok((!seen.is_empty()).then_some(plan))
    }

    pub(super) fn has_cpp(&self) -> bool {
        let mut files = self.sets.iter().flat_map(|set| &set.files);
        files.any(|name| is_cpp(name))
    }
}

pub(super) fn is_c(name: &str) -> bool {
    name.ends_with(".c") || name.ends_with(".C")
}

pub(super) fn is_cpp(name: &str) -> bool {
    [".cpp", ".cxx", ".cc"]
        .iter()
        .any(|end| name.ends_with(end))
}

/// For an FMU that declares no files: those directly in `sources` that no other one includes.
fn undeclared(package: &Package, present: &[String]) -> Result<FileSet> {
    let mut files = present.to_vec();
    files.retain(|name| is_c(name) && !name.contains('/'));
    let mut included = BTreeSet::new();
    for name in &files {
        let text = package.read(&format!("{SOURCES}{name}"))?;
        included.extend(includes::names_in(&text));
    }
    files.retain(|name| !included.contains(name));
    Ok(FileSet::of(files))
}

/// A path below `sources` in its plain form.
fn name_inside(name: &str) -> Result<String> {
    let refusal = |cause| Error::bad_file(format!("the path `{name}` {cause}"));
    let clean = clean_name(name).ok_or_else(|| refusal("leaves the folder `sources`"))?;
    // GCC hands the name of a file on to its own programs, which read options from `@name`.
    if clean.split('/').any(|part| part.starts_with('@')) {
        return Err(refusal("has a name that begins with @"));
    }
    Ok(clean)
}

/// The file that a declared name stands for. On Windows, where most FMUs are made, case does not count.
fn real_name(declared: &str, present: &[String]) -> Result<String> {
    let name = name_inside(declared)?;
    if present.contains(&name) {
        return Ok(name);
    }
    // Some give the path from the root of the FMU.
    let short_name = name.strip_prefix(SOURCES).unwrap_or(&name);
    let mut candidates = present.iter();
    match candidates.find(|it| it.eq_ignore_ascii_case(short_name)) {
        Some(found) => Ok(found.clone()),
        None => Err(Error::bad_file(format!(
            "it lists the source file `{declared}`, which is not in the FMU"
        ))),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_line_gives_only_macros_and_folders_inside(
            line in r#"(-D|/D|-I|/I|-o|-B|-fplugin=|@|\.\.|/|\\|a|=|"|é| ){0,12}"#
        ) {
            let mut set = FileSet::default();
            let _ = set.take_options(&line);
            for option in set.options() {
                let is_inside = |folder: &str| folder.split('/').all(|part| part != "..");
                let is_folder = option.strip_prefix("-Isources/").is_some_and(is_inside);
                prop_assert!(is_folder || option.starts_with("-Da"), "{line} gave {option}");
            }
        }
    }
}
