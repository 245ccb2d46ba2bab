//! Describes an FMU, as text and as JSON.

use fmi_bridge::{Fmu, Interface, Value, Variable, Way};
use serde_json::json;

use crate::console;

/// Something that an interface of an FMU can do, or needs.
struct Capability {
    json_key: &'static str,
    text: &'static str,
    is_present: fn(&Interface) -> bool,
}

const CAPABILITIES: [Capability; 8] = [
    Capability {
        json_key: "needs_execution_tool",
        text: "needs its exporting tool",
        is_present: |interface| interface.needs_execution_tool,
    },
    Capability {
        json_key: "can_save_state",
        text: "rollback",
        is_present: |interface| interface.can_save_state,
    },
    Capability {
        json_key: "can_serialize_state",
        text: "serializable state",
        is_present: |interface| interface.can_serialize_state,
    },
    Capability {
        json_key: "provides_directional_derivatives",
        text: "directional derivatives",
        is_present: |interface| interface.provides_directional_derivatives,
    },
    Capability {
        json_key: "can_vary_step_size",
        text: "variable step",
        is_present: |interface| interface.can_vary_step_size,
    },
    Capability {
        json_key: "can_interpolate_inputs",
        text: "input derivatives",
        is_present: |interface| interface.can_interpolate_inputs,
    },
    Capability {
        json_key: "provides_output_derivatives",
        text: "output derivatives",
        is_present: |interface| interface.max_output_derivative_order > 0,
    },
    Capability {
        json_key: "has_event_mode",
        text: "event mode",
        is_present: |interface| interface.has_event_mode,
    },
];

/// The variables, without the elements of arrays.
fn declared_variables(fmu: &Fmu) -> impl Iterator<Item = &Variable> {
    let variables = fmu.description().variables.iter();
    variables.filter(|variable| variable.element_of.is_none())
}

pub(super) fn to_text(fmu: &Fmu) -> String {
    format!("{}\n{}", facts_table(fmu), variables_table(fmu))
}

fn facts_table(fmu: &Fmu) -> String {
    let model = fmu.description();
    let mut rows = Vec::new();
    let mut add = |name: &str, fact: &str| {
        if !fact.is_empty() {
            rows.push([name.to_owned(), fact.to_owned()]);
        }
    };
    add("Model", &model.model_name);
    add("Description", &model.description);
    add("FMI version", &model.fmi_version.to_string());
    add("Exported by", &model.generation_tool);
    add("Platforms", &platforms_text(fmu));
    match fmu.way() {
        Ok(way) => add("Runs here", &way.to_string()),
        Err(error) => {
            let reasons = error.to_string();
            let mut lines = reasons.lines();
            add("Runs here", lines.next().unwrap_or_default());
            for line in lines {
                add("", line);
            }
        }
    }
    add(
        "Model exchange",
        &interface_text(model.model_exchange.as_ref()),
    );
    add(
        "Co-simulation",
        &interface_text(model.co_simulation.as_ref()),
    );
    if model.has_scheduled_execution {
        add("Scheduled execution", "yes (not supported)");
    }
    add("Default experiment", &experiment_text(fmu));
    add("States", &model.states.len().to_string());
    add("Event indicators", &model.event_indicator_count.to_string());
    console::table(&rows)
}

fn platforms_text(fmu: &Fmu) -> String {
    let mut text = list_or_none(&fmu.platforms());
    if fmu.check_platform().is_err() {
        text += " (it cannot run here)";
    }
    text
}

fn interface_text(interface: Option<&Interface>) -> String {
    let Some(interface) = interface else {
        return "no".to_owned();
    };
    let mut words = vec!["yes"];
    for capability in CAPABILITIES {
        if (capability.is_present)(interface) {
            words.push(capability.text);
        }
    }
    words.join(", ")
}

fn experiment_text(fmu: &Fmu) -> String {
    let experiment = fmu.description().default_experiment;
    let mut parts = Vec::new();
    if let Some(time) = experiment.start_time {
        parts.push(format!("start {} s", Value::Real(time)));
    }
    if let Some(time) = experiment.stop_time {
        parts.push(format!("stop {} s", Value::Real(time)));
    }
    if let Some(step) = experiment.step_size {
        parts.push(format!("step {} s", Value::Real(step)));
    }
    if let Some(tolerance) = experiment.tolerance {
        parts.push(format!("tolerance {}", Value::Real(tolerance)));
    }
    list_or_none(&parts)
}

fn list_or_none(items: &[String]) -> String {
    if items.is_empty() {
        "none".to_owned()
    } else {
        items.join(", ")
    }
}

fn variables_table(fmu: &Fmu) -> String {
    let headings = [
        "Variable",
        "Causality",
        "Variability",
        "Type",
        "Start",
        "Unit",
        "Description",
    ];
    let mut rows = vec![headings.map(String::from)];
    for variable in declared_variables(fmu) {
        let start = variable.start.as_ref().map(Value::to_string);
        rows.push([
            variable.name.clone(),
            variable.causality.to_string(),
            variable.variability.to_string(),
            variable.type_name(),
            start.unwrap_or_default(),
            variable.unit.as_deref().unwrap_or_default().to_owned(),
            variable.description.clone(),
        ]);
    }
    console::table(&rows)
}

pub(super) fn to_json(fmu: &Fmu) -> serde_json::Value {
    let model = fmu.description();
    let experiment = model.default_experiment;
    let way = fmu.way();
    let mut info = json!({
        "model_name": model.model_name,
        "description": model.description,
        "fmi_version": model.fmi_version.to_string(),
        "generation_tool": model.generation_tool,
        "platforms": fmu.platforms(),
        "runs_from": way.as_ref().ok().map(|way| match way {
            Way::Binary => "binary",
            Way::Sources | Way::CompiledSources => "sources",
            Way::Wine => "wine",
        }),
        "cannot_run": way.as_ref().err().map(ToString::to_string),
        "model_exchange": model.model_exchange.as_ref().map(interface_json),
        "co_simulation": model.co_simulation.as_ref().map(interface_json),
        "scheduled_execution": model.has_scheduled_execution,
        "default_experiment": {
            "start_time": experiment.start_time,
            "stop_time": experiment.stop_time,
            "step_size": experiment.step_size,
            "tolerance": experiment.tolerance,
        },
        "states": model.states.len(),
        "event_indicators": model.event_indicator_count,
    });
    // The list can be very long, and `json!` would copy it.
    info["variables"] = declared_variables(fmu).map(variable_json).collect();
    info
}

fn interface_json(interface: &Interface) -> serde_json::Value {
    let mut object = json!({});
    for capability in CAPABILITIES {
        object[capability.json_key] = json!((capability.is_present)(interface));
    }
    object
}

fn variable_json(variable: &Variable) -> serde_json::Value {
    json!({
        "name": variable.name,
        "causality": variable.causality.to_string(),
        "variability": variable.variability.to_string(),
        "type": variable.type_name(),
        "start": variable.start.as_ref().map(value_json),
        "unit": variable.unit.as_deref(),
        "description": variable.description,
        "min": variable.min,
        "max": variable.max,
        "dimensions": variable.dimensions,
    })
}

fn value_json(value: &Value) -> serde_json::Value {
    match value {
        Value::Real(number) => json!(number),
        Value::Integer(number) => json!(number),
        Value::Unsigned(number) => json!(number),
        Value::Boolean(truth) => json!(truth),
        Value::Array(elements) => elements.iter().map(value_json).collect(),
        other => json!(other.to_string()),
    }
}
