//! Takes a scenario through the steps of planning.

use std::collections::HashSet;
use std::mem;
use std::path::PathBuf;

use devdess::{Coupling, Experiment, Threshold};

use super::models::{ModelKind, ModelList, PlannedModel};
use super::opening::{self, Opened};
use super::ports::AtomicModel;
use super::quantities::Quantities;
use super::start_values::Connectors;
use super::tables::TableModel;
use super::warnings::Tally;
use super::{Condition, System, columns, fmu, links, slopes, timing};
use crate::import::{Flat, PrefixedLink};
use crate::models::builtin;
use crate::models::external::{Launcher, ProgramHost};
use crate::scenario::{TopLevel, UnpackedFolder};
use crate::settings::Keys;
use crate::{Result, Scenario, Setting};

/// A system that is being planned, with all that only planning needs.
///
/// After [`open`](Self::open) the models have their start values, but are not built or linked.
/// A federation puts in its publishers and subscribers before it calls [`finish`](Self::finish).
pub(crate) struct Draft<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) experiment: Experiment,
    pub(crate) models: ModelList,
    /// Further inputs, by model and port, that take no slopes.
    pub(crate) held_inputs: HashSet<(usize, usize)>,
    pub(super) connectors: Connectors,
    pub(super) quantities: Quantities<'a>,
    tally: Tally,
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
        let Opened {
            models,
            connectors,
            tally,
        } = opening::open(scenario, flat.models, flat.files)?;
        let mut draft = Self {
            scenario,
            experiment: timing::experiment(&top, &models)?,
            models,
            held_inputs: HashSet::new(),
            connectors,
            quantities: Quantities::new(&scenario.file_units),
            tally,
            top,
            links: flat.links,
            unpacked: flat.unpacked,
        };
        for warning in flat.warnings {
            draft.warn(warning);
        }
        for (pattern, value) in &flat.start_values {
            draft.set_start_values(pattern, value)?;
        }
        Ok(draft)
    }

    /// Builds the models, links them, and chooses what to record.
    pub(crate) fn finish(mut self, programs: &mut dyn ProgramHost) -> Result<System> {
        self.build_models(programs)?;
        let conditions = self.watch_conditions()?;

        let written_links = mem::take(&mut self.links);
        let input_file = self.top.input_file;
        let links::Resolved { couplings, links } =
            links::resolve(&mut self, &written_links, input_file)?;
        self.warn_of_overridden_start_values(&couplings);
        slopes::mark_interpolated_inputs(&mut self.models, &couplings);
        let is_held = slopes::mark_held_outputs(&mut self.models, &couplings, &self.held_inputs);

        let selection = columns::choose(&self.top, &mut self.models)?;
        if selection.columns.is_empty() && self.top.variables.is_none() {
            let warning =
                "there are no outputs or states to record; choose variables with --output-variable";
            self.warn(warning.to_owned());
        }
        // Recording a column can add to the warnings of its table, so these come last.
        self.collect_table_warnings();

        Ok(System {
            description: self.description(),
            output_interval: timing::output_interval(&self.top, &self.models, &self.experiment)?,
            experiment: self.experiment,
            is_stop_time_given: self.top.stop_time.is_some(),
            models: self.models,
            couplings,
            is_held,
            links,
            records_events: self.top.records_events,
            only_recording_model: selection.only_model(),
            columns: selection.columns,
            column_models: selection.column_models,
            plots: selection.plots,
            top_keys: self.scenario.settings.clone(),
            fmu_keys: self.scenario.fmu_settings.clone(),
            conditions,
            _unpacked: self.unpacked,
        })
    }

    /// Keeps the first few warnings of each kind, and counts the rest.
    pub(super) fn warn(&mut self, warning: String) {
        self.tally.add(warning, &mut self.models.warnings);
    }

    /// Checks the start values of the FMUs, builds the built-in models, and asks the programs for
    /// their ports.
    fn build_models(&mut self, programs: &mut dyn ProgramHost) -> Result<()> {
        let mut builder = Builder {
            experiment: &self.experiment,
            launcher: Launcher::new(self.scenario, programs),
            scenario: self.scenario,
            files: &mut self.models.files,
        };
        for (index, model) in self.models.list.iter_mut().enumerate() {
            let outcome = builder.build(index, model, &mut self.quantities);
            outcome.map_err(|error| error.in_model(&model.name))?;
        }
        for warning in mem::take(&mut self.quantities.warnings) {
            self.warn(warning);
        }
        Ok(())
    }

    fn watch_conditions(&mut self) -> Result<Vec<Condition>> {
        let mut conditions = Vec::new();
        if let Some(when) = self.top.when {
            for setting in when.items() {
                conditions.push(self.watch(setting)?);
            }
        }
        Ok(conditions)
    }

    /// Gives a condition such as `tank.level > 2` to the FMU that it is about.
    fn watch(&mut self, setting: &Setting) -> Result<Condition> {
        let text = setting.text("when")?;
        // Only the parser knows where the name ends, so the model is found inside its callback.
        let mut watcher = None;
        let parsed = Threshold::parse(text, |name| {
            let (model, variable) = self.models.locate(name)?;
            watcher = Some(model);
            watchable(&self.models.list[model], variable)
        });
        let threshold = parsed.map_err(|cause| {
            let error = fmu::bad_condition(setting, text, &cause);
            match watcher {
                Some(model) => error.in_model(&self.models.list[model].name),
                None => error,
            }
        })?;
        let model = watcher.expect("a condition that parses names a model");
        if let ModelKind::Fmu(fmu) = &mut self.models.list[model].kind {
            fmu.setup.thresholds.push(threshold);
        }
        Ok(Condition {
            model,
            setting: setting.clone(),
        })
    }

    /// An input file gives its inputs their first values too. Whoever varies one of those must know.
    fn warn_of_overridden_start_values(&mut self, couplings: &[Coupling]) {
        let mut warnings = Vec::new();
        for &Coupling { from, to, .. } in couplings {
            let (sender, _) = from;
            let (receiver, port) = to;
            let file = &self.models.list[sender];
            let model = &self.models.list[receiver];
            if let ModelKind::Fmu(fmu) = &model.kind
                && file.is_hidden
                && file.is_table()
            {
                let input = &fmu.description().variables[fmu.setup.inputs[port]].name;
                if fmu.start_values.iter().any(|(name, _)| name == input) {
                    warnings.push(format!(
                        "the start value of `{input}` in `{}` has no effect, since {} drives it",
                        model.name, file.name
                    ));
                }
            }
        }
        for warning in warnings {
            self.warn(warning);
        }
    }

    fn collect_table_warnings(&mut self) {
        for model in &mut self.models.list {
            if let ModelKind::Table(table) = &mut model.kind {
                for warning in mem::take(&mut table.warnings) {
                    self.tally.add(warning, &mut self.models.warnings);
                }
            }
        }
    }

    /// The scenario's `description`, or the FMU's own if the scenario is a lone FMU.
    fn description(&self) -> String {
        match self.models.list[0].fmu() {
            Some(fmu) if self.scenario.is_bare => fmu.description().description.clone(),
            _ => self.top.description.to_owned(),
        }
    }
}

