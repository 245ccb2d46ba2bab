//! The unit that an FMU counts its time in.

use fmi_bridge::{Causality, Fmu};

use crate::units::{self, Conversion, Named};

/// Names that tools write out, and that are no SI symbols.
const SPELT_OUT: [(&str, f64); 7] = [
    ("sec", 1.0),
    ("second", 1.0),
    ("millisecond", 1e-3),
    ("minute", 60.0),
    ("hr", 3600.0),
    ("hour", 3600.0),
    ("day", 86_400.0),
];

/// The seconds in the unit of its independent variable, which is the second unless it names another.
/// The error is the name of a unit that is not known to be one of time.
pub(super) fn declared(fmu: &Fmu) -> Result<f64, String> {
    let description = fmu.description();
    let independent = description.with_causality(Causality::Independent).next();
    let unit = independent.and_then(|index| description.variables[index].unit.as_deref());
    let Some(name) = unit.filter(|name| !name.is_empty()) else {
        return Ok(1.0);
    };
    match units::conversion(
        Some(&Named::in_fmu(name, Some(fmu))),
        Some(&Named::in_fmu("s", None)),
        true,
    ) {
        Conversion::None => Ok(1.0),
        // The time scales cover no more than this.
        Conversion::Linear(seconds, _) if (1e-18..=1e18).contains(&seconds) => Ok(seconds),
        _ => {
            let singular = name.trim().to_lowercase();
            let singular = singular.strip_suffix('s').unwrap_or(&singular);
            let known = SPELT_OUT.iter().find(|(word, _)| *word == singular);
            known
                .map(|&(_, seconds)| seconds)
                .ok_or_else(|| name.to_owned())
        }
    }
}
