//! Stiff test models with known solutions.

use super::testing::state;
use crate::kit::{Model, Var};

/// Robertson's chemical reaction (1966).
pub(super) fn robertson(model: &mut Model) {
    let a = state(model, "a", 1.0);
    let b = state(model, "b", 0.0);
    let c = state(model, "c", 0.0);
    model.derivative(a, &[a, b, c], move |v| -0.04 * v[a] + 1e4 * v[b] * v[c]);
    model.derivative(b, &[a, b, c], move |v| {
        0.04 * v[a] - 1e4 * v[b] * v[c] - 3e7 * v[b] * v[b]
    });
    model.derivative(c, &[b], move |v| 3e7 * v[b] * v[b]);
    model.stop_time = 40.0;
}

/// The oscillator of van der Pol, which is stiff for a large `mu`.
pub(super) fn van_der_pol(model: &mut Model) {
    let x = state(model, "x", 2.0);
    let speed = state(model, "v", 0.0);
    let mu = model.parameter("mu", 1000.0, "", "");
    model.derivative(x, &[speed], move |v| v[speed]);
    model.derivative(speed, &[x, speed], move |v| {
        v[mu] * (1.0 - v[x] * v[x]) * v[speed] - v[x]
    });
    model.stop_time = 2000.0;
    model.step_size = 10.0;
}

/// x' = -k (x - cos t) from `onset` on, and x' = -(x - cos t) before.
pub(super) fn follower(model: &mut Model) {
    let x = state(model, "x", 0.0);
    let k = model.parameter("k", 1e6, "1/s", "");
    let onset = model.parameter("onset", 0.0, "s", "");
    model.derivative(x, &[x], move |v| {
        let rate = if v.time >= v[onset] { v[k] } else { 1.0 };
        rate * (v.time.cos() - v[x])
    });
}

/// The linear test of Migoni and Kofman (2009), with eigenvalues near -0.01 and -100.
pub(super) fn stiff_pair(model: &mut Model) {
    let slow = state(model, "slow", 0.0);
    let fast = state(model, "fast", 20.0);
    model.derivative(slow, &[fast], move |v| 0.01 * v[fast]);
    model.derivative(fast, &[slow, fast], move |v| {
        -100.0 * v[slow] - 100.0 * v[fast] + 2020.0
    });
    model.stop_time = 500.0;
    model.step_size = 5.0;
}

/// Heat in a rod of 300 cells with cold ends, from half a sine wave, which keeps its shape.
pub(super) fn rod(model: &mut Model) {
    const CELLS: usize = 300;
    let spacing = 1.0 / (CELLS + 1) as f64;
    let start = |cell: usize| (std::f64::consts::PI * cell as f64 * spacing).sin();
    let cells: Vec<Var> = (1..=CELLS)
        .map(|cell| state(model, &format!("u{cell}"), start(cell)))
        .collect();
    for (place, &cell) in cells.iter().enumerate() {
        let near = cells[place.saturating_sub(1)..CELLS.min(place + 2)].to_vec();
        model.derivative(cell, &near.clone(), move |v| {
            // `near` includes the cell itself, so this is the usual second difference.
            let sum: f64 = near.iter().map(|&other| v[other]).sum();
            (sum - 3.0 * v[cell]) / (spacing * spacing)
        });
    }
    model.stop_time = 0.2;
    model.step_size = 0.02;
}
