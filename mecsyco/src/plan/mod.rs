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
pub(crate) use fmu::{FmuNode, can_be_driven};
pub(crate) use links::Resolved;
use models::Nodes;
pub(crate) use models::{Kind, Node};
pub(crate) use outline::cluster_members;
pub use outline::{Cluster, LinkSummary, Loop, ModelSummary, Outline};
pub(crate) use ports::AtomicNode;

use crate::distributed::{Fingerprint, Layout, Membership};
use crate::export::Source;
use crate::external::Launcher;
use crate::federation::{Federation, Split};
use crate::scenario::{Flat, Keys, Table, Unpacked};
use crate::{Result, RunOptions, Scenario, Setting, Simulation};

/// The keys at the top of a scenario.
pub(crate) struct Settings<'a> {
    keys: Keys<'a>,
    description: &'a str,
    start_time: Option<f64>,
    stop_time: Option<f64>,
    time_resolution: Option<f64>,
    input_file: Option<&'a Setting>,
    when: Option<&'a Setting>,
    record: Keys<'a>,
    output_interval: Option<f64>,
    variables: Option<&'a Setting>,
    records_events: bool,
    plots: Vec<&'a Table>,
}

impl<'a> Settings<'a> {
    pub(crate) fn read(table: &'a Table) -> Result<Self> {
        static EMPTY: Table = Table {
            entries: Vec::new(),
            origin: crate::scenario::Origin(None),
        };
        let keys = Keys::new(table, "a scenario");
        let record = keys
            .get("record")
            .map(|record| record.as_table("record"))
            .transpose()?;
        let record = Keys::new(record.unwrap_or(&EMPTY), "[record]");
        // These are read elsewhere, and named here for the suggestions.
        [
            "models",
            "links",
            "start_values",
            "extends",
            "format",
            "nodes",
            "distribution",
            "hla",
        ]
        .into_iter()
        .for_each(|key| _ = keys.get(key));
        let settings = Self {
            description: keys.text("description")?.unwrap_or_default(),
            start_time: keys.number("start_time")?,
            stop_time: keys.number("stop_time")?,
            time_resolution: keys.positive("time_resolution")?,
            input_file: keys.get("input_file"),
            when: keys.get("when"),
            output_interval: record.positive("output_interval")?,
            variables: record.get("variables"),
            records_events: record.flag("record_events")?.unwrap_or(false),
            plots: record.tables("plots")?,
            keys,
            record,
        };
        settings.keys.finish()?;
        settings.record.finish()?;
        Ok(settings)
    }
}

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
    pub(crate) unpacked: Vec<Unpacked>,
    files: Vec<PathBuf>,
    warnings: Vec<String>,
}

impl Plan {
    pub(crate) fn new(mut scenario: Scenario) -> Result<Self> {
        Settings::read(&scenario.settings)?;
        let flat = Flat::of(&mut scenario)?;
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
