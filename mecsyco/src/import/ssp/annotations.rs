//! What other tools write into annotations about how to run a system. SSP itself has no word for it.

use std::collections::HashMap;
use std::rc::Rc;

use super::xml::Element;
use super::{Import, whole_base_steps};
use crate::{Result, names};

/// The annotations that are read. They are honoured on an experiment, a system or a component.
const HONOURED: [&str; 7] = [
    "FixedStepAlgorithm",
    "StepSizeHint",
    "SimulationInformation",
    "FixedStepMaster",
    "FixedStepSolver",
    "VariableStepMaster",
    "VariableStepSolver",
];

/// The elements of annotations that only hold others.
const WRAPPERS: [&str; 2] = ["Annotations", "Algorithm"];

/// An unknown annotation with one of these in the name of an element or an attribute is likely to bear on
/// the results. Most others are about drawing.
const TELLING_WORDS: [&str; 16] = [
    "algorithm",
    "delay",
    "experiment",
    "extrapolat",
    "fault",
    "initial",
    "integrator",
    "interpolat",
    "master",
    "sampl",
    "scenario",
    "solver",
    "startvalue",
    "step",
    "tlm",
    "tolerance",
];

/// The settings of a master algorithm or of an integrator.
#[derive(Clone, Copy, Default)]
pub(super) struct SolverSettings {
    /// The fixed communication step.
    step: Option<f64>,
    pub(super) tolerance: Option<f64>,
    pub(super) longest_step: Option<f64>,
}

impl SolverSettings {
    fn fixed(step: Option<f64>) -> Self {
        Self {
            step,
            ..Self::default()
        }
    }

    fn variable(settings: Element<'_>) -> Result<Self> {
        let relative_tolerance = settings.number("relativeTolerance")?;
        let tolerance = settings.number("tolerance")?;
        let maximum_step = settings.number("maximumStepSize")?;
        let fixed_step = settings.number("fixedStepSize")?;
        Ok(Self {
            step: None,
            tolerance: relative_tolerance.or(tolerance),
            longest_step: maximum_step.or(fixed_step),
        })
    }
}

/// The settings that a system passes down to its components.
#[derive(Clone, Default)]
pub(super) struct Method {
    pub(super) solver: SolverSettings,
    /// The step that a component asks for.
    hint: Option<f64>,
    /// OMSimulator 3 defines solvers on a system, and an element chooses one by its name.
    named: Rc<HashMap<String, SolverSettings>>,
}

impl Method {
    pub(super) fn communication_step(&self) -> Option<f64> {
        match (self.hint, self.solver.step) {
            (Some(wanted), Some(base)) => Some(whole_base_steps(wanted, base)),
            _ => self.hint.or(self.solver.step),
        }
    }

    /// The settings inside `element`, after its own annotations.
    pub(super) fn refined(&self, element: Element<'_>) -> Result<Self> {
        let mut method = self.clone();
        let mut has_default = false;
        for found in element.annotations() {
            match found.name() {
                "FixedStepAlgorithm" => {
                    method.solver.step = found.number("baseStepSize")?.or(method.solver.step);
                }
                "StepSizeHint" => method.hint = found.number("value")?,
                "FixedStepMaster" => {
                    method.solver = SolverSettings::fixed(found.number("stepSize")?);
                }
                "FixedStepSolver" => {
                    method.solver = SolverSettings {
                        longest_step: found.number("stepSize")?,
                        ..SolverSettings::default()
                    };
                }
                "VariableStepMaster" | "VariableStepSolver" => {
                    method.solver = SolverSettings::variable(found)?;
                }
                "SimulationInformation" => method.take_information(found, &mut has_default)?,
                _ => {}
            }
        }
        Ok(method)
    }

    /// Reads OMSimulator 3's definition or choice of a solver. `has_default` tells whether an earlier
    /// definition on the same element has become the solver of those that choose none.
    fn take_information(&mut self, information: Element<'_>, has_default: &mut bool) -> Result<()> {
        let name = information.attribute("name");
        let algorithm = match information.attribute("method") {
            Some(algorithm) => algorithm.trim().replace('-', "_"),
            None if information.attribute("fixedStepSize").is_some() => "oms_ma".to_owned(),
            None => {
                if let Some(name) = name {
                    self.solver = self.chosen(name, information)?;
                }
                return Ok(());
            }
        };
        let solver = match algorithm.as_str() {
            // This is its master algorithm with a fixed step. All others have a variable one.
            "oms_ma" => SolverSettings::fixed(information.number("fixedStepSize")?),
            _ => SolverSettings::variable(information)?,
        };
        if let Some(name) = name {
            Rc::make_mut(&mut self.named).insert(name.to_owned(), solver);
        }
        // OMSimulator co-simulates an element that chooses no solver, so the first master stands for those.
        if !*has_default && (algorithm.starts_with("oms_ma") || name.is_none()) {
            self.solver = solver;
            *has_default = true;
        }
        Ok(())
    }

    fn chosen(&self, name: &str, choice: Element<'_>) -> Result<SolverSettings> {
        match self.named.get(name) {
            Some(solver) => Ok(*solver),
            // The part may have been cut out of the system that defined its solver.
            None if self.named.is_empty() => Ok(self.solver),
            None => {
                let hint = names::sorted_hint(name, self.named.keys().map(String::as_str));
                Err(choice.error(format!("there is no solver `{name}`{hint}")))
            }
        }
    }
}

/// Warns of each annotation in a description that is not read, and may change the results of its tool.
pub(super) fn warn_of_ignored(import: &mut Import, root: Element<'_>) {
    for owner in root.descendants() {
        for annotation in owner.list("Annotations") {
            if annotation.name() != "Annotation" {
                continue;
            }
            let Some(ignored) = find_ignored(annotation, owner) else {
                continue;
            };
            let name = ignored.name();
            let tool = annotation.attribute("type").unwrap_or_default();
            let warning = format!(
                "the annotation `{name}` of `{tool}` is ignored, so the results may differ from that tool's"
            );
            import.warn(&ignored.origin(), &warning);
        }
    }
}

/// An element in an `annotation` of `owner` that is not read, and may bear on the results.
fn find_ignored<'a>(annotation: Element<'a>, owner: Element<'_>) -> Option<Element<'a>> {
    let is_experiment = owner.name() == "DefaultExperiment";
    let is_read = is_experiment || matches!(owner.name(), "System" | "Component");
    let mut pending: Vec<_> = annotation.elements().collect();
    while let Some(element) = pending.pop() {
        let name = element.name();
        // The module `actions` reads these.
        if is_experiment && name == "Scenario" && element.child("action").is_some() {
            continue;
        }
        let is_known = WRAPPERS.contains(&name) || (is_read && HONOURED.contains(&name));
        // Whatever is said about an experiment is about how to run it.
        if !is_known && (is_experiment || has_telling_name(element)) {
            return Some(element);
        }
        pending.extend(element.elements());
    }
    None
}

fn has_telling_name(element: Element<'_>) -> bool {
    is_telling(element.name()) || element.attribute_names().any(is_telling)
}

fn is_telling(name: &str) -> bool {
    // `default` would be taken for `fault`.
    let name = name.to_lowercase().replace("default", "");
    TELLING_WORDS.iter().any(|word| name.contains(word))
}
