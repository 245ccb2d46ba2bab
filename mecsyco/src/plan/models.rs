//! The models of a scenario, from their keys to what will run.

mod start_values;
mod time_unit;
mod warnings;

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use devdess::{Experiment, Ports, Threshold};
use fmi_bridge::Fmu;
use warnings::Tally;

use super::fmu::FmuModel;
use super::ports::AtomicModel;
use super::tables::TableModel;
use crate::models::builtin;
use crate::models::external::Launcher;
use crate::scenario::{Derived, FileCache};
use crate::settings::{Keys, Origin, Table};
use crate::{Model, Result, Scenario, Setting, names};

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
    /// A built-in model, a program, a publisher or a subscriber, which waits for the time scale and for start values.
    Unbuilt,
    Table(Box<TableModel>),
    Atomic(AtomicModel),
}

impl PlannedModel {
    pub(crate) fn fmu(&self) -> Option<&Fmu> {
        if let ModelKind::Fmu(node) = &self.kind {
            Some(&node.setup.fmu)
        } else {
            None
        }
    }

    /// A guess at its share of the work.
    pub(crate) fn weight(&self) -> usize {
        match &self.kind {
            ModelKind::Fmu(fmu) if fmu.is_co_simulation => 4,
            ModelKind::Fmu(fmu) => 4 + 4 * fmu.setup.fmu.description().states.len(),
            ModelKind::Atomic(atomic) => 1 + atomic.ports.inputs.len() / 8,
            _ => 1,
        }
    }

    /// Its ports. Those of an FMU or a table are the ones that are used.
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
}

#[derive(Clone)]
pub(crate) struct ModelList {
    pub(super) cache: Arc<FileCache>,
    pub(crate) list: Vec<PlannedModel>,
    by_name: HashMap<String, usize>,
    /// The scenario is one FMU, whose variables go by their own names.
    pub(crate) is_bare: bool,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) warnings: Vec<String>,
    tally: Tally,
    /// By the name of a connector of an imported system, the models whose start values follow it, and how.
    derived: HashMap<String, Vec<(usize, Derived)>>,
}

impl ModelList {
    /// Reads the FMUs, each file once.
    pub(super) fn open(
        scenario: &Scenario,
        models: Vec<(String, Model)>,
        files: Vec<PathBuf>,
    ) -> Result<Self> {
        let overrides = &scenario.fmu_settings;
        let mut nodes = Self {
            cache: Arc::clone(&scenario.cache),
            list: Vec::new(),
            by_name: HashMap::new(),
            is_bare: scenario.is_bare,
            files,
            warnings: Vec::new(),
            tally: Tally::default(),
            derived: HashMap::new(),
        };
        let fmu_count = models
            .iter()
            .filter(|(_, model)| model.settings.get("fmu").is_some())
            .count();
        let mut opened = HashSet::new();
        for (
            name,
            Model {
                settings,
                custom,
                derived,
            },
        ) in models
        {
            let keys = Keys::new(&settings, format!("the model `{name}`"));
            let is_program = settings.get("command").is_some();
            // A program says its unit itself, and takes the key as a parameter.
            let mut time_unit = if is_program {
                None
            } else {
                keys.positive("time_unit")?
            };
            let mut kinds = Model::KINDS
                .iter()
                .filter(|kind| settings.get(kind).is_some());
            if let (Some(first), Some(second)) = (kinds.next(), kinds.next()) {
                return Err(keys.origin(second).error(format!(
                    "the model `{name}` cannot have both `{first}` and `{second}`"
                )));
            }
            let kind = match (
                custom,
                keys.get("fmu"),
                ["builtin", "command", "publish", "subscribe"]
                    .iter()
                    .find_map(|kind| settings.get(kind)),
            ) {
                (Some(model), None, None) => {
                    keys.finish()?;
                    ModelKind::Atomic(AtomicModel::new(Arc::new(model), "custom")?)
                }
                (None, Some(path), None) => {
                    let fmu = nodes.open_fmu(path, &mut opened)?;
                    let chosen = Keys::new(overrides, "")
                        .positive("time_unit")?
                        .or(time_unit);
                    let unit =
                        chosen.unwrap_or_else(|| nodes.time_unit_of(&name, &fmu, &path.origin));
                    time_unit = Some(unit);
                    let (node, warnings) =
                        FmuModel::read(&name, fmu, [&settings, overrides], fmu_count == 1, unit)?;
                    for warning in warnings {
                        nodes.warn(warning);
                    }
                    ModelKind::Fmu(Box::new(node))
                }
                (None, None, Some(_)) => ModelKind::Unbuilt,
                (None, None, None) => {
                    let typo = settings
                        .entries
                        .iter()
                        .find_map(|(key, _)| Some((key, names::nearest(key, Model::KINDS)?)));
                    return Err(match typo {
                        Some((key, kind)) => keys
                            .origin(key)
                            .error(format!("the model `{name}` has no key `{key}`; did you mean `{kind}`?")),
                        None => settings.origin.error(format!(
                            "the model `{name}` needs one of the keys `fmu`, `builtin`, `command` and `scenario`"
                        )),
                    });
                }
                _ => {
                    return Err(settings.origin.error(format!(
                        "the model `{name}` cannot be both a custom model and another kind"
                    )));
                }
            };
            if nodes
                .by_name
                .insert(name.clone(), nodes.list.len())
                .is_some()
            {
                return Err(settings
                    .origin
                    .error(format!("there are two models called `{name}`")));
            }
            for value in derived {
                nodes
                    .derived
                    .entry(value.source.clone())
                    .or_default()
                    .push((nodes.list.len(), value));
            }
            nodes.list.push(PlannedModel {
                name,
                kind,
                time_unit: time_unit.unwrap_or(1.0),
                is_hidden: false,
                origin: settings.origin.clone(),
                keys: settings,
            });
        }
        if let (0, Some((key, _))) = (fmu_count, overrides.entries.first()) {
            nodes.warn(format!("`{key}` has no effect, since no model is an FMU"));
        }
        Ok(nodes)
    }

