//! Turns the parts of a system and the routes between them into models, links and start values.

mod actions;
mod boundary;
mod names;

use std::collections::{BTreeSet, HashMap, HashSet};

use boundary::Boundary;
use devdess::ValueType;
use fmi_bridge::{Causality, Variable};

use super::bindings::BoundValue;
use super::parts::{Content, End, Role, Structure, TOP};
use super::route::{Place, Route};
use super::start_values::{ChosenValue, StartValues, words_of};
use super::transformation::{DeducedUnit, Transfer};
use super::{Import, add_start_values, table};
use crate::scenario::Replacement;
use crate::settings::Origin;
use crate::units::Line;
use crate::variables::can_be_driven;
use crate::{Model, Result, Setting};

/// The most elements of an array that is split into a link for each.
const MAX_ELEMENTS: usize = 1_000_000;

struct Wiring<'a> {
    import: &'a mut Import,
    structure: &'a Structure,
    /// The name of each part's model. It is empty for a part that is none.
    models: Vec<String>,
    /// What each part's model starts with.
    start_values: Vec<StartValues>,
    inputs: Boundary,
    outputs: Boundary,
    /// The ports that links lead to.
    driven: HashSet<String>,
    /// The units that were deduced for connectors of systems.
    deduced_units: HashMap<End, String>,
}

