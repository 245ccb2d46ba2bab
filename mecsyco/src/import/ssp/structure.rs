//! Reads a system structure description, with those that it refers to.

use std::collections::HashMap;
use std::path::PathBuf;

use fmi_bridge::Fmu;

use super::annotations::{self, Method};
use super::connections::{self, Undirected};
use super::files::{Files, Location, Resource};
use super::parts::{Connector, Content, Part, Role, Structure};
use super::xml::{Definitions, Element, File};
use super::{DEFAULT_SSD, Import, actions, bindings, has_extension, table, wiring};
use crate::settings::{Origin, Table};
use crate::units::Named;
use crate::{Result, names};

const MAX_NESTING: usize = 32;
const MAX_PARTS: usize = 100_000;
/// How the `version` of a description that can be read begins.
const VERSIONS: [&str; 3] = ["1.", "2.", "Draft"];

/// A system that a component can have as its source: that of a file, or the one with an `id` in it.
#[derive(PartialEq)]
struct Definition {
    file: PathBuf,
    id: Option<String>,
}

struct Reader<'a> {
    import: &'a mut Import,
    structure: Structure,
    connections: Vec<Undirected>,
    /// The definitions that are being read, outermost first. One that came twice would never end.
    open: Vec<Definition>,
    /// The signal dictionaries of each system that is being read, outermost first.
    scopes: Vec<HashMap<String, usize>>,
}

pub(super) fn read(import: &mut Import, location: Location) -> Result<()> {
    let mut reader = Reader {
        import,
        structure: Structure::default(),
        connections: Vec::new(),
        open: Vec::new(),
        scopes: Vec::new(),
    };
    let source = Resource {
        location,
        fragment: None,
        is_isolated: false,
    };
    reader.description(source, "", &Method::default(), &Origin::default())?;
    connections::direct(reader.import, &mut reader.structure, reader.connections)?;
    wiring::write(reader.import, reader.structure)
}

