//! Hands the start values of a scenario, or of the command line, to the models that they are for.
//!
//! A name is a variable of a model, or a connector of an imported system. The value of a connector
//! goes to each variable that follows it.

use std::collections::HashMap;

use super::Draft;
use super::models::{ModelKind, ModelList, PlannedModel};
use super::quantities::Quantities;
use crate::scenario::Derived;
use crate::{Error, Result, Setting, names};

/// The connectors of imported systems that take start values.
#[derive(Default)]
pub(super) struct Connectors {
    /// By the name of the connector.
    followers: HashMap<String, Vec<Follower>>,
}

/// A variable whose start value follows from that of a connector.
struct Follower {
    model: usize,
    derived: Derived,
}

impl Connectors {
    pub(super) fn add_follower(&mut self, model: usize, derived: Derived) {
        let followers = self.followers.entry(derived.source.clone()).or_default();
        followers.push(Follower { model, derived });
    }

    /// The variables of other models that follow the start value of an input of `model`, but not
    /// the signals that arrive there. Each is named `model.variable`.
    pub(super) fn parameters_behind(
        &self,
        models: &ModelList,
        model: usize,
        input: &str,
    ) -> Vec<String> {
        let mut parameters = Vec::new();
        if self.followers.is_empty() || models.list[model].fmu().is_some() {
            return parameters;
        }
        let connector = format!("{}.{input}", models.list[model].name);
        for follower in self.followers.get(&connector).into_iter().flatten() {
            if follower.model != model {
                let owner = &models.list[follower.model].name;
                parameters.push(format!("{owner}.{}", follower.derived.variable));
            }
        }
        parameters
    }

    /// The connector that `name` may be a typo of, among the connectors of the same system.
    fn nearest(&self, name: &str) -> Option<&str> {
        let system = system_of(name)?;
        let mut siblings: Vec<&str> = self
            .followers
            .keys()
            .map(String::as_str)
            .filter(|other| system_of(other) == Some(system))
            .collect();
        // A hash map has no order, and the suggestion must be the same in every run.
        siblings.sort_unstable();
        names::nearest(name, siblings)
    }
}

/// The part of a connector's name before its last dot.
fn system_of(connector: &str) -> Option<&str> {
    let (system, _) = connector.rsplit_once('.')?;
    Some(system)
}

impl Draft<'_> {
    /// Gives `value` to each name that `pattern` stands for.
    pub(super) fn set_start_values(&mut self, pattern: &str, value: &Setting) -> Result<()> {
        for name in names::expand(pattern).map_err(|cause| value.origin.error(cause))? {
            self.set_start_value(&name, value)?;
        }
        Ok(())
    }

    fn set_start_value(&mut self, name: &str, value: &Setting) -> Result<()> {
        let located = self.models.locate(name);
        if let Ok((model, variable)) = located
            && self.models.list[model].has(variable)
        {
            return self.set_known_variable(model, variable, value);
        }

        // For a connector of the top system, the `inputs.` may be left out.
        if self.pass_on(name, value)? || self.pass_on(&format!("inputs.{name}"), value)? {
            return Ok(());
        }
        // If the name begins with a model, that model can say better what it lacks.
        if self.models.try_split(name).is_none()
            && let Some(near) = self.connectors.nearest(name)
        {
            let message = format!("there is no `{name}`; did you mean `{near}`?");
            return Err(value.origin.error(message));
        }
        // The model checks the name when it is built. A built-in one may just not have the key yet.
        let (model, variable) = located.map_err(|cause| value.origin.error(cause))?;
        self.models.list[model].add_start_value(variable, value.clone(), &mut self.quantities)
    }

    fn set_known_variable(&mut self, model: usize, variable: &str, value: &Setting) -> Result<()> {
        let full_name = format!("{}.{variable}", self.models.list[model].name);
        let is_connector = self.pass_on(&full_name, value)?;
        // Names may have dots, so a connector can share its name with a variable of an FMU. SSP then
        // sets both.
        let model = &mut self.models.list[model];
        if !is_connector || model.fmu().is_some() {
            model.add_start_value(variable, value.clone(), &mut self.quantities)?;
        }
        Ok(())
    }

    /// Sets all variables that follow `connector`, and returns whether there is such a connector.
    fn pass_on(&mut self, connector: &str, value: &Setting) -> Result<bool> {
        let Some(followers) = self.connectors.followers.get(connector) else {
            return Ok(false);
        };
        for Follower { model, derived } in followers {
            let model = &mut self.models.list[*model];
            let own_value = model
                .derived_value(derived, value.clone(), &mut self.quantities)
                .map_err(|error| error.in_model(&model.name))?;
            model.add_start_value(&derived.variable, own_value, &mut self.quantities)?;
        }
        Ok(true)
    }
}

impl PlannedModel {
    /// The start value of a variable of this model when the connector that it follows is `given`.
    fn derived_value(
        &self,
        derived: &Derived,
        mut given: Setting,
        quantities: &mut Quantities<'_>,
    ) -> Result<Setting> {
        // The transformations on the way apply to numbers in the connector's unit.
        let unit = derived.source_unit.as_ref();
        quantities
            .convert(&mut given, &derived.source, derived.value_type, unit)
            .map_err(|cause| bad_value(&derived.source, &given, &cause))?;
        let earlier = match derived.element {
            Some(_) => self.latest_start_value(&derived.variable, quantities)?,
            None => None,
        };
        derived.value(&given, earlier.as_ref())
    }

    /// The start value that a variable of an FMU has been given so far, in its own unit.
    fn latest_start_value(
        &self,
        variable: &str,
        quantities: &mut Quantities<'_>,
    ) -> Result<Option<Setting>> {
        let ModelKind::Fmu(fmu) = &self.kind else {
            return Ok(None);
        };
        let latest = fmu.start_values.iter().rfind(|(name, _)| name == variable);
        let (Some((_, setting)), Some(index)) = (latest, fmu.description().find(variable)) else {
            return Ok(None);
        };
        let mut setting = setting.clone();
        fmu.convert_start_value(index, &mut setting, quantities)
            .map_err(|cause| bad_value(variable, &setting, &cause))?;
        Ok(Some(setting))
    }

    fn add_start_value(
        &mut self,
        variable: &str,
        mut value: Setting,
        quantities: &mut Quantities<'_>,
    ) -> Result<()> {
        match &mut self.kind {
            ModelKind::Fmu(fmu) => fmu.start_values.push((variable.to_owned(), value)),
            ModelKind::Unbuilt => {
                if let Err(cause) = quantities.convert_key(&mut value, self, variable) {
                    let name = format!("{}.{variable}", self.name);
                    return Err(bad_value(&name, &value, &cause).in_model(&self.name));
                }
                self.keys.set(variable, value);
            }
            ModelKind::Table(_) | ModelKind::Atomic(_) => {
                let message = format!("the model `{}` takes no start values", self.name);
                return Err(value.origin.error(message).in_model(&self.name));
            }
        }
        Ok(())
    }
}

fn bad_value(name: &str, value: &Setting, cause: &str) -> Error {
    let message = format!("the start value of `{name}`: {cause}");
    value.origin.error(message)
}