/// Adds the models, the links and the start values of `structure` to the scenario.
pub(super) fn write(import: &mut Import, mut structure: Structure) -> Result<()> {
    let receivers = receivers(&structure);
    size_arrays(&mut structure, &receivers)?;
    let models = names::of_models(import, &structure);
    let mut wiring = Wiring {
        inputs: Boundary::new(import.take_name("inputs")),
        outputs: Boundary::new(import.take_name("outputs")),
        start_values: structure
            .parts
            .iter()
            .map(|_| StartValues::default())
            .collect(),
        structure: &structure,
        driven: HashSet::new(),
        deduced_units: HashMap::new(),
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
    let connected = structure
        .connections
        .iter()
        .map(|connection| &connection.to.end);
    let bound: BTreeSet<_> = structure.values.keys().collect();
    let mut seen = HashSet::new();
    let mut receivers = Vec::new();
    for end in connected.chain(bound) {
        let is_receiver = match end.part {
            TOP => structure.incoming.contains_key(end),
            part => structure.parts[part].is_model(),
        };
        if is_receiver && !seen.contains(end) {
            seen.insert(end);
            receivers.push(end.clone());
        }
    }
    receivers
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
            let choice = ChosenValue::constant(structure, &route)
                .or_else(|| ChosenValue::on(structure, &route, 0));
            let Some(choice) = choice else { continue };
            let transfer = route.transfer(structure, choice.place, Some(&choice.bound))?;
            let value = choice.at_receiver(structure, &route, &transfer)?;
            if let Ok(size) = variable.parse(&value.words.join(" ")) {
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

/// Whether a link can lead to `receiver`. If not, it can only get a start value.
fn takes_signals(structure: &Structure, receiver: &End) -> bool {
    match structure.variable(receiver) {
        Some(variable) => can_be_driven(variable) && !is_whole_array(variable),
        None => true,
    }
}

/// Whether `route` becomes a link, since a model or an input of the top system sends along it.
fn carries_signals(structure: &Structure, route: &Route) -> bool {
    let source = &route.source().end;
    if route.places.len() == 1 {
        return false;
    }
    if source.part != TOP {
        return structure.parts[source.part].is_model();
    }
    let connector = structure.connector(source);
    let is_input = connector.is_some_and(|connector| connector.role != Role::Parameter);
    is_input && takes_signals(structure, &route.receiver().end)
}

impl Wiring<'_> {
    /// Makes a link of `route`, or a start value if nothing sends signals along it.
    fn follow(&mut self, route: &Route) -> Result<()> {
        let structure = self.structure;
        let source = &route.source().end;
        let receiver = route.receiver();
        let is_linked = carries_signals(structure, route);
        let is_to_output = receiver.end.part == TOP;
        let is_at_boundary = is_to_output || (source.part == TOP && is_linked);

        // The value of a constant is known before the run, so it can set what no link can.
        if is_linked
            && !takes_signals(structure, &receiver.end)
            && let Some(constant) = ChosenValue::constant(structure, route)
        {
            return self.bind(route, &constant);
        }
        let is_binary = self.value_type(route) == ValueType::Binary;
        let is_from_parameter_array = structure.variable(source).is_some_and(is_whole_array);
        if is_at_boundary && (is_binary || is_from_parameter_array) {
            let warning = "a connector of the top system cannot be Binary or an array of parameters; \
                use the component's own variable";
            self.import.warn(route.origin(structure), warning);
            if !is_to_output {
                self.bind_with_connectors(route)?;
            }
            return Ok(());
        }
        if is_to_output && route.places.len() == 1 {
            // Only single elements of this output are connected.
            return Ok(());
        }

        // The built-in models have no arrays, so an array passes through them element by element.
        // Such a model stands at the boundary, and on a link with a mapping.
        let mut routes = vec![route.clone()];
        if receiver.indices.is_empty()
            && (is_at_boundary || (is_linked && !self.replacements(route)?.is_empty()))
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
        let structure = self.structure;
        if let Some(variable) = structure.variable(&route.receiver().end) {
            return Ok(variable.dimensions.clone());
        }
        // The sizes that are declared furthest upstream count, since those are the variable's own.
        let mut dimensions = Vec::new();
        for place in route.places.iter().rev() {
            if !place.indices.is_empty() {
                break;
            }
            if let Some(sizes) = structure.dimensions(&place.end)
                && !sizes.is_empty()
            {
                dimensions = sizes;
            }
        }
        let count = dimensions.iter().copied().fold(1, usize::saturating_mul);
        if count > MAX_ELEMENTS {
            let message =
                format!("the array has more than {MAX_ELEMENTS} elements, which is the limit");
            return Err(route.origin(structure).error(message));
        }
        Ok(dimensions)
    }

    /// The type of the values on a route: that of a variable, or else what a connector declares.
    fn value_type(&self, route: &Route) -> ValueType {
        for place in &route.places {
            if let Some(variable) = self.structure.variable(&place.end) {
                return variable.value_type;
            }
        }
        for place in &route.places {
            if let Some(connector) = self.structure.connector(&place.end)
                && let Some(value_type) = connector.value_type
            {
                return value_type;
            }
        }
        ValueType::Real
    }

    /// Like [`Route::transfer`], and adds its warnings to the scenario.
    fn transfer(
        &mut self,
        route: &Route,
        first: usize,
        bound: Option<&BoundValue>,
    ) -> Result<Transfer> {
        let mut transfer = route.transfer(self.structure, first, bound)?;
        self.import.scenario.warnings.append(&mut transfer.warnings);
        for deduced in std::mem::take(&mut transfer.deduced_units) {
            self.note_deduced_unit(deduced);
        }
        Ok(transfer)
    }

    /// Warns if another route has deduced a different unit for the same connector.
    fn note_deduced_unit(&mut self, deduced: DeducedUnit) {
        let Some(known) = self.deduced_units.get(&deduced.connector) else {
            self.deduced_units.insert(deduced.connector, deduced.unit);
            return;
        };
        if *known != deduced.unit {
            let warning = format!(
                "`{}` has no unit, so its number counts as `{known}` for one receiver and as `{}` for another",
                self.structure.name(&deduced.connector),
                deduced.unit
            );
            let origin = &self.structure.parts[deduced.connector.part].origin;
            self.import.warn(origin, &warning);
        }
    }

    /// The values that the mappings on a link change.
    fn replacements(&self, route: &Route) -> Result<Vec<Replacement>> {
        let origin = route.origin(self.structure);
        let transfer = route.transfer(self.structure, 0, None)?;
        if transfer.has_mappings() && self.value_type(route) == ValueType::Real {
            return Err(origin.error("a mapping cannot transform a Real"));
        }
        transfer.replacements().map_err(|cause| origin.error(cause))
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

    /// Gives the receiver of `route` the chosen value as its start value.
    fn bind(&mut self, route: &Route, choice: &ChosenValue) -> Result<()> {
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
        let transfer = self.transfer(route, choice.place, Some(&choice.bound))?;
        let value = choice.at_receiver(structure, route, &transfer)?;
        self.start_values_of(receiver)
            .set(structure, receiver, value);
        Ok(())
    }

    /// Whether `end` can be set, under its own name or that of an alias.
    fn takes_start_value(&self, end: &End) -> bool {
        let part = &self.structure.parts[end.part];
        let (Some(fmu), Some(own)) = (part.fmu(), part.variable(&end.name)) else {
            return true;
        };
        // This spares most variables the search for aliases.
        if own.takes_start_value() {
            return true;
        }
        fmu.description().variables.iter().any(|other| {
            let is_alias =
                other.value_reference == own.value_reference && other.value_type == own.value_type;
            is_alias && other.takes_start_value()
        })
    }

    /// Binds the receiver of `route`, and lets the user set it through each connector on the way.
    fn bind_with_connectors(&mut self, route: &Route) -> Result<()> {
        let structure = self.structure;
        let receiver = route.receiver();
        let value_type = self.value_type(route);
        let choice = ChosenValue::on(structure, route, 0);
        if receiver.end.part == TOP {
            // An output that neither a link nor a value reaches has nothing to show.
            if choice.is_none() {
                return Ok(());
            }
            self.outputs.add(receiver, value_type);
        }
        if let Some(choice) = choice {
            self.bind(route, &choice)?;
        }
        let connectors = &route.places[..route.places.len() - 1];
        for (first, place) in connectors.iter().enumerate() {
            // A value from the user is in the connector's own unit, like a bound one that has none.
            match route.transfer(structure, first, None) {
                Ok(transfer) => {
                    let source = self.connector_name(&place.end);
                    self.start_values_of(receiver)
                        .derive(structure, source, route, first, &transfer, value_type);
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
        let transfer = self.transfer(route, 0, None)?;
        let replacements = self.replacements(route)?;
        // Until the source has a value, the receiver keeps its own.
        if let Some(choice) = ChosenValue::on(structure, route, 1) {
            self.bind(route, &choice)?;
        }

        let mut from = match source.end.part {
            TOP => self.input(route, &transfer, &replacements)?,
            part => format!("{}.{}", self.models[part], source.port()),
        };
        let to = match receiver.end.part {
            TOP if transfer.line == Line::IDENTITY => self.outputs.add(receiver, value_type),
            // A factor or an offset makes a Real of any number.
            TOP => self.outputs.add(receiver, ValueType::Real),
            part => format!("{}.{}", self.models[part], receiver.port()),
        };
        for place in [source, receiver] {
            let is_element = !place.indices.is_empty();
            if is_element && structure.variable(&place.end).is_some_and(is_whole_array) {
                let name = structure.name(&place.end);
                return Err(origin.error(format!(
                    "a connection between components to one element of the parameter `{name}` is not supported"
                )));
            }
        }
        if !replacements.is_empty() {
            let name = format!(
                "map into {} {}",
                structure.parts[receiver.end.part].path,
                receiver.port()
            );
            from = self.add_map(origin, &name, &from, replacements, value_type);
        }
        self.import.link(origin, &from, &to, transfer.line);
        self.driven.insert(to);
        Ok(())
    }

    /// The value that a scalar variable starts with, as far as is known.
    fn start_word(&self, place: &Place) -> Option<String> {
        let name = place.port();
        if let Some(value) = self.start_values[place.end.part].get(&name) {
            return value.words.first().cloned();
        }
        let variable = self.structure.parts[place.end.part].variable(&name)?;
        words_of(variable.start.as_ref()?).into_iter().next()
    }

    /// Leads `from` through a new built-in `map`, and returns the output of that.
    fn add_map(
        &mut self,
        origin: &Origin,
        name: &str,
        from: &str,
        replacements: Vec<Replacement>,
        value_type: ValueType,
    ) -> String {
        let name = self.import.take_name(&name.replace('.', " "));
        let mut pairs = Vec::new();
        for Replacement { from, to } in replacements {
            pairs.push(vec![Setting::word(from), Setting::word(to)]);
        }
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

    /// Adds the components and the boundary. They go in front of the built-in models that were added
    /// for mappings and actions.
    fn finish(self) -> Result<()> {
        let built_in = std::mem::take(&mut self.import.scenario.models);
        for (index, mut values) in self.start_values.into_iter().enumerate() {
            let part = &self.structure.parts[index];
            let (Content::Fmu { keys, .. } | Content::Table { keys, .. }) = &part.content else {
                continue;
            };
            let mut model = Model::from_settings(keys.clone());
            model.derived = std::mem::take(&mut values.derived);
            add_start_values(&mut model.settings, values.of_fmu(part)?);
            self.import.scenario.add(&self.models[index], model);
        }
        for boundary in [self.inputs, self.outputs] {
            if boundary.has_ports() {
                let name = boundary.model.clone();
                self.import
                    .scenario
                    .add(&name, boundary.into_model(self.structure));
            }
        }
        self.import.scenario.models.extend(built_in);
        Ok(())
    }
}

/// The word for a type in the keys of a built-in model. An enumeration is an integer there.
fn type_name(value_type: ValueType) -> &'static str {
    match value_type {
        ValueType::Real => "real",
        ValueType::Boolean => "boolean",
        ValueType::String => "string",
        _ => "integer",
    }
}
