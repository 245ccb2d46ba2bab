//! Turns the parts of a system and the routes between them into models, links and start values.

mod boundary;
mod names;
mod scenario;

use std::collections::{BTreeSet, HashMap, HashSet};

use boundary::Boundary;
use devdess::ValueType;
use fmi_bridge::{Causality, Variable};

use super::parts::{Content, End, Role, Structure, TOP};
use super::route::{Place, Route};
use super::start_values::{Choice, StartValues, words_of};
use super::transformation::{Pairs, Passage};
use super::{Import, start_values_key, table};
use crate::scenario::Line;
use crate::settings::Origin;
use crate::variables::can_be_driven;
use crate::{Model, Result, Setting};

struct Wiring<'a> {
    import: &'a mut Import,
    structure: &'a Structure,
    /// For each part, the name of its model and what that starts with.
    models: Vec<String>,
    start_values: Vec<StartValues>,
    inputs: Boundary,
    outputs: Boundary,
    /// The ports that links lead to.
    driven: HashSet<String>,
    /// The units that were deduced for connectors of systems.
    guesses: HashMap<End, String>,
}

pub(super) fn write(import: &mut Import, mut structure: Structure) -> Result<()> {
    let receivers = receivers(&structure);
    size_arrays(&mut structure, &receivers)?;
    let models = names::of_models(import, &structure);
    let mut wiring = Wiring {
        inputs: Boundary::new(import.name("inputs")),
        outputs: Boundary::new(import.name("outputs")),
        start_values: structure
            .parts
            .iter()
            .map(|_| StartValues::default())
            .collect(),
        structure: &structure,
        driven: HashSet::new(),
        guesses: HashMap::new(),
        import,
        models,
    };
    for receiver in &receivers {
        for route in Route::all_into(&structure, receiver)? {
            route.check_indices(&structure)?;
            wiring.follow(&route)?;
        }
    }
    wiring.add_actions()?;
    wiring.finish()
}

/// The variables and the top system's outputs that get a value. Those of connections come in the file's order.
fn receivers(structure: &Structure) -> Vec<End> {
    let is_receiver = |end: &&End| match end.part {
        TOP => structure.incoming.contains_key(end),
        part => structure.parts[part].is_model(),
    };
    let bound: BTreeSet<_> = structure.values.keys().collect();
    let connected = structure
        .connections
        .iter()
        .map(|connection| &connection.to.end);
    let mut seen = HashSet::new();
    connected
        .chain(bound)
        .filter(is_receiver)
        .filter(|end| seen.insert(*end))
        .cloned()
        .collect()
}

/// Gives the FMUs' arrays the sizes that their structural parameters are bound to, so that indices can be
/// checked. A value that an FMU cannot take is left for the plan to refuse.
fn size_arrays(structure: &mut Structure, receivers: &[End]) -> Result<()> {
    let mut sizes = HashMap::<usize, Vec<_>>::new();
    for receiver in receivers {
        let Some(fmu) = structure.parts[receiver.part].fmu() else {
            continue;
        };
        let Some(index) = fmu.description().find(&receiver.name) else {
            continue;
        };
        let variable = &fmu.description().variables[index];
        if variable.causality != Causality::StructuralParameter {
            continue;
        }
        for route in Route::all_into(structure, receiver)? {
            let choice =
                Choice::constant(structure, &route).or_else(|| Choice::on(structure, &route, 0));
            let Some(choice) = choice else { continue };
            let (passage, _) = route.passage(structure, choice.place, Some(&choice.bound))?;
            if let Ok(size) =
                variable.parse(&choice.arrive(structure, &route, &passage)?.words.join(" "))
            {
                sizes.entry(receiver.part).or_default().push((index, size));
            }
        }
    }
    for (part, sizes) in sizes {
        if let Content::Fmu { fmu, .. } = &mut structure.parts[part].content
            && let Ok(sized) = fmu.with_structure(&sizes)
        {
            *fmu = sized;
        }
    }
    Ok(())
}

