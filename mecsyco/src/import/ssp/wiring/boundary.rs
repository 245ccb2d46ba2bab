//! The connectors of the top system, which become the models `inputs` and `outputs`.

use std::collections::HashMap;

use devdess::ValueType;

use super::{Wiring, type_name};
use crate::import::ssp::parts::{Face, Structure, TOP};
use crate::import::ssp::route::{Place, Route};
use crate::import::ssp::start_values::{ChosenValue, StartValues};
use crate::import::ssp::table;
use crate::import::ssp::transformation::Transfer;
use crate::scenario::Replacement;
use crate::{Model, Result, Setting};

struct Port {
    place: Place,
    value_type: ValueType,
}

/// The model `inputs` or `outputs`.
#[derive(Default)]
pub(super) struct Boundary {
    pub(super) model: String,
    ports: Vec<Port>,
    /// The index of each port in that list, by name.
    known: HashMap<String, usize>,
    pub(super) start_values: StartValues,
}

impl Boundary {
    pub(super) fn new(model: String) -> Self {
        Self {
            model,
            ..Self::default()
        }
    }

    pub(super) fn has_ports(&self) -> bool {
        !self.ports.is_empty()
    }

    /// Adds a port unless it is there, and returns its name as a link has it.
    pub(super) fn add(&mut self, place: &Place, value_type: ValueType) -> String {
        let port = place.port();
        match self.known.get(&port) {
            // An Integer can feed a Real too, but not the other way round.
            Some(&index) if value_type != ValueType::Real => {
                self.ports[index].value_type = value_type;
            }
            Some(_) => {}
            None => {
                self.known.insert(port.clone(), self.ports.len());
                self.ports.push(Port {
                    place: place.clone(),
                    value_type,
                });
            }
        }
        format!("{}.{port}", self.model)
    }

    pub(super) fn into_model(mut self, structure: &Structure) -> Model {
        let top = &structure.parts[TOP];
        // The ports come in the order of the system's connectors.
        let mut order = HashMap::new();
        for (index, connector) in top.connectors().iter().enumerate() {
            order.insert(&connector.name, index);
        }
        self.ports
            .sort_by_key(|Port { place, .. }| (order.get(&place.end.name), place.indices.clone()));

        let mut ports = Vec::new();
        let mut values = Vec::new();
        for Port { place, value_type } in &self.ports {
            let mut keys = vec![("type", type_name(*value_type).to_owned())];
            if let Some(unit) = structure.meaning(&place.end, Face::Inside).unit {
                keys.push(("unit", unit.name));
            }
            ports.push((place.port(), Setting::table(keys)));
            if let Some(value) = self.start_values.get(&place.port()) {
                values.push((place.port(), value.setting(*value_type)));
            }
        }
        let mut keys = table(
            &top.origin,
            [
                ("builtin", "connectors".into()),
                ("ports", Setting::table(ports)),
            ],
        );
        keys.entries.extend(values);
        Model {
            derived: self.start_values.derived,
            ..Model::from_settings(keys)
        }
    }
}

impl Wiring<'_> {
    /// Adds the source of `route` to the model `inputs`, with its value. Returns the name of its port.
    pub(super) fn input(
        &mut self,
        route: &Route,
        transfer: &Transfer,
        replacements: &[Replacement],
    ) -> Result<String> {
        let source = route.source();
        let value_type = self.value_type(route);
        let is_new = !self.inputs.known.contains_key(&source.port());
        let name = self.inputs.add(source, value_type);
        if is_new {
            self.set_input_value(route, transfer, value_type)?;
        }
        // A `map` sends a value even while it gets none, so the input starts with one that changes nothing.
        if !replacements.is_empty()
            && let Some(start) = self.start_word(route.receiver())
        {
            let word = word_that_maps_to(start, replacements, transfer.items().is_some());
            let origin = route.origin(self.structure);
            self.inputs
                .start_values
                .suggest(source.port(), word, origin);
        }
        Ok(name)
    }

    /// Gives the input at the source of `route` the value that is bound to it, and lets the user
    /// set another.
    fn set_input_value(
        &mut self,
        route: &Route,
        transfer: &Transfer,
        value_type: ValueType,
    ) -> Result<()> {
        let structure = self.structure;
        let source = route.source();
        let start_values = &mut self.inputs.start_values;
        // The port carries numbers, while a value for it may be the name of an item.
        let numbering = route.entry(structure, None, transfer.items())?;
        start_values.derive_port(structure, &self.inputs.model, route, &numbering, value_type);

        if let Some(choice) = ChosenValue::on(structure, &Route::at(source.clone()), 0) {
            let mut entry = route.entry(structure, Some(&choice.bound), transfer.items())?;
            self.import.scenario.warnings.append(&mut entry.warnings);
            let value = choice.at_receiver(structure, route, &entry)?;
            start_values.set(structure, source, value);
        }
        Ok(())
    }
}

/// A word that `replacements` turn into `wanted`, or else `wanted` itself.
fn word_that_maps_to(wanted: String, replacements: &[Replacement], is_item: bool) -> String {
    // A plain number that no entry changes maps to itself. That of an item need not exist at the source.
    let is_changed = replacements.iter().any(|entry| entry.from == wanted);
    if !is_changed && !is_item {
        return wanted;
    }
    match replacements.iter().find(|entry| entry.to == wanted) {
        Some(entry) => entry.from.clone(),
        None => wanted,
    }
}
