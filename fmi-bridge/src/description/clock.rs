//! The clocks that an FMI 3 description declares.

use std::collections::HashMap;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::xml::{Element, Warnings};

/// How the time to a clock's next tick is found (FMI 3, section 2.2.8.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Interval {
    Constant,
    Fixed,
    Tunable,
    Changing,
    Countdown,
    Triggered,
}

impl Interval {
    fn from_keyword(word: &str) -> Option<Self> {
        match word {
            "constant" => Some(Self::Constant),
            "fixed" => Some(Self::Fixed),
            "tunable" => Some(Self::Tunable),
            "changing" => Some(Self::Changing),
            "countdown" => Some(Self::Countdown),
            "triggered" => Some(Self::Triggered),
            _ => None,
        }
    }

    pub(crate) fn is_periodic(self) -> bool {
        matches!(self, Self::Constant | Self::Fixed | Self::Tunable)
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Clock {
    pub(crate) variable: usize,
    pub(crate) interval: Interval,
    /// The period of a periodic clock, unless only the binary knows it.
    pub(crate) period: Option<f64>,
    /// The time from the start to the first tick of such a clock.
    pub(crate) shift: f64,
}

/// The `ClockType` elements by name.
pub(super) struct ClockTypes<'a>(HashMap<&'a str, Element<'a>>);

impl<'a> ClockTypes<'a> {
    pub(super) fn read(root: Element<'a>) -> Self {
        let mut types = HashMap::new();
        for element in root.list("TypeDefinitions") {
            if let ("ClockType", Some(name)) = (element.name(), element.attribute("name")) {
                types.insert(name, element);
            }
        }
        Self(types)
    }

    /// Reads the clock that is the variable with this index.
    pub(super) fn clock(
        &self,
        variable: usize,
        element: Element<'a>,
        warnings: &mut Warnings,
    ) -> Clock {
        let declared_type = element
            .attribute("declaredType")
            .and_then(|name| self.0.get(name).copied());
        let declaration = Declaration {
            element,
            declared_type,
        };
        // Only an input can be time-based.
        let mut interval = Interval::Triggered;
        if element.attribute("causality") == Some("input") {
            let name = "intervalVariability";
            let declared =
                declaration
                    .source_of(name)
                    .optional(name, warnings, Interval::from_keyword);
            interval = declared.unwrap_or(Interval::Triggered);
        }
        let period = declaration.time("intervalDecimal", "intervalCounter", warnings);
        let shift = declaration.time("shiftDecimal", "shiftCounter", warnings);
        Clock {
            variable,
            interval,
            period: period.filter(|&period| period > 0.0 && interval.is_periodic()),
            shift: shift.unwrap_or(0.0),
        }
    }
}

/// A clock's element, and the type from which it has the attributes that it leaves out.
struct Declaration<'a> {
    element: Element<'a>,
    declared_type: Option<Element<'a>>,
}

impl<'a> Declaration<'a> {
    /// The element from which this attribute is to be read.
    fn source_of(&self, attribute: &str) -> Element<'a> {
        match self.declared_type {
            Some(declared_type) if self.element.attribute(attribute).is_none() => declared_type,
            _ => self.element,
        }
    }

    fn number<T: FromStr>(&self, attribute: &str, warnings: &mut Warnings) -> Option<T> {
        self.source_of(attribute).number(attribute, warnings)
    }

    /// A time that is given as a decimal, as a fraction or as both.
    fn time(&self, decimal: &str, counter: &str, warnings: &mut Warnings) -> Option<f64> {
        let mut time = self.number(decimal, warnings);
        // The fraction is exact, but that of the type does not beat a decimal of the clock itself.
        let has_own = |attribute| self.element.attribute(attribute).is_some();
        if (has_own(counter) || !has_own(decimal))
            && let Some(count) = self.number::<f64>(counter, warnings)
            && let Some(resolution) = self.number::<f64>("resolution", warnings)
            && resolution > 0.0
        {
            time = Some(count / resolution);
        }
        time.filter(|time| time.is_finite() && *time >= 0.0)
    }
}

/// The longest time of which all declared periods and shifts are multiples.
pub(super) fn common_period(clocks: &[Clock]) -> Option<f64> {
    // Decimals that are meant as multiples miss each other by rounding.
    const ROUNDING: f64 = 1e-9;
    // A finer grid than this share of a period means that the clocks have nothing in common.
    const FINEST: f64 = 1e-4;

    let shortest = clocks
        .iter()
        .filter_map(|clock| clock.period)
        .reduce(f64::min)?;
    let mut times = Vec::new();
    for clock in clocks {
        if let Some(period) = clock.period {
            times.extend([period, clock.shift]);
        }
    }
    // The common period divides the shortest, so its whole fractions are tried in turn.
    let mut parts = 1;
    loop {
        let candidate = shortest / f64::from(parts);
        if candidate < FINEST * shortest || candidate == 0.0 {
            return None;
        }
        let is_multiple = |time: &f64| {
            let nearest = (time / candidate).round() * candidate;
            (time - nearest).abs() <= ROUNDING * time
        };
        if times.iter().all(is_multiple) {
            return Some(candidate);
        }
        parts += 1;
    }
}
