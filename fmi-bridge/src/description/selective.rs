//! The annotation by which an FMU says that it computes only what it is asked for.

use super::xml::{Element, Warnings};
use super::{ModelDescription, header};

/// An FMU's promise that setting single states and reading single variables costs what they touch.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selective {
    /// No derivative depends on time itself.
    pub is_autonomous: bool,
    /// One for each event indicator, or none if the FMU does not describe them all.
    pub indicators: Vec<Indicator>,
}

/// What an event indicator and its event touch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Indicator {
    /// The variable that holds it.
    pub variable: usize,
    /// The states and inputs that it is computed from.
    pub dependencies: Vec<usize>,
    /// The states that its event reads or resets, or whose derivatives it changes. `None` may be any.
    pub changes: Option<Vec<usize>>,
}

/// `find` gives the variable for a reference as the FMI version writes them.
pub(super) fn read(
    root: Element<'_>,
    model: &ModelDescription,
    find: impl Fn(&str) -> Option<usize> + Copy,
    warnings: &mut Warnings,
) -> Option<Selective> {
    let annotation = header::annotation(root, "Selective")?;
    let mut indicators = Vec::new();
    for element in annotation.children("Indicator") {
        match read_indicator(element, find, warnings) {
            Some(indicator) => indicators.push(indicator),
            None => break,
        }
    }
    if indicators.len() != model.event_indicator_count && annotation.child("Indicator").is_some() {
        let message = "ignored the indicators of <Selective>: each needs a variable and dependencies, and none may be left out";
        warnings.add(annotation, message);
        indicators.clear();
    }
    Some(Selective {
        is_autonomous: annotation.flag("autonomous"),
        indicators,
    })
}

fn read_indicator(
    element: Element<'_>,
    find: impl Fn(&str) -> Option<usize> + Copy,
    warnings: &mut Warnings,
) -> Option<Indicator> {
    Some(Indicator {
        variable: element.optional("variable", warnings, find)?,
        dependencies: element.variable_list("dependencies", find, warnings)?,
        changes: element.variable_list("changes", find, warnings),
    })
}
