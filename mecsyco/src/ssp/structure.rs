//! Reads a system structure description, with those that it refers to, into flat lists.

use std::collections::HashMap;
use std::path::PathBuf;

use devdess::ValueType;
use fmi_bridge::{Causality, Fmu, Variable};

use super::bindings::{self, Bound};
use super::files::{Location, Source};
use super::transformation::Hop;
use super::xml::{Element, File};
use super::{DEFAULT_SSD, Import, decimated, has_extension, table, wiring};
use crate::scenario::{Origin, Table};
use crate::units::Named;
use crate::{Result, Setting, names};

const MAX_NESTING: usize = 32;
const MAX_PARTS: usize = 100_000;

pub(super) struct Connector {
    pub(super) name: String,
    kind: String,
    pub(super) value_type: Option<ValueType>,
    pub(super) unit: Option<Named>,
}

/// A component or a system.
pub(super) struct Part {
    /// The names from the top system down to it, with dots between. That of the top system is empty.
    pub(super) path: String,
    pub(super) connectors: Vec<Connector>,
    /// The FMU of a component, and the keys of its model.
    pub(super) model: Option<(Fmu, Table)>,
    pub(super) origin: Origin,
}

impl Part {
    pub(super) fn connector(&self, name: &str) -> Option<&Connector> {
        self.connectors.iter().find(|connector| connector.name == name)
    }

    pub(super) fn variable(&self, name: &str) -> Option<&Variable> {
        let description = self.model.as_ref()?.0.description();
        Some(&description.variables[description.find(name)?])
    }

    /// Whether values enter it there, if that is certain.
    pub(super) fn takes(&self, name: &str) -> Option<bool> {
        match (self.connector(name).map(|connector| connector.kind.as_str()), self.variable(name)) {
            (Some("input" | "parameter" | "structuralParameter"), _) => Some(true),
            (Some("output" | "calculatedParameter" | "local" | "constant"), _) => Some(false),
            (_, variable) => variable.map(|variable| {
                matches!(
                    variable.causality,
                    Causality::Input | Causality::Parameter | Causality::StructuralParameter
                )
            }),
        }
    }

    pub(super) fn is_input(&self, name: &str) -> bool {
        self.connector(name).is_some_and(|connector| connector.kind == "input")
    }
}

/// A part, and a connector or a variable of it.
pub(super) type End = (usize, String);

#[derive(Default)]
pub(super) struct Structure {
    /// The top system is the first.
    pub(super) parts: Vec<Part>,
    pub(super) by_path: HashMap<String, usize>,
    /// The source and the hop of each end that has one, and those ends in the order of the file.
    pub(super) sources: HashMap<End, (End, Hop)>,
    pub(super) targets: Vec<End>,
    pub(super) values: HashMap<End, Bound>,
}

/// The settings that a system passes down to its components.
#[derive(Clone, Copy, Default)]
struct Method {
    step: Option<f64>,
    tolerance: Option<f64>,
    longest_step: Option<f64>,
}

struct Reader<'a> {
    import: &'a mut Import,
    structure: Structure,
    /// The files that are being read, and how deep the systems are nested.
    open: Vec<PathBuf>,
    depth: usize,
}

pub(super) fn read(import: &mut Import, location: Location) -> Result<()> {
    let mut reader = Reader { import, structure: Structure::default(), open: Vec::new(), depth: 0 };
    reader.description(
        Source { location, fragment: None, is_isolated: false },
        "",
        Method::default(),
        &Origin::default(),
    )?;
    wiring::write(reader.import, &reader.structure)
}

