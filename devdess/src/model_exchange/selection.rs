//! Which states a variable needs, in an FMU that computes only what it is asked for.

use std::collections::HashMap;

use fmi_bridge::{Causality, Dependencies, ModelDescription, Variability};

/// The states that some variables are computed from. `None` is all.
pub(super) type Scope = Option<Vec<usize>>;

pub(super) struct Selection {
    /// The place of each state in the vector, by its value reference.
    by_reference: HashMap<u32, usize>,
}

impl Selection {
    /// `None` unless the FMU says that it is selective, and every state and derivative is a variable
    /// of its own.
    pub(super) fn new(description: &ModelDescription) -> Option<Self> {
        description.selective.as_ref()?;
        let mut by_reference = HashMap::new();
        for (place, state) in description.states.iter().enumerate() {
            state.derivative?;
            let variable = &description.variables[state.variable?];
            by_reference.insert(variable.value_reference, place);
        }
        (by_reference.len() == description.states.len()).then_some(Self { by_reference })
    }

    /// The states among `variables`, under any of their names.
    pub(super) fn states_among(
        &self,
        description: &ModelDescription,
        variables: &[usize],
    ) -> impl Iterator<Item = usize> {
        let continuous = variables
            .iter()
            .map(|&index| &description.variables[index])
            .filter(|variable| variable.is_continuous());
        continuous.filter_map(|variable| self.by_reference.get(&variable.value_reference).copied())
    }

    /// The states that `variables` are computed from.
    pub(super) fn scope(&self, description: &ModelDescription, variables: &[usize]) -> Scope {
        let mut states = Vec::new();
        for &index in variables {
            if let Some(state) = self.states_among(description, &[index]).next() {
                states.push(state);
                continue;
            }
            let variable = &description.variables[index];
            let is_computed = variable.variability == Variability::Continuous
                && variable.causality != Causality::Input;
            if !is_computed {
                continue;
            }
            match &variable.dependencies {
                Dependencies::Only(list) => states.extend(self.states_among(description, list)),
                Dependencies::All => return None,
            }
        }
        // From half of the states on, one call with the whole vector is cheaper.
        (2 * states.len() < self.by_reference.len()).then_some(states)
    }
}