impl Reader<'_> {
    /// Reads a .ssd or a .ssp as the system at `path`, and returns its part.
    fn description(
        &mut self,
        source: Resource,
        path: &str,
        method: &Method,
        origin: &Origin,
    ) -> Result<usize> {
        let mut location = source.location;
        let mut id = source.fragment;
        if !has_extension(&location.path, "ssd") {
            // The fragment of a package names one of its descriptions.
            let variant = id.take();
            let package = self.import.files.unpack(&location)?;
            location = package.join(variant.as_deref().unwrap_or(DEFAULT_SSD));
        }
        let text = self.import.files.text(&location)?;
        let file = File::parse(&text, &location, "SystemStructureDescription")?;
        let root = file.root();
        if let Some(version) = root.attribute("version")
            && !VERSIONS
                .iter()
                .any(|known| version.trim().starts_with(known))
        {
            return Err(root.unsupported(format!("SSP {version}")));
        }
        annotations::warn_of_ignored(self.import, root);

        let experiment = root.child("DefaultExperiment");
        let mut method = method.clone();
        if let Some(experiment) = experiment {
            method = method.refined(experiment)?;
        }
        let part = self.definition(root, id.as_deref(), path, &method, origin)?;
        // The actions of an experiment are for the file's top system, and not for one inside it.
        if id.is_none()
            && let Some(experiment) = experiment
        {
            actions::read(self.import, &mut self.structure, experiment, part)?;
        }
        let is_outermost = self.open.is_empty();
        if is_outermost {
            self.set_span_and_description(root)?;
        }
        Ok(part)
    }

    fn set_span_and_description(&mut self, root: Element<'_>) -> Result<()> {
        if let Some(experiment) = root.child("DefaultExperiment") {
            let origin = experiment.origin();
            let start_time = experiment.number("startTime")?;
            let stop_time = experiment.number("stopTime")?;
            self.import.set(&origin, "start_time", start_time);
            self.import.set(&origin, "stop_time", stop_time);
        }
        let description = root
            .child("System")
            .and_then(|system| system.attribute("description"))
            .or(root.attribute("description"));
        self.import.set(&root.origin(), "description", description);
        Ok(())
    }

    /// Reads the system of the description `root`, or the one in it that has this `id`.
    fn definition(
        &mut self,
        root: Element<'_>,
        id: Option<&str>,
        path: &str,
        method: &Method,
        origin: &Origin,
    ) -> Result<usize> {
        let file = root.location().shown().display();
        let system = match id {
            None => root
                .child("System")
                .ok_or_else(|| root.error("it has no <System>"))?,
            Some(id) => root
                .descendants()
                .find(|element| element.name() == "System" && element.attribute("id") == Some(id))
                .ok_or_else(|| origin.error(format!("{file} has no system with the id `{id}`")))?,
        };
        let definition = Definition {
            file: root.location().identity(),
            id: id.map(String::from),
        };
        if self.open.contains(&definition) {
            let fragment = id.map(|id| format!("#{id}")).unwrap_or_default();
            return Err(origin.error(format!(
                "the system refers to itself, through {file}{fragment}"
            )));
        }
        self.open.push(definition);
        let part = self.system(system, path, method)?;
        self.open.pop();
        Ok(part)
    }

    /// Adds a part with the connectors that `element` declares.
    fn add(&mut self, element: Element<'_>, path: &str, content: Content) -> Result<usize> {
        if self.structure.parts.len() == MAX_PARTS {
            return Err(element.error(format!(
                "the system has more than {MAX_PARTS} elements, which is the limit"
            )));
        }
        let mut part = Part::new(path, self.scopes.len(), content, element.origin());
        for connector in element.list("Connectors") {
            let mut connector = Connector::read(connector, &Definitions::default())?;
            // A reference takes the unit or the enumeration that it leaves open from the entry.
            if let Content::Reference { dictionary } = part.content
                && let Some(entry) = self.structure.parts[dictionary].connector(&connector.name)
            {
                connector.inside = connector.inside.or(&entry.inside);
                connector.outside = connector.inside.clone();
            }
            part.add_connector(connector);
        }
        self.structure.parts.push(part);
        Ok(self.structure.parts.len() - 1)
    }

    fn system(&mut self, system: Element<'_>, path: &str, method: &Method) -> Result<usize> {
        if self.scopes.len() == MAX_NESTING {
            return Err(system.error(format!(
                "systems are nested more than {MAX_NESTING} deep, which is the limit"
            )));
        }
        let method = method.refined(system)?;
        let own = self.add(system, path, Content::System)?;

        let dictionaries = self.dictionaries(system, path)?;
        self.scopes.push(dictionaries);
        for element in system.list("Elements") {
            let name = element.required("name")?;
            let path = inner_path(path, name);
            let part = match element.name() {
                "System" => self.system(element, &path, &method)?,
                "Component" => self.component(element, &path, &method)?,
                "SignalDictionaryReference" => self.reference(element, &path)?,
                other => return Err(element.unsupported(format!("<{other}>"))),
            };
            let members = &mut self.structure.parts[own].members;
            if members.contains_key(name) {
                return Err(element.error(format!("there are two elements called `{path}`")));
            }
            members.insert(name.to_owned(), part);
        }
        self.scopes.pop();

        for connection in system.list("Connections") {
            self.connections
                .push(Undirected::read(connection, &self.structure, own)?);
        }
        bindings::apply(self.import, &mut self.structure, system, own, None)?;
        Ok(own)
    }

    /// Reads the signal dictionaries of the system at `path`, and returns their parts by name.
    fn dictionaries(&mut self, system: Element<'_>, path: &str) -> Result<HashMap<String, usize>> {
        let mut parts = HashMap::new();
        for dictionary in system.list("SignalDictionaries") {
            let name = dictionary.required("name")?;
            let part = self.dictionary(dictionary, &inner_path(path, name))?;
            if parts.contains_key(name) {
                let message = format!("there are two signal dictionaries called `{name}`");
                return Err(dictionary.error(message));
            }
            parts.insert(name.to_owned(), part);
        }
        Ok(parts)
    }

    fn dictionary(&mut self, dictionary: Element<'_>, path: &str) -> Result<usize> {
        let root = "SignalDictionary";
        let inline = dictionary.child(root);
        let entries = self
            .import
            .content(dictionary, inline, None, root, dictionary_entries)?;
        let part = self.add(dictionary, path, Content::Dictionary)?;
        for entry in entries {
            self.structure.parts[part].add_connector(entry);
        }
        Ok(part)
    }

    fn reference(&mut self, reference: Element<'_>, path: &str) -> Result<usize> {
        let name = reference.required("dictionary")?;
        let Some(&dictionary) = self.scopes.iter().rev().find_map(|scope| scope.get(name)) else {
            let known = self.scopes.iter().flat_map(HashMap::keys);
            let hint = names::sorted_hint(name, known.map(String::as_str));
            return Err(reference.error(format!("there is no signal dictionary `{name}`{hint}")));
        };
        let part = self.add(reference, path, Content::Reference { dictionary })?;
        let entries = &self.structure.parts[dictionary];
        for connector in self.structure.parts[part].connectors() {
            let wanted = &connector.name;
            if entries.connector(wanted).is_none() {
                let hint = names::hint(wanted, entries.connector_names());
                return Err(reference.error(format!(
                    "the signal dictionary `{name}` has no entry `{wanted}`{hint}"
                )));
            }
            if connector.role == Role::Parameter {
                return Err(
                    reference.error(format!("`{wanted}` is a signal, and cannot be a parameter"))
                );
            }
        }
        bindings::apply(self.import, &mut self.structure, reference, part, None)?;
        Ok(part)
    }

    fn component(&mut self, component: Element<'_>, path: &str, method: &Method) -> Result<usize> {
        let origin = component.origin();
        let method = method.refined(component)?;
        let Some(uri) = component.non_empty("source") else {
            return Err(component.error(format!(
                "the component `{path}` has no source, so it cannot run"
            )));
        };
        let source = Resource::beside(uri, component.location(), &origin)?;
        let location = source.location.clone();
        let part = match SourceType::of(component, &location)? {
            SourceType::System => {
                let part = match &source.fragment {
                    // A fragment alone names another system of the same file.
                    Some(id) if uri.trim().starts_with('#') => {
                        self.definition(component.root(), Some(id), path, &method, &origin)?
                    }
                    _ => self.description(source, path, &method, &origin)?,
                };
                for connector in component.list("Connectors") {
                    let connector = Connector::read(connector, &Definitions::default())?;
                    self.structure.parts[part].redeclare(&connector);
                }
                part
            }
            SourceType::Fmu => {
                let fmu = self.import.files.fmu(&location, &origin)?;
                let keys = fmu_keys(component, &fmu, &source, &method)?;
                self.add(component, path, Content::Fmu { fmu, keys })?
            }
            SourceType::Table => {
                let keys = [
                    ("builtin", "table".into()),
                    ("file", location.path.as_path().into()),
                ];
                let content = Content::Table {
                    keys: table(&origin, keys),
                    units: column_units(&self.import.files, &location),
                };
                self.add(component, path, content)?
            }
        };
        bindings::apply(
            self.import,
            &mut self.structure,
            component,
            part,
            Some(&location),
        )?;
        Ok(part)
    }
}

