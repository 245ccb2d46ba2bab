//! Hands the start values of a scenario, or of the command line, to the models that they are for.

use std::collections::HashSet;

use super::{ModelKind, ModelList};
use crate::{Result, Setting, names};

/// Keeps the last value for each name. An earlier one need not fit, as when an array is given another size.
pub(super) fn drop_replaced(values: &mut Vec<(String, Setting)>) {
    let mut seen = HashSet::new();
    values.reverse();
    values.retain(|(name, _)| seen.insert(name.clone()));
    values.reverse();
}

impl ModelList {
    pub(in crate::plan) fn set_start_values(
        &mut self,
        pattern: &str,
        value: &Setting,
    ) -> Result<()> {
        for name in names::expand(pattern).map_err(|cause| value.origin.error(cause))? {
            let located = self.locate(&name);
            let owner = located
                .as_ref()
                .ok()
                .filter(|&&(model, variable)| self.list[model].has(variable));
            let connector = match owner {
                Some(&(model, variable)) => format!("{}.{variable}", self.list[model].name),
                None if self.derived.contains_key(&name) => name.clone(),
                // The variable alone will do for a connector of the top system too.
                None => format!("inputs.{name}"),
            };
            let is_connector = self.derived.contains_key(&connector);
            // Names may have dots, so a connector can share its name with a variable. SSP then sets both.
            let is_variable = owner.is_some_and(|&(model, _)| self.list[model].fmu().is_some());
            if is_connector {
                self.pass_on(&connector, value)?;
            }
            if !is_connector || is_variable {
                if owner.is_none()
                    && let Some(near) = self.near_connector(&name)
                {
                    return Err(value
                        .origin
                        .error(format!("there is no `{name}`; did you mean `{near}`?")));
                }
                let (model, variable) = located.map_err(|cause| value.origin.error(cause))?;
                self.set_start_value(model, variable, value.clone())?;
            }
        }
        Ok(())
    }

    /// The connector that `name` may be a typo of, among those of the same system.
    fn near_connector(&self, name: &str) -> Option<&str> {
        let (system, _) = name.rsplit_once('.')?;
        // A model can say better what it lacks.
        if self.split(name).is_ok() {
            return None;
        }
        let is_sibling =
            |other: &&str| other.rsplit_once('.').is_some_and(|(own, _)| own == system);
        let mut siblings: Vec<_> = self
            .derived
            .keys()
            .map(String::as_str)
            .filter(is_sibling)
            .collect();
        siblings.sort_unstable();
        names::nearest(name, siblings)
    }

    /// Sets all that follows a connector of an imported system.
    fn pass_on(&mut self, connector: &str, value: &Setting) -> Result<()> {
        for (model, derived) in self.derived[connector].clone() {
            let earlier = match &self.list[model].kind {
                ModelKind::Fmu(fmu) => fmu
                    .start_values
                    .iter()
                    .rfind(|(name, _)| *name == derived.variable),
                _ => None,
            };
            let own = derived.value(value, earlier.map(|(_, setting)| setting))?;
            self.set_start_value(model, &derived.variable, own)?;
        }
        Ok(())
    }

    fn set_start_value(&mut self, model: usize, variable: &str, value: Setting) -> Result<()> {
        let node = &mut self.list[model];
        match &mut node.kind {
            ModelKind::Fmu(fmu) => fmu.start_values.push((variable.to_owned(), value)),
            ModelKind::Unbuilt => node.keys.set(variable, value),
            _ => {
                return Err(value
                    .origin
                    .error(format!("the model `{}` takes no start values", node.name)));
            }
        }
        Ok(())
    }

    /// The variables that follow the start value of this input of a system, but not its signals.
    pub(in crate::plan) fn parameters_behind(&self, model: usize, input: &str) -> Vec<String> {
        if self.derived.is_empty() || self.list[model].fmu().is_some() {
            return Vec::new();
        }
        let followers = self
            .derived
            .get(&format!("{}.{input}", self.list[model].name))
            .into_iter()
            .flatten();
        let others = followers.filter(|(follower, _)| *follower != model);
        others
            .map(|(follower, derived)| {
                format!("{}.{}", self.list[*follower].name, derived.variable)
            })
            .collect()
    }
}
