//! The keys that a model is written out with, so that it needs nothing from further out.

use devdess::ValueType;
use fmi_bridge::Variable;

use crate::plan::{FmuKeys, FmuModel, ModelKind, PlannedModel, System};
use crate::settings::{Data, Table};
use crate::{Error, Result, Setting};

/// The keys that say what a model is, for the kinds that can be written out.
const WRITABLE_KINDS: [&str; 3] = ["fmu", "builtin", "command"];

/// The keys of each model that the user added.
pub(super) fn of_all(system: &System) -> Result<Vec<Table>> {
    let models = system.models.visible();
    let fmu_count = models.iter().filter(|model| model.fmu().is_some()).count();
    let mut tables = Vec::new();
    for model in models {
        if !WRITABLE_KINDS.iter().any(|kind| model.keys.has(kind)) {
            let message =
                "a scenario with publishers, subscribers or custom models cannot be written out";
            return Err(Error::bad_input(message).in_model(&model.name));
        }
        let ModelKind::Fmu(fmu) = &model.kind else {
            // The start values of any other model are among its keys already.
            tables.push(model.keys.clone());
            continue;
        };
        let keys = FmuKeys {
            own: &model.keys,
            overrides: &system.fmu_keys,
            is_only_fmu: fmu_count == 1,
        };
        let mut table = keys.without_overrides(fmu);
        if !fmu.start_values.is_empty() {
            // `set` would merge the two tables, and so keep ranges and replaced values.
            table.remove("start_values");
            table.set("start_values", start_values(model, fmu));
        }
        tables.push(table);
    }
    Ok(tables)
}

/// All start values of an FMU, from its own keys and from further out.
fn start_values(model: &PlannedModel, fmu: &FmuModel) -> Setting {
    let mut entries = Vec::new();
    for (name, setting) in &fmu.start_values {
        let typed = match model.fmu_variable(name) {
            Some(variable) => with_type_of(variable, setting),
            None => setting.clone(),
        };
        entries.push((name.as_str(), typed));
    }
    Setting::table(entries)
}

/// A word from the command line takes the type of its variable, but a value in TOML has a type of its
/// own. So `007` must be written as text for a String, and `1 2 3` as a list for an array of numbers.
fn with_type_of(variable: &Variable, setting: &Setting) -> Setting {
    let is_text = matches!(variable.value_type, ValueType::String | ValueType::Binary);
    let is_array = !variable.dimensions.is_empty();
    match &setting.data {
        Data::Word(word) if is_text => word.as_str().into(),
        // A single value stands for all elements, and stays as it is.
        Data::Word(word) if is_array && word.split_whitespace().count() != 1 => {
            let elements: Vec<_> = word.split_whitespace().map(Setting::word).collect();
            elements.into()
        }
        Data::List(items) if is_text => {
            let items = items.iter().map(|item| with_type_of(variable, item));
            items.collect::<Vec<_>>().into()
        }
        _ => setting.clone(),
    }
}
