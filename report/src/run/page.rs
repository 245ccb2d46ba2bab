//! Writes the HTML of the page about a run. `page.js` draws the plots in the browser.

use mecsyco::{Ending, Summary, Value};
use serde_json::json;

use super::{MAX_LISTED, Report, graph};
use crate::html::{facts, foot, head, paragraph, plot_area, table, variable_data, with_commas};
use crate::series::{can_be_plotted, rounded};

pub(super) fn write(report: &Report, summary: &Summary) -> String {
    format!(
        r#"{head}{description}
{facts}
{alerts}
{plots}
{omissions}
{graph}
<h2>Statistics</h2>
{statistics}
<h2>Events</h2>
{events}
{foot}"#,
        head = head(&report.title),
        description = paragraph("lead", &report.description),
        facts = facts_of_run(report, summary),
        alerts = alerts(report, summary),
        plots = plot_area("Drag to zoom, Shift-drag to pan, double-click for the whole run."),
        omissions = paragraph("quiet", &omissions(report)),
        graph = model_graph(report),
        statistics = statistics(summary),
        events = event_list(report, event_count(summary)),
        foot = foot(&plot_data(report), &[include_str!("page.js")]),
    )
}

fn event_count(summary: &Summary) -> u64 {
    summary.models.iter().map(|model| model.events).sum()
}

/// The figures at the top of the page.
fn facts_of_run(report: &Report, summary: &Summary) -> String {
    let start = Value::Real(report.start_time);
    let end = Value::Real(summary.end_time);
    let steps = summary.models.iter().map(|model| model.steps).sum();
    let fmi_calls = summary.models.iter().map(|model| model.fmi_calls).sum();
    facts(&[
        ("Simulated", format!("{start} to {end} s")),
        ("Wall time", format!("{:.3} s", summary.wall_seconds)),
        ("Rows", with_commas(summary.rows)),
        ("Events", with_commas(event_count(summary))),
        ("Steps", with_commas(steps)),
        ("FMI calls", with_commas(fmi_calls)),
    ])
}

/// Why the run ended, unless it reached its stop time, and the warnings.
fn alerts(report: &Report, summary: &Summary) -> String {
    let mut html = String::new();
    let mut add = |class: &str, text: &str| {
        html += &paragraph(class, text);
        html += "\n";
    };
    if let Some(cause) = &report.failure {
        add("alert", &format!("The run failed: {cause}"));
    } else {
        match &summary.ending {
            Ending::Completed => {}
            Ending::EndedBy(model) => add("note", &format!("The model {model} ended the run.")),
            Ending::Failed(error) => add("alert", &format!("The run failed: {error}")),
            Ending::OutputFailed(error) => add("alert", &format!("The run stopped: {error}")),
            _ => add("alert", "The run was interrupted."),
        }
    }
    for warning in &report.warnings {
        add("note", &format!("Warning: {warning}"));
    }
    html
}

/// Says what the plots leave out.
fn omissions(report: &Report) -> String {
    let mut notes = Vec::new();
    if report.series.is_thinned() {
        notes.push(format!(
            "The plots keep the least and the greatest value of every {} rows; the result file has them all.",
            report.series.bucket_size
        ));
    }
    let shown = report.plotted.len();
    let numbers = report
        .columns
        .iter()
        .filter(|column| can_be_plotted(column))
        .count();
    if shown < numbers {
        notes.push(format!(
            "{shown} of {numbers} variables are plotted; choose others with --output-variable."
        ));
    }
    if numbers < report.columns.len() {
        notes.push("Variables that hold text or bytes are not plotted.".to_owned());
    }
    if report.marks.is_thinned() {
        notes.push("Events that lie close together share one mark.".to_owned());
    }
    notes.join(" ")
}

fn model_graph(report: &Report) -> String {
    let outline = &report.outline;
    let count = outline.models.len();
    if count <= 1 {
        return String::new();
    }
    let content = match graph::draw(outline) {
        Some(svg) => format!("<div class=\"scroll\">{svg}</div>"),
        None => paragraph("quiet", &format!("{count} models are too many to draw.")),
    };
    format!("<h2>Models and links</h2>\n{content}")
}

fn statistics(summary: &Summary) -> String {
    let mut rows = Vec::new();
    for model in summary.models.iter().take(MAX_LISTED) {
        let solver = match &model.choices {
            Some(choices) => format!("auto: {choices}"),
            None => model.solver.clone(),
        };
        rows.push(vec![
            model.name.clone(),
            solver,
            with_commas(model.steps),
            with_commas(model.fmi_calls),
            with_commas(model.events),
        ]);
    }
    let headings = ["Model", "Solver", "Steps", "FMI calls", "Events"];
    let count = summary.models.len() as u64;
    table(&headings, 2, &rows) + &note_if_cut_short(rows.len(), count, "models", "--stats-file")
}

fn event_list(report: &Report, count: u64) -> String {
    if count == 0 {
        return paragraph("quiet", "No event took place.");
    }
    let mut rows = Vec::new();
    for event in &report.listed_events {
        rows.push(vec![
            Value::Real(event.time).to_string(),
            event.model.to_string(),
            event.kind.to_string(),
            event.detail.to_string(),
        ]);
    }
    let headings = ["Time (s)", "Model", "Kind", "Detail"];
    table(&headings, headings.len(), &rows)
        + &note_if_cut_short(rows.len(), count, "events", "--events-file")
}

/// For a table that lists only some of `count` things, says which option gives all of them.
fn note_if_cut_short(listed: usize, count: u64, things: &str, option: &str) -> String {
    if count <= listed as u64 {
        return String::new();
    }
    let count = with_commas(count);
    let note = format!("This lists {listed} of {count} {things}; {option} has them all.");
    paragraph("quiet", &note)
}

/// What `page.js` draws.
fn plot_data(report: &Report) -> serde_json::Value {
    json!({
        "times": report.series.times,
        "series": series_data(report),
        "figures": figure_data(report),
        "marks": mark_data(report),
    })
}

fn series_data(report: &Report) -> Vec<serde_json::Value> {
    let mut list = Vec::new();
    for (&column, values) in report.plotted.iter().zip(&report.series.values) {
        let mut entry = variable_data(&report.columns[column]);
        entry["values"] = json!(rounded(values));
        list.push(entry);
    }
    list
}

fn figure_data(report: &Report) -> Vec<serde_json::Value> {
    // The script has only the plotted columns, so panels refer to their places in that list.
    let series_index = |column: &usize| report.plotted.binary_search(column).ok();
    let mut list = Vec::new();
    for figure in &report.figures {
        let mut panels = Vec::new();
        for panel in &figure.panels {
            let lines: Vec<_> = panel.lines.iter().map(series_index).collect();
            let shade = panel.shade.as_ref().and_then(series_index);
            panels.push(json!({ "lines": lines, "shade": shade }));
        }
        list.push(json!({ "title": figure.title, "panels": panels }));
    }
    list
}

fn mark_data(report: &Report) -> Vec<serde_json::Value> {
    let mut list = Vec::new();
    for (model, by_kind) in &report.marks.times {
        for (kind, times) in by_kind {
            list.push(json!({ "model": model, "kind": kind.to_string(), "times": times }));
        }
    }
    list
}
