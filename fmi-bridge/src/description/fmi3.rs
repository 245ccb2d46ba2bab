//! Reads the description of an FMI 3.0 FMU.

use std::collections::HashMap;
use std::ops::Range;

use super::clock::ClockTypes;
use super::declaration::{self, DeclaredTypes, Role, Typed};
use super::header::{self, MAX_COUNT};
use super::xml::{Element, Warnings};
use super::{
    Dependencies, FmiVersion, ModelDescription, State, Variability, Variable, arrays, selective,
};
use crate::value::Storage;
use crate::{Result, Value, ValueType};

/// A longer list of dependencies, once arrays are written out, counts as "all".
const MAX_DEPENDENCIES: usize = 64;

/// `structure` are the values that the user has given to structural parameters.
pub(super) fn read(
    root: Element<'_>,
    structure: &[(usize, Value)],
    warnings: &mut Warnings,
) -> Result<ModelDescription> {
    let mut model = header::read(root, FmiVersion::V3, warnings)?;
    adjust_interfaces(root, &mut model);

    let types = DeclaredTypes::read(root, warnings);
    let mut elements = Vec::new();
    let mut by_reference = HashMap::new();
    for typed in root.list("ModelVariables").filter_map(typed) {
        let role = Role::read(typed.element, warnings);
        let variable = declaration::read_variable(typed.element, typed, role, &types, warnings)?;
        by_reference.insert(variable.value_reference, model.variables.len());
        model.variables.push(variable);
        elements.push(typed.element);
    }
    for (index, value) in structure {
        model.variables[*index].start = Some(value.clone());
    }
    model.structure = structure.to_vec();

    // Clocks and dimensions refer to other variables, so they are read once all are known.
    let find = |text: &str| by_reference.get(&text.trim().parse().ok()?).copied();
    let clock_types = ClockTypes::read(root);
    for (index, &element) in elements.iter().enumerate() {
        let variable = &mut model.variables[index];
        variable.clocks = element
            .variable_list("clocks", find, warnings)
            .unwrap_or_default();
        // A Float that leaves out its variability would be continuous, which a clocked one cannot be.
        if variable.is_clocked() && variable.is_continuous() {
            variable.variability = Variability::Discrete;
        }
        if variable.storage == Storage::Clock {
            // Above this crate a clock is an Integer that counts its ticks.
            variable.start = Some(Value::Integer(0));
            variable.initial = None;
            model
                .clocks
                .push(clock_types.clock(index, element, warnings));
        }
        arrays::expand(index, element, &mut model.variables, find, warnings)?;
    }
    read_model_structure(root, &elements, &mut model, find, warnings)?;
    add_aliases(&elements, &mut model.variables);
    model.selective = selective::read(root, &model, find, warnings);
    if model.has_clocks() {
        warn_if_clocks_cannot_tick(root, warnings);
    }
    Ok(model)
}

