//! The outcome of a comparison, in words and as JSON.

use mecsyco_report::Measurement;
use serde_json::json;

use super::trial::Setting;

/// A run that has ended, or why it has not.
pub(super) type Row = (Setting, Result<Measurement, String>);

pub(super) fn heading() -> String {
    line(
        [
            "Solver",
            "Setting",
            "Error",
            "Event error",
            "Wall time",
            "FMI calls",
            "Steps",
        ]
        .map(String::from),
    )
}

fn line([solver, setting, error, event_error, seconds, calls, steps]: [String; 7]) -> String {
    format!(
        "{solver:13} {setting:10} {error:>8} {event_error:>12} {seconds:>12} {calls:>13} {steps:>12}\n"
    )
}

pub(super) fn label(setting: Setting) -> String {
    let short: f64 = format!("{:.2e}", setting.value)
        .parse()
        .unwrap_or(setting.value);
    format!(
        "{} {short:e}",
        if setting.key() == "tolerance" {
            "tol"
        } else {
            "step"
        }
    )
}

pub(super) fn words((setting, outcome): &Row) -> String {
    match outcome {
        Ok(run) => line([
            run.solver.clone(),
            run.setting.clone(),
            run.error.map_or("-".into(), |error| format!("{error:.1e}")),
            run.event_time_error
                .map_or("-".into(), |error| format!("{error:.1e} s")),
            format!("{:.2} ms", 1e3 * run.wall_seconds),
            indicatif::HumanCount(run.fmi_calls).to_string(),
            indicatif::HumanCount(run.steps).to_string(),
        ]),
        Err(cause) => format!("{:13} {:10} {cause}\n", setting.method(), label(*setting)),
    }
}

/// Names the fastest run for each of some levels of error that the reference can resolve.
pub(super) fn advice(rows: &[Row], floor: f64) -> String {
    let fastest = |level: f64| {
        let runs = rows
            .iter()
            .filter_map(|(setting, outcome)| Some((setting, outcome.as_ref().ok()?)));
        let good = runs.filter(|(_, run)| run.error.is_some_and(|error| error <= level));
        let (setting, _) = good.min_by(|a, b| a.1.wall_seconds.total_cmp(&b.1.wall_seconds))?;
        Some(format!(
            "Fastest with an error below {level:e}: {}\n",
            setting.options()
        ))
    };
    [1e-2, 1e-4, 1e-6]
        .into_iter()
        .filter(|&level| level > floor)
        .filter_map(fastest)
        .collect()
}

pub(super) fn to_json((setting, outcome): &Row) -> serde_json::Value {
    let mut row = match outcome {
        Ok(run) => json!({
            "error": run.error,
            "event_time_error": run.event_time_error,
            "wall_seconds": run.wall_seconds,
            "fmi_calls": run.fmi_calls,
            "steps": run.steps,
        }),
        Err(cause) => json!({ "failure": cause }),
    };
    (row["solver"], row[setting.key()]) = (json!(setting.method()), json!(setting.value));
    row
}
