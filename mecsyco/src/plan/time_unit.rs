//! The unit that an FMU counts its time in.

use std::ops::RangeInclusive;

use fmi_bridge::{Causality, Fmu};

use crate::units::{self, Conversion, Named};

/// Names that tools write out and that are no SI symbols, with the seconds in each.
const SPELT_OUT: [(&str, f64); 7] = [
    ("sec", 1.0),
    ("second", 1.0),
    ("millisecond", 1e-3),
    ("minute", 60.0),
    ("hr", 3600.0),
    ("hour", 3600.0),
    ("day", 86_400.0),
];

/// In seconds. The time resolutions cover no more than this.
const USABLE_UNITS: RangeInclusive<f64> = 1e-18..=1e18;

/// The unit of the FMU's independent variable, if it names one.
pub(super) fn declared_name(fmu: &Fmu) -> Option<&str> {
    let description = fmu.description();
    let independent = description.with_causality(Causality::Independent).next()?;
    let name = description.variables[independent].unit.as_deref()?;
    (!name.is_empty()).then_some(name)
}

/// The seconds in the unit `name`, which `fmu` may define. Nothing if it is no known unit of time.
pub(super) fn seconds_in(name: &str, fmu: &Fmu) -> Option<f64> {
    let unit = Named::in_fmu(name, Some(fmu));
    let second = Named::in_fmu("s", None);
    let is_difference = true;
    match units::conversion(Some(&unit), Some(&second), is_difference) {
        Conversion::None => Some(1.0),
        Conversion::Linear(seconds, _) if USABLE_UNITS.contains(&seconds) => Some(seconds),
        _ => seconds_in_word(name),
    }
}

fn seconds_in_word(word: &str) -> Option<f64> {
    let word = word.trim().to_lowercase();
    let singular = word.strip_suffix('s').unwrap_or(&word);
    let (_, seconds) = SPELT_OUT.iter().find(|(known, _)| *known == singular)?;
    Some(*seconds)
}
