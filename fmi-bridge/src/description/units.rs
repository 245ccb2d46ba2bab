//! Unit definitions.

use std::collections::HashMap;

use super::xml::{Element, Warnings};

/// A unit in terms of SI: a value `v` in this unit is `factor * v + offset` in base units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Unit {
    /// The exponents of kg, m, s, A, K, mol and cd. Angles have no dimension.
    pub exponents: [i32; 7],
    /// The size of this unit in base units.
    pub factor: f64,
    /// The zero of this unit in base units.
    pub offset: f64,
}

pub(super) fn read(root: Element<'_>, warnings: &mut Warnings) -> HashMap<String, Unit> {
    let define = |unit: Element<'_>| {
        let base = unit.child("BaseUnit")?;
        let exponents =
            ["kg", "m", "s", "A", "K", "mol", "cd"].map(|name| base.number(name, warnings).unwrap_or(0));
        let factor = base.number("factor", warnings).filter(|factor: &f64| factor.is_normal()).unwrap_or(1.0);
        let offset = base.number("offset", warnings).filter(|offset: &f64| offset.is_finite()).unwrap_or(0.0);
        Some((unit.attribute("name")?.to_owned(), Unit { exponents, factor, offset }))
    };
    root.list("UnitDefinitions").filter_map(define).collect()
}
