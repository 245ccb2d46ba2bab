//! Chooses the variables to record, and the plots.

use std::collections::HashMap;
use std::ops::Range;

use devdess::ValueType;
use fmi_bridge::{Causality, ModelDescription, Variable};
use serde::{Deserialize, Serialize};

use super::models::{ModelKind, ModelList};
use crate::scenario::TopLevel;
use crate::settings::{Keys, Origin, Table};
use crate::{Result, Setting, names};

/// The first column of every result, which is never recorded as a variable.
const TIME: &str = "time";

/// A recorded variable.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Column {
    /// Its heading: `model.variable`, or the variable alone for a single FMU.
    pub name: String,
    /// The model that it belongs to.
    pub model: String,
    /// The name of its unit, or nothing.
    pub unit: String,
    /// Its description in the FMU, or nothing.
    pub description: String,
    /// Its type.
    pub value_type: ValueType,
    /// It can change between events.
    pub is_continuous: bool,
    /// The sizes of an array. A scalar has none.
    pub dimensions: Vec<usize>,
}

impl Column {
    /// A column for each element of an array, with a name such as `x[2,1]`. The last index runs
    /// fastest. A scalar is its own only element.
    #[doc(hidden)]
    pub fn elements(&self) -> Vec<Self> {
        if self.dimensions.is_empty() {
            return vec![self.clone()];
        }
        let mut elements = Vec::new();
        for place in 0..self.dimensions.iter().product() {
            let mut indices = Vec::new();
            let mut rest: usize = place;
            for size in self.dimensions.iter().rev() {
                indices.insert(0, (rest % size + 1).to_string());
                rest /= size;
            }
            elements.push(Self {
                name: format!("{}[{}]", self.name, indices.join(",")),
                dimensions: Vec::new(),
                ..self.clone()
            });
        }
        elements
    }
}

/// A plot that a scenario asks for.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plot {
    /// Its heading.
    pub title: String,
    /// The indices of its columns.
    pub columns: Vec<usize>,
    /// For each of `columns`, the index of a Boolean column. Its panel is shaded while that is true.
    /// The list is empty if the plot has no shading.
    pub shaded_by: Vec<usize>,
}

/// What a run records.
#[derive(Default)]
pub(super) struct Selection {
    pub(super) columns: Vec<Column>,
    /// The model of each column.
    pub(super) column_models: Vec<usize>,
    pub(super) plots: Vec<Plot>,
}

impl Selection {
    /// The model of all columns, if there is just one.
    pub(super) fn only_model(&self) -> Option<usize> {
        let (&first, others) = self.column_models.split_first()?;
        others.iter().all(|&model| model == first).then_some(first)
    }
}

/// Chooses the columns and the plots, and tells each model what it is to record.
pub(super) fn choose(top: &TopLevel<'_>, models: &mut ModelList) -> Result<Selection> {
    let wanted = match top.variables {
        Some(patterns) => find_all(models, patterns, "variables")?,
        None => defaults(models),
    };
    let origin = top.record.origin("variables");
    let mut selection = Selection::default();
    let mut column_of = HashMap::new();
    for variable in wanted {
        if column_of.contains_key(&variable) {
            continue;
        }
        let column = record(models, &variable, origin)
            .map_err(|error| error.in_model(&models.list[variable.model].name))?;
        selection.columns.push(column);
        selection.column_models.push(variable.model);
        column_of.insert(variable, selection.columns.len() - 1);
    }
    for table in &top.plots {
        let plot = read_plot(table, models, &column_of)?;
        // The command line can choose other variables than the scenario has plots for.
        if !plot.columns.is_empty() {
            selection.plots.push(plot);
        }
    }
    Ok(selection)
}

/// The name of a variable or an output in its model, which need not have it.
#[derive(PartialEq, Eq, Hash)]
struct VariableName {
    model: usize,
    name: String,
}

impl VariableName {
    fn new(model: usize, name: &str) -> Self {
        Self {
            model,
            name: name.to_owned(),
        }
    }
}

/// What is recorded if the scenario has no `variables`.
fn defaults(models: &ModelList) -> Vec<VariableName> {
    let mut found = Vec::new();
    for (index, model) in models.visible().iter().enumerate() {
        if let ModelKind::Fmu(fmu) = &model.kind {
            for variable in outputs_or_states(fmu.description()) {
                found.push(VariableName::new(index, &fmu.variable(variable).name));
            }
        } else {
            for name in model.readable_names() {
                found.push(VariableName::new(index, name));
            }
        }
    }
    found
}

/// The outputs of an FMU, or its states if it has no outputs.
fn outputs_or_states(description: &ModelDescription) -> Vec<usize> {
    let outputs: Vec<usize> = description.with_causality(Causality::Output).collect();
    if !outputs.is_empty() {
        return outputs;
    }
    let mut states = Vec::new();
    for state in description.states.iter().filter_map(|state| state.variable) {
        // An array is recorded whole, as one column.
        match description.variables[state].element_of {
            Some((array, _)) => states.push(array),
            None => states.push(state),
        }
    }
    if !states.is_empty() {
        return states;
    }
    // FMI 1 does not say which variables are states, but the names of their derivatives do.
    let state_of = |derivative: &Variable| {
        let name = derivative.name.strip_prefix("der(")?.strip_suffix(')')?;
        description.find(name)
    };
    description.variables.iter().filter_map(state_of).collect()
}

/// All that the names, ranges and wildcards of `patterns` stand for. `key` is the key of `patterns`.
fn find_all(models: &ModelList, patterns: &Setting, key: &str) -> Result<Vec<VariableName>> {
    let mut found = Vec::new();
    for item in patterns.items() {
        for pattern in item.names(key)? {
            let matches = find(models, &pattern).map_err(|cause| item.origin.error(cause))?;
            found.extend(matches);
        }
    }
    Ok(found)
}

