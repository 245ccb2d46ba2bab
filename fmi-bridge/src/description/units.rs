//! Unit definitions.

use std::collections::HashMap;

use super::ModelDescription;
use super::xml::{Element, Warnings};

/// A unit in terms of SI: a value `v` in this unit is `factor * v + offset` in base units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Unit {
    /// The exponents of kg, m, s, A, K, mol and cd. Angles have no dimension.
    pub exponents: [i32; 7],
    /// The exponent of rad, which tells `rad/s` from `Hz`.
    pub angle_exponent: i32,
    /// The size of this unit in base units.
    pub factor: f64,
    /// The zero of this unit in base units.
    pub offset: f64,
}

/// A display unit is known only within the unit that it belongs to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct DisplayUnitName {
    unit: String,
    name: String,
}

impl DisplayUnitName {
    fn new(unit: &str, name: &str) -> Self {
        Self {
            unit: unit.to_owned(),
            name: name.to_owned(),
        }
    }
}

impl ModelDescription {
    /// The display unit `name` of the unit `unit`. Unlike in other units, its factor and offset lead away
    /// from `unit`, as in the standard: a value `v` is shown as `factor * v + offset`. One that shows the
    /// inverse of a value, or gives no conversion, is left out.
    pub fn display_unit(&self, unit: &str, name: &str) -> Option<Unit> {
        self.display_units
            .get(&DisplayUnitName::new(unit, name))
            .copied()
    }
}

pub(super) fn read(root: Element<'_>, warnings: &mut Warnings) -> HashMap<String, Unit> {
    let mut units = HashMap::new();
    for element in root.list("UnitDefinitions") {
        if let (Some(name), Some(base)) = (element.attribute("name"), element.child("BaseUnit")) {
            units.insert(name.to_owned(), definition(base, "factor", warnings));
        }
    }
    units
}

pub(super) fn read_display_units(
    root: Element<'_>,
    warnings: &mut Warnings,
) -> HashMap<DisplayUnitName, Unit> {
    let mut units = HashMap::new();
    for element in root.list("UnitDefinitions") {
        // FMI 1 calls the attribute `unit`.
        let Some(name) = element.attribute("name").or(element.attribute("unit")) else {
            continue;
        };
        for display in element.elements() {
            let (shown, factor_key) = match display.name() {
                "DisplayUnit" => (display.attribute("name"), "factor"),
                // This is how FMI 1 writes it.
                "DisplayUnitDefinition" => (display.attribute("displayUnit"), "gain"),
                _ => continue,
            };
            let unit = definition(display, factor_key, warnings);
            // JModelica lists a display unit that it cannot convert, such as `degree`, without a factor.
            let converts = unit.factor != 1.0 || unit.offset != 0.0;
            if let Some(shown) = shown
                && converts
                && !display.flag("inverse")
            {
                units.insert(DisplayUnitName::new(name, shown), unit);
            }
        }
    }
    units
}

fn definition(element: Element<'_>, factor_key: &str, warnings: &mut Warnings) -> Unit {
    let mut exponent = |name| element.number(name, warnings).unwrap_or(0);
    Unit {
        exponents: ["kg", "m", "s", "A", "K", "mol", "cd"].map(&mut exponent),
        angle_exponent: exponent("rad"),
        factor: element
            .number(factor_key, warnings)
            .filter(|factor: &f64| factor.is_normal())
            .unwrap_or(1.0),
        offset: element
            .number("offset", warnings)
            .filter(|offset: &f64| offset.is_finite())
            .unwrap_or(0.0),
    }
}
