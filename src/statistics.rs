//! The JSON of `--stats-file`.

use mecsyco::{Ending, FederateStatistics, ModelStatistics, Summary};
use serde_json::json;

use crate::guard;

/// The content of the statistics file of a run.
pub fn statistics_json(run: &Summary) -> serde_json::Value {
    let mut federates = json!({});
    for federate in &run.federates {
        federates[&federate.name] = federate_json(federate);
    }
    let mut models = json!({});
    for model in &run.models {
        models[&model.name] = model_json(model);
    }
    let steps: u64 = run.models.iter().map(|model| model.steps).sum();
    let fmi_calls: u64 = run.models.iter().map(|model| model.fmi_calls).sum();
    let events: u64 = run.models.iter().map(|model| model.events).sum();
    json!({
        "outcome": outcome(&run.ending),
        "end_time": run.end_time,
        "wall_seconds": run.wall_seconds,
        "steps": steps,
        "fmi_calls": fmi_calls,
        "events": events,
        "rows": run.rows,
        "threads": run.threads,
        "processes": run.processes,
        "synchronization_messages": run.synchronization_messages,
        "federates": federates,
        "models": models,
    })
}

fn outcome(ending: &Ending) -> &'static str {
    // The guard stops a run after a crash or a timeout, which the run takes for an interruption.
    if guard::incident().is_some() {
        return "failed";
    }
    match ending {
        Ending::Completed => "completed",
        Ending::EndedBy(_) => "ended by a model",
        Ending::Interrupted => "interrupted",
        _ => "failed",
    }
}

fn model_json(model: &ModelStatistics) -> serde_json::Value {
    json!({
        "solver": model.solver,
        "choices": model.choices,
        "wall_seconds": model.wall_seconds,
        "steps": model.steps,
        "fmi_calls": model.fmi_calls,
        "events": model.events,
    })
}

fn federate_json(federate: &FederateStatistics) -> serde_json::Value {
    json!({
        "requests": federate.requests,
        "grants": federate.grants,
        "updates": federate.updates,
        "reflections": federate.reflections,
        "waiting_seconds": federate.waiting_seconds,
    })
}
