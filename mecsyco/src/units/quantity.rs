//! Numbers that are written with their unit, such as `20 degC`.

use std::fmt::{self, Display};

use devdess::{Value, ValueType};

use super::{Converter, Declared, Line, Named, ONE, Source, Unit, is_known};

/// A converted number that is a decimal of this many digits, but for rounding, becomes that decimal.
const TYPED_DIGITS: usize = 12;

/// One number or the elements of an array, and their unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Quantity<'a> {
    /// With spaces between them.
    pub(crate) numbers: &'a str,
    pub(crate) unit: &'a str,
}

/// A quantity in the unit of its variable.
pub(crate) struct Converted {
    /// With spaces between them.
    pub(crate) numbers: String,
    /// What the user should be warned of.
    pub(crate) doubt: Option<String>,
}

impl<'a> Quantity<'a> {
    /// Reads `20 degC`, `20degC`, `1 2 3 mm` or `0.5 [1]`. Numbers alone are no quantity.
    pub(crate) fn parse(text: &'a str) -> Option<Self> {
        Self::parse_with(text, |word| ValueType::Real.parse(word).is_ok())
    }

    /// Likewise, for another notation of numbers.
    pub(crate) fn parse_with(text: &'a str, is_number: fn(&str) -> bool) -> Option<Self> {
        let mut rest = text.trim_start();
        loop {
            let word = rest.split_whitespace().next()?;
            if !is_number(word) {
                rest = &rest[length_of_attached_number(word, is_number)..];
                break;
            }
            rest = rest[word.len()..].trim_start();
        }
        let numbers = text[..text.len() - rest.len()].trim();
        let unit = rest.trim_end();
        let inside_brackets = unit
            .strip_prefix('[')
            .and_then(|unit| unit.strip_suffix(']'));
        let unit = inside_brackets.unwrap_or(unit).trim();
        (!numbers.is_empty()).then_some(Self { numbers, unit })
    }

    /// The numbers for a variable in the unit `target`. `definition` is what the file of the
    /// quantity says of its unit.
    pub(crate) fn convert(
        self,
        definition: Option<Unit>,
        target: Option<&Declared>,
    ) -> Result<Converted, String> {
        let target = match target {
            Some(target) if target.unit.name != self.unit => target,
            // Tools write the unit 1 for a plain number.
            None if self.unit != "1" => {
                return Err(format!(
                    "expected a number, found `{self}`; the variable declares no unit to convert to"
                ));
            }
            _ => {
                return Ok(Converted {
                    numbers: self.numbers.to_owned(),
                    doubt: None,
                });
            }
        };
        let mismatch = format!(
            "the value is in {}, and the variable in {}",
            self.unit, target.unit.name
        );
        let source = self.declared(definition, target);
        let mut converter = Converter::new(&source, target, Source::Quantity);
        let line = converter
            .line()
            .map_err(|cause| format!("{mismatch}, {cause}"))?;

        let mut words = Vec::new();
        for number in self.numbers.split_whitespace().flat_map(str::parse::<f64>) {
            let converted = apply_tidily(line, number);
            if number.is_finite() && !converted.is_finite() {
                return Err(format!("`{self}` is too large in {}", target.unit.name));
            }
            words.push(Value::Real(converted).to_string());
        }
        let doubt = converter.doubts.first();
        Ok(Converted {
            numbers: words.join(" "),
            doubt: doubt.map(|doubt| format!("{mismatch}; {doubt}")),
        })
    }

    /// What its unit means: what its file says, else the usual, else what the target's FMU says.
    fn declared(self, definition: Option<Unit>, target: &Declared) -> Declared {
        let is_open = definition.is_none() && !is_known(self.unit);
        let fmu = target.fmu.as_ref().filter(|_| is_open);
        let mut unit = Named::in_fmu(self.unit, fmu);
        // Some exporters write an empty definition for a unit that they do not know.
        unit.definition = definition.or(unit.definition).filter(|&unit| unit != ONE);
        Declared::new(unit, fmu, false)
    }
}

