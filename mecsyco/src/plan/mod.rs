//! Checks a scenario whole, and resolves every name in it to an index.

mod columns;
mod conversion;
mod fmu;
mod links;
mod models;
mod outline;
mod ports;
mod tables;
mod timing;

use std::path::PathBuf;

pub use columns::{Column, Plot};
use devdess::{Coupling, Experiment};
pub(crate) use fmu::FmuNode;
pub(crate) use links::Resolved;
use models::Nodes;
pub(crate) use models::{Kind, Node};
pub(crate) use outline::cluster_members;
pub use outline::{Cluster, LinkSummary, Loop, ModelSummary, Outline};
pub(crate) use ports::AtomicNode;

use crate::distributed::{Fingerprint, Layout, Membership};
use crate::export::Source;
use crate::federation::{Federation, Split};
use crate::import::Flat;
use crate::models::external::Launcher;
use crate::scenario::TopLevel as Settings;
use crate::scenario::UnpackedFolder;
use crate::{Result, RunOptions, Scenario, Setting, Simulation};

/// A scenario that has been checked, and can run. No FMU has been loaded yet.
pub struct Plan {
    pub(crate) experiment: Experiment,
    pub(crate) output_interval: f64,
    pub(crate) records_events: bool,
    pub(crate) nodes: Vec<Node>,
    pub(crate) couplings: Vec<Coupling>,
    /// For each coupling, whether it leads to an input that takes no slope.
    pub(crate) is_held: Vec<bool>,
    /// The model of each column. A model records its columns in this order.
    pub(crate) sources: Vec<usize>,
    /// The other nodes, if this process is one of several that the scenario names.
    pub(crate) membership: Option<Membership>,
    pub(crate) fingerprint: Fingerprint,
    description: String,
    columns: Vec<Column>,
    plots: Vec<Plot>,
    pub(crate) links: Vec<Resolved>,
    pub(crate) federation: Option<Federation>,
    pub(crate) source: Option<Source>,
    pub(crate) unpacked: Vec<UnpackedFolder>,
    files: Vec<PathBuf>,
    warnings: Vec<String>,
}

impl Plan {
    pub(crate) fn new(scenario: Scenario) -> Result<Self> {
        Settings::read(&scenario.settings)?;
        let flat = Flat::of(&scenario)?;
        let names: Vec<_> = flat.models.iter().map(|(name, _)| name.as_str()).collect();
        let layout = Layout::read(&scenario.settings, &names)?;
        let fingerprint = Fingerprint::of_settings(&scenario, &flat);
        let join = |name: &String| Membership::join(layout, name, &fingerprint);
        let mut membership = scenario.node.as_ref().map(join).transpose()?;
        let launcher = Launcher::new(!scenario.refuses_programs, membership.as_mut());
        match Self::check(&scenario, flat, launcher, fingerprint) {
            Ok(plan) => Ok(Self { membership, ..plan }),
            Err(error) => Err(membership
                .iter_mut()
                .fold(error, |error, membership| membership.mesh.abort(error))),
        }
    }

    fn check(
        scenario: &Scenario,
        flat: Flat,
        mut launcher: Launcher<'_>,
        fingerprint: Fingerprint,
    ) -> Result<Self> {
        let Flat {
            models,
            links,
            start_values,
            files,
            federates,
            unpacked,
            warnings,
            ..
        } = flat;
        let tables: Option<Vec<_>> = scenario.is_exported.then(|| {
            models
                .iter()
                .map(|(_, model)| model.settings.clone())
                .collect()
        });
        let settings = Settings::read(&scenario.settings)?;
        if models.is_empty() {
            return Err(scenario
                .settings
                .origin
                .error("the scenario has no models; add a table such as [models.NAME]"));
        }
        let mut nodes = Nodes::open(models, &scenario.fmu_settings, scenario.is_bare, files)?;
        warnings.into_iter().for_each(|warning| nodes.warn(warning));
        let experiment = timing::experiment(&settings, &nodes)?;
        for (name, value) in &start_values {
            nodes.set_start_values(name, value)?;
        }
        let mut source = tables.map(|tables| Source::new(&scenario.settings, tables, &nodes.list));
        if let Some(declaration) = federates.first().filter(|_| scenario.is_template) {
            return Err(declaration
                .table
                .origin
                .error("a template runs inside a federate, and cannot have [hla]"));
        }
        let mut federation = Federation::declared(
            &federates,
            &mut nodes.list,
            &experiment,
            scenario.refuses_programs,
            &mut nodes.warnings,
        )?;
        nodes.build(&experiment, &mut launcher)?;
        for condition in settings
            .when
            .iter()
            .flat_map(|conditions| conditions.items())
        {
            let owner = nodes.watch(condition)?;
            source
                .iter_mut()
                .for_each(|source| source.conditions.push((owner, condition.clone())));
        }
        let (couplings, links) =
            links::resolve(&links, settings.input_file, &mut nodes, &experiment)?;
        nodes.mark_interpolated_inputs(&couplings);
        let declared = federation
            .iter()
            .flat_map(Federation::held_inputs)
            .collect();
        let is_held = nodes.mark_held_outputs(&couplings, &declared);
        if let Some(federation) = &mut federation {
            federation.complete(&nodes.list, &couplings)?;
            nodes.files.extend(federation.files());
        }
        let (columns, sources, plots) = columns::choose(&settings, &mut nodes)?;
        let mut plan = Self {
            federation,
            source,
            unpacked,
            output_interval: timing::output_interval(&settings, &nodes, &experiment)?,
            records_events: settings.records_events,
            description: match nodes.list.as_slice() {
                [only, ..] if scenario.is_bare => only
                    .fmu()
                    .map(|fmu| fmu.description().description.clone())
                    .unwrap_or_default(),
                _ => settings.description.to_owned(),
            },
            membership: None,
            fingerprint,
            experiment,
            couplings,
            is_held,
            sources,
            columns,
            plots,
            links,
            nodes: nodes.list,
            files: nodes.files,
            warnings: nodes.warnings,
        };
        if let (None, Some(declaration)) = (&plan.federation, federates.first()) {
            plan.federation = Some(Split::new(&plan, &declaration.table)?.federation(&plan));
        }
        Ok(plan)
    }

    /// Whether it runs as one or more HLA federates.
    pub fn is_federated(&self) -> bool {
        self.federation.is_some()
    }

    /// The scenario's words on itself.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The start and the stop time, in seconds.
    pub fn span(&self) -> std::ops::Range<f64> {
        self.experiment.scale.seconds(self.experiment.start)
            ..self.experiment.scale.seconds(self.experiment.stop)
    }

    /// The time between rows, in seconds.
    pub fn output_interval(&self) -> f64 {
        self.output_interval
    }

    /// The recorded variables, in the order of each row.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The plots that the scenario asks for.
    pub fn plots(&self) -> &[Plot] {
        &self.plots
    }

    /// The files that it was read from, FMUs and tables included.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// What is doubtful, but no reason to refuse the run.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The structure: models, links, clusters and loops.
    pub fn outline(&self) -> Outline {
        Outline::of(self)
    }

    /// Loads and initializes the models.
    pub fn initialize(self, options: &RunOptions) -> Result<Simulation> {
        Simulation::new(self, options)
    }
}

impl Scenario {
    /// Checks the whole scenario. It reads the descriptions of the FMUs, and runs none of their code.
    /// It does start the program of a model with a `command`, which alone knows its ports.
    pub fn plan(self) -> Result<Plan> {
        Plan::new(self)
    }
}
