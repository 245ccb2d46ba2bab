//! Puts the conversion between the units of a link's ends into its coupling.

use std::f64::consts::TAU;

use devdess::{Coupling, ValueType};

use super::models::{ModelKind, ModelList};
use super::ports::Terminal;
use crate::settings::Origin;
use crate::units::{self, Conversion, Named, Rate};
use crate::{Result, table};

/// The two ports of a link, and how messages name and place them.
pub(super) struct Ends<'a> {
    pub(super) output: &'a Terminal,
    pub(super) input: &'a Terminal,
    pub(super) from: &'a str,
    pub(super) to: &'a str,
    pub(super) origin: &'a Origin,
}

/// The conversion `factor * value + offset`.
#[derive(Clone, Copy)]
struct Line {
    factor: f64,
    offset: f64,
}

impl Line {
    const IDENTITY: Self = Self {
        factor: 1.0,
        offset: 0.0,
    };

    fn times(self, scale: f64) -> Self {
        Self {
            factor: self.factor * scale,
            offset: self.offset * scale,
        }
    }

    /// Whether the two differ by no more than the rounding of a number in a description.
    fn agrees_with(self, other: Self) -> bool {
        let is_close =
            |one: f64, other: f64| (one - other).abs() <= 1e-5 * one.abs().max(other.abs());
        is_close(self.factor, other.factor) && is_close(self.offset, other.offset)
    }
}

/// The unit at one end of a link.
struct End<'a> {
    unit: Named,
    rate: Option<Rate>,
    terminal: &'a Terminal,
}

impl<'a> End<'a> {
    fn of(terminal: &'a Terminal) -> Option<Self> {
        let fmu = terminal.fmu.as_ref().map(|(fmu, _)| fmu);
        let unit = Named::in_fmu(terminal.port.unit.as_deref()?, fmu);
        let defined = fmu.and_then(|fmu| fmu.description().units.get(&unit.name));
        let rate = unit.rate(defined.is_some_and(|defined| defined.angle_exponent != 0));
        Some(Self {
            unit,
            rate,
            terminal,
        })
    }

    /// The conversion to the unit of `other`, if the FMU at this end lists that as a display unit.
    fn shown_as(&self, other: &Self, is_difference: bool) -> Option<Line> {
        let (fmu, _) = self.terminal.fmu.as_ref()?;
        let shown = fmu
            .description()
            .display_unit(&self.unit.name, &other.unit.name)?;
        Some(Line {
            factor: shown.factor,
            offset: if is_difference { 0.0 } else { shown.offset },
        })
    }
}

/// The conversion that a display unit of either FMU gives. That of the receiver comes first.
fn by_display_unit(source: &End<'_>, target: &End<'_>, is_difference: bool) -> Option<Line> {
    match target.shown_as(source, is_difference) {
        Some(back) => Some(Line {
            factor: 1.0 / back.factor,
            offset: -back.offset / back.factor,
        }),
        None => source.shown_as(target, is_difference),
    }
}

/// Makes `coupling` convert first, and then apply the factor and offset that it has. `is_scaled` tells
/// whether the user gave either of those.
pub(super) fn convert(
    coupling: &mut Coupling,
    ends: &Ends<'_>,
    is_scaled: bool,
    models: &mut ModelList,
) -> Result<()> {
    let (Some(source), Some(target)) = (End::of(ends.output), End::of(ends.input)) else {
        return Ok(());
    };
    if ends.input.port.value_type != ValueType::Real || source.unit.name == target.unit.name {
        return Ok(());
    }
    let sender = &models.list[coupling.from.0];
    let is_table = matches!(sender.kind, ModelKind::Table(_));
    // A link from `table.force [kN]` with a factor has always meant the numbers as they stand.
    if is_scaled && is_table && table::split_unit(&ends.output.port.name).is_some() {
        return Ok(());
    }
    let mut converter = Converter {
        source,
        target,
        is_difference: [ends.output, ends.input]
            .iter()
            .any(|end| end.variable().is_some_and(|variable| variable.is_relative)),
        is_scaled,
        is_input_file: is_table && sender.is_hidden,
        doubts: Vec::new(),
    };
    let outcome = converter.line();
    let mismatch = format!(
        "{} is in {}, and {} in {}",
        ends.from, converter.source.unit.name, ends.to, converter.target.unit.name
    );
    let line = outcome.map_err(|cause| ends.origin.error(format!("{mismatch}, {cause}")))?;
    for doubt in converter.doubts {
        models.warn(ends.origin.locate(format!("{mismatch}; {doubt}")));
    }
    coupling.offset += coupling.factor * line.offset;
    coupling.factor *= line.factor;
    Ok(())
}

