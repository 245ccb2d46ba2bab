//! How far a run is from the reference.

use std::collections::BTreeMap;

use mecsyco::{Column, EventKind, Recording, Value};

/// The greatest difference of any variable at any row, as a share of that variable's range. Discrete
/// variables count only if there are no others, since a row beside an event would show their whole jump.
pub(super) fn error(run: &Recording, reference: &Recording, columns: &[Column]) -> Option<f64> {
    let has_continuous = columns.iter().any(|column| column.is_continuous);
    let compared = columns
        .iter()
        .enumerate()
        .filter(|(_, column)| column.is_continuous == has_continuous);
    let elements = compared.flat_map(|(index, column)| {
        (0..column.dimensions.iter().product()).map(move |element| (index, element))
    });
    let error = |(index, element): (usize, usize)| {
        let number = |row: &Vec<Value>| row[index].elements().get(element)?.as_f64();
        let exact: Vec<_> = reference.rows.iter().map(number).collect::<Option<_>>()?;
        let (low, high) = exact.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| {
            (low.min(x), high.max(x))
        });
        // A variable that only rounding moves has no range of its own.
        let range = (high - low).max(1e-6 * high.abs());
        let differences = run
            .rows
            .iter()
            .zip(exact)
            .filter(|(_, exact)| exact.is_finite());
        let differences = differences.map(|(row, exact)| {
            number(row)
                .filter(|x| x.is_finite())
                .map_or(f64::INFINITY, |x| (x - exact).abs())
        });
        Some(differences.fold(0.0, f64::max) / if range > 0.0 { range } else { 1.0 })
    };
    elements.filter_map(error).reduce(f64::max)
}

/// The greatest difference in the time of a state event or a condition, if there are any. The
/// events of each cause are paired in order, and one without a partner is taken to have it at `stop`.
pub(super) fn event_time_error(run: &Recording, reference: &Recording, stop: f64) -> Option<f64> {
    let mut times = BTreeMap::<_, [Vec<f64>; 2]>::new();
    for (side, recording) in [run, reference].into_iter().enumerate() {
        for event in recording
            .events
            .iter()
            .filter(|event| matches!(event.kind, EventKind::State | EventKind::When))
        {
            times.entry((&event.model, &event.detail)).or_default()[side].push(event.time);
        }
    }
    let worst = |[found, exact]: &[Vec<f64>; 2]| {
        let at = |times: &[f64], place: usize| times.get(place).copied().unwrap_or(stop);
        (0..found.len().max(exact.len()))
            .map(|place| (at(found, place) - at(exact, place)).abs())
            .fold(0.0, f64::max)
    };
    times.values().map(worst).reduce(f64::max)
}