/// The index of a variable of `model` that a condition can be about.
fn watchable(model: &PlannedModel, variable: &str) -> std::result::Result<usize, String> {
    match &model.kind {
        ModelKind::Fmu(fmu) => fmu.watchable(&model.name, variable),
        _ => Err(format!(
            "`{}` is not an FMU; link its output to a built-in `threshold`",
            model.name
        )),
    }
}

/// Completes a model, once the time scale and all its start values are known.
struct Builder<'a> {
    experiment: &'a Experiment,
    launcher: Launcher<'a>,
    scenario: &'a Scenario,
    /// The files that have been read. The tables are added.
    files: &'a mut Vec<PathBuf>,
}

impl Builder<'_> {
    fn build(
        &mut self,
        index: usize,
        model: &mut PlannedModel,
        quantities: &mut Quantities<'_>,
    ) -> Result<()> {
        match &mut model.kind {
            ModelKind::Fmu(fmu) => fmu.resolve(&model.name, quantities)?,
            ModelKind::Unbuilt if model.keys.has("command") => {
                model.kind = self.program(index, model)?;
            }
            ModelKind::Unbuilt => model.kind = self.built_in(model)?,
            // A custom model comes ready, and a federation has built its own models.
            ModelKind::Atomic(_) | ModelKind::Table(_) => {}
        }
        Ok(())
    }

    fn program(&mut self, index: usize, model: &PlannedModel) -> Result<ModelKind> {
        let scale = self.experiment.scale;
        let factory = self
            .launcher
            .model(index, &model.name, &model.keys, scale)?;
        Ok(ModelKind::Atomic(AtomicModel::new(factory, "program")?))
    }

    fn built_in(&mut self, model: &PlannedModel) -> Result<ModelKind> {
        let keys = Keys::new(&model.keys, format!("the model `{}`", model.name));
        let kinds = builtin::KINDS.iter();
        let choices: Vec<_> = kinds.map(|&(name, maker)| (name, (name, maker))).collect();
        let kind = if let Some((label, Some(make))) = keys.choice("builtin", &choices)? {
            let factory = make(&keys, self.experiment)?;
            ModelKind::Atomic(AtomicModel::new(factory, label)?)
        } else {
            // `table` is the one kind without a maker.
            let table = TableModel::built_in(&keys, self.experiment, self.scenario, self.files)?;
            ModelKind::Table(Box::new(table))
        };
        keys.finish()?;
        Ok(kind)
    }
}
