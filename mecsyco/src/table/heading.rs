//! What the heading of a column says: its name, its unit, and whether it is the time.

use serde::{Deserialize, Serialize};

use super::rows::between;

/// The heading of a column other than the time.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Heading {
    /// As it is written, with any unit.
    pub(crate) text: String,
    /// Its entry in the row of units, if the table has such a row.
    pub(super) listed_unit: Option<String>,
    /// In a CombiTimeTable file, a second name that is made from the matrix, such as `weather[2]`.
    /// It is needed because `text` may come from a comment that is mere prose.
    pub(super) alias: Option<String>,
}

/// One way to read a heading.
#[derive(Clone, Copy)]
pub(crate) struct Reading<'a> {
    pub(crate) name: &'a str,
    pub(crate) unit: Option<&'a str>,
}

impl Heading {
    pub(super) fn new(text: &str) -> Self {
        Self {
            text: text.to_owned(),
            listed_unit: None,
            alias: None,
        }
    }

    /// Its name without any unit, and that unit.
    pub(crate) fn plain(&self) -> Reading<'_> {
        let listed = self.listed_unit.as_deref();
        match split_unit(&self.text) {
            Some((name, unit)) => Reading {
                name,
                unit: bare_unit(unit).or(listed),
            },
            None => Reading {
                name: &self.text,
                unit: listed,
            },
        }
    }

    /// The whole text as a name, and then the text without its unit. The whole comes first, since the name
    /// of a variable may end in brackets too.
    pub(crate) fn readings(&self) -> Vec<Reading<'_>> {
        let mut readings = vec![Reading {
            name: &self.text,
            unit: self.listed_unit.as_deref(),
        }];
        let plain = self.plain();
        if plain.name != self.text {
            readings.push(plain);
        }
        if let Some(alias) = &self.alias
            && alias != plain.name
        {
            readings.push(Reading {
                name: alias,
                unit: plain.unit,
            });
        }
        readings
    }
}

/// Splits a heading such as `force [kN]` or `force (kN)` into the name and the unit.
pub(crate) fn split_unit(heading: &str) -> Option<(&str, &str)> {
    let (name, unit) = match heading.strip_suffix(']') {
        Some(rest) => rest.rsplit_once('[')?,
        // Without the space it would be a name such as `der(x)`.
        None => heading.strip_suffix(')')?.split_once(" (")?,
    };
    // `x[1]` is an element of an array, while `x [1]` has the unit 1.
    let is_index = unit
        .split(',')
        .all(|part| part.trim().parse::<u64>().is_ok());
    if is_index && !name.ends_with(' ') {
        return None;
    }
    Some((name.trim(), unit.trim()))
}

/// The unit that ends a heading, if there is one.
pub(super) fn unit_in(heading: &str) -> Option<&str> {
    let (_, unit) = split_unit(heading)?;
    bare_unit(unit)
}

/// The unit in a cell such as `kW` or `[kW]`. An empty cell and a dash say that there is none.
pub(super) fn bare_unit(cell: &str) -> Option<&str> {
    let unit = without_brackets(cell).trim();
    if ["", "-", "\u{2013}"].contains(&unit) {
        None
    } else {
        Some(unit)
    }
}

fn without_brackets(cell: &str) -> &str {
    if let Some(inside) = between(cell, '[', ']') {
        return inside;
    }
    let Some(inside) = between(cell, '(', ')') else {
        return cell;
    };
    // The first and the last parenthesis of `(kg.m)/(s.K)` are no pair, and belong to the unit.
    match (inside.find('('), inside.find(')')) {
        (None, None) => inside,
        (Some(open), Some(close)) if open < close => inside,
        _ => cell,
    }
}

/// A unit of time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum TimeUnit {
    /// That many seconds.
    Seconds(f64),
    /// That many make a second. Dividing makes 300 ms exactly the number 0.3, and multiplying would not.
    PerSecond(f64),
}

impl TimeUnit {
    pub(super) const SECOND: Self = Self::Seconds(1.0);

