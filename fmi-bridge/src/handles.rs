//! What the calls on an instance need to know of each variable, worked out once for each FMU.

use std::sync::Arc;

use crate::mode::Modes;
use crate::value::Storage;
use crate::{FmiVersion, ModelDescription, ValueType};

/// The facts about one variable, kept small for the cache.
#[derive(Clone, Copy)]
pub(crate) struct Handle {
    /// What the binding calls it: its value reference in FMI 2, and else its index.
    pub(crate) key: u32,
    pub(crate) value_type: ValueType,
    pub(crate) storage: Storage,
    pub(crate) is_array: bool,
    /// The modes in which it may be set.
    pub(crate) settable: Modes,
}

impl Handle {
    fn new(description: &ModelDescription, index: usize, is_state: bool) -> Self {
        let variable = &description.variables[index];
        Self {
            key: match description.fmi_version {
                FmiVersion::V2 => variable.value_reference,
                FmiVersion::V1 | FmiVersion::V3 => index as u32,
            },
            value_type: variable.value_type,
            storage: variable.storage,
            is_array: !variable.dimensions.is_empty(),
            settable: Modes::setting(variable, is_state),
        }
    }

    #[inline]
    pub(crate) fn is_scalar_real(&self) -> bool {
        self.value_type == ValueType::Real && !self.is_array
    }
}

/// The keys of the variables that hold a continuous state and its derivative.
#[derive(Clone, Copy)]
pub(crate) struct StateKeys {
    pub(crate) state: u32,
    pub(crate) derivative: u32,
}

/// The handles of an FMU. Clones share them.
#[derive(Clone)]
pub(crate) struct Handles {
    pub(crate) variables: Arc<[Handle]>,
    /// One for each state, or none unless the variables of all are known.
    pub(crate) states: Arc<[StateKeys]>,
}

impl Handles {
    pub(crate) fn new(description: &ModelDescription) -> Self {
        let mut variables: Vec<_> = (0..description.variables.len())
            .map(|index| Handle::new(description, index, false))
            .collect();
        for index in description.states.iter().filter_map(|state| state.variable) {
            variables[index] = Handle::new(description, index, true);
        }
        let states = state_keys(description, &variables).unwrap_or_default();
        Self {
            variables: variables.into(),
            states: states.into(),
        }
    }
}

fn state_keys(description: &ModelDescription, handles: &[Handle]) -> Option<Vec<StateKeys>> {
    let mut keys = Vec::new();
    for state in &description.states {
        let variable = handles[state.variable?];
        let derivative = handles[state.derivative?];
        if !variable.is_scalar_real() || !derivative.is_scalar_real() {
            return None;
        }
        keys.push(StateKeys {
            state: variable.key,
            derivative: derivative.key,
        });
    }
    Some(keys)
}
