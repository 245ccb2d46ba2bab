//! The scenario of Ecos: an annotation that gives variables new values at set times.

use super::Import;
use super::parts::{End, Structure};
use super::xml::Element;
use crate::Result;
use crate::settings::Origin;

/// At `time`, the variable `target` gets the value `word`.
pub(super) struct Action {
    pub(super) time: f64,
    pub(super) target: End,
    pub(super) word: String,
    pub(super) origin: Origin,
}

/// Reads the actions in the annotations of `experiment`, which belongs to the system `part`.
pub(super) fn read(
    import: &mut Import,
    structure: &mut Structure,
    experiment: Element<'_>,
    part: usize,
) -> Result<()> {
    let scenarios = experiment
        .annotations()
        .filter(|found| found.name() == "Scenario");
    for action in scenarios.flat_map(|scenario| scenario.children("action")) {
        let time = action.parse_number("t", action.required("t")?)?;
        for variable in action.elements() {
            read_assignment(import, structure, variable, part, time)?;
        }
    }
    Ok(())
}

/// Reads an element such as `<variable id="tank::inflow"><real value="2"/></variable>`.
fn read_assignment(
    import: &mut Import,
    structure: &mut Structure,
    variable: Element<'_>,
    part: usize,
    time: f64,
) -> Result<()> {
    let id = variable.required("id")?;
    let Some(typed) = variable.elements().next() else {
        return Err(variable.error(format!("the action on `{id}` has no value")));
    };
    let word = typed.required("value")?;
    if typed.name() == "real" {
        typed.parse_number("value", word)?;
    }
    let mut has_target = false;
    for target in structure.find(part, &id.replacen("::", ".", 1)) {
        let Some(target_variable) = structure.variable(&target) else {
            continue;
        };
        if let Err(cause) = target_variable.parse(word) {
            return Err(typed.error(cause));
        }
        has_target = true;
        structure.actions.push(Action {
            time,
            target,
            word: word.to_owned(),
            origin: typed.origin(),
        });
    }
    if !has_target {
        let warning = format!("the scenario sets `{id}`, which matches nothing, and is ignored");
        import.warn(&variable.origin(), &warning);
    }
    Ok(())
}
