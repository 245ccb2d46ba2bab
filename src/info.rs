//! `mecsyco info`.

use std::path::Path;

use fmi_bridge::{Fmu, Interface, Value, Variable};
use mecsyco::ModelSummary;
use serde_json::json;

use crate::console;
use crate::failure::{Failure, Outcome};
use crate::target::Target;

pub(crate) fn run(target: &Path, as_json: bool, starts_programs: bool) -> Outcome {
    let target = Target::new(target, None)?;
    if !target.is_scenario() {
        let fmu = Fmu::open(&target.path).map_err(Failure::input)?;
        fmu.description()
            .warnings
            .iter()
            .for_each(|warning| console::warn(&format!("{}: {warning}", fmu.name())));
        return if as_json {
            console::print_json(&fmu_json(&fmu))
        } else {
            console::print(&fmu_text(&fmu))
        };
    }
    let plan = target.inspect(starts_programs)?.plan()?;
    plan.warnings()
        .iter()
        .for_each(|warning| console::warn(warning));
    let models = plan.outline().models;
    if as_json {
        let (span, models) = (
            plan.span(),
            models.iter().map(model_json).collect::<Vec<_>>(),
        );
        return console::print_json(
            &json!({ "description": plan.description(), "start_time": span.start, "stop_time": span.end, "models": models }),
        );
    }
    // Copies of a model are described once.
    let source = |model: &ModelSummary| {
        (
            model.kind.clone(),
            model
                .fmu
                .as_ref()
                .map_or_else(|| format!("{:?}", model.ports), |fmu| fmu.name().to_owned()),
        )
    };
    let describe = |copies: &[ModelSummary]| {
        let names: Vec<_> = copies.iter().map(|model| model.name.clone()).collect();
        let details = copies[0]
            .fmu
            .as_ref()
            .map_or_else(|| ports_text(&copies[0]), fmu_text);
        format!(
            "== {} ({})\n\n{details}",
            console::some_of(&names),
            copies[0].kind
        )
    };
    console::print(
        &models
            .chunk_by(|a, b| source(a) == source(b))
            .map(describe)
            .collect::<Vec<_>>()
            .join("\n"),
    )
}

fn capabilities(interface: &Interface) -> [(&'static str, &'static str, bool); 8] {
    [
        (
            "needs_execution_tool",
            "needs its exporting tool",
            interface.needs_execution_tool,
        ),
        ("can_save_state", "rollback", interface.can_save_state),
        (
            "can_serialize_state",
            "serializable state",
            interface.can_serialize_state,
        ),
        (
            "provides_directional_derivatives",
            "directional derivatives",
            interface.provides_directional_derivatives,
        ),
        (
            "can_vary_step_size",
            "variable step",
            interface.can_vary_step_size,
        ),
        (
            "can_interpolate_inputs",
            "input derivatives",
            interface.can_interpolate_inputs,
        ),
        (
            "provides_output_derivatives",
            "output derivatives",
            interface.max_output_derivative_order > 0,
        ),
        ("has_event_mode", "event mode", interface.has_event_mode),
    ]
}

