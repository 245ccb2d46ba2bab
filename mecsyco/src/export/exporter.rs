//! Turns a system back into the keys of a scenario, with every default and conversion spelt out.

use devdess::{Ports, ValueType};

use super::model_keys;
use super::toml::ScenarioFile;
use crate::models::builtin::Aggregate;
use crate::plan::{PlannedModel, ResolvedLink, System};
use crate::settings::Table;
use crate::{Result, Setting};

pub(super) struct Exporter<'a> {
    pub(super) system: &'a System,
    /// The keys of each model that the user added.
    model_keys: Vec<Table>,
    /// The ports of all models. They are kept because an FMU makes them anew each time it is asked.
    ports: Vec<Ports>,
}

impl<'a> Exporter<'a> {
    pub(super) fn new(system: &'a System) -> Result<Self> {
        Ok(Self {
            system,
            model_keys: model_keys::of_all(system)?,
            ports: system.models.list.iter().map(PlannedModel::ports).collect(),
        })
    }

    /// A scenario of the models for whose index `is_included` holds. It has no links yet.
    pub(super) fn scenario_of(&self, is_included: impl Fn(usize) -> bool) -> ScenarioFile {
        let mut models = Vec::new();
        for (index, keys) in self.model_keys.iter().enumerate() {
            if is_included(index) {
                let name = self.system.models.list[index].name.clone();
                models.push((name, keys.clone()));
            }
        }
        ScenarioFile {
            top: self.top_keys(&is_included),
            models,
            links: Vec::new(),
        }
    }

    fn top_keys(&self, is_included: &impl Fn(usize) -> bool) -> Table {
        let system = self.system;
        let mut top = Table::default();
        top.set("description", system.description.as_str().into());
        top.set("start_time", system.span().start.into());
        top.set("stop_time", system.span().end.into());
        let resolution = system.experiment.scale.resolution();
        top.set("time_resolution", resolution.into());

        let mut conditions = Vec::new();
        for condition in &system.conditions {
            if is_included(condition.model) {
                conditions.push(condition.setting.clone());
            }
        }
        if !conditions.is_empty() {
            top.set("when", conditions.into());
        }
        // The scenario's own input file is linked last, so it is the last of the hidden tables.
        let is_input_file = |model: &PlannedModel| model.is_hidden && model.is_table();
        if let Some(files) = system.top_keys.get("input_file")
            && let Some(table) = system.models.list.iter().rposition(is_input_file)
            && is_included(table)
        {
            top.set("input_file", files.clone());
        }
        top.set("record", self.record_keys(is_included));
        top
    }

    fn record_keys(&self, is_included: &impl Fn(usize) -> bool) -> Setting {
        let system = self.system;
        let mut variables = Vec::new();
        for (column, &model) in system.columns.iter().zip(&system.column_models) {
            if is_included(model) {
                variables.push(column.name.as_str());
            }
        }
        Setting::table([
            ("output_interval", Setting::from(system.output_interval)),
            ("record_events", Setting::from(system.records_events)),
            ("variables", Setting::from(variables)),
        ])
    }

    /// The keys of a link. Its `factor` and `offset` include the conversion of its units.
    pub(super) fn link(&self, link: &ResolvedLink) -> Table {
        let coupling = &self.system.couplings[link.coupling];
        let (sender, output) = coupling.from;
        let (receiver, input) = coupling.to;
        let output = &self.ports[sender].outputs[output];
        let input = &self.ports[receiver].inputs[input];

        let mut keys = Table::default();
        keys.set("from", link.summary.source().into());
        keys.set("to", link.summary.target().into());
        if link.summary.delay > 0.0 {
            keys.set("delay", link.summary.delay.into());
        }
        // A Boolean may feed a Real only on a link with a factor, even if that is 1.
        let needs_factor =
            output.value_type == ValueType::Boolean && input.value_type == ValueType::Real;
        if coupling.factor != 1.0 || needs_factor {
            keys.set("factor", coupling.factor.into());
        }
        if coupling.offset != 0.0 {
            keys.set("offset", coupling.offset.into());
        }
        // The units must not be converted a second time. With an aggregate, `input` belongs to the
        // hidden model, and does not show the unit of the real target.
        let target_may_have_unit = input.unit.is_some() || link.aggregate.is_some();
        if output.unit.is_some() && target_may_have_unit {
            keys.set("convert_units", false.into());
        }
        if let Some(aggregate) = link.aggregate {
            keys.set("aggregate", name_of(aggregate).into());
        } else if self.model_keys[receiver].has("input_file") {
            // The link may have taken this input over from a column of that file.
            keys.set("replace", true.into());
        }
        keys
    }
}

fn name_of(aggregate: Aggregate) -> &'static str {
    let mut names = Aggregate::NAMES.into_iter();
    let (name, _) = names
        .find(|&(_, known)| known == aggregate)
        .expect("every aggregate has a name");
    name
}
