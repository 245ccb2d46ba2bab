//! What a scenario may do with a variable of an FMU.

use fmi_bridge::{Causality, Variability, Variable};

/// Whether a link, a table or a stepped run may change it during the run.
pub(crate) fn can_be_driven(variable: &Variable) -> bool {
    match variable.causality {
        Causality::Input => true,
        Causality::Parameter => variable.variability == Variability::Tunable,
        _ => false,
    }
}

/// Whether it is a parameter that can be set before the run, but not during it.
pub(crate) fn is_fixed_parameter(variable: &Variable) -> bool {
    variable.causality == Causality::Parameter
        && !can_be_driven(variable)
        && variable.takes_start_value()
}
