//! What a run did, in words and as JSON.

use mecsyco::{Column, Ending, FederateStatistics, ModelStatistics, Summary, Value};
use serde_json::json;

use crate::arguments::Simulate;
use crate::console::{count, some_of, table};

pub(super) const MAX_VALUES: usize = 12;
const MAX_MODELS: usize = 8;

fn total(run: &Summary, count: fn(&ModelStatistics) -> u64) -> u64 {
    run.models.iter().map(count).sum()
}

pub(super) fn statistics(run: &Summary) -> serde_json::Value {
    let model = |model: &ModelStatistics| {
        let ModelStatistics {
            solver,
            choices,
            wall_seconds,
            steps,
            fmi_calls,
            events,
            ..
        } = model;
        (
            model.name.clone(),
            json!({ "solver": solver, "choices": choices, "wall_seconds": wall_seconds, "steps": steps, "fmi_calls": fmi_calls, "events": events }),
        )
    };
    let federate = |federate: &FederateStatistics| {
        let FederateStatistics {
            name,
            requests,
            grants,
            updates,
            reflections,
            waiting_seconds,
            ..
        } = federate;
        let counts = json!({ "requests": requests, "grants": grants, "updates": updates, "reflections": reflections, "waiting_seconds": waiting_seconds });
        (name.clone(), counts)
    };
    json!({
        "outcome": match run.ending {
            _ if crate::guard::incident().is_some() => "failed",
            Ending::Completed => "completed",
            Ending::EndedBy(_) => "ended by a model",
            Ending::Interrupted => "interrupted",
            _ => "failed",
        },
        "end_time": run.end_time,
        "wall_seconds": run.wall_seconds,
        "steps": total(run, |model| model.steps),
        "fmi_calls": total(run, |model| model.fmi_calls),
        "events": total(run, |model| model.events),
        "rows": run.rows,
        "threads": run.threads,
        "processes": run.processes,
        "synchronization_messages": run.synchronization_messages,
        "federates": run.federates.iter().map(federate).collect::<serde_json::Map<_, _>>(),
        "models": run.models.iter().map(model).collect::<serde_json::Map<_, _>>(),
    })
}

/// What `auto` did, for each model on which it did more than stay with its first choice.
pub(super) fn changes_of_solver(run: &Summary) -> impl Iterator<Item = String> {
    let note = |model: &ModelStatistics| {
        let choices = model
            .choices
            .as_ref()
            .filter(|choices| **choices != model.solver)?;
        Some(format!("for `{}`, auto chose {choices}", model.name))
    };
    run.models.iter().filter_map(note).take(MAX_MODELS)
}

pub(super) fn words(
    title: &str,
    start: f64,
    run: &Summary,
    columns: &[Column],
    last_row: &[Value],
    options: &Simulate,
) -> String {
    let more = |all: usize, shown: usize| {
        if all > shown {
            format!("  and {} more\n", all - shown)
        } else {
            String::new()
        }
    };
    let model = |model: &ModelStatistics| {
        let calls = if model.fmi_calls > 0 {
            count(model.fmi_calls, "FMI call")
        } else {
            String::new()
        };
        [
            model.name.clone(),
            model.solver.clone()
                + if model.choices.is_some() {
                    " (auto)"
                } else {
                    ""
                },
            count(model.steps, "step"),
            count(model.events, "event"),
            calls,
        ]
    };
    let value = |(column, value): (&Column, &Value)| {
        let short = |number: f64| Value::Real(format!("{number:.6e}").parse().unwrap_or(number));
        let word = |value: &Value| {
            if let Value::Real(number) = *value {
                short(number)
            } else {
                value.clone()
            }
            .to_string()
        };
        let words: Vec<_> = value.elements().iter().map(word).collect();
        [
            column.name.clone(),
            format!("{} {}", some_of(&words), column.unit),
        ]
    };
    let federate = |federate: &FederateStatistics| {
        [
            federate.name.clone(),
            count(federate.grants, "grant"),
            count(federate.updates, "update"),
            count(federate.reflections, "reflection"),
            format!("waited {:.3} s", federate.waiting_seconds),
        ]
    };
    let written = [
        ("events", &options.events_file),
        ("statistics", &options.stats_file),
        ("report", &options.report),
    ];
    let written = written.into_iter().filter_map(|(what, path)| {
        Some(format!(
            "Wrote the {what} to {}\n",
            path.as_ref()?.display()
        ))
    });
    let advice = options.report.is_none().then_some(
        "For the whole result add --output-file FILE.csv, and for plots --report FILE.html.\n",
    );
    [
        format!(
            "Simulated {title} from {} to {} s in {:.3} s.\n",
            Value::Real(start),
            Value::Real(run.end_time),
            run.wall_seconds
        ),
        table(
            &run.models
                .iter()
                .take(MAX_MODELS)
                .map(model)
                .collect::<Vec<_>>(),
        ),
        more(run.models.len(), MAX_MODELS),
        changes_of_solver(run)
            .map(|note| format!("  {note}\n"))
            .collect(),
        if run.federates.is_empty() {
            String::new()
        } else {
            "Federates:\n".to_owned()
        },
        table(
            &run.federates
                .iter()
                .take(MAX_MODELS)
                .map(federate)
                .collect::<Vec<_>>(),
        ),
        more(run.federates.len(), MAX_MODELS),
        if last_row.is_empty() {
            String::new()
        } else {
            "Final values:\n".to_owned()
        },
        table(&columns.iter().zip(last_row).map(value).collect::<Vec<_>>()),
        more(columns.len(), MAX_VALUES),
        written.chain(advice.map(String::from)).collect(),
    ]
    .concat()
}
