//! Reads the description of an FMI 2.0 FMU.

use super::declaration::{self, DeclaredTypes, Role, Typed};
use super::xml::{Element, Warnings};
use super::{FmiVersion, ModelDescription, State, aliases, header, selective};
use crate::Result;

pub(super) fn read(root: Element<'_>, warnings: &mut Warnings) -> Result<ModelDescription> {
    let mut model = header::read(root, FmiVersion::V2, warnings)?;
    let types = DeclaredTypes::read(root, warnings);
    let mut typed_elements = Vec::new();
    for element in declaration::scalar_variables(root) {
        let typed = Typed::child_of(element)?;
        let role = Role::read(element, warnings);
        let variable = declaration::read_variable(element, typed, role, &types, warnings)?;
        model.variables.push(variable);
        typed_elements.push(typed.element);
    }

    let count = model.variables.len();
    let find = |text: &str| index_from(text, count);
    for unknown in unknowns(root, "Outputs") {
        if let Some(output) = unknown.optional("index", warnings, find) {
            model.variables[output].dependencies =
                declaration::dependencies(unknown, find, warnings);
        }
    }
    // Each entry stands for one place in the state vector, even if it names no variable.
    for unknown in unknowns(root, "Derivatives") {
        let derivative = unknown.optional("index", warnings, find);
        let mut variable = None;
        if let Some(index) = derivative {
            model.variables[index].dependencies =
                declaration::dependencies(unknown, find, warnings);
            variable = typed_elements[index].optional("derivative", warnings, find);
        }
        model.states.push(State {
            variable,
            derivative,
        });
    }
    for unknown in unknowns(root, "InitialUnknowns") {
        if let Some(index) = unknown.optional("index", warnings, find) {
            model.variables[index].initial_dependencies =
                declaration::dependencies(unknown, find, warnings);
        }
    }
    aliases::link_by_reference(&mut model.variables);
    model.selective = selective::read(root, &model, find, warnings);
    Ok(model)
}

/// FMI 2 refers to one of `count` variables by its place in the file, counted from 1.
fn index_from(text: &str, count: usize) -> Option<usize> {
    let place: usize = text.trim().parse().ok()?;
    if (1..=count).contains(&place) {
        Some(place - 1)
    } else {
        None
    }
}

/// The entries of one list in `<ModelStructure>`.
fn unknowns<'a>(root: Element<'a>, list: &'a str) -> impl Iterator<Item = Element<'a>> {
    let structures = root.children("ModelStructure");
    structures.flat_map(move |structure| structure.list(list))
}
