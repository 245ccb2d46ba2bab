//! Measures errors in units of the tolerance.

use serde::{Deserialize, Serialize};

use super::Settings;

#[derive(Serialize, Deserialize)]
pub(super) struct Tolerance {
    relative: f64,
    absolute: Vec<f64>,
    /// For each state, the inverse of the error that it may have in the current step.
    weights: Vec<f64>,
}

impl Tolerance {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            // Rounding alone would break a tighter one.
            relative: settings.relative.max(4.0 * f64::EPSILON),
            // The factor is the one that the FMI standard suggests.
            absolute: settings
                .nominals
                .iter()
                .map(|nominal| settings.quantum(0.01 * nominal))
                .collect(),
            weights: vec![0.0; settings.nominals.len()],
        }
    }

    /// Sets the weights for a step between two points.
    pub(super) fn weigh(&mut self, start: &[f64], end: &[f64]) {
        let ends = start.iter().zip(end);
        for ((weight, absolute), (start, end)) in
            self.weights.iter_mut().zip(&self.absolute).zip(ends)
        {
            *weight = 1.0 / (absolute + self.relative * start.abs().max(end.abs()));
        }
    }

    /// The root mean square of the weighted entries. An error just meets the tolerance at 1.
    pub(super) fn norm(&self, vector: &[f64]) -> f64 {
        let squares = vector
            .iter()
            .zip(&self.weights)
            .map(|(entry, weight)| (entry * weight).powi(2));
        (squares.sum::<f64>() / vector.len() as f64).sqrt()
    }

    /// The greatest share of its size by which `change` moves a state. The greater that is, the less
    /// the equations can be taken as linear over the move.
    pub(super) fn relative_change(&self, change: &[f64], states: &[f64]) -> f64 {
        let mut greatest: f64 = 0.0;
        for ((change, state), absolute) in change.iter().zip(states).zip(&self.absolute) {
            greatest = greatest.max(change.abs() / (state.abs() + absolute));
        }
        greatest
    }

    /// Whether a state has ended on the other side of zero by too little for its error to be seen.
    pub(super) fn barely_changes_sign(&self, start: &[f64], end: &[f64]) -> bool {
        let mut states = start.iter().zip(end).zip(&self.absolute);
        states.any(|((start, end), absolute)| {
            (*start < 0.0) != (*end < 0.0) && end.abs() < 10.0 * absolute
        })
    }

    /// The index of the greatest weighted entry.
    pub(super) fn worst(&self, vector: &[f64]) -> usize {
        let size = |index: &usize| (vector[*index] * self.weights[*index]).abs();
        (0..vector.len())
            .max_by(|a, b| size(a).total_cmp(&size(b)))
            .unwrap_or(0)
    }
}

/// Adds `factor * vector` to `sum`.
#[inline]
pub(super) fn add_scaled(sum: &mut [f64], factor: f64, vector: &[f64]) {
    for (sum, entry) in sum.iter_mut().zip(vector) {
        *sum += factor * entry;
    }
}