impl Reader<'_> {
    /// Reads a .ssd or a .ssp as the system at `path`, and returns its part.
    fn description(
        &mut self,
        source: Source,
        path: &str,
        mut method: Method,
        origin: &Origin,
    ) -> Result<usize> {
        let location = match source.fragment {
            fragment if !has_extension(&source.location.path, "ssd") => {
                self.import.files.unpack(&source.location)?.join(fragment.as_deref().unwrap_or(DEFAULT_SSD))
            }
            Some(fragment) => {
                return Err(origin.error(format!(
                    "a part of a description, as in `#{fragment}`, is not supported as a source"
                )));
            }
            None => source.location,
        };
        if self.open.contains(&location.identity()) {
            return Err(origin.error(format!(
                "the system refers to itself, through {}",
                location.origin(0).locate("").trim_end_matches(": ")
            )));
        }
        self.open.push(location.identity());
        let text = self.import.files.text(&location)?;
        let file = File::parse(&text, &location, "SystemStructureDescription")?;
        let root = file.root();
        if let Some(version) = root
            .attribute("version")
            .filter(|version| !["1.", "2.", "Draft"].iter().any(|known| version.starts_with(known)))
        {
            return Err(root.unsupported(format!("SSP {version}")));
        }
        let system = root.child("System").ok_or_else(|| root.error("it has no <System>"))?;
        if let Some(experiment) = root.child("DefaultExperiment") {
            method.step = experiment
                .annotation("FixedStepAlgorithm")
                .map_or(Ok(None), |found| found.number("baseStepSize"))?
                .or(method.step);
            for (attribute, key) in [("startTime", "start_time"), ("stopTime", "stop_time")]
                .into_iter()
                .filter(|_| self.open.len() == 1)
            {
                self.import.set(&experiment.origin(), key, experiment.number(attribute)?);
            }
        }
        if self.open.len() == 1 {
            self.import.set(
                &root.origin(),
                "description",
                system.attribute("description").or(root.attribute("description")),
            );
        }
        let part = self.system(system, path, method)?;
        self.open.pop();
        Ok(part)
    }

    fn add(&mut self, element: Element<'_>, path: &str, model: Option<(Fmu, Table)>) -> Result<usize> {
        let index = self.structure.parts.len();
        if index == MAX_PARTS {
            return Err(
                element.error(format!("the system has more than {MAX_PARTS} elements, which is the limit"))
            );
        }
        if self.structure.by_path.insert(path.to_owned(), index).is_some() {
            return Err(element.error(format!("there are two elements called `{path}`")));
        }
        let connectors = element.list("Connectors").map(connector).collect::<Result<_>>()?;
        self.structure.parts.push(Part {
            path: path.to_owned(),
            connectors,
            model,
            origin: element.origin(),
        });
        Ok(index)
    }

    fn system(&mut self, system: Element<'_>, path: &str, mut method: Method) -> Result<usize> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(
                system.error(format!("systems are nested more than {MAX_NESTING} deep, which is the limit"))
            );
        }
        if let Some(master) = system.annotation("FixedStepMaster") {
            method = Method { step: master.number("stepSize")?, ..Method::default() };
        } else if let Some(master) =
            system.annotation("VariableStepMaster").or(system.annotation("VariableStepSolver"))
        {
            method = Method {
                step: None,
                tolerance: master.number("relativeTolerance")?,
                longest_step: master.number("maximumStepSize")?,
            };
        }
        let (own, mut members) = (self.add(system, path, None)?, HashMap::new());
        for element in system.list("Elements") {
            let name = element.required("name")?;
            let inner = if path.is_empty() { name.to_owned() } else { format!("{path}.{name}") };
            let part = match element.name() {
                "System" => self.system(element, &inner, method)?,
                "Component" => self.component(element, &inner, method)?,
                other => return Err(element.unsupported(format!("<{other}>"))),
            };
            members.insert(name, part);
        }
        system.list("Connections").try_for_each(|connection| self.connect(connection, own, &members))?;
        bindings::apply(self.import, &mut self.structure, system, own, None)?;
        self.depth -= 1;
        Ok(own)
    }

    fn component(&mut self, component: Element<'_>, path: &str, method: Method) -> Result<usize> {
        let origin = component.origin();
        let uri = component.attribute("source").filter(|uri| !uri.is_empty());
        let uri = uri.ok_or_else(|| {
            component.error(format!("the component `{path}` has no source, so it cannot run"))
        })?;
        let source = Source::beside(uri, component.location(), &origin)?;
        let location = source.location.clone();
        let is_system = ["ssd", "ssp"].iter().any(|extension| has_extension(&location.path, extension));
        let part = match component.attribute("type") {
            Some("application/x-ssp-definition" | "application/x-ssp-package") => {
                self.description(source, path, method, &origin)?
            }
            None if is_system => self.description(source, path, method, &origin)?,
            None | Some("application/x-fmu-sharedlibrary") => {
                let fmu = self.import.files.fmu(&location, &origin)?;
                let keys = fmu_keys(component, &fmu, &source, method)?;
                self.add(component, path, Some((fmu, keys)))?
            }
            Some(other) => return Err(component.unsupported(format!("a component of the type `{other}`"))),
        };
        bindings::apply(self.import, &mut self.structure, component, part, Some(&location)).map(|()| part)
    }

    fn connect(&mut self, connection: Element<'_>, own: usize, members: &HashMap<&str, usize>) -> Result<()> {
        if let Some(attribute) =
            ["startIndices", "endIndices"].into_iter().find(|name| connection.attribute(name).is_some())
        {
            return Err(connection.unsupported(format!("`{attribute}`")));
        }
        let parts = &self.structure.parts;
        let end = |side: &str| {
            let part = match connection.attribute(&format!("{side}Element")).filter(|name| !name.is_empty()) {
                None => own,
                Some(name) => *members.get(name).ok_or_else(|| {
                    let mut known: Vec<_> = members.keys().copied().collect();
                    known.sort_unstable();
                    connection.error(format!("there is no element `{name}`{}", names::hint(name, known)))
                })?,
            };
            let name = connection.required(&format!("{side}Connector"))?;
            if if parts[part].model.is_some() {
                parts[part].variable(name).is_none()
            } else {
                parts[part].connector(name).is_none()
            } {
                let variables = parts[part]
                    .model
                    .iter()
                    .flat_map(|(fmu, _)| &fmu.description().variables)
                    .map(|variable| variable.name.as_str());
                let known = variables.chain(
                    parts[part]
                        .connectors
                        .iter()
                        .map(|connector| connector.name.as_str())
                        .filter(|known| *known != name),
                );
                let owner =
                    if part == 0 { "the system".to_owned() } else { format!("`{}`", parts[part].path) };
                return Err(connection
                    .error(format!("{owner} has no connector `{name}`{}", names::hint(name, known))));
            }
            // Seen from inside, what enters a system is a source.
            Ok(((part, name.to_owned()), parts[part].takes(name).map(|takes| takes == (part == own))))
        };
        let ((start, start_gives), (end, end_gives)) = (end("start")?, end("end")?);
        if start_gives.is_some() && start_gives == end_gives {
            let what = if start_gives == Some(true) { "sources" } else { "receivers" };
            return Err(connection.error(format!("`{}` and `{}` are both {what}", start.1, end.1)));
        }
        let (source, target) =
            if start_gives == Some(false) || end_gives == Some(true) { (end, start) } else { (start, end) };
        if self.structure.sources.insert(target.clone(), (source, Hop::read(connection)?)).is_some() {
            return Err(connection.error(format!("`{}` has two sources", target.1)));
        }
        self.structure.targets.push(target);
        Ok(())
    }
}

