//! Scenarios as HLA federates, after the Ptolemy-HLA papers (Lasnier et al. 2013; Come 2015; Cardoso and
//! Siron 2018; Michel and Siron 2018).
//!
//! A federate is one m-agent whose safe time comes from the RTI. Its publishers are models that never
//! run: what would arrive there is sent as updates. Its subscribers pass on what is posted to them.
//!
//! Planning makes a [`Federation`], which is plain data. It comes from the federates that a scenario
//! declares (`declaration`), or from its clusters (`split`). Each run (`time_source`) then connects
//! those federates to the RTI (`joined`).

mod codec;
mod declaration;
mod endpoint;
mod joined;
mod population;
mod settings;
mod split;
mod time_mapping;
mod time_source;

use std::path::PathBuf;

use devdess::Time;
use endpoint::{Endpoint, Role};
use hla::Fom;
use settings::HlaSettings;
pub(crate) use split::{ClusterFederate, Crossing, Split};

use crate::import::Flat;
use crate::models::external::ProgramHost;
use crate::plan::{Draft, System};
use crate::{Result, Scenario};

/// Plans a scenario, and the federates that it declares or asks to be split into.
pub(crate) fn plan(
    scenario: &Scenario,
    mut flat: Flat,
    programs: &mut dyn ProgramHost,
) -> Result<(System, Option<Federation>)> {
    let declarations = std::mem::take(&mut flat.federates);
    let mut draft = Draft::open(scenario, flat)?;

    // Publishers and subscribers get their ports from `[hla]` and the FOM, so they come before the links.
    if let Some(mut federation) = Federation::declared(&declarations, &mut draft)? {
        draft.held_inputs.extend(federation.held_inputs());
        let mut system = draft.finish(programs)?;
        federation.complete(&system)?;
        system.models.files.extend(federation.fom_files());
        return Ok((system, Some(federation)));
    }

    // An `[hla]` that names no federate asks for a split, which follows from the links.
    let system = draft.finish(programs)?;
    let mut federation = None;
    if let Some(declaration) = declarations.first() {
        federation = Some(Split::new(&system, &declaration.table)?.federation(&system));
    }
    Ok((system, federation))
}

/// The plan of one federate.
#[derive(Clone)]
struct Federate {
    name: String,
    settings: HlaSettings,
    /// The FOM that it names, or else the generated one.
    fom: Fom,
    /// The last tick at which it takes part.
    stop: Time,
    endpoints: Vec<Endpoint>,
    /// Whether it is a cluster of a split scenario. Its events then go straight from model to model,
    /// with no publisher or subscriber between.
    is_cluster: bool,
}

impl Federate {
    fn publishers(&self) -> impl Iterator<Item = &Endpoint> {
        let endpoints = self.endpoints.iter();
        endpoints.filter(|endpoint| endpoint.role == Role::Publisher)
    }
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

    fn endpoints(&self) -> impl Iterator<Item = &Endpoint> {
        let federates = self.federates.iter();
        federates.flat_map(|federate| &federate.endpoints)
    }

    /// The models of each m-agent. Each federate has the agent with its own index.
    ///
    /// The publishers of all federates form one more agent, which never runs. An event for a publisher
    /// so leaves the coordinator of its federate, which sends it as an update.
    fn agents(&self) -> Vec<Vec<usize>> {
        let publishers = self.len();
        let mut agent_of = self.federate_of.clone();
        for federate in &self.federates {
            if !federate.is_cluster {
                for endpoint in federate.publishers() {
                    agent_of[endpoint.model()] = publishers;
                }
            }
        }
        let mut agents = vec![Vec::new(); self.len() + 1];
        for (model, agent) in agent_of.into_iter().enumerate() {
            agents[agent].push(model);
        }
        if agents[publishers].is_empty() {
            agents.pop();
        }
        agents
    }

    /// The model and the input of each published attribute whose subscribers take no slopes.
    fn held_inputs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.endpoints()
            .flat_map(|endpoint| &endpoint.attributes)
            .filter(|attribute| attribute.is_held)
            .map(|attribute| (attribute.input.model, attribute.input.port))
    }

    /// The FOMs that its federates name.
    fn fom_files(&self) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        for federate in &self.federates {
            if let Some(file) = &federate.settings.fom_file {
                paths.push(file.path.clone());
            }
        }
        paths
    }

    /// A FOM with the classes and attributes that its federates use.
    pub(crate) fn generated_fom(&self) -> Fom {
        let mut fom = Fom::default();
        for endpoint in self.endpoints() {
            for attribute in &endpoint.attributes {
                fom.add(&endpoint.class, &attribute.name, attribute.encoding);
            }
        }
        fom
    }

    /// Gives each federate its FOM, once all have their endpoints.
    fn fill_in_foms(&mut self) {
        let generated = self.generated_fom();
        for federate in &mut self.federates {
            federate.fom = match &federate.settings.fom_file {
                Some(file) => file.fom.clone(),
                None => generated.clone(),
            };
        }
    }
}
