//! Finds the conversion between the units at the two ends of a connection.

use std::f64::consts::TAU;

use devdess::ValueType;

use super::{LinkOptions, PortPair};
use crate::plan::models::PlannedModel;
use crate::plan::outline::LinkSummary;
use crate::plan::ports::Terminal;
use crate::scenario::Line;
use crate::units::{self, Conversion, Named, Rate};
use crate::{Result, table};

/// Two factors or offsets agree if they differ by no more than this share. A description may give
/// its numbers to a few digits only, such as 57.2958 degrees in a radian.
const AGREEMENT: f64 = 1e-5;

/// The conversion from the unit of the output to that of the input, unless there is none to make.
/// What is doubtful about it is added to `warnings`.
pub(super) fn find(
    pair: &PortPair<'_>,
    sender: &PlannedModel,
    summary: &LinkSummary,
    options: &LinkOptions,
    warnings: &mut Vec<String>,
) -> Result<Option<Line>> {
    let (Some(source), Some(target)) = (PortUnit::of(pair.output), PortUnit::of(pair.input)) else {
        return Ok(None);
    };
    if pair.input.port.value_type != ValueType::Real || source.unit.name == target.unit.name {
        return Ok(None);
    }
    // A link that names a column with its unit, as in `table.force [kN]`, and has a factor takes the
    // numbers as they stand. Scenarios of earlier releases rely on that.
    let names_unit = sender.is_table() && table::split_unit(&pair.output.port.name).is_some();
    if names_unit && options.is_scaled() {
        return Ok(None);
    }

    let mismatch = format!(
        "`{}` is in {}, and `{}` in {}",
        summary.source(),
        source.unit.name,
        summary.target(),
        target.unit.name
    );
    let mut converter = Converter {
        is_difference: source.is_difference() || target.is_difference(),
        source,
        target,
        is_scaled: options.is_scaled(),
        is_input_file: sender.is_table() && sender.is_hidden,
        doubts: Vec::new(),
    };
    let line = converter
        .line()
        .map_err(|cause| options.origin.error(format!("{mismatch}, {cause}")))?;
    for doubt in converter.doubts {
        warnings.push(format!("{mismatch}; {doubt}"));
    }
    Ok(Some(line))
}

fn agree(one: Line, other: Line) -> bool {
    let is_close =
        |one: f64, other: f64| (one - other).abs() <= AGREEMENT * one.abs().max(other.abs());
    is_close(one.factor, other.factor) && is_close(one.offset, other.offset)
}

/// The unit at one end of a connection.
struct PortUnit<'a> {
    unit: Named,
    /// What it counts, if its dimension is one over time.
    rate: Option<Rate>,
    terminal: &'a Terminal,
}

impl<'a> PortUnit<'a> {
    /// Nothing if the port declares no unit.
    fn of(terminal: &'a Terminal) -> Option<Self> {
        let fmu = terminal.fmu();
        let unit = Named::in_fmu(terminal.port.unit.as_deref()?, fmu);
        let definition = fmu.and_then(|fmu| fmu.description().units.get(&unit.name));
        let has_angle = definition.is_some_and(|definition| definition.angle_exponent != 0);
        Some(Self {
            rate: unit.rate(has_angle),
            unit,
            terminal,
        })
    }

    /// Whether its FMU declares it as a difference, such as one of two temperatures.
    fn is_difference(&self) -> bool {
        let variable = self.terminal.variable();
        variable.is_some_and(|variable| variable.is_relative)
    }

    /// The conversion to the unit of `other`, if the FMU at this end lists that as a display unit.
    fn shown_as(&self, other: &Self, is_difference: bool) -> Option<Line> {
        let description = self.terminal.fmu()?.description();
        let shown = description.display_unit(&self.unit.name, &other.unit.name)?;
        Some(Line {
            factor: shown.factor,
            offset: if is_difference { 0.0 } else { shown.offset },
        })
    }
}

/// Finds the conversion between two units of different names.
struct Converter<'a> {
    source: PortUnit<'a>,
    target: PortUnit<'a>,
    /// The value is a difference, to which the offsets of the units do not apply.
    is_difference: bool,
    /// The link has a `factor` or an `offset`.
    is_scaled: bool,
    /// The source is a column of an input file, so there is no link whose keys could be set.
    is_input_file: bool,
    /// The ends of warnings.
    doubts: Vec<String>,
}

impl Converter<'_> {
    /// The error is the end of a message.
    fn line(&mut self) -> std::result::Result<Line, String> {
        let displayed = self.by_display_unit();
        let by_si = units::conversion(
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
            (Conversion::Unknown(unit), _) => {
                self.doubts
                    .push(format!("`{unit}` is not known, so nothing is converted"));
                Line::IDENTITY
            }
            (Conversion::Impossible, Some(line)) => line,
            (Conversion::Impossible, None) => {
                let advice = if self.is_input_file {
                    "correct the unit of the column, or remove it"
                } else {
                    "if that is meant, set `convert_units = false` on the link"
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
        match self.target.shown_as(&self.source, self.is_difference) {
            Some(back) => Some(Line {
                factor: 1.0 / back.factor,
                offset: -back.offset / back.factor,
            }),
            None => self.source.shown_as(&self.target, self.is_difference),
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
        let advice = if self.is_input_file {
            format!("write the column in {}", self.target.unit.name)
        } else {
            "set `convert_units = false` and a `factor` on the link".to_owned()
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
