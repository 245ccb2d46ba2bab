//! The models of a system, and how to find one by name.

use std::collections::HashMap;
use std::path::PathBuf;

use devdess::Ports;
use fmi_bridge::Fmu;

use super::fmu::FmuModel;
use super::ports::AtomicModel;
use super::tables::TableModel;
use crate::settings::{Origin, Table};
use crate::{Result, names};

#[derive(Clone)]
pub(crate) struct PlannedModel {
    pub(crate) name: String,
    pub(crate) kind: ModelKind,
    /// The seconds in one unit of its time.
    pub(crate) time_unit: f64,
    /// The user did not add it: it is an input file, or joins several links.
    pub(crate) is_hidden: bool,
    pub(crate) origin: Origin,
    /// Its keys as they were written. For all but an FMU, its start values are among them.
    pub(crate) keys: Table,
}

#[derive(Clone)]
pub(crate) enum ModelKind {
    Fmu(Box<FmuModel>),
    /// A built-in model, a program, a publisher or a subscriber, which waits for the time scale and
    /// for start values. A finished system has none.
    Unbuilt,
    Table(Box<TableModel>),
    Atomic(AtomicModel),
}

impl PlannedModel {
    pub(crate) fn fmu(&self) -> Option<&Fmu> {
        match &self.kind {
            ModelKind::Fmu(fmu) => Some(&fmu.setup.fmu),
            _ => None,
        }
    }

    pub(crate) fn is_table(&self) -> bool {
        matches!(self.kind, ModelKind::Table(_))
    }

    /// A guess at its share of the work, where a simple built-in model counts 1. It only decides
    /// how the models are dealt out to threads, and changes no result.
    pub(crate) fn weight(&self) -> usize {
        match &self.kind {
            ModelKind::Fmu(fmu) if fmu.is_co_simulation => 4,
            ModelKind::Fmu(fmu) => 4 + 4 * fmu.description().states.len(),
            ModelKind::Atomic(atomic) => 1 + atomic.ports.inputs.len() / 8,
            ModelKind::Table(_) | ModelKind::Unbuilt => 1,
        }
    }

    /// Its ports. An FMU or a table has ports only for the variables or columns that are used.
    pub(crate) fn ports(&self) -> Ports {
        match &self.kind {
            ModelKind::Fmu(fmu) => fmu.factory(self.time_unit).into_local().ports(),
            ModelKind::Table(table) => table.ports(),
            ModelKind::Atomic(atomic) => atomic.ports.clone(),
            ModelKind::Unbuilt => Ports::default(),
        }
    }

    /// The variables or outputs that it records.
    pub(crate) fn recorded(&self) -> &[usize] {
        match &self.kind {
            ModelKind::Fmu(fmu) => &fmu.setup.recorded,
            ModelKind::Table(table) => &table.recorded,
            ModelKind::Atomic(atomic) => &atomic.recorded,
            ModelKind::Unbuilt => &[],
        }
    }

    /// Adds a variable or an output to those that it records.
    pub(super) fn record(&mut self, index: usize) {
        match &mut self.kind {
            ModelKind::Fmu(fmu) => fmu.setup.recorded.push(index),
            ModelKind::Table(table) => table.recorded.push(index),
            ModelKind::Atomic(atomic) => atomic.recorded.push(index),
            ModelKind::Unbuilt => unreachable!("models are built before they are recorded"),
        }
    }
}

#[derive(Clone)]
pub(crate) struct ModelList {
    /// The models that the user added, and then the hidden ones.
    pub(crate) list: Vec<PlannedModel>,
    /// The index of each model that is not hidden.
    by_name: HashMap<String, usize>,
    /// The scenario is one FMU, whose variables go by their own names.
    pub(crate) is_bare: bool,
    /// The files that the scenario and its models were read from.
    pub(crate) files: Vec<PathBuf>,
    pub(crate) warnings: Vec<String>,
}

