//! Variables that are other names for one value.

use std::collections::HashMap;

use super::{Causality, Initial, Variable};

/// The value reference of an FMI 1 variable that has none.
const UNDEFINED: u32 = u32::MAX;

/// In FMI 1 and 2 aliases share a value reference, and at most one of them is declared as the input, the
/// parameter or the start value. That one becomes the base of the others.
pub(super) fn link_by_reference(variables: &mut [Variable]) {
    // Each type has its own value references, and enumerations share those of the integers.
    let key = |variable: &Variable| (variable.value_reference, variable.storage as u8);
    let mut bases: HashMap<_, usize> = HashMap::new();
    for (index, variable) in variables.iter().enumerate() {
        if variable.takes_start_value() && variable.value_reference != UNDEFINED {
            let base = bases.entry(key(variable)).or_insert(index);
            if rank(variable) < rank(&variables[*base]) {
                *base = index;
            }
        }
    }
    for (index, variable) in variables.iter_mut().enumerate() {
        variable.alias_of = bases
            .get(&key(variable))
            .copied()
            .filter(|&base| base != index);
    }
}

/// Of the names for one value, that with the lowest rank is the base.
#[derive(PartialEq, PartialOrd)]
struct Rank {
    /// The lower it is, the more modes allow setting the variable.
    role: u8,
    is_negated: bool,
}

fn rank(variable: &Variable) -> Rank {
    let role = match (variable.causality, variable.initial) {
        (Causality::Input, _) => 0,
        (Causality::Parameter, _) => 1,
        (_, Some(Initial::Exact)) => 2,
        _ => 3,
    };
    Rank {
        role,
        is_negated: variable.is_negated,
    }
}
