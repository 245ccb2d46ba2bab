//! The outcome of a comparison, as text and as JSON.

use indicatif::HumanCount;
use mecsyco_report::Measurement;
use serde_json::json;

use super::sweeps::Candidate;

/// The errors for which the fastest run is named.
const ERROR_LEVELS: [f64; 3] = [1e-2, 1e-4, 1e-6];

pub(super) struct Row {
    pub(super) candidate: Candidate,
    /// The error and the cost of the run, or why it has not reached its end.
    pub(super) outcome: Result<Measurement, String>,
}

impl Row {
    pub(super) fn to_text(&self) -> String {
        let run = match &self.outcome {
            Ok(run) => run,
            Err(cause) => {
                let method = self.candidate.method();
                return format!("{method:13} {:10} {cause}\n", self.candidate.label());
            }
        };
        let error = match run.error {
            Some(error) => format!("{error:.1e}"),
            None => "-".to_owned(),
        };
        let event_error = match run.event_time_error {
            Some(seconds) => format!("{seconds:.1e} s"),
            None => "-".to_owned(),
        };
        line([
            &run.solver,
            &run.setting,
            &error,
            &event_error,
            &format!("{:.2} ms", 1e3 * run.wall_seconds),
            &HumanCount(run.fmi_calls).to_string(),
            &HumanCount(run.steps).to_string(),
        ])
    }

    pub(super) fn to_json(&self) -> serde_json::Value {
        let mut row = match &self.outcome {
            Ok(run) => json!({
                "error": run.error,
                "event_time_error": run.event_time_error,
                "wall_seconds": run.wall_seconds,
                "fmi_calls": run.fmi_calls,
                "steps": run.steps,
            }),
            Err(cause) => json!({ "failure": cause }),
        };
        row["solver"] = json!(self.candidate.method());
        row[self.candidate.key()] = json!(self.candidate.value);
        row
    }
}

pub(super) fn heading() -> String {
    line([
        "Solver",
        "Setting",
        "Error",
        "Event error",
        "Wall time",
        "FMI calls",
        "Steps",
    ])
}

/// The widths are fixed, since each line is printed as soon as its run has ended.
fn line(cells: [&str; 7]) -> String {
    let [solver, setting, error, event_error, seconds, calls, steps] = cells;
    format!(
        "{solver:13} {setting:10} {error:>8} {event_error:>12} {seconds:>12} {calls:>13} {steps:>12}\n"
    )
}

/// Names the fastest run for each level of error that is above the reference's own.
pub(super) fn advice(rows: &[Row], reference_error: f64) -> String {
    let mut text = String::new();
    for level in ERROR_LEVELS {
        if level > reference_error
            && let Some(candidate) = fastest_within(level, rows)
        {
            let options = candidate.options();
            text += &format!("Fastest with an error below {level:e}: {options}\n");
        }
    }
    text
}

fn fastest_within(level: f64, rows: &[Row]) -> Option<Candidate> {
    let mut fastest = None;
    let mut least_seconds = f64::INFINITY;
    for row in rows {
        let Ok(run) = &row.outcome else { continue };
        let is_accurate = run.error.is_some_and(|error| error <= level);
        if is_accurate && run.wall_seconds < least_seconds {
            least_seconds = run.wall_seconds;
            fastest = Some(row.candidate);
        }
    }
    fastest
}
