//! The scenario of Ecos: an annotation that gives variables new values at set times.

use super::Import;
use super::parts::{End, Structure};
use super::xml::Element;
use crate::Result;
use crate::settings::Origin;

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
            let id = variable.required("id")?;
            let typed = variable.elements().next();
            let typed = typed
                .ok_or_else(|| variable.error(format!("the action on `{id}` has no value")))?;
            let word = typed.required("value")?;
            if typed.name() == "real" {
                typed.parse_number("value", word)?;
            }
            let mut targets = structure.find(part, &id.replacen("::", ".", 1));
            targets.retain(|target| structure.variable(target).is_some());
            if targets.is_empty() {
                let warning =
                    format!("the scenario sets `{id}`, which matches nothing, and is ignored");
                import.warn(&variable.origin(), &warning);
            }
            for target in targets {
                if let Some(Err(cause)) = structure.variable(&target).map(|own| own.parse(word)) {
                    return Err(typed.error(cause));
                }
                structure.actions.push(Action {
                    time,
                    target,
                    word: word.to_owned(),
                    origin: typed.origin(),
                });
            }
        }
    }
    Ok(())
}