    /// `opened` are the files that are known already.
    fn open_fmu(&mut self, setting: &Setting, opened: &mut HashSet<PathBuf>) -> Result<Fmu> {
        let path = setting.path("fmu")?;
        let fmu = self
            .cache
            .fmu(&path)
            .map_err(|error| setting.origin.wrap(error))?;
        if opened.insert(path.clone()) {
            for warning in &fmu.description().warnings {
                self.warn(format!("{}: {warning}", fmu.name()));
            }
            self.files.push(path);
        }
        Ok(fmu)
    }

    /// The number of models that the user added. The hidden ones come after them.
    pub(crate) fn visible_count(&self) -> usize {
        self.list.partition_point(|model| !model.is_hidden)
    }

    /// The unit of time that the FMU of the model `name` declares.
    fn time_unit_of(&mut self, name: &str, fmu: &Fmu, origin: &Origin) -> f64 {
        time_unit::declared(fmu).unwrap_or_else(|unit| {
            self.warn(origin.locate(format!(
                "`{name}` counts its time in `{unit}`, which is not known as a unit of time, so it is taken \
                for seconds; in a scenario, set `time_unit` to the seconds in one"
            )));
            1.0
        })
    }

    /// Keeps the first few warnings of each kind, and counts the rest.
    pub(super) fn warn(&mut self, warning: String) {
        self.tally.add(warning, &mut self.warnings);
    }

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