/// Finds the conversion between two units of different names.
struct Converter<'a> {
    source: End<'a>,
    target: End<'a>,
    is_difference: bool,
    is_scaled: bool,
    /// The source is a column of an input file, so there is no link whose keys could be set.
    is_input_file: bool,
    /// The ends of warnings.
    doubts: Vec<String>,
}

impl Converter<'_> {
    /// The error is the end of a message.
    fn line(&mut self) -> std::result::Result<Line, String> {
        let displayed = by_display_unit(&self.source, &self.target, self.is_difference);
        let usual = units::conversion(
            Some(&self.source.unit),
            Some(&self.target.unit),
            self.is_difference,
        );
        let line = match (usual, displayed) {
            (Conversion::None, _) => self.refine(Line::IDENTITY, displayed),
            (Conversion::Linear(factor, offset), _) => {
                self.refine(Line { factor, offset }, displayed)
            }
            // A factor on a link between units that have no other conversion is that conversion.
            (Conversion::Unknown(_), Some(line)) if !self.is_scaled => line,
            (Conversion::Impossible, Some(line)) => line,
            (Conversion::Unknown(unit), _) => {
                self.doubts
                    .push(format!("`{unit}` is not known, so nothing is converted"));
                Line::IDENTITY
            }
            (Conversion::Impossible, None) => {
                let advice = if self.is_input_file {
                    "correct the unit of the column, or remove it"
                } else {
                    "if that is meant, set `convert_units = false` on the link"
                };
                return Err(format!("which have different dimensions; {advice}"));
            }
        };
        if self.is_scaled && self.doubts.is_empty() && !line.agrees_with(Line::IDENTITY) {
            self.doubts.push(
                "the units are converted, and then `factor` and `offset` apply; if those are the conversion, \
                 remove them"
                    .into(),
            );
        }
        Ok(line)
    }

    /// Corrects `by_si`, which is what the units come to in SI, for angles and for display units.
    fn refine(&mut self, by_si: Line, displayed: Option<Line>) -> Line {
        if let (Some(from), Some(to)) = (self.source.rate, self.target.rate)
            && (from == Rate::Angular) != (to == Rate::Angular)
        {
            return self.across_angle(by_si, displayed, from, to);
        }
        // Where both FMUs define their units in SI, the standard links them by those definitions.
        let are_defined =
            self.source.unit.definition.is_some() && self.target.unit.definition.is_some();
        match displayed {
            Some(line) if !are_defined && !line.agrees_with(by_si) => {
                self.doubts.push(format!(
                    "the FMU's display unit is used, with the factor {} and the offset {}, though the names \
                     usually mean {} and {}",
                    line.factor, line.offset, by_si.factor, by_si.offset
                ));
                line
            }
            _ => by_si,
        }
    }

    /// One end is an angular velocity and the other a rate without an angle. SI counts the radian as 1, and
    /// so would make 50 Hz into 50 rad/s.
    fn across_angle(&mut self, by_si: Line, displayed: Option<Line>, from: Rate, to: Rate) -> Line {
        let advice = if self.is_input_file {
            format!("write the column in {}", self.target.unit.name)
        } else {
            "set `convert_units = false` and a `factor` on the link".to_owned()
        };
        // Who gave a factor may well have put the 2 pi into it.
        if !self.is_scaled {
            if let Some(line) = displayed {
                return line;
            }
            if from == Rate::Cyclic || to == Rate::Cyclic {
                self.doubts.push(format!(
                    "a cycle is taken as a revolution of 2 pi rad; to decide that yourself, {advice}"
                ));
                return by_si.times(if from == Rate::Cyclic { TAU } else { 1.0 / TAU });
            }
        }
        self.doubts.push(format!(
            "only one of them has an angle, which is counted in rad, with no factor of 2 pi; to decide that \
             yourself, {advice}"
        ));
        by_si
    }
}
