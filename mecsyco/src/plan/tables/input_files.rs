//! Turns an `input_file` into a hidden model, whose columns drive the inputs that they name.

use super::assignment::{self, Driver};
use super::matching::Matcher;
use super::{Interpolation, Place, TableModel};
use crate::plan::Draft;
use crate::plan::models::{ModelKind, PlannedModel};
use crate::plan::ports::LinkEnd;
use crate::settings::Origin;
use crate::{Result, Setting};

/// A column of an input file, and the input or the array of inputs that it drives.
pub(in crate::plan) struct Feed {
    pub(in crate::plan) from: LinkEnd,
    pub(in crate::plan) to: LinkEnd,
    pub(in crate::plan) origin: Origin,
    /// It takes the input over from what drove it before.
    pub(in crate::plan) replaces: bool,
}

/// Reads the `files` of an `input_file` into one hidden model. `owner` is the model with that key,
/// unless the key is at the top of the scenario.
pub(in crate::plan) fn feeds(
    files: &Setting,
    owner: Option<usize>,
    draft: &mut Draft<'_>,
) -> Result<Vec<Feed>> {
    let models = &mut draft.models;
    let mut tables = TableModel::new(Interpolation::Linear, &draft.experiment);
    let mut file_names = Vec::new();
    for file in files.items() {
        let path = tables.read(file, "input_file", draft.scenario)?;
        let file_name = path.file_name().unwrap_or_default();
        file_names.push(file_name.to_string_lossy().into_owned());
        models.files.push(path);
    }
    if tables.sheets.is_empty() {
        return Ok(Vec::new());
    }
    let assigned = assignment::assign(&tables, Matcher::new(models, owner))?;
    tables.warnings = assigned.warnings;

    // The hidden model is added last, once it has all its outputs. It will then have this index.
    let sender = models.list.len();
    let mut feeds = Vec::new();
    for Driver { column, input } in assigned.drivers {
        let receiver = &mut models.list[input.model];
        if is_for_empty_array(&tables, column.place, receiver, &input.name) {
            continue;
        }
        let origin = tables.table_of(column.place).origin.clone();
        let inputs = receiver.inputs(&input.name, &origin)?;
        let outputs = tables.outputs_for(&column, &inputs)?;
        feeds.push(Feed {
            from: LinkEnd {
                model: sender,
                terminals: outputs,
            },
            to: LinkEnd {
                model: input.model,
                terminals: inputs,
            },
            origin,
            // The scenario's files beat all links. A later file of a model may drive single elements
            // of an array that an earlier one drives whole.
            replaces: owner.is_none() || column.place.sheet > 0,
        });
    }
    let origin = tables.sheets[0].table.origin.clone();
    let kind = ModelKind::Table(Box::new(tables));
    models.add_hidden(file_names.join(" + "), kind, &origin);
    Ok(feeds)
}

/// A structural parameter may leave an array without elements. Its column then has empty cells, and
/// nothing to drive.
fn is_for_empty_array(
    tables: &TableModel,
    place: Place,
    receiver: &PlannedModel,
    input: &str,
) -> bool {
    let variable = receiver.fmu_variable(input);
    variable.is_some_and(|variable| variable.dimensions.contains(&0))
        && tables.table_of(place).is_blank(place.column)
}
