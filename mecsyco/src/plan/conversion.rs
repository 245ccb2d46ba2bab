//! Puts the conversion between the units of a link's ends into its coupling.

use devdess::{Coupling, ValueType};

use super::models::Nodes;
use super::ports::Terminal;
use crate::Result;
use crate::scenario::Origin;
use crate::units::{self, Conversion, Named};

/// The two ports of a link, and how messages name and place them.
pub(super) struct Ends<'a> {
    pub(super) output: &'a Terminal,
    pub(super) input: &'a Terminal,
    pub(super) from: &'a str,
    pub(super) to: &'a str,
    pub(super) origin: &'a Origin,
}

/// Makes `coupling` convert first, and then apply the factor and offset that it has. `is_scaled` tells
/// whether the user gave either of those.
pub(super) fn convert(
    coupling: &mut Coupling,
    ends: &Ends<'_>,
    is_scaled: bool,
    nodes: &mut Nodes,
) -> Result<()> {
    let Ends { output, input, from, to, origin } = *ends;
    let units = || [output, input].map(|end| end.port.unit.as_deref().unwrap_or_default());
    let mismatch = || format!("{from} is in {}, and {to} in {}", units()[0], units()[1]);
    let named =
        |end: &Terminal| Some(Named::in_fmu(end.port.unit.as_deref()?, end.fmu.as_ref().map(|(fmu, _)| fmu)));
    let is_difference =
        [output, input].iter().any(|end| end.variable().is_some_and(|variable| variable.is_relative));
    match units::conversion(named(output).as_ref(), named(input).as_ref(), is_difference) {
        _ if input.port.value_type != ValueType::Real => {}
        Conversion::None => {}
        Conversion::Linear(factor, offset) => {
            if is_scaled {
                let warning = "the units are converted, and then `factor` and `offset` apply; if those are the conversion, remove them";
                nodes.warn(origin.locate(format!("{}: {warning}", mismatch())));
            }
            coupling.offset += coupling.factor * offset;
            coupling.factor *= factor;
        }
        Conversion::Unknown(unit) => {
            nodes.warn(
                origin.locate(format!("{}; `{unit}` is not known, so nothing is converted", mismatch())),
            );
        }
        Conversion::Impossible => {
            let advice =
                "which have different dimensions; if that is meant, set `convert_units = false` on the link";
            return Err(origin.error(format!("{}, {advice}", mismatch())));
        }
    }
    Ok(())
}