/// In FMI 3 the name of a variable's element is its type.
fn typed(element: Element<'_>) -> Option<Typed<'_>> {
    let (value_type, storage) = match element.name() {
        "Float32" => (ValueType::Real, Storage::Float32),
        "Float64" => (ValueType::Real, Storage::Float64),
        "Int8" => (ValueType::Integer, Storage::Int8),
        "UInt8" => (ValueType::Integer, Storage::UInt8),
        "Int16" => (ValueType::Integer, Storage::Int16),
        "UInt16" => (ValueType::Integer, Storage::UInt16),
        "Int32" => (ValueType::Integer, Storage::Int32),
        "UInt32" => (ValueType::Integer, Storage::UInt32),
        "Int64" => (ValueType::Integer, Storage::Int64),
        "UInt64" => (ValueType::Integer, Storage::UInt64),
        "Enumeration" => (ValueType::Enumeration, Storage::Int64),
        "Boolean" => (ValueType::Boolean, Storage::Boolean),
        "String" => (ValueType::String, Storage::String),
        "Binary" => (ValueType::Binary, Storage::Binary),
        "Clock" => (ValueType::Integer, Storage::Clock),
        _ => return None,
    };
    Some(Typed {
        element,
        value_type,
        storage,
    })
}

/// Mends the capabilities in which FMI 3 differs from FMI 2 by more than spelling.
fn adjust_interfaces(root: Element<'_>, model: &mut ModelDescription) {
    if let Some(interface) = &mut model.model_exchange {
        // The flag has the opposite sense, and so the opposite default.
        let mut elements = root.children("ModelExchange");
        interface.needs_completed_integrator_step =
            elements.any(|element| element.flag("needsCompletedIntegratorStep"));
    }
    if let Some(interface) = &mut model.co_simulation {
        // FMI 3 has no function to set the derivatives of inputs.
        interface.can_interpolate_inputs = false;
    }
}

fn warn_if_clocks_cannot_tick(root: Element<'_>, warnings: &mut Warnings) {
    if let Some(element) = root.child("CoSimulation")
        && !element.flag("hasEventMode")
    {
        warnings.add(
            element,
            "its clocks cannot tick in co-simulation, since it lacks hasEventMode",
        );
    }
}

/// Appends a variable for each `<Alias>`. `elements` are those of the declared variables.
fn add_aliases(elements: &[Element<'_>], variables: &mut Vec<Variable>) {
    for (index, element) in elements.iter().enumerate() {
        for alias in element.children("Alias") {
            variables.push(Variable {
                name: alias.text("name"),
                description: alias.text("description"),
                alias_of: Some(index),
                ..variables[index].clone()
            });
        }
    }
}

/// Reads the dependencies, the states and the number of event indicators.
fn read_model_structure(
    root: Element<'_>,
    elements: &[Element<'_>],
    model: &mut ModelDescription,
    find: impl Fn(&str) -> Option<usize> + Copy,
    warnings: &mut Warnings,
) -> Result<()> {
    model.event_indicator_count = 0;
    for unknown in root.list("ModelStructure") {
        let kind = unknown.name();
        if !matches!(
            kind,
            "Output" | "ContinuousStateDerivative" | "EventIndicator" | "InitialUnknown"
        ) {
            continue;
        }
        let Some(index) = unknown.optional("valueReference", warnings, find) else {
            continue;
        };
        if let Dependencies::Only(knowns) = declaration::dependencies(unknown, find, warnings) {
            set_dependencies(
                &mut model.variables,
                index,
                &knowns,
                kind == "InitialUnknown",
            );
        }
        let own = scalars(&model.variables, index);
        if kind == "EventIndicator" {
            model.event_indicator_count += own.len();
        } else if kind == "ContinuousStateDerivative" {
            let mut states = match elements[index].optional("derivative", warnings, find) {
                Some(state) => scalars(&model.variables, state),
                None => 0..0,
            };
            for derivative in own {
                model.states.push(State {
                    variable: states.next(),
                    derivative: Some(derivative),
                });
            }
        }
        if model.states.len().max(model.event_indicator_count) > MAX_COUNT {
            return Err(unknown.error(format!(
                "there are more than {MAX_COUNT} states or event indicators, which is the limit"
            )));
        }
    }
    Ok(())
}

/// Makes an unknown and each of its elements depend on every element of `knowns`.
fn set_dependencies(
    variables: &mut [Variable],
    unknown: usize,
    knowns: &[usize],
    is_initial: bool,
) {
    let own = scalars(variables, unknown);
    // Each element of an array gets a copy of the list, so memory would grow with the square of its size.
    let limit = if own.len() > 1 {
        MAX_DEPENDENCIES
    } else {
        knowns.len() + MAX_DEPENDENCIES
    };
    let mut list = Vec::new();
    for &known in knowns {
        let elements = scalars(variables, known);
        if list.len() + elements.len() > limit {
            return;
        }
        list.extend(elements);
    }
    for index in own.chain([unknown]) {
        let dependencies = Dependencies::Only(list.clone());
        if is_initial {
            variables[index].initial_dependencies = dependencies;
        } else {
            variables[index].dependencies = dependencies;
        }
    }
}

/// The elements of an array, or else the variable itself.
fn scalars(variables: &[Variable], index: usize) -> Range<usize> {
    if variables[index].dimensions.is_empty() {
        index..index + 1
    } else {
        variables[index].elements.clone()
    }
}
