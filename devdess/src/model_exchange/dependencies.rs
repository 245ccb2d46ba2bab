//! What the derivatives are declared to depend on, and a test of that.

use std::collections::HashMap;

use fmi_bridge::{Dependencies, ModelDescription};

use super::system::System;
use crate::Result;

/// For each derivative, the places in `knowns` of the variables that it depends on, or `None` if
/// that may be any. Variables are compared by value reference, since a list may name an alias.
pub(super) fn derivative_dependencies(
    description: &ModelDescription,
    knowns: &[Option<usize>],
) -> Vec<Option<Vec<usize>>> {
    let key = |index: usize| {
        let variable = &description.variables[index];
        variable.is_continuous().then_some((
            variable.value_reference,
            variable.element_of.map(|(_, place)| place),
        ))
    };
    let places: Option<HashMap<_, _>> = knowns
        .iter()
        .enumerate()
        .map(|(place, known)| Some((key((*known)?)?, place)))
        .collect();
    let list = |derivative: Option<usize>| {
        let Dependencies::Only(list) = &description.variables[derivative?].dependencies else {
            return None;
        };
        let places = places
            .as_ref()
            .filter(|places| places.len() == knowns.len())?;
        Some(
            list.iter()
                .filter_map(|&known| places.get(&key(known)?).copied())
                .collect(),
        )
    };
    description
        .states
        .iter()
        .map(|state| list(state.derivative))
        .collect()
}

/// For each derivative, the states that it depends on, or `None` if that may be any.
pub(super) fn state_dependencies(description: &ModelDescription) -> Vec<Option<Vec<usize>>> {
    derivative_dependencies(
        description,
        &description
            .states
            .iter()
            .map(|state| state.variable)
            .collect::<Vec<_>>(),
    )
}

/// A number from 0 to 1 that follows no pattern in `index`, and is the same in every run.
pub(super) fn scatter(index: usize) -> f64 {
    // The mixing function of Steele, Lea and Flood's SplitMix.
    let mut bits = (index as u64)
        .wrapping_add(1)
        .wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits >> 11) as f64 / (1u64 << 53) as f64
}

/// Looks for a derivative of a selective FMU that depends on a state which it does not declare. Each of the `rounds` moves
/// a quarter of the states, and no derivative may notice that declares none of those. `seed` picks them.
pub(super) fn find_undeclared(
    system: &mut System,
    time: f64,
    states: &[f64],
    nominals: &[f64],
    rounds: usize,
    seed: usize,
) -> Result<Option<usize>> {
    let declared = state_dependencies(system.instance.description());
    let all: Vec<_> = (0..states.len()).collect();
    let mut base = vec![0.0; states.len()];
    if !system.evaluate_some(time, states, &all, &all, &mut base)? {
        return Ok(None);
    }
    let mut point = states.to_vec();
    let mut moved = base.clone();
    for round in seed..seed + rounds {
        let is_moved =
            |state: usize| scatter(round.wrapping_mul(states.len()).wrapping_add(state)) < 0.25;
        for (state, &value) in states.iter().enumerate() {
            let change = 1e-6 * value.abs().max(nominals[state]);
            point[state] = if is_moved(state) {
                system.bounds.nudge(state, value, change)
            } else {
                value
            };
        }
        if !system.evaluate_some(time, &point, &all, &all, &mut moved)? {
            continue;
        }
        for (derivative, list) in declared.iter().enumerate() {
            // A model that keeps a running sum rounds differently each time.
            let has_noticed =
                (moved[derivative] - base[derivative]).abs() > 1e-10 * base[derivative].abs();
            if has_noticed
                && list
                    .as_ref()
                    .is_some_and(|list| !list.iter().copied().any(is_moved))
            {
                return Ok(Some(derivative));
            }
        }
    }
    Ok(None)
}
