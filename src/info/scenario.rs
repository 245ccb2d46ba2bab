//! Describes the models of a scenario, as text and as JSON.

use mecsyco::devdess::Port;
use mecsyco::{ModelSummary, Plan};
use serde_json::json;

use super::fmu;
use crate::console;

pub(super) fn to_text(plan: &Plan) -> String {
    let models = plan.outline().models;
    let sections: Vec<_> = models.chunk_by(are_copies).map(copies_text).collect();
    sections.join("\n")
}

/// Whether one description serves both models.
fn are_copies(a: &ModelSummary, b: &ModelSummary) -> bool {
    a.kind == b.kind && signature(a) == signature(b)
}

/// The name of the model's FMU, or else all that is known of its ports.
fn signature(model: &ModelSummary) -> String {
    match &model.fmu {
        Some(fmu) => fmu.name().to_owned(),
        None => format!("{:?}", model.ports),
    }
}

fn copies_text(copies: &[ModelSummary]) -> String {
    let names: Vec<_> = copies.iter().map(|model| model.name.clone()).collect();
    let first = &copies[0];
    let details = match &first.fmu {
        Some(fmu) => fmu::to_text(fmu),
        None => ports_text(first),
    };
    let names = console::some_of(&names);
    format!("== {names} ({})\n\n{details}", first.kind)
}

fn ports_text(model: &ModelSummary) -> String {
    let mut rows = vec![["Port", "Causality", "Type", "Unit"].map(String::from)];
    for port in &model.ports.inputs {
        rows.push(port_row(port, "input"));
    }
    for port in &model.ports.outputs {
        rows.push(port_row(port, "output"));
    }
    console::table(&rows)
}

fn port_row(port: &Port, causality: &str) -> [String; 4] {
    [
        port.name.clone(),
        causality.to_owned(),
        port.value_type.to_string(),
        port.unit.as_deref().unwrap_or_default().to_owned(),
    ]
}

/// The span of a plan, and its models with their variables.
pub fn plan_json(plan: &Plan) -> serde_json::Value {
    let models: Vec<_> = plan.outline().models.iter().map(model_json).collect();
    json!({
        "description": plan.description(),
        "start_time": plan.span().start,
        "stop_time": plan.span().end,
        "models": models,
    })
}

fn model_json(model: &ModelSummary) -> serde_json::Value {
    let mut details = match &model.fmu {
        Some(fmu) => fmu::to_json(fmu),
        None => ports_json(model),
    };
    details["name"] = json!(model.name);
    details["kind"] = json!(model.kind);
    details
}

fn ports_json(model: &ModelSummary) -> serde_json::Value {
    let mut ports = Vec::new();
    for port in &model.ports.inputs {
        ports.push(port_json(port, "input"));
    }
    for port in &model.ports.outputs {
        ports.push(port_json(port, "output"));
    }
    json!({ "variables": ports })
}

fn port_json(port: &Port, causality: &str) -> serde_json::Value {
    json!({
        "name": port.name,
        "causality": causality,
        "type": port.value_type.to_string(),
        "unit": port.unit.as_deref().filter(|unit| !unit.is_empty()),
    })
}
