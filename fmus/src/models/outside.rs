//! The outside temperature of the smart-heating use case (Camus et al. 2016, section 9.1).

use std::f64::consts::TAU;

use crate::kit::{Model, Values, variable};

pub(super) fn model() -> Model {
    let about = "The outside temperature over day and night";
    let mut model = Model::new("outside", about, 86_400.0, 60.0);
    // There is no state to integrate, so one internal step can cover any communication step.
    model.internal_step = f64::MAX;
    let mean = model.parameter("mean", 278.15, "K", "Mean temperature");
    let amplitude = model.parameter("amplitude", 5.0, "K", "Greatest distance from the mean");
    let period = model.parameter("period", 86_400.0, "s", "Length of a day");
    let angle = move |v: &Values| TAU * v.time / v[period];
    let temperature = variable("T", "K", "Outside temperature")
        .output()
        .equals(&[], move |v| v[mean] - v[amplitude] * angle(v).cos())
        .with_slope(move |v| v[amplitude] * TAU / v[period] * angle(v).sin());
    model.add(temperature);
    model
}
