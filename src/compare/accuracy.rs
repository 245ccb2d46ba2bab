//! How far a run is from the reference.

use std::collections::BTreeMap;

use mecsyco::{Column, EventKind, Recording, Value};

/// A variable's range counts as at least this share of its greatest value. Otherwise a constant
/// that only rounding moves would show the largest error of all.
const MIN_RELATIVE_RANGE: f64 = 1e-6;

/// The greatest difference of any variable at any row, as a share of that variable's range.
///
/// Discrete variables count only if there are no others, since a row beside an event would show
/// their whole jump.
pub(super) fn error(run: &Recording, reference: &Recording, columns: &[Column]) -> Option<f64> {
    let has_continuous = columns.iter().any(|column| column.is_continuous);
    let mut errors = Vec::new();
    for (index, column) in columns.iter().enumerate() {
        if has_continuous && !column.is_continuous {
            continue;
        }
        let element_count = column.dimensions.iter().product();
        for element in 0..element_count {
            if let Some(error) = element_error(run, reference, index, element) {
                errors.push(error);
            }
        }
    }
    errors.into_iter().reduce(f64::max)
}

/// The error of one element of a column, unless it is not a number.
fn element_error(
    run: &Recording,
    reference: &Recording,
    column: usize,
    element: usize,
) -> Option<f64> {
    let number_in = |row: &[Value]| row[column].elements().get(element)?.as_f64();
    let mut exact_values = Vec::new();
    for row in &reference.rows {
        exact_values.push(number_in(row)?);
    }

    let mut greatest: f64 = 0.0;
    for (row, &exact) in run.rows.iter().zip(&exact_values) {
        if !exact.is_finite() {
            continue;
        }
        let difference = match number_in(row) {
            Some(value) if value.is_finite() => (value - exact).abs(),
            _ => f64::INFINITY,
        };
        greatest = greatest.max(difference);
    }
    Some(greatest / scale(&exact_values))
}

/// The range of some values, or 1 if all are zero.
fn scale(values: &[f64]) -> f64 {
    let low = values.iter().copied().fold(f64::MAX, f64::min);
    let high = values.iter().copied().fold(f64::MIN, f64::max);
    let range = (high - low).max(MIN_RELATIVE_RANGE * high.abs());
    if range > 0.0 { range } else { 1.0 }
}

/// An event indicator or a condition of a model.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Cause<'a> {
    model: &'a str,
    detail: &'a str,
}

/// The greatest difference in the time of a state event or a condition, if there are any.
///
/// The events of each cause are paired in order. One without a partner is compared with `stop_time`.
pub(super) fn event_time_error(
    run: &Recording,
    reference: &Recording,
    stop_time: f64,
) -> Option<f64> {
    let found = event_times(run);
    let exact = event_times(reference);
    if found.is_empty() && exact.is_empty() {
        return None;
    }
    let mut greatest: f64 = 0.0;
    for cause in found.keys().chain(exact.keys()) {
        let found = found.get(cause).map(Vec::as_slice).unwrap_or_default();
        let exact = exact.get(cause).map(Vec::as_slice).unwrap_or_default();
        for index in 0..found.len().max(exact.len()) {
            let found_time = found.get(index).unwrap_or(&stop_time);
            let exact_time = exact.get(index).unwrap_or(&stop_time);
            greatest = greatest.max((found_time - exact_time).abs());
        }
    }
    Some(greatest)
}

fn event_times(recording: &Recording) -> BTreeMap<Cause<'_>, Vec<f64>> {
    let mut times = BTreeMap::<_, Vec<f64>>::new();
    for event in &recording.events {
        if matches!(event.kind, EventKind::State | EventKind::When) {
            let cause = Cause {
                model: &event.model,
                detail: &event.detail,
            };
            times.entry(cause).or_default().push(event.time);
        }
    }
    times
}
