//! The parts of the summary that is printed when no result file is asked for.

use mecsyco::{Column, FederateStatistics, ModelStatistics, Summary, Value};

use crate::arguments::Simulate;
use crate::console::{self, count};

/// The number of final values that are shown.
pub(super) const MAX_VALUES: usize = 12;
/// The number of models, and of federates, that are shown.
const MAX_MODELS: usize = 8;
/// The significant digits of a final value.
const DIGITS: usize = 7;

/// The span of the run, and the work of its models and federates.
pub(super) fn work(title: &str, start_time: f64, run: &Summary) -> String {
    let mut text = format!(
        "Simulated {title} from {} to {} s in {:.3} s.\n",
        Value::Real(start_time),
        Value::Real(run.end_time),
        run.wall_seconds
    );
    text += &console::short_table(&run.models, MAX_MODELS, model_row);
    for note in changes_of_solver(run) {
        text += &format!("  {note}\n");
    }
    if !run.federates.is_empty() {
        text += "Federates:\n";
        text += &console::short_table(&run.federates, MAX_MODELS, federate_row);
    }
    text
}

fn model_row(model: &ModelStatistics) -> [String; 5] {
    let mut solver = model.solver.clone();
    if model.choices.is_some() {
        solver += " (auto)";
    }
    let calls = if model.fmi_calls > 0 {
        count(model.fmi_calls, "FMI call")
    } else {
        String::new()
    };
    [
        model.name.clone(),
        solver,
        count(model.steps, "step"),
        count(model.events, "event"),
        calls,
    ]
}

fn federate_row(federate: &FederateStatistics) -> [String; 5] {
    [
        federate.name.clone(),
        count(federate.grants, "grant"),
        count(federate.updates, "update"),
        count(federate.reflections, "reflection"),
        format!("waited {:.3} s", federate.waiting_seconds),
    ]
}

/// A note for each model on which `auto` did more than stay with its first choice of solver.
pub(super) fn changes_of_solver(run: &Summary) -> Vec<String> {
    let mut notes = Vec::new();
    for model in &run.models {
        if let Some(choices) = &model.choices
            && *choices != model.solver
            && notes.len() < MAX_MODELS
        {
            notes.push(format!("for `{}`, auto chose {choices}", model.name));
        }
    }
    notes
}

/// `last_row` holds the first [`MAX_VALUES`] values of the last row.
pub(super) fn final_values(columns: &[Column], last_row: &[Value]) -> String {
    let mut rows = Vec::new();
    for (column, value) in columns.iter().zip(last_row) {
        let value = format!("{} {}", short_text(value), column.unit);
        rows.push([column.name.clone(), value]);
    }
    let mut text = String::new();
    if !last_row.is_empty() {
        text += "Final values:\n";
    }
    text += &console::table(&rows);
    text += &console::rows_left_out(columns.len(), MAX_VALUES);
    text
}

/// A value with few digits, and an array with few elements.
pub(crate) fn short_text(value: &Value) -> String {
    let elements: Vec<_> = value.elements().iter().map(short_element).collect();
    console::some_of(&elements)
}

fn short_element(value: &Value) -> String {
    match *value {
        Value::Real(number) => Value::Real(console::rounded(number, DIGITS)).to_string(),
        _ => value.to_string(),
    }
}

/// The files that were written, and how to get more.
pub(crate) fn written_files(options: &Simulate, has_state: bool) -> String {
    let mut text = String::new();
    if let Some(path) = &options.events_file {
        text += &format!("Wrote the events to {}\n", path.display());
    }
    if let Some(path) = &options.stats_file {
        text += &format!("Wrote the statistics to {}\n", path.display());
    }
    if let Some(path) = &options.save_state
        && has_state
    {
        text += &format!("Saved the state in {}\n", path.display());
    }
    if let Some(path) = &options.report {
        text += &format!("Wrote the report to {}\n", path.display());
    } else {
        text +=
            "For the whole result add --output-file FILE.csv, and for plots --report FILE.html.\n";
    }
    text
}
