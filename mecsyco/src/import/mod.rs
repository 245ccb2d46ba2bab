//! Reads scenarios from files of any format, and flattens them into plain lists of models and links.

mod flatten;
mod parameter_file;
mod ssp;
mod toml_file;

use std::path::{Path, PathBuf};

pub(crate) use flatten::{Flat, HlaDeclaration, PrefixedLink};

use crate::scenario::Provenance;
use crate::settings::Origin;
use crate::{Model, Result, Scenario};

impl Scenario {
    /// Whether [`open`](Self::open) takes `path` for a system, and not for one FMU: it is a `.toml`, an
    /// `.ssp`, an `.ssd`, an `OspSystemStructure.xml`, or a folder with one of the last two.
    pub fn is_system(path: impl AsRef<Path>) -> bool {
        let path = path.as_ref();
        let extension = path.extension().unwrap_or_default();
        extension.eq_ignore_ascii_case("toml") || ssp::is_system(path)
    }

    /// Reads a system, or one FMU, packed or not.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, std::env::temp_dir())
    }

    /// Likewise, with any SSP packages unpacked below `unpack_folder`.
    pub fn open_with(path: impl AsRef<Path>, unpack_folder: impl Into<PathBuf>) -> Result<Self> {
        let path = path.as_ref();
        if !Self::is_system(path) {
            return Ok(lone_fmu(path));
        }
        let provenance = Provenance {
            including_files: Vec::new(),
            unpack_folder: Some(unpack_folder.into()),
        };
        read_system(path, &Origin::default(), &provenance)
    }
}

/// The scenario of one FMU, whose model is named after the file.
fn lone_fmu(path: &Path) -> Scenario {
    let name = match path.file_stem() {
        // These characters have a meaning in the names of variables.
        Some(stem) => stem.to_string_lossy().replace(['.', '*', '{', '}'], "_"),
        None => "model".to_owned(),
    };
    let mut scenario = Scenario::new();
    scenario.add(&name, Model::fmu(path));
    scenario.is_bare = true;
    scenario
}

/// Reads `path` in the format that its name says. The setting at `origin` has named it.
fn read_system(path: &Path, origin: &Origin, outer: &Provenance) -> Result<Scenario> {
    if !ssp::is_system(path) {
        return toml_file::read(path, origin, outer);
    }
    let mut scenario = ssp::import(path, outer.unpack_folder.as_deref())?;
    scenario.provenance = outer.clone();
    Ok(scenario)
}
