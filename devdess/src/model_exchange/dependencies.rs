//! What the derivatives are declared to depend on, and a test of that.

use std::collections::HashMap;

use fmi_bridge::{Dependencies, ModelDescription};

use super::system::OdeSystem;
use crate::Result;

/// The share of the states that a round of [`find_undeclared`] moves. With more, few derivatives
/// would be left that declare none of them.
const MOVED_SHARE: f64 = 0.25;
/// The share of its size by which each is moved.
const MOVE: f64 = 1e-6;
/// A smaller change of a derivative is no effect of that. A model that keeps a running sum rounds
/// differently each time.
const NOISE: f64 = 1e-10;

/// What all names of one continuous variable have in common.
#[derive(PartialEq, Eq, Hash)]
struct Identity {
    value_reference: u32,
    /// Its place in an array.
    element: Option<usize>,
}

fn identity(description: &ModelDescription, index: usize) -> Option<Identity> {
    let variable = &description.variables[index];
    variable.is_continuous().then_some(Identity {
        value_reference: variable.value_reference,
        element: variable.element_of.map(|(_, place)| place),
    })
}

/// The place of each of `knowns`, if all are continuous variables and no two are the same.
fn places_by_identity(
    description: &ModelDescription,
    knowns: &[Option<usize>],
) -> Option<HashMap<Identity, usize>> {
    let mut places = HashMap::new();
    for (place, &known) in knowns.iter().enumerate() {
        places.insert(identity(description, known?)?, place);
    }
    (places.len() == knowns.len()).then_some(places)
}

/// For each derivative, the places in `knowns` of the variables that it depends on, or `None` if
/// that may be any. Variables are compared by value reference, since a list may name an alias.
pub(super) fn derivative_dependencies(
    description: &ModelDescription,
    knowns: &[Option<usize>],
) -> Vec<Option<Vec<usize>>> {
    let Some(places) = places_by_identity(description, knowns) else {
        return vec![None; description.states.len()];
    };
    let place_of = |&variable: &usize| places.get(&identity(description, variable)?).copied();
    let mut lists = Vec::new();
    for state in &description.states {
        let derivative = state.derivative.map(|index| &description.variables[index]);
        lists.push(match derivative.map(|variable| &variable.dependencies) {
            Some(Dependencies::Only(list)) => Some(list.iter().filter_map(place_of).collect()),
            _ => None,
        });
    }
    lists
}

/// For each derivative, the states that it depends on, or `None` if that may be any.
pub(super) fn state_dependencies(description: &ModelDescription) -> Vec<Option<Vec<usize>>> {
    let states = description.states.iter();
    let variables: Vec<_> = states.map(|state| state.variable).collect();
    derivative_dependencies(description, &variables)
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

/// Looks for a derivative of a selective FMU that depends on a state which it does not declare. Each
/// of the `rounds` moves some of the states, which `seed` picks. A derivative that declares none of
/// them must then stay as it was.
pub(super) fn find_undeclared(
    system: &mut OdeSystem,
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
        let is_moved = |state: usize| {
            scatter(round.wrapping_mul(states.len()).wrapping_add(state)) < MOVED_SHARE
        };
        for (state, &value) in states.iter().enumerate() {
            let change = MOVE * value.abs().max(nominals[state]);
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
            let Some(list) = list else {
                continue;
            };
            let change = moved[derivative] - base[derivative];
            let has_changed = change.abs() > NOISE * base[derivative].abs();
            if has_changed && !list.iter().copied().any(is_moved) {
                return Ok(Some(derivative));
            }
        }
    }
    Ok(None)
}
