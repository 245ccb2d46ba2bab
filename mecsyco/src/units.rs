//! Converts between the units at two ends of a link.

use std::f64::consts::{PI, TAU};

use fmi_bridge::Fmu;

/// A value `v` in this unit is `factor * v + offset` in SI base units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    /// The exponents of kg, m, s, A, K, mol and cd.
    pub(crate) exponents: [i32; 7],
    pub(crate) factor: f64,
    pub(crate) offset: f64,
}

const ONE: Unit = Unit {
    exponents: [0; 7],
    factor: 1.0,
    offset: 0.0,
};

/// The symbols that may take a prefix, with their sizes and exponents.
const PREFIXABLE: [(&str, f64, &[i32]); 25] = [
    ("g", 1e-3, &[1]),
    ("m", 1.0, &[0, 1]),
    ("s", 1.0, &[0, 0, 1]),
    ("A", 1.0, &[0, 0, 0, 1]),
    ("K", 1.0, &[0, 0, 0, 0, 1]),
    ("mol", 1.0, &[0, 0, 0, 0, 0, 1]),
    ("cd", 1.0, &[0, 0, 0, 0, 0, 0, 1]),
    ("rad", 1.0, &[]),
    ("Hz", 1.0, &[0, 0, -1]),
    ("N", 1.0, &[1, 1, -2]),
    ("Pa", 1.0, &[1, -1, -2]),
    ("bar", 1e5, &[1, -1, -2]),
    ("J", 1.0, &[1, 2, -2]),
    ("Wh", 3600.0, &[1, 2, -2]),
    ("W", 1.0, &[1, 2, -3]),
    ("C", 1.0, &[0, 0, 1, 1]),
    ("V", 1.0, &[1, 2, -3, -1]),
    ("F", 1.0, &[-1, -2, 4, 2]),
    ("Ohm", 1.0, &[1, 2, -3, -2]),
    ("S", 1.0, &[-1, -2, 3, 2]),
    ("Wb", 1.0, &[1, 2, -2, -1]),
    ("T", 1.0, &[1, 0, -2, -1]),
    ("H", 1.0, &[1, 2, -2, -2]),
    ("l", 1e-3, &[0, 3]),
    ("L", 1e-3, &[0, 3]),
];

const OTHERS: [(&str, f64, &[i32]); 15] = [
    ("1", 1.0, &[]),
    ("%", 0.01, &[]),
    ("deg", PI / 180.0, &[]),
    ("degree", PI / 180.0, &[]),
    ("°", PI / 180.0, &[]),
    ("rev", TAU, &[]),
    ("RPM", TAU / 60.0, &[0, 0, -1]),
    ("rpm", TAU / 60.0, &[0, 0, -1]),
    ("sec", 1.0, &[0, 0, 1]),
    ("min", 60.0, &[0, 0, 1]),
    ("h", 3600.0, &[0, 0, 1]),
    ("d", 86400.0, &[0, 0, 1]),
    ("Nm", 1.0, &[1, 2, -2]),
    ("degC", 1.0, &[0, 0, 0, 0, 1]),
    ("°C", 1.0, &[0, 0, 0, 0, 1]),
];

/// How the name of a unit starts if it has an angle, as in `rad/s` or `rev/min`.
const ANGLES: [&str; 8] = ["rad", "mrad", "krad", "deg", "°", "rev", "rpm", "RPM"];

/// What people type in a table, and how Modelica writes it. The Greek mu is not the sign for micro.
const TYPOGRAPHY: [(char, &str); 6] = [
    ('²', "2"),
    ('³', "3"),
    ('·', "."),
    ('\u{3bc}', "\u{b5}"),
    ('\u{3a9}', "Ohm"),
    ('\u{2126}', "Ohm"),
];

const PREFIXES: [(&str, f64); 12] = [
    ("", 1.0),
    ("G", 1e9),
    ("M", 1e6),
    ("k", 1e3),
    ("h", 1e2),
    ("d", 1e-1),
    ("c", 1e-2),
    ("m", 1e-3),
    ("u", 1e-6),
    ("µ", 1e-6),
    ("n", 1e-9),
    ("p", 1e-12),
];

impl Unit {
    /// Reads Modelica's notation, such as `kW`, `N.m`, `m/s2` or `J/(kg.K)`.
    fn parse(text: &str) -> Option<Self> {
        let kelvin = Self {
            exponents: [0, 0, 0, 0, 1, 0, 0],
            ..ONE
        };
        match text {
            "degC" | "°C" => {
                return Some(Self {
                    offset: 273.15,
                    ..kelvin
                });
            }
            "degF" | "°F" => {
                return Some(Self {
                    factor: 5.0 / 9.0,
                    offset: 459.67 * 5.0 / 9.0,
                    ..kelvin
                });
            }
            _ => {}
        }
        let mut text = text.to_owned();
        for (sign, plain) in TYPOGRAPHY {
            text = text.replace(sign, plain);
        }
        let mut unit = ONE;
        for (place, part) in text.split('/').enumerate() {
            for term in part.trim_matches(['(', ')']).split(['.', '*']) {
                let symbol = if term == "1" {
                    term
                } else {
                    term.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-')
                };
                let power = if symbol == term {
                    1
                } else {
                    term[symbol.len()..].parse::<i8>().ok()?
                };
                let power = i32::from(power) * if place == 0 { 1 } else { -1 };
                let (size, exponents) = Self::symbol(symbol.trim_end_matches('^'))?;
                unit.factor *= size.powi(power);
                for (sum, exponent) in unit.exponents.iter_mut().zip(exponents) {
                    *sum = sum.checked_add(exponent * power)?;
                }
            }
        }
        unit.factor.is_normal().then_some(unit)
    }

