//! Converts between units: at the two ends of a link, and from a value that is written with one.

mod converter;
mod quantity;

use std::f64::consts::{PI, TAU};

pub(crate) use converter::{Converter, Declared, Source};
use devdess::Value;
use fmi_bridge::Fmu;
pub(crate) use quantity::Quantity;
use serde::{Deserialize, Serialize};

/// A value `v` in this unit is `factor * v + offset` in SI base units.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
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

const PER_SECOND: [i32; 7] = [0, 0, -1, 0, 0, 0, 0];
const KELVIN: [i32; 7] = [0, 0, 0, 0, 1, 0, 0];

const CELSIUS: Unit = Unit {
    exponents: KELVIN,
    factor: 1.0,
    offset: 273.15,
};

const FAHRENHEIT: Unit = Unit {
    exponents: KELVIN,
    factor: 5.0 / 9.0,
    offset: 459.67 * 5.0 / 9.0,
};

/// One factor of a unit's name, such as `N` in `N.m`.
#[derive(Clone, Copy)]
struct Symbol {
    text: &'static str,
    /// In SI base units.
    size: f64,
    /// Those of [`Unit`], without the zeros at the end.
    exponents: &'static [i32],
}

const fn symbol(text: &'static str, size: f64, exponents: &'static [i32]) -> Symbol {
    Symbol {
        text,
        size,
        exponents,
    }
}

/// The symbols that may take a prefix.
const PREFIXABLE: [Symbol; 25] = [
    symbol("g", 1e-3, &[1]),
    symbol("m", 1.0, &[0, 1]),
    symbol("s", 1.0, &[0, 0, 1]),
    symbol("A", 1.0, &[0, 0, 0, 1]),
    symbol("K", 1.0, &[0, 0, 0, 0, 1]),
    symbol("mol", 1.0, &[0, 0, 0, 0, 0, 1]),
    symbol("cd", 1.0, &[0, 0, 0, 0, 0, 0, 1]),
    symbol("rad", 1.0, &[]),
    symbol("Hz", 1.0, &[0, 0, -1]),
    symbol("N", 1.0, &[1, 1, -2]),
    symbol("Pa", 1.0, &[1, -1, -2]),
    symbol("bar", 1e5, &[1, -1, -2]),
    symbol("J", 1.0, &[1, 2, -2]),
    symbol("Wh", 3600.0, &[1, 2, -2]),
    symbol("W", 1.0, &[1, 2, -3]),
    symbol("C", 1.0, &[0, 0, 1, 1]),
    symbol("V", 1.0, &[1, 2, -3, -1]),
    symbol("F", 1.0, &[-1, -2, 4, 2]),
    symbol("Ohm", 1.0, &[1, 2, -3, -2]),
    symbol("S", 1.0, &[-1, -2, 3, 2]),
    symbol("Wb", 1.0, &[1, 2, -2, -1]),
    symbol("T", 1.0, &[1, 0, -2, -1]),
    symbol("H", 1.0, &[1, 2, -2, -2]),
    symbol("l", 1e-3, &[0, 3]),
    symbol("L", 1e-3, &[0, 3]),
];

/// The symbols that take no prefix. In a product, `degC` is a difference and so has no offset.
const UNPREFIXED: [Symbol; 15] = [
    symbol("1", 1.0, &[]),
    symbol("%", 0.01, &[]),
    symbol("deg", PI / 180.0, &[]),
    symbol("degree", PI / 180.0, &[]),
    symbol("°", PI / 180.0, &[]),
    symbol("rev", TAU, &[]),
    symbol("RPM", TAU / 60.0, &[0, 0, -1]),
    symbol("rpm", TAU / 60.0, &[0, 0, -1]),
    symbol("sec", 1.0, &[0, 0, 1]),
    symbol("min", 60.0, &[0, 0, 1]),
    symbol("h", 3600.0, &[0, 0, 1]),
    symbol("d", 86400.0, &[0, 0, 1]),
    symbol("Nm", 1.0, &[1, 2, -2]),
    symbol("degC", 1.0, &[0, 0, 0, 0, 1]),
    symbol("°C", 1.0, &[0, 0, 0, 0, 1]),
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

impl Symbol {
    /// Reads a symbol with or without a prefix. The size includes that of the prefix.
    fn parse(text: &str) -> Option<Self> {
        // These come first, so that a whole word is never read as a prefix and a symbol.
        if let Some(symbol) = UNPREFIXED.iter().find(|symbol| symbol.text == text) {
            return Some(*symbol);
        }
        for (prefix, scale) in PREFIXES {
            if let Some(rest) = text.strip_prefix(prefix)
                && let Some(symbol) = PREFIXABLE.iter().find(|symbol| symbol.text == rest)
            {
                return Some(Self {
                    size: scale * symbol.size,
                    ..*symbol
                });
            }
        }
        None
    }
}

/// Reads a symbol and its power, as in `m`, `m2`, `m^2` or `s-1`.
fn parse_term(term: &str) -> Option<(Symbol, i32)> {
    let symbol = term.trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == '-');
    if term == "1" || symbol == term {
        return Some((Symbol::parse(term.trim_end_matches('^'))?, 1));
    }
    let power: i8 = term[symbol.len()..].parse().ok()?;
    Some((Symbol::parse(symbol.trim_end_matches('^'))?, power.into()))
}