    /// Splits `model.variable`.
    pub(super) fn split<'a>(&self, name: &'a str) -> std::result::Result<(usize, &'a str), String> {
        let splits = name
            .match_indices('.')
            .map(|(dot, _)| (&name[..dot], &name[dot + 1..]));
        splits
            .clone()
            .rev()
            .find_map(|(model, variable)| Some((*self.by_name.get(model)?, variable)))
            .ok_or_else(|| {
                let models = self
                    .list
                    .iter()
                    .filter(|node| !node.is_hidden)
                    .map(|node| node.name.as_str());
                let near = splits
                    .clone()
                    .rev()
                    .find(|(model, _)| names::nearest(model, models.clone()).is_some());
                match near.or(splits.clone().next()) {
                    Some((model, _)) => {
                        format!("there is no model `{model}`{}", names::hint(model, models))
                    }
                    None => format!("expected `model.variable`, found `{name}`"),
                }
            })
    }

    /// Like [`Self::split`], but a variable that only one model has needs no model before it.
    pub(crate) fn locate<'a>(
        &self,
        name: &'a str,
    ) -> std::result::Result<(usize, &'a str), String> {
        let qualified = self.split(name);
        if qualified.as_ref().is_ok_and(|&(model, variable)| {
            !self.is_bare || self.list[model].has(variable) && !self.list[model].has(name)
        }) {
            return qualified;
        }
        let visible = || (0..self.list.len()).filter(|&index| !self.list[index].is_hidden);
        let owners: Vec<_> = visible()
            .filter(|&index| self.list[index].has(name))
            .take(2)
            .collect();
        let fmus: Vec<_> = visible()
            .filter(|&index| self.list[index].fmu().is_some())
            .take(2)
            .collect();
        match (owners.as_slice(), fmus.as_slice()) {
            (&[first, second], _) => Err(format!(
                "`{name}` may be `{}.{name}` or `{}.{name}`",
                self.list[first].name, self.list[second].name
            )),
            (&[only], _) => Ok((only, name)),
            (_, &[only]) if self.is_bare || !name.contains('.') => Ok((only, name)),
            _ => qualified,
        }
    }

    /// Gives the FMUs their start values, builds the built-in models, and asks the programs for their ports.
    pub(super) fn build(
        &mut self,
        experiment: &Experiment,
        launcher: &mut Launcher<'_>,
    ) -> Result<()> {
        for (index, node) in self.list.iter_mut().enumerate() {
            if let ModelKind::Fmu(fmu) = &mut node.kind {
                start_values::drop_replaced(&mut fmu.start_values);
                fmu.resolve(&node.name)?;
            }
            if !matches!(node.kind, ModelKind::Unbuilt) {
                continue;
            }
            let table = &node.keys;
            if table.get("command").is_some() {
                let model = launcher.model(index, &node.name, table, experiment.scale)?;
                node.kind = ModelKind::Atomic(AtomicModel::new(model, "program")?);
                continue;
            }
            let keys = Keys::new(table, format!("the model `{}`", node.name));
            let choices = builtin::KINDS.map(|kind| (kind.0, kind));
            let kind = match keys.choice("builtin", &choices)? {
                Some((label, Some(make))) => {
                    ModelKind::Atomic(AtomicModel::new(make(&keys, experiment)?, label)?)
                }
                _ => ModelKind::Table(Box::new(TableModel::built_in(
                    &keys,
                    experiment,
                    &self.cache,
                    &mut self.files,
                )?)),
            };
            keys.finish()?;
            node.kind = kind;
        }
        Ok(())
    }

    /// Tells each FMU which of its inputs come straight from a table.
    pub(super) fn mark_interpolated_inputs(&mut self, couplings: &[devdess::Coupling]) {
        for coupling in couplings {
            let (receiver, port) = coupling.to;
            if matches!(self.list[coupling.from.0].kind, ModelKind::Table(_))
                && let ModelKind::Fmu(fmu) = &mut self.list[receiver].kind
            {
                fmu.setup
                    .inputs_are_interpolated
                    .resize(fmu.setup.inputs.len(), false);
                fmu.setup.inputs_are_interpolated[port] = true;
            }
        }
    }

    /// Tells each FMU which of its outputs feed a co-simulation FMU that holds its inputs through a step.
    /// Other models pass slopes on, so what they feed counts too, and so do the inputs in `declared`.
    /// Returns whether each coupling ends that way.
    pub(super) fn mark_held_outputs(
        &mut self,
        couplings: &[devdess::Coupling],
        declared: &HashSet<(usize, usize)>,
    ) -> Vec<bool> {
        // A discrete input, or a tick of a clock, takes its value from the slope, whatever the FMU does in a step.
        let holds_input = |(model, port): (usize, usize)| {
            let ModelKind::Fmu(fmu) = &self.list[model].kind else {
                return false;
            };
            let description = fmu.setup.fmu.description();
            let Some(interface) = description
                .co_simulation
                .as_ref()
                .filter(|_| fmu.is_co_simulation)
            else {
                return false;
            };
            let is_continuous = description.variables[fmu.setup.inputs[port]].is_continuous();
            is_continuous && !interface.can_interpolate_inputs && !description.has_clocks()
        };
        let mut into = vec![Vec::new(); self.list.len()];
        couplings
            .iter()
            .enumerate()
            .for_each(|(index, coupling)| into[coupling.to.0].push(index));
        let ends_held = |&index: &usize| {
            holds_input(couplings[index].to) || declared.contains(&couplings[index].to)
        };
        let mut open: Vec<_> = (0..couplings.len()).filter(ends_held).collect();
        let mut is_held = vec![false; couplings.len()];
        while let Some(index) = open.pop() {
            is_held[index] = true;
            let (source, port) = couplings[index].from;
            let ModelKind::Fmu(fmu) = &mut self.list[source].kind else {
                open.append(&mut into[source]);
                continue;
            };
            fmu.setup
                .receivers_take_slopes
                .resize(fmu.setup.outputs.len(), true);
            fmu.setup.receivers_take_slopes[port] = false;
        }
        is_held
    }

    /// Has the FMU that a condition is about watch it, and returns its index.
    pub(super) fn watch(&mut self, condition: &Setting) -> Result<usize> {
        let (text, mut owner) = (condition.text("when")?, (0, 0));
        let find = |name: &str| {
            let (index, variable) = self.locate(name)?;
            match &self.list[index] {
                PlannedModel {
                    kind: ModelKind::Fmu(fmu),
                    name,
                    ..
                } => fmu
                    .watchable(name, variable)
                    .inspect(|&variable| owner = (index, variable)),
                other => Err(format!(
                    "`{}` is not an FMU; link its output to a built-in `threshold`",
                    other.name
                )),
            }
        };
        let threshold = Threshold::parse(text, find).map_err(|cause| {
            condition
                .origin
                .error(format!("in the condition `{text}`: {cause}"))
        })?;
        if let ModelKind::Fmu(fmu) = &mut self.list[owner.0].kind {
            fmu.setup.thresholds.push(threshold);
        }
        Ok(owner.0)
    }
}
