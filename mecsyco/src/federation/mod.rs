//! Scenarios as HLA federates, after the Ptolemy-HLA papers (Lasnier et al. 2013; Come 2015; Cardoso and
//! Siron 2018; Michel and Siron 2018).
//!
//! A federate is one m-agent whose safe time comes from the RTI. Its publishers are models that never
//! run: what would arrive there is sent as updates. Its subscribers pass on what is posted to them.

mod clock;
mod codec;
mod declaration;
mod endpoint;
mod member;
mod population;
mod running;
mod settings;
mod split;

use devdess::Time;
use endpoint::{Endpoint, Role};
use hla::Fom;
pub(crate) use member::{Member, Members};
use settings::Settings;
pub(crate) use split::{ClusterFederate, Crossing, Split};

use crate::import::Flat;
use crate::models::Prototype;
use crate::models::external::ProgramHost;
use crate::plan::{Draft, ModelKind, System};
use crate::{Result, Scenario};

const EMBEDDED: &str = "embedded";

/// Plans a scenario, and the federates that it declares or asks to be split into.
pub(crate) fn plan(
    scenario: &Scenario,
    mut flat: Flat,
    programs: &mut dyn ProgramHost,
) -> Result<(System, Option<Federation>)> {
    let declarations = std::mem::take(&mut flat.federates);
    let mut draft = Draft::open(scenario, flat)?;
    if let Some(declaration) = declarations.first().filter(|_| scenario.is_template) {
        let message = "a template runs inside a federate, and cannot have [hla]";
        return Err(declaration.table.origin.error(message));
    }
    let declared = Federation::declared(&declarations, &mut draft)?;
    if let Some(federation) = &declared {
        draft.held_inputs.extend(federation.held_inputs());
    }
    let mut system = draft.finish(programs)?;
    let federation = match (declared, declarations.first()) {
        (Some(mut federation), _) => {
            federation.complete(&system)?;
            system.models.files.extend(federation.files());
            Some(federation)
        }
        (None, Some(declaration)) => {
            Some(Split::new(&system, &declaration.table)?.federation(&system))
        }
        (None, None) => None,
    };
    Ok((system, federation))
}

#[derive(Clone)]
struct Federate {
    name: String,
    settings: Settings,
    fom: Fom,
    /// The last tick at which it takes part.
    stop: Time,
    endpoints: Vec<Endpoint>,
    /// It is a cluster of a split scenario. Its events then go from model to model, with no gateway between.
    is_cluster: bool,
}

/// The federates that run in this process.
#[derive(Clone, Default)]
pub(crate) struct Federation {
    federates: Vec<Federate>,
    /// The federate of each model.
    federate_of: Vec<usize>,
}

impl Federation {
    pub(crate) fn len(&self) -> usize {
        self.federates.len()
    }

    /// For one run: gives each publisher and subscriber in `system` a gateway whose initial values its
    /// federate can read and write.
    fn connect_gateways(&mut self, system: &mut System) {
        for federate in &mut self.federates {
            for endpoint in &mut federate.endpoints {
                let Some(mut gateway) = endpoint.gateway.clone() else {
                    continue;
                };
                endpoint.initial = gateway.share_initial_values();
                let (model, _) = endpoint.inputs[0];
                if let ModelKind::Atomic(atomic) = &mut system.models.list[model].kind
                    && endpoint.role != Role::Population
                {
                    atomic.factory = Prototype::factory(gateway);
                }
            }
        }
    }

    /// The models of each federate, and then the publishers of all.
    pub(crate) fn groups(&self) -> Vec<Vec<usize>> {
        let mut part_of = self.federate_of.clone();
        let endpoints = self
            .federates
            .iter()
            .filter(|federate| !federate.is_cluster)
            .flat_map(|federate| &federate.endpoints);
        let publishers = endpoints.filter(|endpoint| endpoint.role == Role::Publisher);
        publishers
            .flat_map(|endpoint| &endpoint.inputs)
            .for_each(|&(model, _)| part_of[model] = self.len());
        let mut groups = vec![Vec::new(); self.len() + 1];
        part_of
            .into_iter()
            .enumerate()
            .for_each(|(model, part)| groups[part].push(model));
        groups.pop_if(|publishers| publishers.is_empty());
        groups
    }

    /// The inputs of publishers whose subscribers take no slopes.
    pub(crate) fn held_inputs(&self) -> impl Iterator<Item = (usize, usize)> {
        let endpoints = self
            .federates
            .iter()
            .flat_map(|federate| &federate.endpoints);
        endpoints.flat_map(|endpoint| {
            endpoint
                .held
                .iter()
                .map(|&attribute| endpoint.inputs[attribute])
        })
    }

    /// The classes and attributes that its federates use.
    pub(crate) fn generated_fom(&self) -> Fom {
        let mut fom = Fom::default();
        for endpoint in self
            .federates
            .iter()
            .flat_map(|federate| &federate.endpoints)
        {
            endpoint
                .attributes
                .iter()
                .for_each(|(name, encoding)| fom.add(&endpoint.class, name, *encoding));
        }
        fom
    }

    /// Gives that FOM to the federates that name none.
    fn fill_in_foms(&mut self) {
        let fom = self.generated_fom();
        self.federates
            .iter_mut()
            .filter(|federate| federate.settings.fom.is_none())
            .for_each(|federate| federate.fom = fom.clone());
    }
}
