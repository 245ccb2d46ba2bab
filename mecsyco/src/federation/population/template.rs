//! The scenario that a population runs for each of its objects.

use std::sync::Arc;

use devdess::{Atomic, Experiment, Port, Time, Value, ValueType};

use super::ObjectUpdate;
use crate::import::Flat;
use crate::models::builtin::gateway::Gateway;
use crate::models::external::AskHere;
use crate::plan::System;
use crate::settings::Keys;
use crate::{Column, Model, Result, Scenario, federation};

/// The model by which a template knows its object.
pub(super) const OBJECT_MODEL: &str = "object";
/// The most that the key `instances` may be, since each of those has an output for every result.
const MAX_LINKABLE_INSTANCES: usize = 10_000;

#[derive(Clone)]
pub(crate) struct Template {
    /// As its file has it, without the model `object`.
    scenario: Scenario,
    /// The ports of that model: one for each attribute, and last `name`.
    object_ports: Vec<Port>,
    /// The variables that the template records.
    pub(super) results: Vec<Port>,
    /// This many of the first instances have outputs of their own.
    pub(super) linkable_instances: usize,
    /// That of the whole run.
    pub(super) experiment: Experiment,
}

impl Template {
    /// Reads the keys `template` and `instances`. `attributes` has a port for each subscribed attribute.
    pub(crate) fn read(
        keys: &Keys<'_>,
        attributes: &Gateway,
        experiment: &Experiment,
        refuses_programs: bool,
    ) -> Result<Self> {
        let mut object_ports = attributes.ports().inputs;
        if object_ports.iter().any(|port| port.name == "name") {
            return Err(keys.origin("attributes").error(
                "an attribute of a template cannot be called `name`, which is the object's",
            ));
        }
        object_ports.push(Port::discrete("name", ValueType::String));
        let path = keys.required("template")?.path("template")?;
        let linkable_instances = keys
            .count("instances", MAX_LINKABLE_INSTANCES)?
            .unwrap_or(0);
        let mut scenario =
            Scenario::open(path).map_err(|error| keys.origin("template").wrap(error))?;
        scenario.refuses_programs = refuses_programs;
        let mut template = Self {
            scenario,
            object_ports,
            results: Vec::new(),
            linkable_instances,
            experiment: *experiment,
        };

        // Planning it once, for no object, shows its faults before the run, and tells what it records.
        let trial = template.scenario_with(template.object_model(), experiment.start);
        for column in &plan(&trial)?.columns {
            let is_array = !column.dimensions.is_empty();
            if !is_array {
                template.results.push(result_port(column));
            }
        }
        Ok(template)
    }

    /// The scenario of an object that turns up at `start`. Its first updates are its initial values.
    pub(super) fn scenario_for(
        &self,
        object: &Arc<str>,
        first_updates: &[ObjectUpdate],
        start: Time,
    ) -> Scenario {
        let mut model = self.object_model();
        for update in first_updates {
            model.initial[update.attribute] = Some(update.signal.value.clone());
        }
        let name_port = self.object_ports.len() - 1;
        model.initial[name_port] = Some(Value::String(Arc::clone(object)));
        self.scenario_with(model, start)
    }

    fn object_model(&self) -> Gateway {
        Gateway::new("object", self.object_ports.clone())
    }

    fn scenario_with(&self, object_model: Gateway, start: Time) -> Scenario {
        let scale = self.experiment.scale;
        let mut scenario = self.scenario.clone();
        scenario
            .add(OBJECT_MODEL, Model::custom(object_model))
            .set("time_resolution", scale.resolution())
            .set("start_time", scale.seconds(start))
            .set("stop_time", scale.seconds(self.experiment.stop));
        scenario
    }
}

/// Plans the scenario of one instance, which can have no federates.
pub(super) fn plan(scenario: &Scenario) -> Result<System> {
    let flat = Flat::of(scenario)?;
    if let Some(declaration) = flat.federates.first() {
        let message = "a template runs inside a federate, and cannot have [hla]";
        return Err(declaration.table.origin.error(message));
    }
    let (system, _) = federation::plan(scenario, flat, &mut AskHere)?;
    Ok(system)
}

fn result_port(column: &Column) -> Port {
    let mut port = Port::discrete(&column.name, column.value_type);
    if !column.unit.is_empty() {
        port.unit = Some(column.unit.as_str().into());
    }
    port.is_continuous = column.is_continuous;
    port.feedthrough([])
}
