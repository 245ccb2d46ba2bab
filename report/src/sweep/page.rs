//! Writes the HTML of the page about a sweep. `page.js` draws the plots in the browser.

use super::{MAX_PARAMETERS, SweepReport, data};
use crate::html::{facts, foot, head, paragraph, plot_area, table, with_commas};

pub(super) fn write(report: &SweepReport, wall_seconds: f64, stopped: Option<&str>) -> String {
    format!(
        r#"{head}{description}
{facts}
{alerts}
{omissions}
{plots}
<h2 id="cases">Cases</h2>
{cases}
{foot}"#,
        head = head(&report.title),
        description = paragraph("lead", &report.description),
        facts = facts(&[
            ("Cases", with_commas(report.selection.case_count())),
            ("Failed", with_commas(report.selection.failure_count)),
            ("Rows", with_commas(report.row_count)),
            ("Wall time", format!("{wall_seconds:.3} s")),
        ]),
        alerts = alerts(report, stopped),
        omissions = paragraph("quiet", &omissions(report)),
        plots = plot_area("Drag to zoom, Shift-drag to pan, click a case to pin it."),
        cases = case_table(report),
        foot = foot(
            &data::plot_data(report),
            &[
                include_str!("parameters.js"),
                include_str!("colours.js"),
                include_str!("focus.js"),
                include_str!("panels.js"),
                include_str!("lines.js"),
                include_str!("dots.js"),
                include_str!("page.js")
            ]
        ),
    )
}

/// Why the sweep stopped, how many cases have failed, and the warnings.
fn alerts(report: &SweepReport, stopped: Option<&str>) -> String {
    let mut alerts = Vec::new();
    if let Some(cause) = stopped {
        alerts.push(paragraph(
            "alert",
            &format!("The sweep stopped early: {cause}"),
        ));
    }
    if report.selection.failure_count > 0 {
        alerts.push(format!(
            r##"<p class="alert">{} of {} cases failed. <a href="#cases">The table</a> says why.</p>"##,
            with_commas(report.selection.failure_count),
            with_commas(report.selection.case_count()),
        ));
    }
    for warning in &report.warnings {
        let count = with_commas(warning.count);
        let place = match (warning.first_case, warning.count) {
            (None, 1) => String::new(),
            (None, _) => format!(", {count} times"),
            (Some(case), 1) => format!(" in case {case}"),
            (Some(case), _) => format!(", {count} times from case {case} on"),
        };
        alerts.push(paragraph(
            "note",
            &format!("Warning{place}: {}", warning.message),
        ));
    }
    if report.unlisted_warning_count > 0 {
        let count = with_commas(report.unlisted_warning_count);
        alerts.push(paragraph(
            "note",
            &format!("Warnings that are not listed: {count}."),
        ));
    }
    alerts.join("\n")
}

/// Says what the plots leave out.
fn omissions(report: &SweepReport) -> String {
    let selection = &report.selection;
    let mut notes = Vec::new();
    let drawn = selection.drawn();
    if (drawn.len() as u64) < selection.drawable_count() {
        let failures = if selection.failure_count > 0 {
            " and the first that failed"
        } else {
            ""
        };
        notes.push(format!(
            "The lines show {} of {} cases: an even sample{failures}. The band reaches from the least to the greatest value of all cases.",
            drawn.len(),
            with_commas(selection.case_count()),
        ));
    }
    let kept = selection.kept().len() as u64;
    if kept < selection.case_count() {
        notes.push(format!(
            "The plots of final values show {} cases, with the least and the greatest among them.",
            with_commas(kept)
        ));
    }
    let thinned = drawn.values().filter(|lines| lines.series.is_thinned());
    if let Some(rows) = thinned.map(|lines| lines.series.bucket_size).max() {
        notes.push(format!(
            "A line keeps the least and the greatest value of every {rows} rows or fewer; the result file has them all."
        ));
    }
    if report.variables.left_out > 0 {
        notes.push(format!(
            "The first {} variables are plotted, and a case has up to {} more; choose others with --output-variable.",
            report.variables.plotted.len(),
            with_commas(report.variables.left_out as u64),
        ));
    }
    if report.variables.has_text {
        notes.push("Variables that hold text or bytes are not plotted.".to_owned());
    }
    if report.has_more_parameters {
        notes.push(format!(
            "Only the first {MAX_PARAMETERS} of the varied start values are shown."
        ));
    }
    notes.join(" ")
}

fn case_table(report: &SweepReport) -> String {
    let mut cases = Vec::from_iter(report.selection.listed().into_values());
    // The sort is stable, so the failed cases and the others each stay in order.
    cases.sort_by_key(|case| case.failure.is_none());
    let mut rows = Vec::new();
    for case in &cases {
        // `page.js` knows a row by this cell.
        let mut cells = vec![case.number.to_string()];
        for parameter in 0..report.parameters.len() {
            let value = case.start_values.get(parameter).cloned().flatten();
            cells.push(value.unwrap_or_default());
        }
        cells.push(match &case.failure {
            Some(message) => format!("Failed: {message}"),
            None => "Finished".to_owned(),
        });
        rows.push(cells);
    }
    let mut headings = vec!["Case"];
    headings.extend(report.parameters.iter().map(String::as_str));
    headings.push("Outcome");
    let mut html = table(&headings, headings.len(), &rows);

    if (cases.len() as u64) < report.selection.case_count() {
        let mut note = format!(
            "This lists {} of {} cases: those that are drawn as lines, and those with the least or the greatest final value of a variable.",
            cases.len(),
            with_commas(report.selection.case_count()),
        );
        if report.selection.failure_count > 0 {
            let listed = cases.iter().filter(|case| case.failure.is_some()).count();
            let all = with_commas(report.selection.failure_count);
            note += &format!(" Before them come {listed} of the {all} that failed.");
        }
        html += &paragraph("quiet", &note);
    }
    format!("<div class=\"cases\">{html}</div>")
}
