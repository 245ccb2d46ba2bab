//! Supplies the headers that sources ask for and do not bring.

use std::collections::BTreeSet;
use std::path::Path;
use std::{fs, io};

use super::SOURCES;

/// The folder beside `sources` where they are written. The compiler looks there last.
pub(super) const FOLDER: &str = "supplied";

/// The standard leaves its own headers to the host. The last is one of MSVC's.
pub(super) const HEADERS: [(&str, &str); 7] = [
    (
        "fmi2TypesPlatform.h",
        include_str!("headers/fmi2TypesPlatform.h"),
    ),
    (
        "fmi2FunctionTypes.h",
        include_str!("headers/fmi2FunctionTypes.h"),
    ),
    ("fmi2Functions.h", include_str!("headers/fmi2Functions.h")),
    (
        "fmi3PlatformTypes.h",
        include_str!("headers/fmi3PlatformTypes.h"),
    ),
    (
        "fmi3FunctionTypes.h",
        include_str!("headers/fmi3FunctionTypes.h"),
    ),
    ("fmi3Functions.h", include_str!("headers/fmi3Functions.h")),
    ("minmax.h", include_str!("headers/minmax.h")),
];

/// Fills [`FOLDER`] in `root`. `present` has the names of the files in `sources` there.
pub(super) fn write(root: &Path, present: &[String]) -> io::Result<()> {
    let folder = root.join(FOLDER);
    fs::create_dir(&folder)?;
    for (name, text) in HEADERS {
        fs::write(folder.join(name), text)?;
    }
    if cfg!(windows) {
        return Ok(());
    }

    let mut wanted = BTreeSet::new();
    for name in present {
        if let Ok(text) = fs::read(root.join(SOURCES).join(name)) {
            wanted.extend(names_in(&text));
        }
    }
    for name in wanted {
        if let Some(real_name) = as_on_windows(&name, present) {
            let path = folder.join(&name);
            fs::create_dir_all(path.parent().unwrap_or(&folder))?;
            let to_root = "../".repeat(name.split('/').count());
            fs::write(
                path,
                format!("#include \"{to_root}{SOURCES}{real_name}\"\n"),
            )?;
        }
    }
    Ok(())
}

/// The one file that Windows would find under `name`, if other systems would not: there case does
/// not count, and a backslash separates folders.
fn as_on_windows<'a>(name: &str, present: &'a [String]) -> Option<&'a String> {
    if name.split('/').any(|part| matches!(part, "" | "." | "..")) {
        return None;
    }
    let ending = format!("/{}", name.replace('\\', "/").to_ascii_lowercase());
    let mut matches = present
        .iter()
        .filter(|file| format!("/{file}").to_ascii_lowercase().ends_with(&ending));
    let only = matches.next().filter(|_| matches.next().is_none())?;
    (!only.ends_with(name)).then_some(only)
}

/// The names in the lines `#include "name"` of a source file.
pub(super) fn names_in(text: &[u8]) -> Vec<String> {
    let mut names = Vec::new();
    for line in String::from_utf8_lossy(text).lines() {
        if let Some(directive) = line.trim_start().strip_prefix('#')
            && let Some(argument) = directive.trim_start().strip_prefix("include")
            && let Some(quoted) = argument.trim_start().strip_prefix('"')
            && let Some((name, _)) = quoted.split_once('"')
        {
            names.push(name.to_owned());
        }
    }
    names
}
