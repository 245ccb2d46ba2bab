//! Imports systems from other tools: SSP 1.0 and 2.0, and the Open Simulation Platform's own format.

mod actions;
mod annotations;
mod bindings;
mod connections;
mod files;
mod osp;
mod parts;
mod route;
mod start_values;
mod structure;
mod transformation;
mod wiring;
mod xml;

use std::collections::HashSet;
use std::path::Path;

use files::{Files, Location, Source};
use xml::{Element, File};

use crate::scenario::Line;
use crate::settings::{Data, Origin, Table};
use crate::{Link, Model, Result, Scenario, Setting};

const DEFAULT_SSD: &str = "SystemStructure.ssd";
const DEFAULT_OSP: &str = "OspSystemStructure.xml";

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// The file that describes the system in a folder, unless that is an unpacked FMU.
fn in_folder(folder: &Path) -> Option<&'static str> {
    [DEFAULT_SSD, DEFAULT_OSP]
        .into_iter()
        .find(|name| folder.join(name).is_file() && !folder.join("modelDescription.xml").exists())
}

pub(crate) fn is_system(path: &Path) -> bool {
    let is_description = path
        .file_name()
        .is_some_and(|name| name == "modelDescription.xml");
    (["ssp", "ssd", "xml"]
        .iter()
        .any(|extension| has_extension(path, extension))
        && !is_description)
        || in_folder(path).is_some()
}

/// Packages are unpacked below `scratch`, or the system's temporary folder.
pub(crate) fn import(path: &Path, scratch: Option<&Path>) -> Result<Scenario> {
    let mut import = Import {
        files: Files::new(scratch),
        scenario: Scenario::new(),
        names: HashSet::new(),
    };
    let location = Location::of(&in_folder(path).map_or(path.to_owned(), |name| path.join(name)));
    import.scenario.is_imported = true;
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
fn table<K: Into<String>>(
    origin: &Origin,
    entries: impl IntoIterator<Item = (K, Setting)>,
) -> Table {
    let placed = |(key, setting): (K, Setting)| {
        (
            key.into(),
            Setting {
                origin: origin.clone(),
                ..setting
            },
        )
    };
    Table {
        entries: entries.into_iter().map(placed).collect(),
        origin: origin.clone(),
    }
}

impl Import {
    /// A name for a model that is like `wanted`, and free.
    fn name(&mut self, wanted: &str) -> String {
        let parts: Vec<_> = wanted
            .split('.')
            .map(|part| if part.is_empty() { "_" } else { part })
            .collect();
        let mut name = parts.join(".").replace(['*', '{', '}'], "_");
        while !self.names.insert(name.clone()) {
            name.push('_');
        }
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

    fn set(&mut self, origin: &Origin, key: &str, value: Option<impl Into<Setting>>) {
        self.scenario
            .settings
            .merge(table(origin, value.map(|value| (key, value.into()))));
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
        if let Some(other) = element
            .attribute("type")
            .filter(|kind| !kind.starts_with("application/x-ssp-"))
        {
            return Err(element.unsupported(format!("a source of the type `{other}`")));
        }
        let Some(uri) = element.attribute("source").filter(|uri| !uri.is_empty()) else {
            return inline.map_or(Ok(Vec::new()), read);
        };
        let origin = element.origin();
        let source =
            match component.filter(|_| element.attribute("sourceBase") == Some("component")) {
                Some(ssd) if has_extension(&ssd.path, "ssd") => Source::beside(uri, ssd, &origin)?,
                Some(archive) => Source::resolve(uri, &self.files.unpack(archive)?, &origin)?,
                None => Source::beside(uri, element.location(), &origin)?,
            };
        let text = self.files.text(&source.location)?;
        read(File::parse(&text, &source.location, root)?.root())
    }
}

/// The key `start_values` of a model, unless there are none.
fn start_values_key(values: Vec<(String, Setting)>) -> Option<(String, Setting)> {
    (!values.is_empty()).then(|| {
        (
            "start_values".to_owned(),
            Data::Table(Table {
                entries: values,
                ..Table::default()
            })
            .into(),
        )
    })
}

/// The step that libcosim gives an FMU that wishes for another: a whole number of base steps.
fn decimated(wish: Option<f64>, base: Option<f64>) -> Option<f64> {
    match (wish, base) {
        (Some(wish), Some(base)) => Some(base * (wish / base * (1.0 + 1e-9)).floor().max(1.0)),
        _ => wish.or(base),
    }
}