/// The path of the element `name` in the system at `path`.
fn inner_path(path: &str, name: &str) -> String {
    if path.is_empty() {
        name.to_owned()
    } else {
        format!("{path}.{name}")
    }
}

fn dictionary_entries(dictionary: Element<'_>) -> Result<Vec<Connector>> {
    let definitions = dictionary.definitions()?;
    dictionary
        .children("DictionaryEntry")
        .map(|entry| Connector::read(entry, &definitions))
        .collect()
}

/// What the source of a component is.
enum SourceType {
    System,
    Fmu,
    Table,
}

impl SourceType {
    fn of(component: Element<'_>, source: &Location) -> Result<Self> {
        let is = |extension| has_extension(&source.path, extension);
        let Some(declared) = component.attribute("type") else {
            // The standard's default is an FMU, but hand-written files leave the type out for others too.
            if is("ssd") || is("ssp") {
                return Ok(Self::System);
            }
            return Ok(if is("csv") { Self::Table } else { Self::Fmu });
        };
        // A media type may have parameters, as in `text/csv; charset=utf-8`.
        let media_type = declared.split(';').next().unwrap_or_default();
        match media_type.trim().to_ascii_lowercase().as_str() {
            "application/x-ssp-definition" | "application/x-ssp-package" => Ok(Self::System),
            "application/x-fmu-sharedlibrary" => Ok(Self::Fmu),
            "application/table" if is("mat") => {
                Err(component.unsupported("a table in a .mat file"))
            }
            "application/table" | "text/csv" => Ok(Self::Table),
            _ => Err(component.unsupported(format!("a component of the type `{declared}`"))),
        }
    }
}

/// The units of the columns of a table, by each name of a column in lower case.
fn column_units(files: &Files, file: &Location) -> HashMap<String, Named> {
    let mut units = HashMap::new();
    // A file that cannot be read is left for the planner to refuse.
    for table in files.tables(file).unwrap_or_default() {
        for heading in &table.headings {
            let Some(unit) = heading.plain().unit else {
                continue;
            };
            for reading in heading.readings() {
                units.insert(reading.name.to_lowercase(), Named::in_fmu(unit, None));
            }
        }
    }
    units
}

/// The settings of the model for a component that is an FMU.
fn fmu_keys(
    component: Element<'_>,
    fmu: &Fmu,
    source: &Resource,
    method: &Method,
) -> Result<Table> {
    let description = fmu.description();
    let step = method.communication_step();
    let is_co_simulation = match component.attribute("implementation").unwrap_or("any") {
        "ModelExchange" => false,
        "CoSimulation" => true,
        // A system that has a communication step was made for co-simulation.
        "any" => {
            description.model_exchange.is_none()
                || (step.is_some() && description.co_simulation.is_some())
        }
        other => return Err(component.unsupported(format!("the implementation `{other}`"))),
    };
    let interface_type = if is_co_simulation { "cs" } else { "me" };
    let mut keys = vec![
        ("fmu", source.location.path.as_path().into()),
        ("interface_type", interface_type.into()),
    ];
    if let Some(step) = step
        && is_co_simulation
    {
        keys.push(("fixed_step_size", step.into()));
    }
    if let Some(tolerance) = method.solver.tolerance {
        keys.push(("tolerance", tolerance.into()));
    }
    if let Some(longest) = method.solver.longest_step {
        // Without a tolerance nothing controls a communication step, so the longest is the one to take.
        if !is_co_simulation || method.solver.tolerance.is_some() {
            keys.push(("max_step_size", longest.into()));
        } else if step.is_none() {
            keys.push(("fixed_step_size", longest.into()));
        }
    }
    if source.is_isolated {
        keys.push(("isolate", true.into()));
    }
    Ok(table(&component.origin(), keys))
}
