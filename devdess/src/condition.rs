//! Conditions that the user has a wrapper watch.

use std::fmt;

use crate::Value;

/// A condition on the variables of a co-simulation FMU. Each time it turns true is a state event.
/// It prints as the detail of that event.
pub trait Condition: fmt::Display + Send {
    /// The variables that it looks at.
    fn variables(&self) -> Vec<usize>;

    /// Whether it holds when those variables have these values.
    fn holds(&self, values: &[Value]) -> bool;
}

/// The comparison of one variable with a number. Both kinds of FMU can watch it.
#[derive(Clone, Debug, PartialEq)]
pub struct Threshold {
    pub(crate) variable: usize,
    number: f64,
    is_above: bool,
    pub(crate) is_strict: bool,
    text: String,
}

impl Threshold {
    /// Splits `NAME OP NUMBER`, where `OP` is `<`, `<=`, `>` or `>=`. `find` turns the name into a
    /// variable. The error says what is wrong with the text.
    pub fn parse(
        text: &str,
        find: impl FnOnce(&str) -> Result<usize, String>,
    ) -> Result<Self, String> {
        let form = || "expected NAME OP NUMBER, where OP is <, <=, > or >=".to_owned();
        let (name, rest) = text.split_at(text.rfind(['<', '>']).ok_or_else(form)?);
        let operator_length = if rest[1..].starts_with('=') { 2 } else { 1 };
        let (operator, number) = rest.split_at(operator_length);
        let name = name.trim();
        let number = number.trim();
        if name.is_empty() {
            return Err(form());
        }
        let value = number.parse().ok().filter(|value: &f64| value.is_finite());
        Ok(Self {
            number: value
                .ok_or_else(|| format!("expected a number after `{operator}`, found `{number}`"))?,
            variable: find(name)?,
            is_above: operator.starts_with('>'),
            is_strict: operator.len() == 1,
            text: format!("{name} {operator} {number}"),
        })
    }

    /// An event indicator. A strict comparison holds where it is positive, and the others where it is not.
    pub(crate) fn indicator(&self, value: &Value) -> f64 {
        let excess = value.as_f64().unwrap_or(f64::NAN) - self.number;
        if excess.is_nan() {
            // No comparison holds for a value that is no number.
            return if self.is_strict { -1.0 } else { 1.0 };
        }
        // `x <= c` is the negation of `x > c`, and shares its indicator. Likewise `x >= c` and `x < c`.
        if self.is_above == self.is_strict {
            excess
        } else {
            -excess
        }
    }
}

impl fmt::Display for Threshold {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

impl Condition for Threshold {
    fn variables(&self) -> Vec<usize> {
        vec![self.variable]
    }

    fn holds(&self, values: &[Value]) -> bool {
        (self.indicator(&values[0]) > 0.0) == self.is_strict
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_operator_means_what_it_says() {
        for value in [0.5, 1.0, 1.5, f64::NAN] {
            for (operator, expected) in [
                ("<", value < 1.0),
                ("<=", value <= 1.0),
                (">", value > 1.0),
                (">=", value >= 1.0),
            ] {
                let threshold = Threshold::parse(&format!("x{operator}1"), |_| Ok(0)).unwrap();
                assert_eq!(
                    threshold.holds(&[value.into()]),
                    expected,
                    "{value} {operator} 1"
                );
            }
        }
    }
}
