//! Tells each FMU what the models at the other ends of its couplings do with slopes.

use std::collections::HashSet;

use devdess::Coupling;

use super::models::{ModelKind, ModelList};

/// Marks the inputs of FMUs that come straight from a table, whose slopes are exact and no guess.
pub(super) fn mark_interpolated_inputs(models: &mut ModelList, couplings: &[Coupling]) {
    for coupling in couplings {
        let (sender, _) = coupling.from;
        let (receiver, input) = coupling.to;
        if models.list[sender].is_table()
            && let ModelKind::Fmu(fmu) = &mut models.list[receiver].kind
        {
            let are_interpolated = &mut fmu.setup.inputs_are_interpolated;
            are_interpolated.resize(fmu.setup.inputs.len(), false);
            are_interpolated[input] = true;
        }
    }
}

/// Marks the outputs of FMUs that lead to a held input: one that stays constant between events and
/// ignores slopes. The inputs in `declared_held`, by model and port, count as held too.
///
/// Returns, for each coupling, whether it leads to such an input.
pub(super) fn mark_held_outputs(
    models: &mut ModelList,
    couplings: &[Coupling],
    declared_held: &HashSet<(usize, usize)>,
) -> Vec<bool> {
    let mut couplings_into = vec![Vec::new(); models.list.len()];
    let mut pending = Vec::new();
    for (index, coupling) in couplings.iter().enumerate() {
        let (receiver, input) = coupling.to;
        couplings_into[receiver].push(index);
        let is_held = match &models.list[receiver].kind {
            ModelKind::Fmu(fmu) => fmu.holds_input(input),
            _ => false,
        };
        if is_held || declared_held.contains(&coupling.to) {
            pending.push(index);
        }
    }

    let mut is_held = vec![false; couplings.len()];
    while let Some(index) = pending.pop() {
        is_held[index] = true;
        let (sender, output) = couplings[index].from;
        if let ModelKind::Fmu(fmu) = &mut models.list[sender].kind {
            let take_slopes = &mut fmu.setup.receivers_take_slopes;
            take_slopes.resize(fmu.setup.outputs.len(), true);
            take_slopes[output] = false;
        } else {
            // Other models pass slopes on, so the search goes on to their sources. `append` empties
            // the list, which ends the search on a cycle.
            pending.append(&mut couplings_into[sender]);
        }
    }
    is_held
}
