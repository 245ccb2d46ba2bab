//! The federates that a scenario declares with `[hla]`: itself, or its sub-scenarios.

use std::collections::HashMap;
use std::sync::Arc;

use devdess::{Atomic, Experiment};
use hla::Fom;

use super::endpoint::{Endpoint, Role};
use super::population::Template;
use super::time_mapping::TimeType;
use super::{Federate, Federation, HlaSettings};
use crate::import::HlaDeclaration;
use crate::models::Prototype;
use crate::models::builtin::gateway::Gateway;
use crate::plan::{AtomicModel, Draft, ModelKind, PlannedModel, System};
use crate::settings::{Keys, Table};
use crate::{Error, Result};

impl Federation {
    /// Reads the declared federates, and turns the publishers and subscribers in `draft` into models
    /// with ports. Returns nothing if no federate is declared.
    pub(super) fn declared(
        declarations: &[HlaDeclaration],
        draft: &mut Draft<'_>,
    ) -> Result<Option<Self>> {
        // Each `[hla]` of a sub-scenario is a federate. The one at the top is a federate only if it
        // names one, and otherwise replaces the keys of the others.
        let is_top = |declaration: &&HlaDeclaration| declaration.prefix.is_empty();
        let mut declared: Vec<_> = declarations.iter().filter(|own| !is_top(own)).collect();
        let mut overrides = None;
        if let Some(top) = declarations.iter().find(is_top) {
            if top.table.has("federate") {
                declared.push(top);
            } else {
                overrides = Some(&top.table);
            }
        }
        if declared.is_empty() {
            refuse_endpoints(&draft.models.list)?;
            return Ok(None);
        }

        let mut federation = Self::default();
        for declaration in &declared {
            let federate = Federate::read(declaration, overrides, &draft.experiment)?;
            federation.add(federate, &declaration.table, &mut draft.models.warnings)?;
        }
        let mut units = AttributeUnits::default();
        for model in 0..draft.models.list.len() {
            let index = federate_of(&draft.models.list[model], &declared)?;
            federation.federate_of.push(index);
            if is_endpoint(&draft.models.list[model]) {
                let prefix = &declared[index].prefix;
                federation.federates[index].add_endpoint(model, prefix, draft, &mut units)?;
            }
        }
        federation.fill_in_foms();
        Ok(Some(federation))
    }

    /// Adds a federate that is declared by `table`, if it can be in one federation with the others.
    fn add(&mut self, federate: Federate, table: &Table, warnings: &mut Vec<String>) -> Result<()> {
        let Federate { name, settings, .. } = &federate;
        if let Some(first) = self.federates.first()
            && (first.settings.time_mapping != settings.time_mapping
                || first.settings.federation != settings.federation)
        {
            return Err(table.origin.error(format!(
                "`{name}` and `{}` must have the same `federation`, `time_type` and `time_unit`",
                first.name
            )));
        }
        if !settings.is_constrained || settings.lookahead.is_none() {
            warnings.push(table.origin.locate(format!(
                "`{name}` is not both regulating and constrained, so updates arrive when they happen \
                 to, and results vary from run to run"
            )));
        }
        self.federates.push(federate);
        Ok(())
    }

    /// Once the links are known: puts each hidden model in the federate of its receiver, and checks the whole.
    pub(super) fn complete(&mut self, system: &System) -> Result<()> {
        self.federate_of = system.with_hidden_models(&self.federate_of);
        let models = &system.models.list;
        for coupling in &system.couplings {
            let (sender, _) = coupling.from;
            let (receiver, _) = coupling.to;
            if self.federate_of[sender] != self.federate_of[receiver] {
                return Err(models[receiver].origin.error(format!(
                    "`{}` and `{}` are in different federates, so a link cannot join them; publish \
                     and subscribe",
                    models[sender].name, models[receiver].name
                )));
            }
        }
        for (federate, agent) in self.federates.iter().zip(self.agents()) {
            if agent.is_empty() {
                let message = format!("the federate `{}` has nothing to run", federate.name);
                return Err(Error::bad_input(message));
            }
        }
        for federate in &self.federates {
            for endpoint in &federate.endpoints {
                check_encodings(endpoint, &federate.fom, &models[endpoint.model()])?;
            }
        }
        Ok(())
    }
}