/// The variables, without the elements of arrays.
fn declared(fmu: &Fmu) -> impl Iterator<Item = &Variable> {
    fmu.description()
        .variables
        .iter()
        .filter(|variable| variable.element_of.is_none())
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

fn fmu_text(fmu: &Fmu) -> String {
    let model = fmu.description();
    let interface = |interface: &Option<Interface>| {
        let words = |interface| {
            capabilities(interface)
                .into_iter()
                .filter(|capability| capability.2)
                .map(|capability| capability.1)
        };
        interface.as_ref().map_or("no".to_owned(), |interface| {
            ["yes"]
                .into_iter()
                .chain(words(interface))
                .collect::<Vec<_>>()
                .join(", ")
        })
    };
    let experiment = model.default_experiment;
    let parts = [
        ("start", experiment.start_time, " s"),
        ("stop", experiment.stop_time, " s"),
        ("step", experiment.step_size, " s"),
        ("tolerance", experiment.tolerance, ""),
    ];
    let experiment: Vec<_> = parts
        .into_iter()
        .filter_map(|(name, number, unit)| Some(format!("{name} {}{unit}", Value::Real(number?))))
        .collect();
    let or_none = |items: Vec<String>| {
        if items.is_empty() {
            "none".to_owned()
        } else {
            items.join(", ")
        }
    };
    let facts = [
        ("Model", model.model_name.clone()),
        ("Description", model.description.clone()),
        ("FMI version", model.fmi_version.to_string()),
        ("Exported by", model.generation_tool.clone()),
        (
            "Platforms",
            or_none(fmu.platforms())
                + if fmu.check_platform().is_ok() {
                    ""
                } else {
                    " (it cannot run here)"
                },
        ),
        ("Model exchange", interface(&model.model_exchange)),
        ("Co-simulation", interface(&model.co_simulation)),
        (
            "Scheduled execution",
            if model.has_scheduled_execution {
                "yes (not supported)"
            } else {
                ""
            }
            .to_owned(),
        ),
        ("Default experiment", or_none(experiment)),
        ("States", model.states.len().to_string()),
        ("Event indicators", model.event_indicator_count.to_string()),
    ];
    let facts: Vec<_> = facts
        .into_iter()
        .filter(|(_, fact)| !fact.is_empty())
        .map(|(name, fact)| [name.to_owned(), fact])
        .collect();
    let row = |variable: &Variable| {
        [
            variable.name.clone(),
            variable.causality.to_string(),
            variable.variability.to_string(),
            variable.type_name(),
            variable
                .start
                .as_ref()
                .map(Value::to_string)
                .unwrap_or_default(),
            variable.unit.as_deref().unwrap_or_default().to_owned(),
            variable.description.clone(),
        ]
    };
    let headings = [
        "Variable",
        "Causality",
        "Variability",
        "Type",
        "Start",
        "Unit",
        "Description",
    ]
    .map(String::from);
    let variables: Vec<_> = [headings]
        .into_iter()
        .chain(declared(fmu).map(row))
        .collect();
    format!("{}\n{}", console::table(&facts), console::table(&variables))
}

fn ports(model: &ModelSummary) -> impl Iterator<Item = [String; 4]> {
    let lists = [
        ("input", &model.ports.inputs),
        ("output", &model.ports.outputs),
    ];
    let all = lists
        .into_iter()
        .flat_map(|(causality, ports)| ports.iter().map(move |port| (causality, port)));
    all.map(|(causality, port)| {
        [
            port.name.clone(),
            causality.to_owned(),
            port.value_type.to_string(),
            port.unit.as_deref().unwrap_or_default().to_owned(),
        ]
    })
}

fn ports_text(model: &ModelSummary) -> String {
    console::table(
        &[["Port", "Causality", "Type", "Unit"].map(String::from)]
            .into_iter()
            .chain(ports(model))
            .collect::<Vec<_>>(),
    )
}

fn model_json(model: &ModelSummary) -> serde_json::Value {
    let port = |[name, causality, value_type, unit]: [String; 4]| json!({ "name": name, "causality": causality, "type": value_type, "unit": Some(unit).filter(|unit| !unit.is_empty()) });
    let mut details = model.fmu.as_ref().map_or_else(
        || json!({ "variables": ports(model).map(port).collect::<Vec<_>>() }),
        fmu_json,
    );
    (details["name"], details["kind"]) = (json!(model.name), json!(model.kind));
    details
}

fn fmu_json(fmu: &Fmu) -> serde_json::Value {
    let model = fmu.description();
    let interface = |interface: &Interface| {
        capabilities(interface)
            .into_iter()
            .map(|(key, _, has)| (key.to_owned(), json!(has)))
            .collect::<serde_json::Map<_, _>>()
    };
    let variable = |variable: &Variable| {
        json!({
            "name": variable.name,
            "causality": variable.causality.to_string(),
            "variability": variable.variability.to_string(),
            "type": variable.type_name(),
            "start": variable.start.as_ref().map(value_json),
            "unit": variable.unit.as_deref(),
            "description": variable.description,
        })
    };
    let experiment = model.default_experiment;
    let mut info = json!({
        "model_name": model.model_name,
        "description": model.description,
        "fmi_version": model.fmi_version.to_string(),
        "generation_tool": model.generation_tool,
        "platforms": fmu.platforms(),
        "model_exchange": model.model_exchange.as_ref().map(interface),
        "co_simulation": model.co_simulation.as_ref().map(interface),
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
    info["variables"] = declared(fmu).map(variable).collect();
    info
}
