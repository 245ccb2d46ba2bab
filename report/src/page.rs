//! Writes the page.

use mecsyco::{Ending, ModelStatistics, Summary, Value, ValueType};
use serde_json::json;

use crate::html::{escape, head, script_data, table};
use crate::{MAX_LISTED, Report, graph, series};

pub(crate) fn write(report: &Report, summary: &Summary) -> String {
    let total = |count: fn(&ModelStatistics) -> u64| summary.models.iter().map(count).sum::<u64>();
    let events = total(|model| model.events);
    let facts = [
        (
            "Simulated",
            format!(
                "{} to {} s",
                Value::Real(report.start_time),
                Value::Real(summary.end_time)
            ),
        ),
        ("Wall time", format!("{:.3} s", summary.wall_seconds)),
        ("Rows", grouped(summary.rows)),
        ("Events", grouped(events)),
        ("Steps", grouped(total(|model| model.steps))),
        ("FMI calls", grouped(total(|model| model.fmi_calls))),
    ];
    let facts: String = facts
        .iter()
        .map(|(name, value)| format!("<div><dt>{name}</dt><dd>{value}</dd></div>"))
        .collect();
    format!(
        r#"{head}<p class="lead">{description}</p>
<dl>{facts}</dl>
{alerts}
<div id="toolbar"><button id="zoom-in">Zoom in</button><button id="zoom-out">Zoom out</button><button id="reset">Whole run</button><span id="kinds"></span>
<span class="quiet">Drag to zoom, Shift-drag to pan, double-click for the whole run.</span></div>
<noscript><p class="alert">The plots need JavaScript.</p></noscript>
<div id="plots"></div>
<p class="quiet">{limits}</p>
{graph}
<h2>Statistics</h2>
{statistics}
<h2>Events</h2>
{events}
<p class="quiet">Written by mecsyco {version}.</p>
<script type="application/json" id="data">{data}</script>
<script>
{script}</script>
</html>
"#,
        head = head(&report.title),
        description = escape(&report.description),
        alerts = alerts(report, summary),
        limits = limits(report),
        graph = model_graph(report),
        statistics = statistics(summary),
        events = event_list(report, events),
        version = env!("CARGO_PKG_VERSION"),
        data = script_data(&data(report)),
        script = include_str!("page.js"),
    )
}

/// A count with its thousands set apart.
pub(crate) fn grouped(count: u64) -> String {
    if count < 1000 {
        count.to_string()
    } else {
        format!("{},{:03}", grouped(count / 1000), count % 1000)
    }
}

fn alerts(report: &Report, summary: &Summary) -> String {
    let ending = match &summary.ending {
        _ if report.failure.is_some() => report
            .failure
            .as_ref()
            .map(|cause| ("alert", format!("The run failed: {cause}"))),
        Ending::Completed => None,
        Ending::EndedBy(model) => Some(("note", format!("The model {model} ended the run."))),
        Ending::Failed(error) => Some(("alert", format!("The run failed: {error}"))),
        Ending::OutputFailed(error) => Some(("alert", format!("The run stopped: {error}"))),
        _ => Some(("alert", "The run was interrupted.".to_owned())),
    };
    let warnings = report
        .warnings
        .iter()
        .map(|warning| ("note", format!("Warning: {warning}")));
    ending
        .into_iter()
        .chain(warnings)
        .map(|(class, text)| format!("<p class=\"{class}\">{}</p>\n", escape(text)))
        .collect()
}

/// What the plots leave out.
fn limits(report: &Report) -> String {
    let numbers = report
        .columns
        .iter()
        .filter(|column| crate::plots::can_be_plotted(column))
        .count();
    let (shown, stride) = (report.series.columns().len(), report.series.stride);
    let notes = [
        (stride > 2).then(|| format!("The plots keep the least and the greatest value of every {stride} rows; the result file has them all.")),
        (shown < numbers).then(|| format!("{shown} of {numbers} variables are plotted; choose others with --output-variable.")),
        (numbers < report.columns.len()).then(|| "Variables that hold text or bytes are not plotted.".to_owned()),
        report.marks.is_thinned().then(|| "Events that lie close together share one mark.".to_owned()),
    ];
    notes.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

fn model_graph(report: &Report) -> String {
    match (report.outline.models.len(), graph::draw(&report.outline)) {
        (..=1, _) => String::new(),
        (_, Some(svg)) => format!("<h2>Models and links</h2>\n<div class=\"scroll\">{svg}</div>"),
        (count, None) => {
            format!(
                "<h2>Models and links</h2>\n<p class=\"quiet\">{count} models are too many to draw.</p>"
            )
        }
    }
}

fn statistics(summary: &Summary) -> String {
    let row = |model: &ModelStatistics| {
        vec![
            model.name.clone(),
            model
                .choices
                .as_ref()
                .map_or(model.solver.clone(), |choices| format!("auto: {choices}")),
            grouped(model.steps),
            grouped(model.fmi_calls),
            grouped(model.events),
        ]
    };
    let headings = ["Model", "Solver", "Steps", "FMI calls", "Events"];
    table(
        &headings,
        2,
        summary.models.iter().take(MAX_LISTED).map(row),
    ) + &left_out(
        MAX_LISTED,
        summary.models.len() as u64,
        "models",
        "--stats-file",
    )
}

fn event_list(report: &Report, count: u64) -> String {
    if count == 0 {
        return "<p class=\"quiet\">No event took place.</p>".to_owned();
    }
    let row = |event: &mecsyco::Event| {
        vec![
            Value::Real(event.time).to_string(),
            event.model.to_string(),
            event.kind.to_string(),
            event.detail.to_string(),
        ]
    };
    table(
        &["Time (s)", "Model", "Kind", "Detail"],
        4,
        report.events.iter().map(row),
    ) + &left_out(report.events.len(), count, "events", "--events-file")
}

fn left_out(listed: usize, count: u64, what: &str, option: &str) -> String {
    if count <= listed as u64 {
        return String::new();
    }
    format!(
        "<p class=\"quiet\">This lists {listed} of {} {what}; {option} has them all.</p>",
        grouped(count)
    )
}

fn data(report: &Report) -> serde_json::Value {
    let kept = report.series.columns();
    let place = |column: &usize| kept.binary_search(column).ok();
    let series = kept
        .iter()
        .zip(&report.series.values)
        .map(|(&column, values)| {
            let column = &report.columns[column];
            json!({
                "name": column.name,
                "model": column.model,
                "unit": column.unit,
                "about": column.description,
                "stepped": !column.is_continuous,
                "boolean": column.value_type == ValueType::Boolean,
                "values": series::rounded(values),
            })
        });
    let figures = report.figures.iter().map(|figure| {
        let panel = |panel: &crate::plots::Panel| json!({ "lines": panel.lines.iter().map(place).collect::<Vec<_>>(), "shade": panel.shade.as_ref().map(place) });
        json!({ "title": figure.title, "panels": figure.panels.iter().map(panel).collect::<Vec<_>>() })
    });
    let marks = report.marks.times.iter().flat_map(|(model, kinds)| {
        kinds
            .iter()
            .map(move |(kind, times)| json!({ "model": model, "kind": kind.to_string(), "times": times }))
    });
    json!({
        "times": report.series.times,
        "series": series.collect::<Vec<_>>(),
        "figures": figures.collect::<Vec<_>>(),
        "marks": marks.collect::<Vec<_>>(),
    })
}
