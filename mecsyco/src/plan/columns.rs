//! Chooses the variables to record.

use std::collections::HashMap;

use devdess::ValueType;
use fmi_bridge::{Causality, ModelDescription, Variable};

use super::models::{ModelKind, ModelList};
use super::ports::port_of;
use crate::scenario::TopLevel;
use crate::settings::{Keys, Origin, Table};
use crate::{Result, Setting, names};

/// A recorded variable.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Column {
    /// Its heading: `model.variable`, or the variable alone for a single FMU.
    pub name: String,
    /// The model that it belongs to.
    pub model: String,
    /// The name of its unit, or nothing.
    pub unit: String,
    /// The words of the model's author on it.
    pub description: String,
    /// Its type.
    pub value_type: ValueType,
    /// It can change between events.
    pub is_continuous: bool,
    /// The sizes of an array. A scalar has none.
    pub dimensions: Vec<usize>,
}

/// A plot that a scenario asks for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plot {
    /// Its heading.
    pub title: String,
    /// The indices of its columns.
    pub columns: Vec<usize>,
    /// Nothing, or for each of `columns` another, where whose being true it is shaded.
    pub shaded_by: Vec<usize>,
}

struct Chooser<'a> {
    models: &'a mut ModelList,
    columns: Vec<Column>,
    sources: Vec<usize>,
    chosen: HashMap<(usize, String), usize>,
}

/// Returns the columns, the model of each, and the plots.
pub(super) fn choose(
    settings: &TopLevel<'_>,
    models: &mut ModelList,
) -> Result<(Vec<Column>, Vec<usize>, Vec<Plot>)> {
    let mut chooser = Chooser {
        models,
        columns: Vec::new(),
        sources: Vec::new(),
        chosen: HashMap::new(),
    };
    let found = match settings.variables {
        Some(patterns) => chooser.find_all(patterns, "variables")?,
        None => chooser.defaults(),
    };
    for (model, variable) in found {
        chooser.add(model, variable, settings.record.origin("variables"))?;
    }
    let plots = settings
        .plots
        .iter()
        .filter_map(|table| chooser.plot(table).transpose())
        .collect::<Result<_>>()?;
    let Chooser {
        models,
        columns,
        sources,
        ..
    } = chooser;
    if columns.is_empty() && settings.variables.is_none() {
        models.warn(
            "there are no outputs or states to record; choose variables with --output-variable"
                .into(),
        );
    }
    let tables = models.list.iter_mut().filter_map(|node| {
        if let ModelKind::Table(table) = &mut node.kind {
            Some(table)
        } else {
            None
        }
    });
    let doubts: Vec<_> = tables
        .flat_map(|table| std::mem::take(&mut table.warnings))
        .collect();
    doubts.into_iter().for_each(|doubt| models.warn(doubt));
    Ok((columns, sources, plots))
}

/// The outputs, else the states.
fn default_variables(description: &ModelDescription) -> Vec<&str> {
    let mut indices: Vec<_> = description.with_causality(Causality::Output).collect();
    if indices.is_empty() {
        let states = description.states.iter().filter_map(|state| state.variable);
        indices.extend(states.map(|state| {
            description.variables[state]
                .element_of
                .map_or(state, |(array, _)| array)
        }));
    }
    if indices.is_empty() {
        // FMI 1 does not say which variables are states, but the names of their derivatives do.
        let state = |variable: &Variable| {
            description.find(variable.name.strip_prefix("der(")?.strip_suffix(')')?)
        };
        indices.extend(description.variables.iter().filter_map(state));
    }
    indices
        .into_iter()
        .map(|index| description.variables[index].name.as_str())
        .collect()
}

