//! Reads the description of an FMI 2.0 FMU.

use super::variables::{self, DeclaredType};
use super::xml::{Element, Warnings};
use super::{FmiVersion, ModelDescription, State, header};
use crate::Result;

pub(super) fn read(root: Element<'_>, warnings: &mut Warnings) -> Result<ModelDescription> {
    let mut model = header::read(root, FmiVersion::V2, warnings)?;
    let (types, mut typed_elements) = (DeclaredType::read_all(root, warnings), Vec::new());
    for element in root
        .list("ModelVariables")
        .filter(|element| element.name() == "ScalarVariable")
    {
        let ((typed, value_type), role) = (
            variables::typed_child(element)?,
            variables::role(element, warnings),
        );
        model.variables.push(variables::read(
            element, typed, value_type, role, &types, warnings,
        )?);
        typed_elements.push(typed);
    }

    let find = |text: &str| {
        text.trim()
            .parse::<usize>()
            .ok()?
            .checked_sub(1)
            .filter(|&i| i < typed_elements.len())
    };
    let structure = || root.children("ModelStructure");
    for unknown in structure().flat_map(|structure| structure.list("Outputs")) {
        if let Some(output) = unknown.optional("index", warnings, find) {
            model.variables[output].dependencies = variables::dependencies(unknown, find, warnings);
        }
    }
    for unknown in structure().flat_map(|structure| structure.list("Derivatives")) {
        let derivative = unknown.optional("index", warnings, find);
        let variable = derivative.and_then(|derivative| {
            model.variables[derivative].dependencies =
                variables::dependencies(unknown, find, warnings);
            typed_elements[derivative].optional("derivative", warnings, find)
        });
        model.states.push(State {
            variable,
            derivative,
        });
    }
    for unknown in structure().flat_map(|structure| structure.list("InitialUnknowns")) {
        if let Some(index) = unknown.optional("index", warnings, find) {
            model.variables[index].initial_dependencies =
                variables::dependencies(unknown, find, warnings);
        }
    }
    super::aliases::link_by_reference(&mut model.variables);
    model.selective = super::selective::read(root, &model, find, warnings);
    Ok(model)
}
