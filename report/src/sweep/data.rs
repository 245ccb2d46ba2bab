//! The JSON from which `page.js` draws the plots of a sweep.

use serde_json::{Value as Json, json};

use super::SweepReport;
use super::band::Bin;
use crate::html::variable_data;
use crate::series::rounded;

pub(super) fn plot_data(report: &SweepReport) -> Json {
    let drawn = report.selection.drawn();
    // Most cases have the same times, which are then written once.
    let mut time_lists: Vec<&[f64]> = Vec::new();
    let mut cases = Vec::new();
    for (number, case) in report.selection.kept() {
        let mut entry = json!({
            "number": number,
            "startValues": case.start_values,
            "failed": case.failure.is_some(),
        });
        if let Some(lines) = drawn.get(&number) {
            let times = lines.series.times.as_slice();
            if !time_lists.contains(&times) {
                time_lists.push(times);
            }
            entry["timeList"] = json!(time_lists.iter().position(|&known| known == times));
            entry["thinned"] = json!(lines.series.is_thinned());
            let mut by_variable = vec![Json::Null; report.variables.plotted.len()];
            for (&variable, values) in lines.variables.iter().zip(&lines.series.values) {
                by_variable[variable] = json!(rounded(values));
            }
            entry["lines"] = Json::Array(by_variable);
        }
        cases.push(entry);
    }
    json!({
        "caseCount": report.selection.case_count(),
        "span": report.band.span.as_ref().map(|span| [span.start, span.end]),
        "parameters": report.parameters,
        "variables": variables(report),
        "timeLists": time_lists,
        "cases": cases,
    })
}

fn variables(report: &SweepReport) -> Vec<Json> {
    let kept = report.selection.kept();
    let has_band = (report.selection.drawn().len() as u64) < report.selection.drawable_count();
    let mut list = Vec::new();
    for (variable, column) in report.variables.plotted.iter().enumerate() {
        let mut entry = variable_data(column);
        let mut final_values = Vec::new();
        for case in kept.values() {
            final_values.push(case.final_values.get(variable).copied().unwrap_or(f64::NAN));
        }
        entry["finalValues"] = json!(rounded(&final_values));
        if has_band && let Some(bins) = report.band.bins.get(variable) {
            entry["band"] = band(report, bins);
        }
        list.push(entry);
    }
    list
}

fn band(report: &SweepReport, bins: &[Bin]) -> Json {
    // An empty bin has infinite extremes, which must not count when the digits are chosen.
    let finite = |value: f64| if value.is_finite() { value } else { f64::NAN };
    let lows = Vec::from_iter(bins.iter().map(|bin| finite(bin.low)));
    let highs = Vec::from_iter(bins.iter().map(|bin| finite(bin.high)));
    json!({
        "start": report.band.grid.start,
        "width": report.band.grid.width,
        "lows": rounded(&lows),
        "highs": rounded(&highs),
        "lowCases": Vec::from_iter(bins.iter().map(|bin| bin.low_case)),
        "highCases": Vec::from_iter(bins.iter().map(|bin| bin.high_case)),
    })
}
