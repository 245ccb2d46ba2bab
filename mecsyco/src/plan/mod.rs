//! Checks a scenario whole, and resolves every name in it to an index.
//!
//! The outcome is a [`System`], which is plain data: it holds no instance of a model and no
//! connection, and any number of runs can be made from it.

mod columns;
mod conversion;
mod fmu;
mod links;
mod models;
mod outline;
mod ports;
mod tables;
mod timing;

use std::collections::HashSet;
use std::ops::Range;

pub use columns::{Column, Plot};
use devdess::{Coupling, Experiment};
pub(crate) use fmu::FmuModel;
pub(crate) use links::ResolvedLink;
pub(crate) use models::{ModelKind, ModelList, PlannedModel};
pub use outline::{Cluster, LinkSummary, Loop, ModelSummary, Outline};
pub(crate) use ports::AtomicModel;

use crate::import::{Flat, PrefixedLink};
use crate::models::external::{Launcher, ProgramHost};
use crate::scenario::{TopLevel, UnpackedFolder};
use crate::settings::Table;
use crate::{Error, Result, Scenario, Setting, names};

/// A scenario that has been checked.
#[derive(Clone)]
pub(crate) struct System {
    pub(crate) description: String,
    pub(crate) experiment: Experiment,
    /// The scenario has a `stop_time`. Otherwise that of the experiment is a default.
    pub(crate) is_stop_time_given: bool,
    pub(crate) models: ModelList,
    pub(crate) couplings: Vec<Coupling>,
    /// For each coupling, whether it leads to an input that takes no slope.
    pub(crate) is_held: Vec<bool>,
    /// The links of the user's, each of which has one of the couplings.
    pub(crate) links: Vec<ResolvedLink>,
    pub(crate) output_interval: f64,
    pub(crate) records_events: bool,
    pub(crate) columns: Vec<Column>,
    /// The model of each column. A model records its columns in this order.
    pub(crate) column_models: Vec<usize>,
    /// The model of all columns, if there is just one.
    pub(crate) only_recording_model: Option<usize>,
    pub(crate) plots: Vec<Plot>,
    /// The keys at the top of the scenario, and those that are set for all FMUs, as they were written.
    pub(crate) top_keys: Table,
    pub(crate) fmu_keys: Table,
    /// The conditions at the top of the scenario, each with the model that watches it.
    pub(crate) conditions: Vec<(usize, Setting)>,
    /// Kept so that the packages stay unpacked. It comes last, so that they outlive their FMUs.
    _unpacked: Vec<UnpackedFolder>,
}

/// A variable of an FMU, or an output of another model.
#[derive(Clone, Copy)]
pub(crate) struct VariableRef {
    pub(crate) model: usize,
    pub(crate) index: usize,
}

impl System {
    /// The start and the stop time, in seconds.
    pub(crate) fn span(&self) -> Range<f64> {
        let scale = self.experiment.scale;
        scale.seconds(self.experiment.start)..scale.seconds(self.experiment.stop)
    }

    /// Given a group for each model that the user added, the group of every model. A hidden model
    /// goes with its receiver.
    pub(crate) fn with_hidden_models(&self, given: &[usize]) -> Vec<usize> {
        let mut group_of = given.to_vec();
        group_of.resize(self.models.list.len(), 0);
        for coupling in &self.couplings {
            let (sender, _) = coupling.from;
            let (receiver, _) = coupling.to;
            if sender >= given.len() {
                group_of[sender] = group_of[receiver];
            }
        }
        group_of
    }

    /// The variable that a stepped run reads under `name`.
    pub(crate) fn find_readable(&self, name: &str) -> Result<VariableRef> {
        let (model, name) = self.models.locate(name).map_err(Error::bad_input)?;
        let planned = &self.models.list[model];
        let found = if let ModelKind::Fmu(fmu) = &planned.kind {
            fmu.find(&planned.name, name, "variable", |_| true)
        } else {
            let outputs = planned.ports().outputs;
            let known = outputs.iter().map(|port| port.name.as_str());
            known
                .clone()
                .position(|known| known == name)
                .ok_or_else(|| {
                    let hint = names::hint(name, known);
                    format!("`{}` has no output `{name}`{hint}", planned.name)
                })
        };
        match found {
            Ok(index) => Ok(VariableRef { model, index }),
            Err(cause) => Err(Error::bad_input(cause).in_model(&planned.name)),
        }
    }
}

/// A system whose models have been opened and given their start values, but not built or linked.
/// At this point a federation puts in its publishers and subscribers.
pub(crate) struct Draft<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) experiment: Experiment,
    pub(crate) models: ModelList,
    /// Further inputs, by model and port, that take no slopes.
    pub(crate) held_inputs: HashSet<(usize, usize)>,
    top: TopLevel<'a>,
    links: Vec<PrefixedLink>,
    unpacked: Vec<UnpackedFolder>,
}

impl<'a> Draft<'a> {
    /// `flat` is the flattened `scenario`.
    pub(crate) fn open(scenario: &'a Scenario, flat: Flat) -> Result<Self> {
        let top = TopLevel::read(&scenario.settings)?;
        if flat.models.is_empty() {
            let message = "the scenario has no models; add a table such as [models.NAME]";
            return Err(scenario.settings.origin.error(message));
        }
        let mut models = ModelList::open(scenario, flat.models, flat.files)?;
        for warning in flat.warnings {
            models.warn(warning);
        }
        let experiment = timing::experiment(&top, &models)?;
        for (name, value) in &flat.start_values {
            models.set_start_values(name, value)?;
        }
        Ok(Self {
            scenario,
            experiment,
            models,
            held_inputs: HashSet::new(),
            top,
            links: flat.links,
            unpacked: flat.unpacked,
        })
    }

    /// Builds the models, links them, and chooses what to record.
    pub(crate) fn finish(self, programs: &mut dyn ProgramHost) -> Result<System> {
        let Self {
            scenario,
            experiment,
            mut models,
            top,
            ..
        } = self;
        models.build(&experiment, &mut Launcher::new(scenario, programs))?;
        let mut conditions = Vec::new();
        for condition in top.when.map_or(&[][..], Setting::items) {
            conditions.push((models.watch(condition)?, condition.clone()));
        }

        let (couplings, links) =
            links::resolve(&self.links, top.input_file, &mut models, &experiment)?;
        models.mark_interpolated_inputs(&couplings);
        let is_held = models.mark_held_outputs(&couplings, &self.held_inputs);

        let (columns, column_models, plots) = columns::choose(&top, &mut models)?;
        let first = column_models.first().copied();
        let records_all = |first: &usize| column_models.iter().all(|model| model == first);
        let description = match models.list[0].fmu() {
            Some(fmu) if scenario.is_bare => fmu.description().description.clone(),
            _ => top.description.to_owned(),
        };
        Ok(System {
            description,
            is_stop_time_given: top.stop_time.is_some(),
            output_interval: timing::output_interval(&top, &models, &experiment)?,
            experiment,
            models,
            couplings,
            is_held,
            links,
            records_events: top.records_events,
            columns,
            only_recording_model: first.filter(records_all),
            column_models,
            plots,
            top_keys: scenario.settings.clone(),
            fmu_keys: scenario.fmu_settings.clone(),
            conditions,
            _unpacked: self.unpacked,
        })
    }
}
