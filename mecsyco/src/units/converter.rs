//! Finds the conversion between two units by all that their FMUs say of them.

use std::f64::consts::TAU;

use fmi_bridge::Fmu;
use serde::{Deserialize, Serialize};

use super::{Conversion, Line, Named, Rate, conversion};

/// Two factors or offsets agree if they differ by no more than this share. A description may give
/// its numbers to a few digits only, such as 57.2958 degrees in a radian.
const AGREEMENT: f64 = 1e-5;

fn agree(one: Line, other: Line) -> bool {
    let is_close =
        |one: f64, other: f64| (one - other).abs() <= AGREEMENT * one.abs().max(other.abs());
    is_close(one.factor, other.factor) && is_close(one.offset, other.offset)
}

/// The unit at one end of a conversion.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Declared {
    pub(crate) unit: Named,
    /// What it counts, if its dimension is one over time.
    rate: Option<Rate>,
    /// The FMU that declares it, which may list display units for it. A packed scenario has its
    /// name beside this.
    #[serde(skip)]
    pub(crate) fmu: Option<Fmu>,
    /// It is that of a difference, such as one of two temperatures.
    is_difference: bool,
}

impl Declared {
    pub(crate) fn new(unit: Named, fmu: Option<&Fmu>, is_difference: bool) -> Self {
        let definition = fmu.and_then(|fmu| fmu.description().units.get(&unit.name));
        let has_angle = definition.is_some_and(|definition| definition.angle_exponent != 0);
        Self {
            rate: unit.rate(has_angle),
            unit,
            fmu: fmu.cloned(),
            is_difference,
        }
    }

    /// The unit of a variable, if it has one. What an alias leaves open, it takes from its base.
    pub(crate) fn of_variable(fmu: &Fmu, index: usize) -> Option<Self> {
        let description = fmu.description();
        let (base, _) = description.base_of(index);
        let own = &description.variables[index];
        let base = &description.variables[base];
        let unit = Named::in_fmu(own.unit.as_ref().or(base.unit.as_ref())?, Some(fmu));
        let is_difference = own.is_relative || base.is_relative;
        Some(Self::new(unit, Some(fmu), is_difference))
    }

    /// The conversion to the unit of `other`, if the FMU at this end lists that as a display unit.
    fn shown_as(&self, other: &Self, is_difference: bool) -> Option<Line> {
        let description = self.fmu.as_ref()?.description();
        let shown = description.display_unit(&self.unit.name, &other.unit.name)?;
        Some(Line {
            factor: shown.factor,
            offset: if is_difference { 0.0 } else { shown.offset },
        })
    }
}

/// Where the values come from, which decides what a message advises.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Source {
    Link,
    /// A column of an input file, so there is no link whose keys could be set.
    InputFile,
    /// One value that is written with its unit.
    Quantity,
}

/// Finds the conversion between two units of different names.
pub(crate) struct Converter<'a> {
    source: &'a Declared,
    target: &'a Declared,
    kind: Source,
    /// The value is a difference, to which the offsets of the units do not apply.
    is_difference: bool,
    /// The link has a `factor` or an `offset`.
    pub(crate) is_scaled: bool,
    /// The ends of warnings.
    pub(crate) doubts: Vec<String>,
}

impl<'a> Converter<'a> {
    pub(crate) fn new(source: &'a Declared, target: &'a Declared, kind: Source) -> Self {
        Self {
            source,
            target,
            kind,
            is_difference: source.is_difference || target.is_difference,
            is_scaled: false,
            doubts: Vec::new(),
        }
    }

