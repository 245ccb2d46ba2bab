//! Which states a variable needs, in an FMU that computes only what it is asked for.

use std::collections::HashMap;

use fmi_bridge::{Causality, Dependencies, ModelDescription, State, Variability};

/// The states that some variables are computed from. `None` is all.
pub(super) type Scope = Option<Vec<usize>>;

pub(super) struct Selection {
    /// The place of each state in the vector, by its value reference.
    by_reference: HashMap<u32, usize>,
}

impl Selection {
    /// If the FMU makes the promise, and every state and derivative is a variable of its own.
    pub(super) fn new(description: &ModelDescription) -> Option<Self> {
        description.selective.as_ref()?;
        let reference = |(place, state): (usize, &State)| {
            Some((
                description.variables[state.derivative.and(state.variable)?].value_reference,
                place,
            ))
        };
        let by_reference: HashMap<_, _> = description
            .states
            .iter()
            .enumerate()
            .map(reference)
            .collect::<Option<_>>()?;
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

    pub(super) fn scope(&self, description: &ModelDescription, variables: &[usize]) -> Scope {
        let mut states = Vec::new();
        for &index in variables {
            let (variable, known) = (&description.variables[index], states.len());
            states.extend(self.states_among(description, &[index]));
            let is_computed = variable.variability == Variability::Continuous
                && variable.causality != Causality::Input;
            match &variable.dependencies {
                _ if states.len() > known || !is_computed => {}
                Dependencies::Only(list) => states.extend(self.states_among(description, list)),
                Dependencies::All => return None,
            }
        }
        (2 * states.len() < self.by_reference.len()).then_some(states)
    }
}
