//! Names the models of a system's components.

use std::collections::HashMap;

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
    let hides_variable = |path: &str| {
        path.match_indices('.').any(|(dot, _)| {
            let Some(fmu) = fmus.get(&path[..dot]) else {
                return false;
            };
            let start = format!("{}.", &path[dot + 1..]);
            fmu.description()
                .variables
                .iter()
                .any(|variable| variable.name.starts_with(&start))
        })
    };
    let mut names = Vec::new();
    for part in &structure.parts {
        if !part.is_model() {
            names.push(String::new());
            continue;
        }
        let path = &part.path;
        let is_taken = import.names.contains(path) || hides_variable(path);
        let name = import.name(&if is_taken {
            format!("{path}_")
        } else {
            path.clone()
        });
        if is_taken {
            let warning =
                format!("the name `{path}` has two meanings, so this component is called `{name}`");
            import.warn(&part.origin, &warning);
        }
        names.push(name);
    }
    names
}