fn connector(element: Element<'_>) -> Result<Connector> {
    let type_of = |child: Element<'_>| match child.name() {
        "Real" | "Float32" | "Float64" => Some(ValueType::Real),
        "Boolean" => Some(ValueType::Boolean),
        "String" => Some(ValueType::String),
        name => (name.contains("Int") || name == "Enumeration").then_some(ValueType::Integer),
    };
    Ok(Connector {
        name: element.required("name")?.to_owned(),
        kind: element.attribute("kind").unwrap_or_default().to_owned(),
        value_type: element.elements().find_map(type_of).filter(|_| element.child("Dimension").is_none()),
        unit: element.elements().find_map(|child| child.unit(&HashMap::new())),
    })
}

fn fmu_keys(component: Element<'_>, fmu: &Fmu, source: &Source, method: Method) -> Result<Table> {
    let (description, wish) = (
        fmu.description(),
        component.annotation("StepSizeHint").map_or(Ok(None), |hint| hint.number("value"))?,
    );
    let step = decimated(wish, method.step);
    let is_co_simulation = match component.attribute("implementation").unwrap_or("any") {
        "ModelExchange" => false,
        "CoSimulation" => true,
        // A system that has a communication step was made for co-simulation.
        "any" => {
            description.model_exchange.is_none() || (step.is_some() && description.co_simulation.is_some())
        }
        other => return Err(component.unsupported(format!("the implementation `{other}`"))),
    };
    let keys = [
        ("fmu", Some(source.location.path.as_path().into())),
        ("interface_type", Some(if is_co_simulation { "cs" } else { "me" }.into())),
        ("fixed_step_size", step.filter(|_| is_co_simulation).map(Setting::from)),
        ("tolerance", method.tolerance.map(Setting::from)),
        ("max_step_size", method.longest_step.filter(|_| method.tolerance.is_some()).map(Setting::from)),
        ("isolate", source.is_isolated.then(|| true.into())),
    ];
    Ok(table(&component.origin(), keys.into_iter().filter_map(|(key, setting)| Some((key, setting?)))))
}