    fn symbol(symbol: &str) -> Option<(f64, &'static [i32])> {
        let find = |table: &[(&str, f64, &'static [i32])], symbol, scale: f64| {
            table
                .iter()
                .find(|row| row.0 == symbol)
                .map(|row| (scale * row.1, row.2))
        };
        find(&OTHERS, symbol, 1.0).or_else(|| {
            PREFIXES
                .iter()
                .find_map(|&(prefix, scale)| find(&PREFIXABLE, symbol.strip_prefix(prefix)?, scale))
        })
    }
}

/// Whether this name of a unit is understood without a definition.
pub(crate) fn is_known(name: &str) -> bool {
    Unit::parse(name).is_some()
}

/// A unit as a file names it, with the definition that the file gives.
#[derive(Clone, Debug)]
pub(crate) struct Named {
    pub(crate) name: String,
    pub(crate) definition: Option<Unit>,
}

impl Named {
    pub(crate) fn in_fmu(name: &str, fmu: Option<&Fmu>) -> Self {
        let defined = fmu.and_then(|fmu| fmu.description().units.get(name));
        let definition = defined.map(|unit| Unit {
            exponents: unit.exponents,
            factor: unit.factor,
            offset: unit.offset,
        });
        Self {
            name: name.to_owned(),
            definition,
        }
    }

    /// The definition, else the usual meaning of the name.
    fn meaning(&self) -> Option<Unit> {
        // Some exporters write an empty definition for a unit that they do not know.
        self.definition
            .filter(|unit| *unit != ONE)
            .or_else(|| Unit::parse(&self.name))
            .or(self.definition)
    }

    /// What it counts, if it is a unit per time. `has_angle` tells whether its definition has a `rad`.
    pub(crate) fn rate(&self, has_angle: bool) -> Option<Rate> {
        let meaning = self.meaning()?;
        if meaning.exponents != [0, 0, -1, 0, 0, 0, 0] {
            return None;
        }
        if has_angle {
            return Some(Rate::Angular);
        }
        // Many exporters leave `rad` out of a definition, so the name has a say.
        let Some(usual) = Unit::parse(&self.name) else {
            return Some(Rate::Plain);
        };
        let is_about = |factor: f64| (meaning.factor / factor - 1.0).abs() < 1e-3;
        let is_named_angular = ANGLES.iter().any(|angle| self.name.starts_with(angle));
        let is_named_cyclic =
            self.name.ends_with("Hz") || ["1/min", "min-1"].contains(&self.name.as_str());
        Some(match (is_named_angular, is_named_cyclic) {
            // `rpm` that is defined as 1/60 per second counts revolutions, and not their angle.
            (true, _) if is_about(usual.factor / TAU) => Rate::Cyclic,
            (true, _) => Rate::Angular,
            // `Hz` that is defined as 2 pi per second is the other way round.
            _ if is_about(usual.factor * TAU) => Rate::Angular,
            (_, true) => Rate::Cyclic,
            _ => Rate::Plain,
        })
    }
}

/// The kinds of unit per time, which SI does not tell apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rate {
    /// An angle per time, such as `rad/s` or `rpm`.
    Angular,
    /// Cycles or revolutions per time, such as `Hz` or `1/min`.
    Cyclic,
    /// Such as `1/s`, which is in use for both.
    Plain,
}

pub(crate) enum Conversion {
    /// The units are the same, or an end declares none.
    None,
    /// The factor and the offset.
    Linear(f64, f64),
    /// The names differ, and this one is not understood.
    Unknown(String),
    Impossible,
}

/// A difference, such as one of temperatures, takes no offset.
pub(crate) fn conversion(
    from: Option<&Named>,
    to: Option<&Named>,
    is_difference: bool,
) -> Conversion {
    let (Some(source), Some(target)) = (from, to) else {
        return Conversion::None;
    };
    match (source.meaning(), target.meaning()) {
        _ if source.name == target.name => Conversion::None,
        (None, _) => Conversion::Unknown(source.name.clone()),
        (_, None) => Conversion::Unknown(target.name.clone()),
        (Some(a), Some(b)) if a.exponents != b.exponents => Conversion::Impossible,
        (Some(a), Some(b)) if a == b => Conversion::None,
        (Some(a), Some(b)) => Conversion::Linear(
            a.factor / b.factor,
            if is_difference {
                0.0
            } else {
                (a.offset - b.offset) / b.factor
            },
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_have_their_si_values() {
        let cases = [
            ("kW.h", "J", 3.6e6),
            ("km/h", "m.s-1", 1.0 / 3.6),
            ("mbar", "N/m2", 100.0),
            ("kJ/(kg.K)", "m2/s2/K", 1e3),
            ("l/min", "m^3/s", 1e-3 / 60.0),
            ("mm", "m", 1e-3),
            ("1/s", "Hz", 1.0),
            ("m³/h", "m3/s", 1.0 / 3600.0),
            ("W/(m²·°C)", "kg/s3/K", 1.0),
            ("kΩ", "V/A", 1e3),
        ];
        for (unit, base, size) in cases {
            let (unit, base) = (Unit::parse(unit).unwrap(), Unit::parse(base).unwrap());
            assert_eq!(unit.exponents, base.exponents);
            assert!(
                (unit.factor / base.factor / size - 1.0).abs() < 1e-14,
                "{unit:?}"
            );
        }
        for unknown in ["", "furlong", "m/", "m999", "kmin"] {
            assert_eq!(Unit::parse(unknown), None, "{unknown}");
        }
    }
}