    pub(super) fn parse(text: &str) -> Option<Self> {
        Some(match text.to_lowercase().as_str() {
            "ns" | "nanosecond" | "nanoseconds" => Self::PerSecond(1e9),
            "us" | "\u{b5}s" | "\u{3bc}s" | "microsecond" | "microseconds" => Self::PerSecond(1e6),
            "ms" | "msec" | "millisecond" | "milliseconds" => Self::PerSecond(1e3),
            "s" | "sec" | "secs" | "second" | "seconds" => Self::SECOND,
            "min" | "mins" | "minute" | "minutes" => Self::Seconds(60.0),
            "h" | "hr" | "hrs" | "hour" | "hours" => Self::Seconds(3600.0),
            "d" | "day" | "days" => Self::Seconds(86400.0),
            _ => return None,
        })
    }

    pub(super) fn is_known(text: &str) -> bool {
        Self::parse(text).is_some()
    }

    pub(super) fn seconds(self, time: f64) -> f64 {
        match self {
            Self::Seconds(count) => time * count,
            Self::PerSecond(count) => time / count,
        }
    }
}

/// How surely a heading is that of the time, from the surest down.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Certainty {
    /// `time` or `t` in the first column.
    First,
    /// `time` in a later column.
    Word,
    /// `time_ms` or `time in h`.
    Phrase,
    /// `t` in a later column.
    Letter,
    /// `T` in the first column, which is a temperature if another column is the time.
    Capital,
    /// Such as `t [degC]`. If no other column is the time, the error names this unit.
    OtherUnit,
}

/// The column of a header that holds the time.
pub(super) struct TimeColumn {
    pub(super) place: usize,
    /// The unit in its heading, which need not be one of time.
    pub(super) unit: Option<String>,
}

impl TimeColumn {
    /// The column whose heading is most surely that of the time. Of equals, it is the first.
    pub(super) fn find(headings: &[String]) -> Option<Self> {
        let first = headings.iter().position(|heading| !heading.is_empty())?;
        let (place, best) = headings
            .iter()
            .enumerate()
            .filter_map(|(place, text)| Some((place, TimeHeading::parse(text, place == first)?)))
            .min_by_key(|(_, heading)| heading.certainty)?;
        Some(Self {
            place,
            unit: best.unit.map(str::to_owned),
        })
    }
}

/// A heading such as `time`, `Time [s]`, `t/h` or `time_ms`.
struct TimeHeading<'a> {
    certainty: Certainty,
    unit: Option<&'a str>,
}

impl<'a> TimeHeading<'a> {
    /// `is_first` tells whether no other heading comes before this one.
    fn parse(heading: &'a str, is_first: bool) -> Option<Self> {
        let heading = heading
            .trim_start_matches(['#', ' ', '"'])
            .trim_end_matches('"');
        let length = heading
            .find(|letter: char| !letter.is_ascii_alphabetic())
            .unwrap_or(heading.len());
        let (word, rest) = heading.split_at(length);
        let is_spelt_out = word.eq_ignore_ascii_case("time");
        let mut certainty = match word {
            "T" if is_first => Certainty::Capital,
            "t" if is_first => Certainty::First,
            "t" => Certainty::Letter,
            _ if is_spelt_out && is_first => Certainty::First,
            _ if is_spelt_out => Certainty::Word,
            _ => return None,
        };
        if rest.is_empty() {
            return Some(Self {
                certainty,
                unit: None,
            });
        }

        // This is not for the letter, since `t_min` is more likely a least temperature.
        if is_spelt_out && let Some(unit) = rest.strip_prefix('_').or(rest.strip_prefix(" in ")) {
            if !TimeUnit::is_known(unit) {
                return None;
            }
            return Some(Self {
                certainty: Certainty::Phrase,
                unit: Some(unit),
            });
        }

        let unit = rest.trim().strip_prefix(['[', '(', '/'])?;
        let unit = unit.trim_end_matches([']', ')']).trim();
        // A separator shows that the row has been split at the wrong one.
        if unit.contains([',', ';', '\t', '|']) {
            return None;
        }
        if !TimeUnit::is_known(unit) {
            certainty = Certainty::OtherUnit;
        }
        Some(Self {
            certainty,
            unit: Some(unit),
        })
    }
}
