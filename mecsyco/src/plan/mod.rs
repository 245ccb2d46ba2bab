//! Checks a whole scenario, and resolves every name in it to an index.
//!
//! Planning goes in steps, which [`Draft`] takes in this order:
//!
//! | Step | Module |
//! |---|---|
//! | Find the kind of each model, and read the descriptions of the FMUs | [`opening`], [`fmu`] |
//! | Choose the span and the time resolution | [`timing`] |
//! | Hand out the start values, and convert their units | [`start_values`], [`quantities`] |
//! | Build the other models, which tells their ports | [`draft`] |
//! | Turn links and input files into couplings | [`links`], [`tables`], [`slopes`] |
//! | Choose what to record, and how often | [`columns`], [`timing`] |
//!
//! The outcome is a [`System`], which is plain data: it holds no instance of a model and no
//! connection, and any number of runs can be made from it.

mod columns;
mod draft;
mod fmu;
mod links;
mod models;
mod opening;
mod outline;
mod ports;
mod quantities;
mod slopes;
mod start_values;
mod tables;
mod time_unit;
mod timing;
mod warnings;

use std::ops::Range;

pub use columns::{Column, Plot};
use devdess::{Coupling, Experiment};
pub(crate) use draft::Draft;
pub(crate) use fmu::{FmuKeys, FmuModel, is_out_of_bounds};
pub(crate) use links::ResolvedLink;
pub(crate) use models::{ModelKind, ModelList, PlannedModel};
pub use outline::{Cluster, LinkSummary, Loop, ModelSummary, Outline};
pub(crate) use ports::AtomicModel;

use crate::scenario::UnpackedFolder;
use crate::settings::Table;
use crate::{Error, Result, Setting, names};

/// A scenario that has been checked.
#[derive(Clone)]
pub(crate) struct System {
    pub(crate) description: String,
    pub(crate) experiment: Experiment,
    /// The scenario has a `stop_time`. Otherwise the stop time of the experiment is a default.
    pub(crate) is_stop_time_given: bool,
    pub(crate) models: ModelList,
    pub(crate) couplings: Vec<Coupling>,
    /// For each coupling, whether it leads to an input that takes no slope.
    pub(crate) is_held: Vec<bool>,
    /// The links that the user wrote, each of which has one of the couplings.
    pub(crate) links: Vec<ResolvedLink>,
    pub(crate) output_interval: f64,
    pub(crate) records_events: bool,
    pub(crate) columns: Vec<Column>,
    /// The model of each column. A model records its columns in this order.
    pub(crate) column_models: Vec<usize>,
    /// The model of all columns, if there is just one.
    pub(crate) only_recording_model: Option<usize>,
    pub(crate) plots: Vec<Plot>,
    /// The keys at the top of the scenario, as they were written.
    pub(crate) top_keys: Table,
    /// The keys that are set for all FMUs, as they were written.
    pub(crate) fmu_keys: Table,
    pub(crate) conditions: Vec<Condition>,
    /// Kept so that the packages stay unpacked. It comes last, so that they outlive their FMUs.
    _unpacked: Vec<UnpackedFolder>,
}

/// An item of the `when` at the top of a scenario.
#[derive(Clone)]
pub(crate) struct Condition {
    /// The FMU that watches it.
    pub(crate) model: usize,
    pub(crate) setting: Setting,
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
        timing::span_in_seconds(&self.experiment)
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
        let found = match &planned.kind {
            ModelKind::Fmu(fmu) => fmu.find(&planned.name, name, "variable", |_| true),
            _ => find_output(planned, name),
        };
        match found {
            Ok(index) => Ok(VariableRef { model, index }),
            Err(cause) => Err(Error::bad_input(cause).in_model(&planned.name)),
        }
    }
}

fn find_output(model: &PlannedModel, name: &str) -> std::result::Result<usize, String> {
    let outputs = model.ports().outputs;
    if let Some(index) = outputs.iter().position(|port| port.name == name) {
        return Ok(index);
    }
    let hint = names::hint(name, outputs.iter().map(|port| port.name.as_str()));
    Err(format!("`{}` has no output `{name}`{hint}", model.name))
}
