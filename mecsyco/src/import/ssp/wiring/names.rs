//! Names the models of a system's components.

use std::collections::HashMap;

use fmi_bridge::Fmu;

use crate::import::ssp::Import;
use crate::import::ssp::parts::Structure;

/// The name of each part's model. Names may have dots, so two parts can have one path, and the path of one
/// can begin a variable's name in another. Such a part gets a name that tells it apart.
pub(super) fn of_models(import: &mut Import, structure: &Structure) -> Vec<String> {
    let fmus: HashMap<_, _> = structure
        .parts
        .iter()
        .filter_map(|part| Some((part.path.as_str(), part.fmu()?)))
        .collect();
    let mut names = Vec::new();
    for part in &structure.parts {
        if !part.is_model() {
            names.push(String::new());
            continue;
        }
        let path = &part.path;
        let name = if import.names.contains(path) || hides_variable(path, &fmus) {
            let name = import.take_name(&format!("{path}_"));
            let warning =
                format!("the name `{path}` has two meanings, so this component is called `{name}`");
            import.warn(&part.origin, &warning);
            name
        } else {
            import.take_name(path)
        };
        names.push(name);
    }
    names
}

/// Whether a model called `path` would hide variables of one of the `fmus`, which go by their paths.
/// A model `plant.tank` hides the variable `tank.level` of the FMU `plant`.
fn hides_variable(path: &str, fmus: &HashMap<&str, &Fmu>) -> bool {
    for (dot, _) in path.match_indices('.') {
        let Some(fmu) = fmus.get(&path[..dot]) else {
            continue;
        };
        let start = format!("{}.", &path[dot + 1..]);
        let variables = &fmu.description().variables;
        if variables
            .iter()
            .any(|variable| variable.name.starts_with(&start))
        {
            return true;
        }
    }
    false
}
