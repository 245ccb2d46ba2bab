//! Single states and derivatives of an FMU that computes only what it is asked for.

use std::collections::HashMap;

use fmi_bridge::{Causality, Dependencies, Instance, ModelDescription, ModelExchange, Variability};

/// The states that some variables are computed from. `None` is all.
pub(super) type Scope = Option<Vec<usize>>;

pub(super) struct Selection {
    /// The variables of each state and of its derivative.
    pairs: Vec<[usize; 2]>,
    by_reference: HashMap<u32, usize>,
    variables: Vec<usize>,
    values: Vec<f64>,
}

impl Selection {
    /// If the FMU makes the promise, and every state and derivative is a variable of its own.
    pub(super) fn new(description: &ModelDescription) -> Option<Self> {
        description.selective.as_ref()?;
        let pairs: Vec<_> = description
            .states
            .iter()
            .map(|state| Some([state.variable?, state.derivative?]))
            .collect::<Option<_>>()?;
        let reference =
            |(state, pair): (usize, &[usize; 2])| (description.variables[pair[0]].value_reference, state);
        let by_reference: HashMap<_, _> = pairs.iter().enumerate().map(reference).collect();
        (by_reference.len() == pairs.len()).then_some(Self {
            pairs,
            by_reference,
            variables: Vec::new(),
            values: Vec::new(),
        })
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
            let is_computed =
                variable.variability == Variability::Continuous && variable.causality != Causality::Input;
            match &variable.dependencies {
                _ if states.len() > known || !is_computed => {}
                Dependencies::Only(list) => states.extend(self.states_among(description, list)),
                Dependencies::All => return None,
            }
        }
        (2 * states.len() < self.pairs.len()).then_some(states)
    }

    #[inline]
    pub(super) fn set_states(
        &mut self,
        instance: &mut Instance<ModelExchange>,
        states: &[usize],
        value: impl Fn(usize) -> f64,
    ) -> fmi_bridge::Result<()> {
        self.select(states, 0);
        self.values.extend(states.iter().map(|&state| value(state)));
        instance.set_reals(&self.variables, &self.values)
    }

    pub(super) fn get_states(
        &mut self,
        instance: &mut Instance<ModelExchange>,
        states: &[usize],
    ) -> fmi_bridge::Result<&[f64]> {
        self.get(instance, states, 0)
    }

    #[inline]
    pub(super) fn get_derivatives(
        &mut self,
        instance: &mut Instance<ModelExchange>,
        states: &[usize],
    ) -> fmi_bridge::Result<&[f64]> {
        self.get(instance, states, 1)
    }

    #[inline]
    fn get(
        &mut self,
        instance: &mut Instance<ModelExchange>,
        states: &[usize],
        side: usize,
    ) -> fmi_bridge::Result<&[f64]> {
        self.select(states, side);
        self.values.resize(states.len(), 0.0);
        instance.get_reals(&self.variables, &mut self.values).map(|()| &*self.values)
    }

    #[inline]
    fn select(&mut self, states: &[usize], side: usize) {
        self.variables.clear();
        self.values.clear();
        self.variables.extend(states.iter().map(|&state| self.pairs[state][side]));
    }
}