impl ModelList {
    /// An empty list with room for `count` models.
    pub(super) fn new(count: usize, is_bare: bool, files: Vec<PathBuf>) -> Self {
        Self {
            list: Vec::with_capacity(count),
            by_name: HashMap::with_capacity(count),
            is_bare,
            files,
            warnings: Vec::new(),
        }
    }

    /// Adds a model of the user's, and returns its index.
    pub(super) fn add(&mut self, model: PlannedModel) -> Result<usize> {
        let index = self.list.len();
        if self.by_name.insert(model.name.clone(), index).is_some() {
            let message = format!("there are two models called `{}`", model.name);
            return Err(model.origin.error(message).in_model(&model.name));
        }
        self.list.push(model);
        Ok(index)
    }

    /// Adds a model that no name finds, and returns its index.
    pub(super) fn add_hidden(&mut self, name: String, kind: ModelKind, origin: &Origin) -> usize {
        self.list.push(PlannedModel {
            name,
            kind,
            time_unit: 1.0,
            is_hidden: true,
            origin: origin.clone(),
            keys: Table::default(),
        });
        self.list.len() - 1
    }

    /// The number of models that the user added. The hidden ones come after them.
    pub(crate) fn visible_count(&self) -> usize {
        self.list.partition_point(|model| !model.is_hidden)
    }

    /// The models that the user added.
    pub(crate) fn visible(&self) -> &[PlannedModel] {
        &self.list[..self.visible_count()]
    }

    /// Splits `model.variable` into the index of the model and the name of the variable, which need
    /// not exist. Both names may have dots of their own, and the longest name of a model wins.
    pub(super) fn try_split<'a>(&self, name: &'a str) -> Option<(usize, &'a str)> {
        for (dot, _) in name.rmatch_indices('.') {
            if let Some(&model) = self.by_name.get(&name[..dot]) {
                return Some((model, &name[dot + 1..]));
            }
        }
        None
    }

    /// Like [`Self::try_split`], with an error that suggests a model.
    pub(super) fn split<'a>(&self, name: &'a str) -> std::result::Result<(usize, &'a str), String> {
        self.try_split(name).ok_or_else(|| self.no_such_model(name))
    }

    fn no_such_model(&self, name: &str) -> String {
        let Some((before_first_dot, _)) = name.split_once('.') else {
            return format!("expected `model.variable`, found `{name}`");
        };
        let known = self.visible().iter().map(|model| model.name.as_str());
        // The name of the model could end at any dot. One that looks like a typo is the best guess.
        let meant = name
            .rmatch_indices('.')
            .map(|(dot, _)| &name[..dot])
            .find(|start| names::nearest(start, known.clone()).is_some())
            .unwrap_or(before_first_dot);
        format!("there is no model `{meant}`{}", names::hint(meant, known))
    }

    /// Like [`Self::split`], but a variable that only one model has needs no model before it.
    pub(crate) fn locate<'a>(
        &self,
        name: &'a str,
    ) -> std::result::Result<(usize, &'a str), String> {
        if let Some((index, variable)) = self.try_split(name) {
            // A lone FMU `tank` may have a variable `tank.level`, which then comes before `level`.
            let model = &self.list[index];
            if !self.is_bare || (model.has(variable) && !model.has(name)) {
                return Ok((index, variable));
            }
        }

        let mut owners = self.visible_where(|model| model.has(name));
        if let Some(first) = owners.next() {
            let Some(second) = owners.next() else {
                return Ok((first, name));
            };
            return Err(format!(
                "`{name}` may be `{}.{name}` or `{}.{name}`",
                self.list[first].name, self.list[second].name
            ));
        }

        // No model has it. It is put down to the only FMU, so that the error suggests its variables.
        if self.is_bare || !name.contains('.') {
            let mut fmus = self.visible_where(|model| model.fmu().is_some());
            if let (Some(only), None) = (fmus.next(), fmus.next()) {
                return Ok((only, name));
            }
        }
        self.split(name)
    }

    fn visible_where(&self, holds: impl Fn(&PlannedModel) -> bool) -> impl Iterator<Item = usize> {
        (0..self.visible_count()).filter(move |&index| holds(&self.list[index]))
    }
}
