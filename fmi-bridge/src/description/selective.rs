//! The annotation by which an FMU says that it computes only what it is asked for.

use super::ModelDescription;
use super::xml::{Element, Warnings};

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
    let tools = root
        .list("VendorAnnotations")
        .filter(|tool| tool.attribute("name") == Some("mecsyco"));
    let annotations = root
        .list("Annotations")
        .filter(|annotation| annotation.attribute("type") == Some("mecsyco"));
    let annotation = tools
        .chain(annotations)
        .find_map(|element| element.child("Selective"))?;
    let indicator = |element: Element<'_>| {
        let variable = element.optional("variable", warnings, find)?;
        let mut list = |name| {
            element.optional(name, warnings, |list| {
                list.split_whitespace().map(find).collect()
            })
        };
        Some(Indicator {
            variable,
            dependencies: list("dependencies")?,
            changes: list("changes"),
        })
    };
    let mut indicators: Vec<_> = annotation
        .children("Indicator")
        .map_while(indicator)
        .collect();
    if indicators.len() != model.event_indicator_count && annotation.child("Indicator").is_some() {
        warnings.add(annotation, "ignored the indicators of <Selective>: each needs a variable and dependencies, and none may be left out");
        indicators.clear();
    }
    Some(Selective {
        is_autonomous: annotation.flag("autonomous"),
        indicators,
    })
}
