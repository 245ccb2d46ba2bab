//! The parts of a description that come before the variables, and are alike in all FMI versions.

use super::xml::{Element, Warnings};
use super::{DefaultExperiment, FmiVersion, Interface, ModelDescription, units};
use crate::Result;

/// Buffers of this length are allocated on the description's word alone.
pub(super) const MAX_COUNT: usize = 2_000_000;

pub(super) fn read(
    root: Element<'_>,
    fmi_version: FmiVersion,
    warnings: &mut Warnings,
) -> Result<ModelDescription> {
    // FMI 3 has renamed the GUID.
    let token = root
        .attribute("instantiationToken")
        .or(root.attribute("guid"));
    Ok(ModelDescription {
        fmi_version,
        model_name: root.text("modelName"),
        description: root.text("description"),
        generation_tool: root.text("generationTool"),
        token: token.unwrap_or_default().to_owned(),
        model_exchange: root
            .child("ModelExchange")
            .map(|element| interface(element, warnings)),
        co_simulation: root
            .child("CoSimulation")
            .map(|element| interface(element, warnings)),
        has_scheduled_execution: root.child("ScheduledExecution").is_some(),
        default_experiment: default_experiment(root, warnings),
        event_indicator_count: count(root, "numberOfEventIndicators")?,
        units: units::read(root, warnings),
        display_units: units::read_display_units(root, warnings),
        has_no_global_state: declares_no_global_state(root),
        ..ModelDescription::default()
    })
}

/// FMI 2 allows a tool only one element, so a selective FMU has this one inside the other.
fn declares_no_global_state(root: Element<'_>) -> bool {
    let selective = annotation(root, "Selective");
    let inside = selective.and_then(|element| element.child("NoGlobalState"));
    inside.or(annotation(root, "NoGlobalState")).is_some()
}

/// The element with this name among the annotations that are meant for mecsyco.
pub(super) fn annotation<'a>(root: Element<'a>, name: &'a str) -> Option<Element<'a>> {
    // The first form is that of FMI 1 and 2, and the second that of FMI 3.
    let tools = root
        .list("VendorAnnotations")
        .filter(|tool| tool.attribute("name") == Some("mecsyco"));
    let annotations = root
        .list("Annotations")
        .filter(|annotation| annotation.attribute("type") == Some("mecsyco"));
    tools.chain(annotations).find_map(|it| it.child(name))
}

/// A count that is 0 when absent. A wrong one would let the FMU write past a buffer.
pub(super) fn count(root: Element<'_>, name: &str) -> Result<usize> {
    let Some(text) = root.attribute(name) else {
        return Ok(0);
    };
    let count = text.trim().parse().ok().filter(|&count| count <= MAX_COUNT);
    count.ok_or_else(|| {
        root.error(format!(
            "{name}=\"{text}\" is not a count from 0 to the limit of {MAX_COUNT}"
        ))
    })
}

/// FMI 2 and 3 spell some capabilities differently, and either spelling is taken.
pub(super) fn interface(element: Element<'_>, warnings: &mut Warnings) -> Interface {
    let either = |first, second| element.flag(first) || element.flag(second);
    Interface {
        model_identifier: element.text("modelIdentifier"),
        needs_execution_tool: element.flag("needsExecutionTool"),
        can_save_state: either("canGetAndSetFMUstate", "canGetAndSetFMUState"),
        can_serialize_state: either("canSerializeFMUstate", "canSerializeFMUState"),
        provides_directional_derivatives: either(
            "providesDirectionalDerivative",
            "providesDirectionalDerivatives",
        ),
        needs_completed_integrator_step: element.name() == "ModelExchange"
            && !element.flag("completedIntegratorStepNotNeeded"),
        can_vary_step_size: element.flag("canHandleVariableCommunicationStepSize"),
        can_interpolate_inputs: element.flag("canInterpolateInputs"),
        max_output_derivative_order: element
            .number("maxOutputDerivativeOrder", warnings)
            .unwrap_or(0),
        has_event_mode: element.flag("hasEventMode"),
        fixed_internal_step_size: element
            .number("fixedInternalStepSize", warnings)
            .filter(|step: &f64| step.is_finite() && *step > 0.0),
        evaluates_discrete_states: element.flag("providesEvaluateDiscreteStates"),
        allows_one_instance_only: element.flag("canBeInstantiatedOnlyOncePerProcess"),
        source_files: element
            .list("SourceFiles")
            .map(|file| file.text("name"))
            .collect(),
    }
}

fn default_experiment(root: Element<'_>, warnings: &mut Warnings) -> DefaultExperiment {
    let Some(element) = root.child("DefaultExperiment") else {
        return DefaultExperiment::default();
    };
    let mut number = |name| {
        element
            .number(name, warnings)
            .filter(|number: &f64| number.is_finite())
    };
    DefaultExperiment {
        start_time: number("startTime"),
        stop_time: number("stopTime"),
        tolerance: number("tolerance").filter(|&tolerance| tolerance > 0.0 && tolerance < 1.0),
        step_size: number("stepSize").filter(|&step| step > 0.0),
    }
}
