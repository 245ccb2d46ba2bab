//! The connectors of the top system, which become the models `inputs` and `outputs`.

use std::collections::HashMap;

use devdess::ValueType;

use super::{Wiring, type_name};
use crate::import::ssp::parts::{Structure, TOP};
use crate::import::ssp::route::{Place, Route};
use crate::import::ssp::start_values::{Choice, StartValues};
use crate::import::ssp::table;
use crate::import::ssp::transformation::{Pairs, Passage};
use crate::{Model, Result, Setting};

/// The model `inputs` or `outputs`.
#[derive(Default)]
pub(super) struct Boundary {
    pub(super) model: String,
    ports: Vec<(Place, ValueType)>,
    /// The place of each port in that list, by name.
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
            Some(&index) if value_type != ValueType::Real => self.ports[index].1 = value_type,
            Some(_) => {}
            None => {
                self.known.insert(port.clone(), self.ports.len());
                self.ports.push((place.clone(), value_type));
            }
        }
        format!("{}.{port}", self.model)
    }

    pub(super) fn into_model(mut self, structure: &Structure) -> Model {
        let top = &structure.parts[TOP];
        let order: HashMap<_, _> = top
            .connectors()
            .iter()
            .map(|connector| &connector.name)
            .zip(0..)
            .collect();
        self.ports
            .sort_by_key(|(place, _)| (order.get(&place.end.name), place.indices.clone()));

        let mut ports = Vec::new();
        let mut values = Vec::new();
        for (place, value_type) in &self.ports {
            let mut keys = vec![("type", type_name(*value_type).to_owned())];
            if let Some(unit) = structure.meaning(&place.end, true).unit {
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
        passage: &Passage,
        pairs: &Pairs,
    ) -> Result<String> {
        let structure = self.structure;
        let source = route.source();
        let value_type = self.value_type(route);
        let is_new = !self.inputs.known.contains_key(&source.port());
        let name = self.inputs.add(source, value_type);
        if is_new {
            // The port carries numbers, while a value for it may be the name of an item.
            let numbering = route.entry(structure, None, passage.items())?;
            self.inputs.start_values.derive_port(
                structure,
                &self.inputs.model,
                route,
                &numbering,
                value_type,
            );
            if let Some(choice) = Choice::on(structure, &Route::at(source.clone()), 0) {
                let mut entry = route.entry(structure, Some(&choice.bound), passage.items())?;
                self.import.scenario.warnings.append(&mut entry.warnings);
                self.inputs.start_values.set(
                    structure,
                    source,
                    choice.arrive(structure, route, &entry)?,
                );
            }
        }
        // A `map` sends a value even while it gets none, so the input starts with one that changes nothing.
        if !pairs.is_empty()
            && let Some(start) = self.start_word(route.receiver())
        {
            let is_changed = pairs.iter().any(|[from, _]| *from == start);
            let before = pairs
                .iter()
                .find(|[_, to]| *to == start)
                .map(|[from, _]| from.clone());
            let word = before
                .filter(|_| is_changed || passage.items().is_some())
                .unwrap_or(start);
            self.inputs
                .start_values
                .suggest(source.port(), word, route.origin(structure));
        }
        Ok(name)
    }
}