impl Federate {
    /// A federate that has neither its endpoints nor its FOM yet.
    fn read(
        declaration: &HlaDeclaration,
        overrides: Option<&Table>,
        experiment: &Experiment,
    ) -> Result<Self> {
        let mut table = declaration.table.clone();
        if let Some(overrides) = overrides {
            table.merge(overrides.clone());
        }
        // A sub-scenario goes by the name of its model, since its copies cannot all have the one in its file.
        let name = match declaration.prefix.strip_suffix('.') {
            Some(name) => name,
            None => Keys::new(&table, "[hla]")
                .text("federate")?
                .unwrap_or_default(),
        };
        let mut stop = experiment.stop;
        if let Some(own_stop) = &declaration.stop_time {
            stop = stop.min(experiment.scale.nearest(own_stop.number("stop_time")?));
        }
        Ok(Self {
            name: name.to_owned(),
            settings: HlaSettings::read(&table, experiment, TimeType::Float)?,
            fom: Fom::default(),
            stop,
            endpoints: Vec::new(),
            is_cluster: false,
        })
    }

    /// Reads the publisher or subscriber with this index, and gives it its ports in `draft`. The names
    /// of this federate's models start with `prefix`.
    fn add_endpoint(
        &mut self,
        index: usize,
        prefix: &str,
        draft: &mut Draft<'_>,
        units: &mut AttributeUnits,
    ) -> Result<()> {
        let model = &mut draft.models.list[index];
        let keys = Keys::new(&model.keys, format!("the model `{}`", model.name));
        let default_object = format!("{}.{}", self.name, &model.name[prefix.len()..]);
        let fom_file = self.settings.fom_file.as_ref();
        let warnings = &mut draft.models.warnings;
        let (endpoint, gateway) =
            Endpoint::read(index, &keys, &default_object, fom_file, warnings)?;
        units.check(&endpoint.class, &gateway, &keys)?;
        // Links may use only the side of the model that does not face the RTI.
        let atomic = match endpoint.role {
            Role::Publisher => {
                AtomicModel::new(Prototype::factory(gateway), "publisher")?.with_only(true)
            }
            Role::Subscriber => {
                AtomicModel::new(Prototype::factory(gateway), "subscriber")?.with_only(false)
            }
            Role::Population => {
                let refuses_programs = draft.scenario.refuses_programs;
                let template =
                    Template::read(&keys, &gateway, &draft.experiment, refuses_programs)?;
                AtomicModel::new(Arc::new(template), "population")?.with_only(false)
            }
        };
        keys.finish()?;
        model.kind = ModelKind::Atomic(atomic);
        self.endpoints.push(endpoint);
        Ok(())
    }
}

fn is_endpoint(model: &PlannedModel) -> bool {
    model.keys.has("publish") || model.keys.has("subscribe")
}

/// For a scenario that declares no federate.
fn refuse_endpoints(models: &[PlannedModel]) -> Result<()> {
    match models.iter().find(|model| is_endpoint(model)) {
        Some(model) => Err(model.keys.origin.error(format!(
            "`{}` needs its scenario to be a federate: add [hla] with `federate = \"NAME\"`",
            model.name
        ))),
        None => Ok(()),
    }
}

/// The index of the innermost federate that holds `model`.
fn federate_of(model: &PlannedModel, declared: &[&HlaDeclaration]) -> Result<usize> {
    let prefix = |index: &usize| &declared[*index].prefix;
    let around = (0..declared.len()).filter(|index| model.name.starts_with(prefix(index)));
    around
        .max_by_key(|index| prefix(index).len())
        .ok_or_else(|| {
            model.origin.error(format!(
                "`{}` is in none of the federates; to make the rest one more, add \
             `federate = \"NAME\"` to [hla]",
                model.name
            ))
        })
}

/// A generated FOM has one encoding for each attribute, so this finds two endpoints that disagree.
fn check_encodings(endpoint: &Endpoint, fom: &Fom, model: &PlannedModel) -> Result<()> {
    let class = &endpoint.class;
    for attribute in &endpoint.attributes {
        if let Some(declared) = fom.attribute(class, &attribute.name)
            && let Some(known) = declared.encoding
            && known != attribute.encoding
        {
            return Err(model.origin.error(format!(
                "`{}` of the class `{class}` is {} here, and {known} elsewhere",
                attribute.name, attribute.encoding
            )));
        }
    }
    Ok(())
}

/// The units that the endpoints have named so far. An update carries no unit, so they must all agree.
#[derive(Default)]
struct AttributeUnits {
    by_class_and_attribute: HashMap<(String, String), String>,
}

impl AttributeUnits {
    fn check(&mut self, class: &str, gateway: &Gateway, keys: &Keys<'_>) -> Result<()> {
        for port in gateway.ports().inputs {
            let Some(unit) = port.unit.map(|unit| unit.to_string()) else {
                continue;
            };
            let key = (class.to_owned(), port.name.clone());
            let known = self
                .by_class_and_attribute
                .entry(key)
                .or_insert(unit.clone());
            if *known != unit {
                return Err(keys.origin("attributes").error(format!(
                    "`{}` of the class `{class}` is in {unit} here, and in {known} elsewhere; only \
                     links convert units",
                    port.name
                )));
            }
        }
        Ok(())
    }
}