impl Chooser<'_> {
    fn defaults(&self) -> Vec<(usize, String)> {
        let mut found = Vec::new();
        for (model, node) in self
            .models
            .list
            .iter()
            .enumerate()
            .filter(|(_, node)| !node.is_hidden)
        {
            let names = node.fmu().map_or_else(
                || node.readable_names(),
                |fmu| default_variables(fmu.description()),
            );
            found.extend(names.into_iter().map(|name| (model, name.to_owned())));
        }
        found
    }

    fn find_all(&self, patterns: &Setting, key: &str) -> Result<Vec<(usize, String)>> {
        let mut found = Vec::new();
        for item in patterns.items() {
            for pattern in item.names(key)? {
                found.extend(
                    self.find(&pattern)
                        .map_err(|cause| item.origin.error(cause))?,
                );
            }
        }
        Ok(found)
    }

    fn find(&self, pattern: &str) -> std::result::Result<Vec<(usize, String)>, String> {
        let exact = self.models.locate(pattern);
        let is_exact = exact
            .as_ref()
            .is_ok_and(|&(model, name)| self.models.list[model].has(name));
        if is_exact || !pattern.contains('*') {
            // The time is the first column anyway.
            return if pattern == "time" {
                Ok(Vec::new())
            } else {
                exact.map(|(model, name)| vec![(model, name.to_owned())])
            };
        }
        let search = |is_qualified: bool| {
            let mut found = Vec::new();
            let candidates = self
                .models
                .split(pattern)
                .ok()
                .filter(|_| is_qualified)
                .map_or(0..self.models.list.len(), |(model, _)| model..model + 1);
            for (model, node) in candidates
                .map(|model| (model, &self.models.list[model]))
                .filter(|(_, node)| !node.is_hidden)
            {
                let fits = |name: &&str| {
                    if is_qualified {
                        names::matches(pattern, &format!("{}.{name}", node.name))
                    } else {
                        names::matches(pattern, name)
                    }
                };
                found.extend(
                    node.readable_names()
                        .into_iter()
                        .filter(|name| *name != "time")
                        .filter(fits)
                        .map(|name| (model, name.to_owned())),
                );
            }
            Some(found).filter(|found| !found.is_empty())
        };
        search(!self.models.is_bare)
            .or_else(|| search(self.models.is_bare))
            .ok_or_else(|| format!("no variable matches `{pattern}`"))
    }

    fn add(&mut self, model: usize, name: String, origin: &Origin) -> Result<()> {
        if self.chosen.contains_key(&(model, name.clone())) {
            return Ok(());
        }
        let node = &mut self.models.list[model];
        let (port, description, dimensions, index) = if let ModelKind::Fmu(fmu) = &node.kind {
            let index = fmu
                .find(&node.name, &name, "variable", |_| true)
                .map_err(|cause| origin.error(cause))?;
            let variable = fmu.variable(index);
            (
                port_of(variable),
                variable.description.clone(),
                variable.dimensions.clone(),
                index,
            )
        } else {
            let terminal = node.output(&name, None, origin)?;
            (terminal.port, String::new(), Vec::new(), terminal.index)
        };
        let recorded = match &mut node.kind {
            ModelKind::Fmu(fmu) => &mut fmu.setup.recorded,
            ModelKind::Table(table) => &mut table.recorded,
            ModelKind::Atomic(atomic) => &mut atomic.recorded,
            ModelKind::Unbuilt => unreachable!("models are built before they are recorded"),
        };
        self.sources.push(model);
        recorded.push(index);
        self.columns.push(Column {
            name: if self.models.is_bare {
                name.clone()
            } else {
                format!("{}.{name}", node.name)
            },
            model: node.name.clone(),
            unit: port.unit.as_deref().unwrap_or_default().to_owned(),
            description,
            value_type: port.value_type,
            is_continuous: port.is_continuous,
            dimensions,
        });
        self.chosen.insert((model, name), self.columns.len() - 1);
        Ok(())
    }

    /// A plot shows those of its variables that are recorded, and is left out if none is.
    fn plot(&self, table: &Table) -> Result<Option<Plot>> {
        let keys = Keys::new(table, "a plot");
        let title = keys.text("title")?.unwrap_or_default().to_owned();
        let (variables, shading) = (keys.required("variables")?, keys.get("shaded_by"));
        keys.finish()?;
        let columns_of = |patterns: &Setting, key| {
            let found = self.find_all(patterns, key)?;
            match found
                .iter()
                .find(|(model, name)| !self.models.list[*model].has(name))
            {
                Some((model, name)) => {
                    let node = &self.models.list[*model];
                    Err(patterns.origin.error(format!(
                        "`{}` has no variable `{name}`{}",
                        node.name,
                        names::hint(name, node.readable_names())
                    )))
                }
                None => Ok(found
                    .iter()
                    .map(|key| self.chosen.get(key).copied())
                    .collect::<Vec<_>>()),
            }
        };
        let columns = columns_of(variables, "variables")?;
        let shades = shading
            .map(|shading| columns_of(shading, "shaded_by"))
            .transpose()?
            .unwrap_or_default();
        if shades.len() > 1 && shades.len() != columns.len() {
            return Err(keys.origin("shaded_by").error(format!(
                "`shaded_by` has {} names and `variables` has {}",
                shades.len(),
                columns.len()
            )));
        }
        let shown = columns
            .iter()
            .zip(shades.iter().cycle())
            .filter(|(column, _)| column.is_some());
        let shaded_by = shown
            .map(|(_, shade)| *shade)
            .collect::<Option<_>>()
            .unwrap_or_default();
        let columns: Vec<_> = columns.into_iter().flatten().collect();
        Ok((!columns.is_empty()).then_some(Plot {
            title,
            columns,
            shaded_by,
        }))
    }
}