/// The text that [`Quantity::parse`] reads back.
impl Display for Quantity<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { numbers, unit } = self;
        // Without brackets, the unit `1` would be one more number.
        if unit.starts_with(is_start_of_unit) && ValueType::Real.parse(unit).is_err() {
            write!(formatter, "{numbers} {unit}")
        } else {
            write!(formatter, "{numbers} [{unit}]")
        }
    }
}

fn is_start_of_unit(letter: char) -> bool {
    letter.is_alphabetic() || "°%".contains(letter)
}

/// The length of the number in a word such as `5mm` or `1e3kg`, and otherwise 0.
fn length_of_attached_number(word: &str, is_number: fn(&str) -> bool) -> usize {
    // The first letter may be the `e` of an exponent, so the unit starts at the second or the first.
    let mut starts = word.match_indices(is_start_of_unit);
    let first = starts.next();
    let second = starts.next();
    for (start, _) in [second, first].into_iter().flatten() {
        if is_number(&word[..start]) {
            return start;
        }
    }
    0
}

/// Converts a number, and drops the error of rounding where the result is a short decimal. So 9 mm
/// are 0.009 m and not 0.009000000000000001 m, which would be above a maximum of 0.009.
fn apply_tidily(line: Line, number: f64) -> f64 {
    let scaled = line.factor * number;
    let converted = scaled + line.offset;
    let rounding = 2.0 * f64::EPSILON * (scaled.abs() + line.offset.abs());
    let short = format!("{converted:.decimals$e}", decimals = TYPED_DIGITS - 1);
    match short.parse::<f64>() {
        Ok(short) if (short - converted).abs() <= rounding => short,
        _ => converted,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn converted(text: &str, unit: &str) -> f64 {
        let target = Declared::new(Named::in_fmu(unit, None), None, false);
        let converted = Quantity::parse(text).unwrap().convert(None, Some(&target));
        converted.unwrap().numbers.parse().unwrap()
    }

    #[test]
    fn a_unit_follows_the_numbers() {
        let cases = [
            (" 20  degC ", "20", "degC"),
            ("-4°C", "-4", "°C"),
            ("1e3kg", "1e3", "kg"),
            ("1e3m", "1e3", "m"),
            ("5eV", "5", "eV"),
            ("50%", "50", "%"),
            ("1 2 3mm", "1 2 3", "mm"),
            ("2 1/s", "2", "1/s"),
            ("2 1 [1]", "2 1", "1"),
            ("3\u{a0}µm", "3", "µm"),
        ];
        for (text, numbers, unit) in cases {
            let quantity = Quantity { numbers, unit };
            assert_eq!(Quantity::parse(text), Some(quantity));
            assert_eq!(Quantity::parse(&quantity.to_string()), Some(quantity));
        }
        for text in ["", "1", "1 2 1e3", "mm", "1/s", "1,5", "info", "nan m"] {
            assert_eq!(Quantity::parse(text), None, "{text}");
        }
    }

    #[test]
    fn an_angle_keeps_all_its_digits() {
        assert_eq!(converted("90 deg", "rad"), std::f64::consts::FRAC_PI_2);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_decimal_converts_to_the_decimal_that_one_would_type(digits in -20_000..1_000_000) {
            let typed = |text: String| text.parse::<f64>().unwrap();
            prop_assert_eq!(converted(&format!("{digits}e-1 mm"), "m"), typed(format!("{digits}e-4")));
            prop_assert_eq!(converted(&format!("{digits}e-3 bar"), "kPa"), typed(format!("{digits}e-1")));
            let kelvin = typed(format!("{}e-2", digits + 27315));
            prop_assert_eq!(converted(&format!("{digits}e-2 degC"), "K"), kelvin);
        }
    }
}