impl Unit {
    /// Reads Modelica's notation, such as `kW`, `N.m`, `m/s2` or `J/(kg.K)`.
    fn parse(text: &str) -> Option<Self> {
        match text {
            "degC" | "°C" => return Some(CELSIUS),
            "degF" | "°F" => return Some(FAHRENHEIT),
            _ => {}
        }
        let mut text = text.to_owned();
        for (sign, plain) in TYPOGRAPHY {
            text = text.replace(sign, plain);
        }
        let mut unit = ONE;
        for (place, product) in text.split('/').enumerate() {
            // All that follows the first slash is in the denominator.
            let sign = if place == 0 { 1 } else { -1 };
            for term in product.trim_matches(['(', ')']).split(['.', '*']) {
                let (symbol, power) = parse_term(term)?;
                unit = unit.times(symbol, sign * power)?;
            }
        }
        // Large powers can take the factor to zero or to infinity.
        unit.factor.is_normal().then_some(unit)
    }

    /// Returns `None` if an exponent overflows.
    fn times(mut self, symbol: Symbol, power: i32) -> Option<Self> {
        self.factor *= symbol.size.powi(power);
        for (sum, exponent) in self.exponents.iter_mut().zip(symbol.exponents) {
            *sum = sum.checked_add(exponent * power)?;
        }
        Some(self)
    }
}

/// Whether this name of a unit is understood without a definition.
pub(crate) fn is_known(name: &str) -> bool {
    Unit::parse(name).is_some()
}

/// A unit as a file names it, with the definition that the file gives.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Named {
    pub(crate) name: String,
    pub(crate) definition: Option<Unit>,
}

impl Named {
    /// The unit `name`, with its definition if `fmu` has one.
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
        match self.definition {
            Some(defined) if defined != ONE => Some(defined),
            // Some exporters write an empty definition for a unit that they do not know.
            _ => Unit::parse(&self.name).or(self.definition),
        }
    }

    /// The kind of rate, if this is a unit per time. `has_angle` tells whether its definition has a
    /// `rad`.
    pub(crate) fn rate(&self, has_angle: bool) -> Option<Rate> {
        let meaning = self.meaning()?;
        if meaning.exponents != PER_SECOND {
            return None;
        }
        if has_angle {
            return Some(Rate::Angular);
        }
        // Many exporters leave `rad` out of a definition, so the name has a say.
        let Some(usual) = Unit::parse(&self.name) else {
            return Some(Rate::Plain);
        };
        // A file may give the factor with as few as four digits.
        let is_defined_as = |factor: f64| (meaning.factor / factor - 1.0).abs() < 1e-3;

        if ANGLES.iter().any(|angle| self.name.starts_with(angle)) {
            // `rpm` that is defined as 1/60 per second counts revolutions, and not their angle.
            if is_defined_as(usual.factor / TAU) {
                return Some(Rate::Cyclic);
            }
            return Some(Rate::Angular);
        }
        // `Hz` that is defined as 2 pi per second is the other way round.
        if is_defined_as(usual.factor * TAU) {
            return Some(Rate::Angular);
        }
        if self.name.ends_with("Hz") || self.name == "1/min" || self.name == "min-1" {
            return Some(Rate::Cyclic);
        }
        Some(Rate::Plain)
    }
}

/// The kinds of unit per time, which SI does not tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Rate {
    /// An angle per time, such as `rad/s` or `rpm`.
    Angular,
    /// Cycles or revolutions per time, such as `Hz` or `1/min`.
    Cyclic,
    /// Such as `1/s`, which is in use for both.
    Plain,
}

/// Turns `value` into `factor * value + offset`.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Line {
    pub(crate) factor: f64,
    pub(crate) offset: f64,
}

impl Line {
    pub(crate) const IDENTITY: Self = Self {
        factor: 1.0,
        offset: 0.0,
    };

    /// The line that has the effect of this one followed by `next`.
    pub(crate) fn then(self, next: Self) -> Self {
        Self {
            factor: next.factor * self.factor,
            offset: next.factor * self.offset + next.offset,
        }
    }

    /// Transforms a number. Any other word stays as it is, for its receiver to accept or refuse.
    pub(crate) fn apply(self, word: &str) -> String {
        match word.trim().parse::<f64>() {
            Ok(number) if self != Self::IDENTITY => {
                Value::Real(self.factor * number + self.offset).to_string()
            }
            _ => word.to_owned(),
        }
    }
}

/// What takes a value from one unit to another.
pub(crate) enum Conversion {
    /// The units are the same, or an end declares none.
    None,
    /// The factor and the offset.
    Linear(f64, f64),
    /// The names differ, and this one is not understood.
    Unknown(String),
    /// The dimensions differ.
    Impossible,
}

/// How to convert between two units. A difference, such as one of temperatures, takes no offset.
pub(crate) fn conversion(
    from: Option<&Named>,
    to: Option<&Named>,
    is_difference: bool,
) -> Conversion {
    let (Some(source), Some(target)) = (from, to) else {
        return Conversion::None;
    };
    if source.name == target.name {
        return Conversion::None;
    }
    let Some(from) = source.meaning() else {
        return Conversion::Unknown(source.name.clone());
    };
    let Some(to) = target.meaning() else {
        return Conversion::Unknown(target.name.clone());
    };
    if from.exponents != to.exponents {
        return Conversion::Impossible;
    }
    if from == to {
        return Conversion::None;
    }
    let offset = if is_difference {
        0.0
    } else {
        (from.offset - to.offset) / to.factor
    };
    Conversion::Linear(from.factor / to.factor, offset)
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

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
            let unit = Unit::parse(unit).unwrap();
            let base = Unit::parse(base).unwrap();
            assert_eq!(unit.exponents, base.exponents);
            assert_abs_diff_eq!(unit.factor / base.factor / size, 1.0, epsilon = 1e-14);
        }
        for unknown in ["", "furlong", "m/", "m999", "kmin"] {
            assert_eq!(Unit::parse(unknown), None, "{unknown}");
        }
    }
}
