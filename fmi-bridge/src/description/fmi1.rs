//! Reads the description of an FMI 1.0 FMU.

use std::collections::HashMap;

use super::declaration::{self, DeclaredTypes, Role, Typed};
use super::xml::{Element, Warnings};
use super::{
    Causality, Dependencies, FmiVersion, Initial, Interface, ModelDescription, State, Variability,
    Variable, aliases, header,
};
use crate::Result;

pub(super) fn read(root: Element<'_>, warnings: &mut Warnings) -> Result<ModelDescription> {
    let mut model = header::read(root, FmiVersion::V1, warnings)?;
    read_interface(root, &mut model, warnings);
    // Which variables the states are, only the binary knows.
    let hidden = State {
        variable: None,
        derivative: None,
    };
    model.states = vec![hidden; header::count(root, "numberOfContinuousStates")?];

    let types = DeclaredTypes::read(root, warnings);
    for element in declaration::scalar_variables(root) {
        model
            .variables
            .push(read_variable(element, &types, warnings)?);
    }
    aliases::link_by_reference(&mut model.variables);
    make_aliases_settable(&mut model.variables);
    read_direct_dependencies(root, &mut model);
    Ok(model)
}

/// An FMU of FMI 1 has one interface, which is co-simulation if it has an `<Implementation>`.
fn read_interface(root: Element<'_>, model: &mut ModelDescription, warnings: &mut Warnings) {
    let model_identifier = root.text("modelIdentifier");
    if let Some(implementation) = root.list("Implementation").next() {
        let capabilities = implementation
            .child("Capabilities")
            .unwrap_or(implementation);
        model.co_simulation = Some(Interface {
            model_identifier,
            needs_execution_tool: implementation.name() == "CoSimulation_Tool",
            ..header::interface(capabilities, warnings)
        });
    } else {
        model.model_exchange = Some(Interface {
            model_identifier,
            needs_completed_integrator_step: true,
            ..Interface::default()
        });
    }
}

fn read_variable(
    element: Element<'_>,
    types: &DeclaredTypes<'_>,
    warnings: &mut Warnings,
) -> Result<Variable> {
    let typed = Typed::child_of(element)?;
    let role = role(element, typed);
    let mut variable = declaration::read_variable(element, typed, role, types, warnings)?;
    variable.is_negated = element.attribute("alias") == Some("negatedAlias");
    // A start value that is not fixed is a guess.
    if variable.initial == Some(Initial::Exact)
        && variable.causality != Causality::Parameter
        && typed.element.attribute("fixed") == Some("false")
    {
        variable.initial = Some(Initial::Approx);
    }
    Ok(variable)
}

/// In FMI 1, "parameter" is a variability and no causality.
fn role(element: Element<'_>, typed: Typed<'_>) -> Role {
    let variability = element.attribute("variability");
    let has_start = typed.element.attribute("start").is_some();
    let causality = match (element.attribute("causality"), variability) {
        (_, Some("parameter")) if has_start => Causality::Parameter,
        (_, Some("parameter")) => Causality::CalculatedParameter,
        (Some("input"), _) => Causality::Input,
        (Some("output"), _) => Causality::Output,
        _ => Causality::Local,
    };
    Role {
        causality,
        variability: variability.and_then(Variability::from_keyword),
    }
}

/// FMI 1 lets a value be set under any name, with the sign of that name. Only the base of an input
/// need be declared as one.
fn make_aliases_settable(variables: &mut [Variable]) {
    for index in 0..variables.len() {
        let Some(base) = variables[index].alias_of else {
            continue;
        };
        let base_is_input = variables[base].causality == Causality::Input;
        let alias = &mut variables[index];
        if base_is_input && alias.causality == Causality::Local {
            alias.causality = Causality::Input;
            alias.initial = None;
        } else if alias.initial == Some(Initial::Calculated) {
            alias.initial = Some(Initial::Exact);
        }
    }
}

/// An output lists its inputs by name. If one of the names is no input, the list is not trusted.
fn read_direct_dependencies(root: Element<'_>, model: &mut ModelDescription) {
    let mut inputs = HashMap::new();
    for index in model.with_causality(Causality::Input) {
        inputs.insert(model.variables[index].name.clone(), index);
    }
    for (output, element) in declaration::scalar_variables(root).enumerate() {
        let Some(list) = element.child("DirectDependency") else {
            continue;
        };
        let find = |name: Element<'_>| inputs.get(name.content()).copied();
        if let Some(known) = list.children("Name").map(find).collect() {
            model.variables[output].dependencies = Dependencies::Only(known);
        }
    }
}
