//! Imports systems from other tools: SSP 1.0 and 2.0, and the Open Simulation Platform's own format.

mod bindings;
mod files;
mod osp;
mod structure;
mod transformation;
mod wiring;
mod xml;

use std::collections::HashSet;
use std::path::Path;

use files::{Files, Location};

use crate::scenario::{Data, Origin, Table};
use crate::{Link, Model, Result, Scenario, Setting};

const DEFAULT_SSD: &str = "SystemStructure.ssd";
const DEFAULT_OSP: &str = "OspSystemStructure.xml";

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// The file that describes the system in a folder, unless that is an unpacked FMU.
fn in_folder(folder: &Path) -> Option<&'static str> {
    [DEFAULT_SSD, DEFAULT_OSP]
        .into_iter()
        .find(|name| folder.join(name).is_file() && !folder.join("modelDescription.xml").exists())
}

pub(crate) fn is_system(path: &Path) -> bool {
    let is_description = path.file_name().is_some_and(|name| name == "modelDescription.xml");
    (["ssp", "ssd", "xml"].iter().any(|extension| has_extension(path, extension)) && !is_description)
        || in_folder(path).is_some()
}

/// Packages are unpacked below `scratch`, or the system's temporary folder.
pub(crate) fn import(path: &Path, scratch: Option<&Path>) -> Result<Scenario> {
    let mut import = Import { files: Files::new(scratch), scenario: Scenario::new(), names: HashSet::new() };
    let location = Location::of(&in_folder(path).map_or(path.to_owned(), |name| path.join(name)));
    import.scenario.settings.origin = location.origin(0);
    if has_extension(&location.path, "xml") {
        osp::read(&mut import, &location)
    } else {
        structure::read(&mut import, location)
    }?;
    import.files.hand_over(&mut import.scenario);
    Ok(import.scenario)
}

/// A scenario in the making.
struct Import {
    files: Files,
    scenario: Scenario,
    names: HashSet<String>,
}

/// A table of settings that all come from one place.
fn table<K: Into<String>>(origin: &Origin, entries: impl IntoIterator<Item = (K, Setting)>) -> Table {
    let placed = |(key, setting): (K, Setting)| (key.into(), Setting { origin: origin.clone(), ..setting });
    Table { entries: entries.into_iter().map(placed).collect(), origin: origin.clone() }
}

impl Import {
    /// A name for a model that is like `wanted`, and free.
    fn name(&mut self, wanted: &str) -> String {
        let parts: Vec<_> = wanted.split('.').map(|part| if part.is_empty() { "_" } else { part }).collect();
        let mut name = parts.join(".").replace(['*', '{', '}'], "_");
        while !self.names.insert(name.clone()) {
            name.push('_');
        }
        name
    }

    fn add(&mut self, name: &str, settings: Table) {
        self.scenario.add(name, Model { settings, custom: None });
    }

    /// A link that converts no units: the formats have their own rules for that.
    fn link(&mut self, origin: &Origin, from: &str, to: &str, [factor, offset]: [f64; 2]) {
        let mut entries = vec![("from", from.into()), ("to", to.into()), ("convert_units", false.into())];
        entries.extend((factor != 1.0).then(|| ("factor", factor.into())));
        entries.extend((offset != 0.0).then(|| ("offset", offset.into())));
        self.scenario.link(Link { settings: table(origin, entries) });
    }

    fn set(&mut self, origin: &Origin, key: &str, value: Option<impl Into<Setting>>) {
        self.scenario.settings.merge(table(origin, value.map(|value| (key, value.into()))));
    }

    fn warn(&mut self, origin: &Origin, warning: &str) {
        self.scenario.warnings.push(origin.locate(warning));
    }
}

fn start_values(values: Vec<(String, Setting)>) -> Option<(String, Setting)> {
    (!values.is_empty()).then(|| {
        ("start_values".to_owned(), Data::Table(Table { entries: values, ..Table::default() }).into())
    })
}

/// The step that libcosim gives an FMU that wishes for another: a whole number of base steps.
fn decimated(wish: Option<f64>, base: Option<f64>) -> Option<f64> {
    match (wish, base) {
        (Some(wish), Some(base)) => Some(base * (wish / base * (1.0 + 1e-9)).floor().max(1.0)),
        _ => wish.or(base),
    }
}
