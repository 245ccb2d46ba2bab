//! Reads the description of an FMI 2.0 FMU.

use std::collections::HashMap;

use super::variables::{self, DeclaredType};
use super::xml::{Element, Warnings};
use super::{DefaultExperiment, FmiVersion, Interface, ModelDescription, State, units};
use crate::{Result, ValueType};

/// Buffers of this length are allocated on the description's word alone.
const MAX_INDICATORS: usize = 10_000_000;

pub(super) fn read(root: Element<'_>, warnings: &mut Warnings) -> Result<ModelDescription> {
    let mut model = ModelDescription {
        fmi_version: FmiVersion::V2,
        model_name: root.text("modelName"),
        description: root.text("description"),
        generation_tool: root.text("generationTool"),
        token: root.text("guid"),
        model_exchange: root.child("ModelExchange").map(|element| interface(element, warnings)),
        co_simulation: root.child("CoSimulation").map(|element| interface(element, warnings)),
        default_experiment: default_experiment(root, warnings),
        event_indicator_count: count(root, "numberOfEventIndicators", MAX_INDICATORS)?,
        units: units::read(root, warnings),
        ..ModelDescription::default()
    };

    let mut types = HashMap::new();
    for simple in root.list("TypeDefinitions") {
        if let (Some(name), Some(typed)) = (simple.attribute("name"), simple.elements().next()) {
            types.insert(name, DeclaredType::default().refined(typed, warnings));
        }
    }
    let mut typed_elements = Vec::new();
    for element in root.list("ModelVariables").filter(|element| element.name() == "ScalarVariable") {
        let (typed, value_type) = element
            .elements()
            .find_map(|child| Some((child, value_type(child.name())?)))
            .ok_or_else(|| element.error(format!("the variable `{}` has no type", element.text("name"))))?;
        model.variables.push(variables::read(element, typed, value_type, &types, warnings)?);
        typed_elements.push(typed);
    }

    let find =
        |text: &str| text.trim().parse::<usize>().ok()?.checked_sub(1).filter(|&i| i < typed_elements.len());
    let structure = || root.children("ModelStructure");
    for unknown in structure().flat_map(|structure| structure.list("Outputs")) {
        if let Some(output) = unknown.optional("index", warnings, find) {
            model.variables[output].dependencies = variables::dependencies(unknown, find, warnings);
        }
    }
    for unknown in structure().flat_map(|structure| structure.list("Derivatives")) {
        let derivative = unknown.optional("index", warnings, find);
        let variable = derivative.and_then(|derivative| {
            model.variables[derivative].dependencies = variables::dependencies(unknown, find, warnings);
            typed_elements[derivative].optional("derivative", warnings, find)
        });
        model.states.push(State { variable, derivative });
    }
    Ok(model)
}

fn value_type(name: &str) -> Option<ValueType> {
    Some(match name {
        "Real" => ValueType::Real,
        "Integer" => ValueType::Integer,
        "Boolean" => ValueType::Boolean,
        "String" => ValueType::String,
        "Enumeration" => ValueType::Enumeration,
        _ => return None,
    })
}

/// A count that is 0 when absent. A wrong one would let the FMU write past a buffer.
fn count(root: Element<'_>, name: &str, limit: usize) -> Result<usize> {
    let Some(text) = root.attribute(name) else { return Ok(0) };
    let count = text.trim().parse().ok().filter(|&count| count <= limit);
    count.ok_or_else(|| root.error(format!("{name}=\"{text}\" is not a count from 0 to {limit}")))
}

fn interface(element: Element<'_>, warnings: &mut Warnings) -> Interface {
    let model_exchange = element.name() == "ModelExchange";
    Interface {
        model_identifier: element.text("modelIdentifier"),
        needs_execution_tool: element.flag("needsExecutionTool"),
        can_save_state: element.flag("canGetAndSetFMUstate"),
        can_serialize_state: element.flag("canSerializeFMUstate"),
        provides_directional_derivatives: element.flag("providesDirectionalDerivative"),
        needs_completed_integrator_step: model_exchange && !element.flag("completedIntegratorStepNotNeeded"),
        can_vary_step_size: element.flag("canHandleVariableCommunicationStepSize"),
        can_interpolate_inputs: element.flag("canInterpolateInputs"),
        max_output_derivative_order: element.number("maxOutputDerivativeOrder", warnings).unwrap_or(0),
    }
}

fn default_experiment(root: Element<'_>, warnings: &mut Warnings) -> DefaultExperiment {
    let Some(element) = root.child("DefaultExperiment") else { return DefaultExperiment::default() };
    let mut number = |name| element.number(name, warnings).filter(|number: &f64| number.is_finite());
    DefaultExperiment {
        start_time: number("startTime"),
        stop_time: number("stopTime"),
        tolerance: number("tolerance").filter(|&tolerance| tolerance > 0.0 && tolerance < 1.0),
        step_size: number("stepSize").filter(|&step| step > 0.0),
    }
}