    /// The error is the end of a message.
    pub(crate) fn line(&mut self) -> Result<Line, String> {
        let displayed = self.by_display_unit();
        let by_si = conversion(
            Some(&self.source.unit),
            Some(&self.target.unit),
            self.is_difference,
        );
        let line = match (by_si, displayed) {
            (Conversion::None, _) => self.refine(Line::IDENTITY, displayed),
            (Conversion::Linear(factor, offset), _) => {
                self.refine(Line { factor, offset }, displayed)
            }
            // If a unit is unknown and the link has a factor, that factor is taken for the conversion.
            (Conversion::Unknown(_), Some(line)) if !self.is_scaled => line,
            (Conversion::Unknown(unit), _) if self.kind == Source::Quantity => {
                return Err(format!("but the unit `{unit}` is not known"));
            }
            (Conversion::Unknown(unit), _) => {
                self.doubts
                    .push(format!("`{unit}` is not known, so nothing is converted"));
                Line::IDENTITY
            }
            (Conversion::Impossible, Some(line)) => line,
            (Conversion::Impossible, None) => {
                let advice = match self.kind {
                    Source::Link => "if that is meant, set `convert_units = false` on the link",
                    Source::InputFile => "correct the unit of the column, or remove it",
                    Source::Quantity => "correct the unit, or remove it",
                };
                return Err(format!("which have different dimensions; {advice}"));
            }
        };
        if self.is_scaled && self.doubts.is_empty() && !agree(line, Line::IDENTITY) {
            let doubt = "the units are converted, and then `factor` and `offset` apply; if those \
                         are the conversion, remove them";
            self.doubts.push(doubt.to_owned());
        }
        Ok(line)
    }

    /// The conversion that a display unit of either FMU gives. The receiver's comes first.
    fn by_display_unit(&self) -> Option<Line> {
        match self.target.shown_as(self.source, self.is_difference) {
            Some(back) => Some(Line {
                factor: 1.0 / back.factor,
                offset: -back.offset / back.factor,
            }),
            None => self.source.shown_as(self.target, self.is_difference),
        }
    }

    /// Corrects `by_si`, which is what the units come to in SI, for angles and for display units.
    fn refine(&mut self, by_si: Line, displayed: Option<Line>) -> Line {
        if let (Some(from), Some(to)) = (self.source.rate, self.target.rate)
            && (from == Rate::Angular) != (to == Rate::Angular)
        {
            return self.across_angle(by_si, displayed, from, to);
        }
        // Where both FMUs define their units in SI, the standard links them by those definitions.
        if self.source.unit.definition.is_some() && self.target.unit.definition.is_some() {
            return by_si;
        }
        // Otherwise the meaning of a name is our guess, and the FMU knows better.
        if let Some(line) = displayed
            && !agree(line, by_si)
        {
            self.doubts.push(format!(
                "the FMU's display unit is used, with the factor {} and the offset {}, though the \
                 names usually mean {} and {}",
                line.factor, line.offset, by_si.factor, by_si.offset
            ));
            return line;
        }
        by_si
    }

    /// The conversion between an angular velocity and a rate without an angle. SI counts the radian
    /// as 1, and so would make 50 Hz into 50 rad/s.
    fn across_angle(&mut self, by_si: Line, displayed: Option<Line>, from: Rate, to: Rate) -> Line {
        let advice = match self.kind {
            Source::Link => "set `convert_units = false` and a `factor` on the link".to_owned(),
            Source::InputFile => format!("write the column in {}", self.target.unit.name),
            Source::Quantity => format!("write the value in {}", self.target.unit.name),
        };
        // A factor on the link may well have the 2 pi in it already.
        if !self.is_scaled {
            if let Some(line) = displayed {
                return line;
            }
            if from == Rate::Cyclic || to == Rate::Cyclic {
                self.doubts.push(format!(
                    "a cycle is taken as a revolution of 2 pi rad; to decide that yourself, {advice}"
                ));
                let scale = if from == Rate::Cyclic { TAU } else { 1.0 / TAU };
                return Line {
                    factor: by_si.factor * scale,
                    offset: by_si.offset * scale,
                };
            }
        }
        self.doubts.push(format!(
            "only one of them has an angle, which is counted in rad, with no factor of 2 pi; to \
             decide that yourself, {advice}"
        ));
        by_si
    }
}
