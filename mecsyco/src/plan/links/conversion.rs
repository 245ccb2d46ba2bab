//! Finds the conversion between the units at the two ends of a connection.

use devdess::ValueType;

use super::{LinkOptions, PortPair};
use crate::plan::models::PlannedModel;
use crate::plan::outline::LinkSummary;
use crate::plan::ports::Terminal;
use crate::units::{Converter, Declared, Line, Named, Source};
use crate::{Result, table};

/// The conversion from the unit of the output to that of the input, unless there is none to make.
/// What is doubtful about it is added to `warnings`.
pub(super) fn find(
    pair: &PortPair<'_>,
    sender: &PlannedModel,
    summary: &LinkSummary,
    options: &LinkOptions,
    warnings: &mut Vec<String>,
) -> Result<Option<Line>> {
    let (Some(source), Some(target)) = (unit_of(pair.output), unit_of(pair.input)) else {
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
    let kind = if sender.is_table() && sender.is_hidden {
        Source::InputFile
    } else {
        Source::Link
    };
    let mut converter = Converter::new(&source, &target, kind);
    converter.is_scaled = options.is_scaled();
    let line = converter
        .line()
        .map_err(|cause| options.origin.error(format!("{mismatch}, {cause}")))?;
    for doubt in converter.doubts {
        warnings.push(format!("{mismatch}; {doubt}"));
    }
    Ok(Some(line))
}

/// Nothing if the port declares no unit.
fn unit_of(terminal: &Terminal) -> Option<Declared> {
    let fmu = terminal.fmu();
    let unit = Named::in_fmu(terminal.port.unit.as_deref()?, fmu);
    let variable = terminal.variable();
    let is_difference = variable.is_some_and(|variable| variable.is_relative);
    Some(Declared::new(unit, fmu, is_difference))
}