/// Whether it is an array of parameters, whose elements cannot be linked.
fn is_whole_array(variable: &Variable) -> bool {
    !variable.dimensions.is_empty() && variable.elements.is_empty()
}

impl Wiring<'_> {
    /// Makes a link of `route`, or a start value if nothing sends signals along it.
    fn follow(&mut self, route: &Route) -> Result<()> {
        let structure = self.structure;
        let source = &route.source().end;
        let receiver = route.receiver();
        let variables = [source, &receiver.end].map(|end| structure.variable(end));
        let takes_signals =
            variables[1].is_none_or(|own| can_be_driven(own) && !is_whole_array(own));
        let is_connected = route.places.len() > 1;
        let is_from_input = source.part == TOP
            && structure
                .connector(source)
                .is_some_and(|connector| connector.role != Role::Parameter);
        let is_linked = is_connected
            && (structure.parts[source.part].is_model() || (is_from_input && takes_signals));
        let is_at_boundary = receiver.end.part == TOP || (source.part == TOP && is_linked);

        if is_linked
            && !takes_signals
            && let Some(constant) = Choice::constant(structure, route)
        {
            return self.bind(route, Some(constant));
        }
        let is_binary = self.value_type(route) == ValueType::Binary;
        if is_at_boundary && (is_binary || variables[0].is_some_and(is_whole_array)) {
            let warning = "a connector of the top system cannot be Binary or an array of parameters; \
                use the component's own variable";
            self.import.warn(route.origin(structure), warning);
            return if receiver.end.part == TOP {
                Ok(())
            } else {
                self.bind_with_connectors(route)
            };
        }
        if receiver.end.part == TOP && !is_connected {
            // Only single elements of this output are connected.
            return Ok(());
        }

        // The built-in models have no arrays, so an array passes through them element by element.
        let mut routes = vec![route.clone()];
        if receiver.indices.is_empty()
            && (is_at_boundary || (is_linked && !self.pairs(route)?.is_empty()))
        {
            let dimensions = self.dimensions(route)?;
            if !dimensions.is_empty() {
                routes = route.elements(structure, &dimensions);
            }
        }
        for route in &routes {
            route.check_indices(structure)?;
            if is_linked {
                self.link(route)?;
            } else {
                self.bind_with_connectors(route)?;
            }
        }
        Ok(())
    }

    /// The sizes of what a route brings to its receiver as a whole.
    fn dimensions(&self, route: &Route) -> Result<Vec<usize>> {
        const MAX_ELEMENTS: usize = 1_000_000;
        let structure = self.structure;
        if let Some(variable) = structure.variable(&route.receiver().end) {
            return Ok(variable.dimensions.clone());
        }
        let whole = route
            .places
            .iter()
            .rev()
            .take_while(|place| place.indices.is_empty());
        let declared = whole.filter_map(|place| structure.dimensions(&place.end));
        // That furthest upstream is the variable's own.
        let dimensions = declared
            .filter(|sizes| !sizes.is_empty())
            .last()
            .unwrap_or_default();
        if dimensions
            .iter()
            .fold(1usize, |count, &size| count.saturating_mul(size))
            > MAX_ELEMENTS
        {
            let message =
                format!("the array has more than {MAX_ELEMENTS} elements, which is the limit");
            return Err(route.origin(structure).error(message));
        }
        Ok(dimensions)
    }

    /// The type of the values on a route: that of a variable, or else what a connector declares.
    fn value_type(&self, route: &Route) -> ValueType {
        let ends = || route.places.iter().map(|place| &place.end);
        let own = ends()
            .find_map(|end| self.structure.variable(end))
            .map(|variable| variable.value_type);
        own.or_else(|| ends().find_map(|end| self.structure.value_type(end)))
            .unwrap_or(ValueType::Real)
    }

    /// The passage from a place on `route`, with its warnings given.
    fn passage(&mut self, route: &Route, choice: Option<&Choice>) -> Result<Passage> {
        let first = choice.map_or(0, |choice| choice.place);
        let (mut passage, guesses) =
            route.passage(self.structure, first, choice.map(|choice| &choice.bound))?;
        self.import.scenario.warnings.append(&mut passage.warnings);
        for guess in guesses {
            let known = self
                .guesses
                .entry(guess.connector.clone())
                .or_insert_with(|| guess.unit.clone());
            if *known != guess.unit {
                let warning = format!(
                    "`{}` has no unit, so its number counts as `{known}` for one receiver and as `{}` for another",
                    self.structure.name(&guess.connector),
                    guess.unit
                );
                self.import
                    .warn(&self.structure.parts[guess.connector.part].origin, &warning);
            }
        }
        Ok(passage)
    }

    /// The values that the mappings on a link change.
    fn pairs(&self, route: &Route) -> Result<Pairs> {
        let origin = route.origin(self.structure);
        let (passage, _) = route.passage(self.structure, 0, None)?;
        if passage.has_mappings() && self.value_type(route) == ValueType::Real {
            return Err(origin.error("a mapping cannot transform a Real"));
        }
        passage.pairs().map_err(|cause| origin.error(cause))
    }

    fn start_values_of(&mut self, receiver: &Place) -> &mut StartValues {
        match receiver.end.part {
            TOP if self.structure.incoming.contains_key(&receiver.end) => {
                &mut self.outputs.start_values
            }
            TOP => &mut self.inputs.start_values,
            part => &mut self.start_values[part],
        }
    }

    /// Gives the receiver of `route` the chosen value, if there is one.
    fn bind(&mut self, route: &Route, choice: Option<Choice>) -> Result<()> {
        let Some(choice) = choice else { return Ok(()) };
        let structure = self.structure;
        let receiver = route.receiver();
        if !self.takes_start_value(&receiver.end) {
            // Tools export a value for every connector, and SSP applies only those that can be set.
            let name = structure.name(&receiver.end);
            let warning =
                format!("the value for `{name}` is ignored, since the FMU lets nobody set it");
            self.import.warn(&choice.bound.hop.origin, &warning);
            return Ok(());
        }
        let passage = self.passage(route, Some(&choice))?;
        let value = choice.arrive(structure, route, &passage)?;
        self.start_values_of(receiver)
            .set(structure, receiver, value);
        Ok(())
    }

    /// Whether it can be set, under its own name or that of an alias.
    fn takes_start_value(&self, end: &End) -> bool {
        let (Some(fmu), Some(own)) = (
            self.structure.parts[end.part].fmu(),
            self.structure.variable(end),
        ) else {
            return true;
        };
        let is_alias = |other: &&Variable| {
            other.value_reference == own.value_reference && other.value_type == own.value_type
        };
        own.takes_start_value()
            || fmu
                .description()
                .variables
                .iter()
                .filter(is_alias)
                .any(Variable::takes_start_value)
    }

    /// Binds the receiver of `route`, and lets the user set it through each connector on the way.
    fn bind_with_connectors(&mut self, route: &Route) -> Result<()> {
        let structure = self.structure;
        let receiver = route.receiver();
        let value_type = self.value_type(route);
        let choice = Choice::on(structure, route, 0);
        if receiver.end.part == TOP {
            if choice.is_none() {
                return Ok(());
            }
            self.outputs.add(receiver, value_type);
        }
        self.bind(route, choice)?;
        for (first, place) in route.places[..route.places.len() - 1].iter().enumerate() {
            // A value from the user is in the connector's own unit, like a bound one that has none.
            match route.passage(structure, first, None) {
                Ok((passage, _)) => {
                    let source = self.connector_name(&place.end);
                    self.start_values_of(receiver)
                        .derive(structure, source, route, first, &passage, value_type);
                }
                // No value passes there as the system stands, so it can run.
                Err(error) => self.import.scenario.warnings.push(error.to_string()),
            }
        }
        Ok(())
    }

    /// The name by which the user sets a connector of a system.
    fn connector_name(&self, end: &End) -> String {
        if end.part == TOP {
            format!("{}.{}", self.inputs.model, end.name)
        } else {
            self.structure.name(end)
        }
    }

    fn link(&mut self, route: &Route) -> Result<()> {
        let structure = self.structure;
        let origin = route.origin(structure);
        let source = route.source();
        let receiver = route.receiver();
        let value_type = self.value_type(route);
        let passage = self.passage(route, None)?;
        let pairs = self.pairs(route)?;
        // Until the source has a value, the receiver keeps its own.
        self.bind(route, Choice::on(structure, route, 1))?;

        let mut from = match source.end.part {
            TOP => self.input(route, &passage, &pairs)?,
            part => format!("{}.{}", self.models[part], source.port()),
        };
        let to = match receiver.end.part {
            TOP if passage.line == Line::IDENTITY => self.outputs.add(receiver, value_type),
            TOP => self.outputs.add(receiver, ValueType::Real),
            part => format!("{}.{}", self.models[part], receiver.port()),
        };
        for place in [source, receiver]
            .into_iter()
            .filter(|place| !place.indices.is_empty())
        {
            if structure.variable(&place.end).is_some_and(is_whole_array) {
                let name = structure.name(&place.end);
                return Err(origin.error(format!(
                    "a connection between components to one element of the parameter `{name}` is not supported"
                )));
            }
        }
        if !pairs.is_empty() {
            let name = format!(
                "map into {} {}",
                structure.parts[receiver.end.part].path,
                receiver.port()
            );
            from = self.map(origin, &name, &from, pairs, value_type);
        }
        self.import.link(origin, &from, &to, passage.line);
        self.driven.insert(to);
        Ok(())
    }

    /// The value that a scalar variable starts with, as far as is known.
    fn start_word(&self, place: &Place) -> Option<String> {
        let name = place.port();
        let words = match self.start_values[place.end.part].get(&name) {
            Some(value) => value.words.clone(),
            None => words_of(
                self.structure.parts[place.end.part]
                    .variable(&name)?
                    .start
                    .as_ref()?,
            ),
        };
        words.into_iter().next()
    }

    /// Leads `from` through a built-in `map`, and returns its output.
    fn map(
        &mut self,
        origin: &Origin,
        name: &str,
        from: &str,
        pairs: Pairs,
        value_type: ValueType,
    ) -> String {
        let name = self.import.name(&name.replace('.', " "));
        let pairs: Vec<Vec<_>> = pairs
            .into_iter()
            .map(|pair| pair.map(Setting::word).into())
            .collect();
        let keys = [
            ("builtin", "map".into()),
            ("type", type_name(value_type).into()),
            ("pairs", pairs.into()),
        ];
        self.import.add(&name, table(origin, keys));
        self.import
            .link(origin, from, &format!("{name}.in"), Line::IDENTITY);
        format!("{name}.out")
    }

    /// Adds the components and the boundary, in front of the built-in models that serve them.
    fn finish(self) -> Result<()> {
        let servants = std::mem::take(&mut self.import.scenario.models);
        for ((part, name), mut values) in self
            .structure
            .parts
            .iter()
            .zip(&self.models)
            .zip(self.start_values)
        {
            let (Content::Fmu { keys, .. } | Content::Table { keys, .. }) = &part.content else {
                continue;
            };
            let mut model = Model::from_settings(keys.clone());
            model.derived = std::mem::take(&mut values.derived);
            model
                .settings
                .entries
                .extend(start_values_key(values.of_fmu(|name| part.variable(name))?));
            self.import.scenario.add(name, model);
        }
        for boundary in [self.inputs, self.outputs] {
            if boundary.has_ports() {
                let name = boundary.model.clone();
                self.import
                    .scenario
                    .add(&name, boundary.into_model(self.structure));
            }
        }
        self.import.scenario.models.extend(servants);
        Ok(())
    }
}

fn type_name(value_type: ValueType) -> &'static str {
    match value_type {
        ValueType::Real => "real",
        ValueType::Boolean => "boolean",
        ValueType::String => "string",
        _ => "integer",
    }
}