fn find(models: &ModelList, pattern: &str) -> std::result::Result<Vec<VariableName>, String> {
    if pattern == TIME {
        return Ok(Vec::new());
    }
    let located = models.locate(pattern);
    // The name of a variable may have a `*` of its own.
    let is_exact = matches!(located, Ok((model, name)) if models.list[model].has(name));
    if is_exact || !pattern.contains('*') {
        let (model, name) = located?;
        return Ok(vec![VariableName::new(model, name)]);
    }
    // The pattern is first tried on the names as the result will have them.
    let forms = if models.is_bare {
        [NameForm::Alone, NameForm::WithModel]
    } else {
        [NameForm::WithModel, NameForm::Alone]
    };
    for form in forms {
        let found = find_by_wildcard(models, pattern, form);
        if !found.is_empty() {
            return Ok(found);
        }
    }
    Err(format!("no variable matches `{pattern}`"))
}

#[derive(Clone, Copy)]
enum NameForm {
    /// `model.variable`
    WithModel,
    /// `variable`
    Alone,
}

fn find_by_wildcard(models: &ModelList, pattern: &str, form: NameForm) -> Vec<VariableName> {
    let mut found = Vec::new();
    for index in models_to_search(models, pattern, form) {
        let model = &models.list[index];
        for name in model.readable_names() {
            let fits = match form {
                NameForm::WithModel => names::matches(pattern, &format!("{}.{name}", model.name)),
                NameForm::Alone => names::matches(pattern, name),
            };
            if fits && name != TIME {
                found.push(VariableName::new(index, name));
            }
        }
    }
    found
}

/// A pattern such as `tank.*` is about one model, so the others need not be searched.
fn models_to_search(models: &ModelList, pattern: &str, form: NameForm) -> Range<usize> {
    match (form, models.try_split(pattern)) {
        (NameForm::WithModel, Some((model, _))) => model..model + 1,
        _ => 0..models.visible_count(),
    }
}

/// Has the model record `wanted`, and returns the column for it.
fn record(models: &mut ModelList, wanted: &VariableName, origin: &Origin) -> Result<Column> {
    let model = &mut models.list[wanted.model];
    let name = if models.is_bare {
        wanted.name.clone()
    } else {
        format!("{}.{}", model.name, wanted.name)
    };
    // An FMU records a variable without having a port for it.
    if let ModelKind::Fmu(fmu) = &model.kind {
        let index = fmu
            .find(&model.name, &wanted.name, "variable", |_| true)
            .map_err(|cause| origin.error(cause))?;
        let variable = fmu.variable(index);
        let column = Column {
            name,
            model: model.name.clone(),
            unit: variable.unit.as_deref().unwrap_or_default().to_owned(),
            description: variable.description.clone(),
            value_type: variable.value_type,
            is_continuous: variable.is_continuous(),
            dimensions: variable.dimensions.clone(),
        };
        model.record(index);
        return Ok(column);
    }
    // Only FMUs have arrays, so the name stands for one output.
    let output = model.outputs(&wanted.name, &[], origin)?.remove(0);
    model.record(output.index);
    Ok(Column {
        name,
        model: model.name.clone(),
        unit: output.port.unit.as_deref().unwrap_or_default().to_owned(),
        description: String::new(),
        value_type: output.port.value_type,
        is_continuous: output.port.is_continuous,
        dimensions: Vec::new(),
    })
}

/// Reads one of `[[record.plots]]`. The plot shows those of its variables that are recorded.
fn read_plot(
    table: &Table,
    models: &ModelList,
    column_of: &HashMap<VariableName, usize>,
) -> Result<Plot> {
    let keys = Keys::new(table, "a plot");
    let title = keys.text("title")?.unwrap_or_default().to_owned();
    let variables = keys.required("variables")?;
    let shading = keys.get("shaded_by");
    keys.finish()?;
    let variables = find_existing(models, variables, "variables")?;
    let shades = match shading {
        Some(patterns) => find_existing(models, patterns, "shaded_by")?,
        None => Vec::new(),
    };
    if shades.len() > 1 && shades.len() != variables.len() {
        return Err(keys.origin("shaded_by").error(format!(
            "`shaded_by` has {} names and `variables` has {}",
            shades.len(),
            variables.len()
        )));
    }

    let mut columns = Vec::new();
    let mut shaded_by = Vec::new();
    for (index, variable) in variables.iter().enumerate() {
        let Some(&column) = column_of.get(variable) else {
            continue;
        };
        columns.push(column);
        // A single name in `shaded_by` is for all variables.
        if let Some(shade) = shades.get(index).or(shades.first())
            && let Some(&column) = column_of.get(shade)
        {
            shaded_by.push(column);
        }
    }
    // If one of the Booleans is not recorded, the plot is not shaded at all.
    if shaded_by.len() < columns.len() {
        shaded_by.clear();
    }
    Ok(Plot {
        title,
        columns,
        shaded_by,
    })
}

/// Like [`find_all`], but refuses a name that its model does not have.
fn find_existing(models: &ModelList, patterns: &Setting, key: &str) -> Result<Vec<VariableName>> {
    let found = find_all(models, patterns, key)?;
    for VariableName { model, name } in &found {
        let model = &models.list[*model];
        if !model.has(name) {
            let hint = names::hint(name, model.readable_names());
            let message = format!("`{}` has no variable `{name}`{hint}", model.name);
            return Err(patterns.origin.error(message).in_model(&model.name));
        }
    }
    Ok(found)
}
