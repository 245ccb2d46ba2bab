//! Imports systems from other tools: SSP 1.0 and 2.0, and the Open Simulation Platform's own format.
//!
//! An SSP system becomes a scenario in three steps.
//!
//! 1. [`structure`] reads the nested descriptions into flat lists of [`parts`], with the values of
//!    their parameter [`bindings`].
//! 2. [`connections`] finds the direction of each connection.
//! 3. [`wiring`] follows the [`route`] from each receiver back to its source, across the connectors
//!    of any systems in between. It makes a link of that, or one of the [`start_values`]. What
//!    happens to a value on the way is in [`transformation`].
//!
//! The format of the Open Simulation Platform has no nesting, and [`osp`] reads it in one step.

mod actions;
mod annotations;
mod bindings;
mod connections;
mod files;
mod osp;
mod parameter_set;
mod parts;
mod route;
mod start_values;
mod structure;
mod transformation;
mod wiring;
mod xml;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use files::{Files, Location, Resource};
pub(super) use parameter_set::read_parameter_set;
use xml::{Element, File};

use crate::settings::{Data, Origin, Table};
use crate::units::Line;
use crate::{Link, Model, Result, Scenario, Setting};

const DEFAULT_SSD: &str = "SystemStructure.ssd";
const DEFAULT_OSP: &str = "OspSystemStructure.xml";
const FMU_DESCRIPTION: &str = "modelDescription.xml";

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// The file that describes the system in a folder, unless that is an unpacked FMU.
fn in_folder(folder: &Path) -> Option<PathBuf> {
    if folder.join(FMU_DESCRIPTION).exists() {
        return None;
    }
    [DEFAULT_SSD, DEFAULT_OSP]
        .into_iter()
        .map(|name| folder.join(name))
        .find(|path| path.is_file())
}

pub(crate) fn is_system(path: &Path) -> bool {
    let is_other_xml = has_extension(path, "xml") && !path.ends_with(FMU_DESCRIPTION);
    has_extension(path, "ssp")
        || has_extension(path, "ssd")
        || is_other_xml
        || in_folder(path).is_some()
}

/// Packages are unpacked below `scratch`, or the system's temporary folder.
pub(crate) fn import(path: &Path, scratch: Option<&Path>) -> Result<Scenario> {
    let location = Location::of(in_folder(path).as_deref().unwrap_or(path));
    let mut scenario = Scenario::new();
    scenario.is_imported = true;
    scenario.settings.origin = location.origin();
    let mut import = Import {
        files: Files::new(scratch, Arc::clone(&scenario.cache)),
        scenario,
        names: HashSet::new(),
    };
    if has_extension(&location.path, "xml") {
        osp::read(&mut import, &location)?;
    } else {
        structure::read(&mut import, location)?;
    }
    import.files.hand_over(&mut import.scenario);
    Ok(import.scenario)
}

/// A scenario in the making.
struct Import {
    files: Files,
    scenario: Scenario,
    /// The names of models that are taken.
    names: HashSet<String>,
}

/// A table of settings that all come from one place.
fn table<'a>(origin: &Origin, entries: impl IntoIterator<Item = (&'a str, Setting)>) -> Table {
    let mut table = Table {
        entries: Vec::new(),
        origin: origin.clone(),
    };
    for (key, mut setting) in entries {
        setting.origin = origin.clone();
        table.entries.push((key.to_owned(), setting));
    }
    table
}

impl Import {
    /// Takes a valid name for a model that is as near to `wanted` as can be, and still free.
    fn take_name(&mut self, wanted: &str) -> String {
        // A model's name has no empty part between dots, and no character of a range or a wildcard.
        let parts: Vec<_> = wanted
            .split('.')
            .map(|part| if part.is_empty() { "_" } else { part })
            .collect();
        let mut name = parts.join(".").replace(['*', '{', '}'], "_");
        while self.names.contains(&name) {
            name.push('_');
        }
        self.names.insert(name.clone());
        name
    }

    fn add(&mut self, name: &str, settings: Table) {
        self.scenario.add(name, Model::from_settings(settings));
    }

    /// A link that converts no units: the formats have their own rules for that.
    fn link(&mut self, origin: &Origin, from: &str, to: &str, line: Line) {
        let mut entries = vec![
            ("from", from.into()),
            ("to", to.into()),
            ("convert_units", false.into()),
        ];
        if line.factor != 1.0 {
            entries.push(("factor", line.factor.into()));
        }
        if line.offset != 0.0 {
            entries.push(("offset", line.offset.into()));
        }
        self.scenario.link(Link {
            settings: table(origin, entries),
        });
    }

    /// Sets a key of the scenario's top level, if there is a value.
    fn set(&mut self, origin: &Origin, key: &str, value: Option<impl Into<Setting>>) {
        if let Some(value) = value {
            let entry = table(origin, [(key, value.into())]);
            self.scenario.settings.merge(entry);
        }
    }

    fn warn(&mut self, origin: &Origin, warning: &str) {
        self.scenario.warnings.push(origin.locate(warning));
    }

    /// Reads what `element` holds `inline`, or else the file that it names, which has the root element
    /// `root`. `component` is the source of the component that it belongs to.
    fn content<T>(
        &mut self,
        element: Element<'_>,
        inline: Option<Element<'_>>,
        component: Option<&Location>,
        root: &str,
        read: fn(Element<'_>) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        if let Some(media_type) = element.attribute("type")
            && !media_type.starts_with("application/x-ssp-")
        {
            return Err(element.unsupported(format!("a source of the type `{media_type}`")));
        }
        let Some(uri) = element.non_empty("source") else {
            return match inline {
                Some(content) => read(content),
                None => Ok(Vec::new()),
            };
        };
        let location = self.locate(uri, element, component)?.location;
        let text = self.files.text(&location)?;
        read(File::parse(&text, &location, root)?.root())
    }

    /// Finds the `uri` of `element`. It is relative to the element's file, unless `sourceBase` says
    /// that it is relative to the source of the `component`.
    fn locate(
        &mut self,
        uri: &str,
        element: Element<'_>,
        component: Option<&Location>,
    ) -> Result<Resource> {
        let origin = element.origin();
        if element.attribute("sourceBase") == Some("component")
            && let Some(component) = component
        {
            if has_extension(&component.path, "ssd") {
                return Resource::beside(uri, component, &origin);
            }
            // An FMU or a package has the file inside it.
            return Resource::resolve(uri, &self.files.unpack(component)?, &origin);
        }
        Resource::beside(uri, element.location(), &origin)
    }
}

/// Adds the key `start_values` to the `keys` of a model, unless there are no values.
fn add_start_values(keys: &mut Table, values: Vec<(String, Setting)>) {
    if values.is_empty() {
        return;
    }
    let values = Data::Table(Table {
        entries: values,
        ..Table::default()
    });
    keys.entries
        .push(("start_values".to_owned(), values.into()));
}

/// The step that libcosim gives an FMU that asks for `wanted`: a whole number of base steps, rounded
/// down, and at least one.
fn whole_base_steps(wanted: f64, base: f64) -> f64 {
    // Without the margin, 0.3 / 0.1 = 2.9999999999999996 would be rounded down to 2.
    let count = (wanted / base * (1.0 + 1e-9)).floor();
    base * count.max(1.0)
}
