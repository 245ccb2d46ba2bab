//! The federates that a scenario declares with `[hla]`: itself, or its sub-scenarios.

use std::collections::HashMap;
use std::sync::Arc;

use devdess::Atomic;

use super::endpoint::{Endpoint, Role};
use super::population::Template;
use super::{Federate, Federation, Settings};
use crate::Result;
use crate::import::HlaDeclaration;
use crate::models::Prototype;
use crate::plan::{AtomicModel, Draft, ModelKind, PlannedModel, System};
use crate::settings::{Keys, Table};

fn is_endpoint(node: &PlannedModel) -> Option<&Table> {
    let table = &node.keys;
    table
        .get("publish")
        .or(table.get("subscribe"))
        .map(|_| table)
}

impl Federation {
    /// Builds the publishers and subscribers among `nodes`. Nothing if no federate is declared: then an
    /// `[hla]` at the top asks for a split. Above other federates it replaces their keys.
    pub(crate) fn declared(
        declarations: &[HlaDeclaration],
        draft: &mut Draft<'_>,
    ) -> Result<Option<Self>> {
        let nodes = &mut draft.models.list;
        let warnings = &mut draft.models.warnings;
        let experiment = &draft.experiment;
        let refuses_programs = draft.scenario.refuses_programs;
        let top = declarations
            .iter()
            .find(|declaration| declaration.prefix.is_empty());
        let mut owners: Vec<_> = declarations
            .iter()
            .filter(|declaration| !declaration.prefix.is_empty())
            .collect();
        let overrides = top.filter(|top| top.table.get("federate").is_none());
        owners.extend(top.filter(|_| overrides.is_none()));
        if owners.is_empty() {
            let stray = nodes
                .iter()
                .find_map(|node| Some((node, is_endpoint(node)?)));
            return stray.map_or(Ok(None), |(node, table)| {
                Err(table.origin.error(format!(
                    "`{}` needs its scenario to be a federate: add [hla] with `federate = \"NAME\"`",
                    node.name
                )))
            });
        }
        let mut federation = Self::default();
        for owner in &owners {
            let mut table = owner.table.clone();
            overrides
                .into_iter()
                .for_each(|top| table.merge(top.table.clone()));
            // The copies of a sub-scenario cannot all have the name in its file.
            let name = match owner.prefix.strip_suffix('.') {
                Some(name) => name,
                None => Keys::new(&table, "").text("federate")?.unwrap_or_default(),
            };
            let own_stop = owner
                .stop_time
                .as_ref()
                .map(|stop| stop.number("stop_time"))
                .transpose()?;
            let stop = own_stop.map_or(experiment.stop, |stop| {
                experiment.scale.nearest(stop).min(experiment.stop)
            });
            let settings = Settings::read(&table, experiment, false)?;
            if let Some(first) = federation.federates.first()
                && (first.settings.clock != settings.clock
                    || first.settings.federation != settings.federation)
            {
                return Err(owner.table.origin.error(format!(
                    "`{name}` and `{}` must have the same `federation`, `time_type` and `time_unit`",
                    first.name
                )));
            }
            if !settings.is_constrained || settings.lookahead.is_none() {
                warnings.push(owner.table.origin.locate(format!(
                    "`{name}` is not both regulating and constrained, so updates arrive when they happen to, and results vary from run to run"
                )));
            }
            let fom = settings
                .fom
                .as_ref()
                .map(|(_, fom)| fom.clone())
                .unwrap_or_default();
            federation.federates.push(Federate {
                name: name.to_owned(),
                settings,
                fom,
                stop,
                endpoints: Vec::new(),
                is_cluster: false,
            });
        }
        let mut units = HashMap::new();
        for (model, node) in nodes.iter_mut().enumerate() {
            let inside = owners
                .iter()
                .enumerate()
                .filter(|(_, owner)| node.name.starts_with(&owner.prefix));
            let (index, owner) = inside.max_by_key(|(_, owner)| owner.prefix.len()).ok_or_else(|| {
                node.origin.error(format!("`{}` is in none of the federates; to make the rest one more, add `federate = \"NAME\"` to [hla]", node.name))
            })?;
            federation.federate_of.push(index);
            let Some(table) = is_endpoint(node) else {
                continue;
            };
            let (federate, keys) = (
                &mut federation.federates[index],
                Keys::new(table, format!("the model `{}`", node.name)),
            );
            let own_name = format!("{}.{}", federate.name, &node.name[owner.prefix.len()..]);
            let fom = federate
                .settings
                .fom
                .as_ref()
                .map(|(path, fom)| (path.as_path(), fom));
            let (endpoint, gateway) = Endpoint::read(model, &keys, &own_name, fom, warnings)?;
            for (name, unit) in gateway
                .ports()
                .inputs
                .into_iter()
                .filter_map(|port| Some((port.name, port.unit?)))
            {
                let known = units
                    .entry((endpoint.class.clone(), name.clone()))
                    .or_insert(unit.clone());
                if *known != unit {
                    return Err(keys.origin("attributes").error(format!(
                        "`{name}` of the class `{}` is in {unit} here, and in {known} elsewhere; only links convert units",
                        endpoint.class
                    )));
                }
            }
            let atomic = match endpoint.role {
                Role::Publisher => {
                    AtomicModel::new(Prototype::factory(gateway), "publisher")?.with_only(true)
                }
                Role::Subscriber => {
                    AtomicModel::new(Prototype::factory(gateway), "subscriber")?.with_only(false)
                }
                Role::Population => {
                    let population = Template::read(&keys, &gateway, experiment, refuses_programs)?;
                    AtomicModel::new(Arc::new(population), "population")?.with_only(false)
                }
            };
            keys.finish()?;
            node.kind = ModelKind::Atomic(atomic);
            federate.endpoints.push(endpoint);
        }
        federation.fill_in_foms();
        Ok(Some(federation))
    }

    /// Puts each hidden model with its receiver, and checks what needs the links.
    pub(crate) fn complete(&mut self, system: &System) -> Result<()> {
        let nodes = &system.models.list;
        let couplings = &system.couplings;
        self.federate_of = system.with_hidden_models(&self.federate_of);
        if let Some(link) = couplings
            .iter()
            .find(|link| self.federate_of[link.from.0] != self.federate_of[link.to.0])
        {
            let (from, to) = (&nodes[link.from.0], &nodes[link.to.0]);
            return Err(to.origin.error(format!(
                "`{}` and `{}` are in different federates, so a link cannot join them; publish and subscribe",
                from.name, to.name
            )));
        }
        if let Some(empty) = self.groups().iter().position(Vec::is_empty) {
            return Err(crate::Error::bad_input(format!(
                "the federate `{}` has nothing to run",
                self.federates[empty].name
            )));
        }
        for federate in &self.federates {
            for endpoint in &federate.endpoints {
                let differs = |(name, encoding): &(String, _)| {
                    let known = federate
                        .fom
                        .attribute(&endpoint.class, name)?
                        .encoding
                        .filter(|known| known != encoding)?;
                    Some(format!(
                        "`{name}` of the class `{}` is {encoding} here, and {known} elsewhere",
                        endpoint.class
                    ))
                };
                if let Some(message) = endpoint.attributes.iter().find_map(differs) {
                    return Err(nodes[endpoint.inputs[0].0].origin.error(message));
                }
            }
        }
        Ok(())
    }

    /// The FOMs that it has read.
    pub(crate) fn files(&self) -> impl Iterator<Item = std::path::PathBuf> {
        self.federates
            .iter()
            .filter_map(|federate| Some(federate.settings.fom.as_ref()?.0.clone()))
    }
}
