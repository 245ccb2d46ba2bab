//! Estimates the largest size of an eigenvalue of the Jacobian, by power iteration on differences.
//! Its inverse is the shortest time scale of the model.

use serde::{Deserialize, Serialize};

use super::super::dependencies::scatter;
use super::{OdeSystem, Settings};
use crate::Result;

/// A rough figure will do, and each round costs an evaluation.
const ROUNDS: usize = 4;

#[derive(Serialize, Deserialize)]
pub(super) struct FastestRate {
    /// The direction of the fastest mode, in units of each state's size. It carries over, so later estimates start close.
    direction: Vec<f64>,
    least_sizes: Vec<f64>,
    /// The share of its size by which a state is moved at the most.
    increment: f64,
    point: Vec<f64>,
    base: Vec<f64>,
    moved: Vec<f64>,
}

impl FastestRate {
    pub(super) fn new(settings: &Settings) -> Self {
        let zeros = vec![0.0; settings.nominals.len()];
        Self {
            direction: zeros.clone(),
            least_sizes: settings.least_sizes(),
            increment: 5.0 * settings.increment(),
            point: zeros.clone(),
            base: zeros.clone(),
            moved: zeros,
        }
    }

    /// The fastest rate at a point, or 0 if the FMU gives no derivatives there.
    pub(super) fn estimate(
        &mut self,
        system: &mut OdeSystem,
        time: f64,
        states: &[f64],
    ) -> Result<f64> {
        if !system.evaluate(time, states, &mut self.base)? {
            return Ok(0.0);
        }
        // A little of every direction, in case the fastest mode has changed.
        for (index, share) in self.direction.iter_mut().enumerate() {
            *share += 0.01 * (scatter(index) - 0.5);
        }
        self.normalize();
        let mut earlier_growth = 0.0;
        let mut growth: f64 = 0.0;
        for _ in 0..ROUNDS {
            for (index, &state) in states.iter().enumerate() {
                let change = self.increment
                    * state.abs().max(self.least_sizes[index])
                    * self.direction[index];
                self.point[index] = system.bounds.nudge(index, state, change);
            }
            if !system.evaluate(time, &self.point, &mut self.moved)? {
                break;
            }
            for (index, state) in states.iter().enumerate() {
                let size = state.abs().max(self.least_sizes[index]);
                self.direction[index] =
                    (self.moved[index] - self.base[index]) / (self.increment * size);
            }
            earlier_growth = growth;
            growth = self.normalize();
            if growth == 0.0 {
                break;
            }
        }
        // Two rounds together, since an oscillation swaps position and speed in each.
        Ok((earlier_growth * growth).sqrt())
    }

    /// Scales the direction so that its greatest entry has the size 1, and returns the size that it had.
    fn normalize(&mut self) -> f64 {
        let mut length: f64 = 0.0;
        for share in &self.direction {
            length = length.max(share.abs());
        }
        if !length.is_normal() {
            self.direction.fill(0.0);
            return 0.0;
        }
        for share in &mut self.direction {
            *share /= length;
        }
        length
    }
}
