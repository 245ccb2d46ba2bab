//! Backward differentiation formulas of orders 1 to 5, with variable coefficients (Byrne and
//! Hindmarsh, "A polyalgorithm for the numerical solution of ordinary differential equations", 1975).
//!
//! The history is the polynomial through the latest points, in Newton's form. A step extends it to
//! predict the next point, and corrects that until the polynomial meets the equations there.

use serde::{Deserialize, Serialize};

use super::OdeSystem;
use super::adaptive::{Point, Step};
use super::implicit::Trial;
use super::newton::{Newton, Progress};
use super::radau::Cubic;
use super::tolerance::{Tolerance, add_scaled};
use crate::Result;

const MAX_ORDER: usize = 5;
/// The error of each step stays in the solution, whereas the Runge-Kutta methods go on from a better
/// point than the one whose error they estimate. For like results, a step gets this share of the tolerance.
const SHARE_OF_TOLERANCE: f64 = 0.1;
/// The share of a step's tolerance that Newton's iteration may leave as its own error.
const NEWTON_SHARE: f64 = 0.3;
/// The factors are kept for a leading coefficient that differs by at most this share.
const SLACK: f64 = 0.1;
/// The formulas are only stable while the step changes gently, and each change costs a factorization.
const MAX_GROWTH: f64 = 2.0;
const LEAST_GROWTH: f64 = 1.2;

#[derive(Serialize, Deserialize)]
pub(super) struct Bdf {
    order: usize,
    /// How long ago each point was, the latest first.
    ages: [f64; MAX_ORDER + 2],
    /// The divided differences over the first one, two and more of those points.
    differences: [Vec<f64>; MAX_ORDER + 3],
    /// The steps since the order or the length of the step was last raised.
    steady_steps: usize,
    /// The order of the latest accepted step.
    last_order: usize,
    predicted: Point,
    correction: Vec<f64>,
    states: Vec<f64>,
    miss: Vec<f64>,
}

impl Bdf {
    pub(super) fn new(count: usize) -> Self {
        Self {
            order: 1,
            ages: [0.0; MAX_ORDER + 2],
            differences: std::array::from_fn(|_| vec![0.0; count]),
            steady_steps: 0,
            last_order: 1,
            predicted: Point::zeros(count),
            correction: vec![0.0; count],
            states: vec![0.0; count],
            miss: vec![0.0; count],
        }
    }

    /// Takes the cubic of a Radau step as its history, and so starts at third order.
    pub(super) fn take_over(&mut self, cubic: &Cubic) {
        self.order = 3;
        self.steady_steps = 0;
        for (point, node) in [2, 1, 0].into_iter().enumerate() {
            self.ages[point] = (1.0 - Cubic::NODES[node]) * cubic.length;
            self.differences[point].copy_from_slice(&cubic.moves[node]);
        }
        self.ages[3..].fill(cubic.length);
        for differences in &mut self.differences[3..] {
            differences.fill(0.0);
        }
        // Newton's scheme turns the four points into their divided differences, in place.
        for degree in 1..=3 {
            for point in (degree..=3).rev() {
                let span = self.ages[point] - self.ages[point - degree];
                let (later, earlier) = self.differences.split_at_mut(point);
                for (earlier, later) in earlier[0].iter_mut().zip(&later[point - 1]) {
                    *earlier = (later - *earlier) / span;
                }
            }
        }
        add_scaled(&mut self.differences[0], 1.0, &cubic.start);
    }

    pub(super) fn try_step(
        &mut self,
        system: &mut OdeSystem,
        newton: &mut Newton,
        tolerance: &mut Tolerance,
        step: Step,
    ) -> Result<Trial> {
        // How much the slope at the new point changes with that point.
        let leading: f64 = self.ages[..self.order]
            .iter()
            .map(|age| 1.0 / (step.length + age))
            .sum();
        self.predict(step.length);
        if !newton.factorize(leading, SLACK)? {
            return Ok(Trial::Diverged);
        }
        tolerance.weigh(&self.differences[0], &self.predicted.states);
        self.correction.fill(0.0);
        loop {
            self.states.copy_from_slice(&self.predicted.states);
            add_scaled(&mut self.states, 1.0, &self.correction);
            if !newton.evaluate(system, step.end, &self.states, &mut self.miss)? {
                return Ok(Trial::Refused);
            }
            add_scaled(&mut self.miss, -1.0, &self.predicted.derivatives);
            add_scaled(&mut self.miss, -leading, &self.correction);
            newton.solve(&mut self.miss);
            // With this scale, factors for another coefficient are still exact for the slow states.
            let scale = newton.shift() / leading;
            add_scaled(&mut self.correction, scale, &self.miss);
            let size = scale * tolerance.norm(&self.miss) / (NEWTON_SHARE * SHARE_OF_TOLERANCE);
            match newton.judge(size, tolerance.relative_change(&self.miss, &self.states), 1) {
                Progress::Converged => break,
                Progress::Continues => {}
                Progress::Failed => return Ok(Trial::Diverged),
            }
        }
        if newton.was_deceived(system, step.length)? {
            return Ok(Trial::Diverged);
        }
        add_scaled(&mut self.predicted.derivatives, leading, &self.correction);
        // The correction is the distance from the prediction, of which the error is this share.
        let error_constant = step.length / (step.length + self.ages[self.order]);
        Ok(Trial::Solved {
            error: error_constant * tolerance.norm(&self.correction) / SHARE_OF_TOLERANCE,
        })
    }

    /// The states at the end of the step that was last tried.
    pub(super) fn trial_end(&self, states: &mut [f64]) {
        states.copy_from_slice(&self.predicted.states);
        add_scaled(states, 1.0, &self.correction);
    }

    /// Evaluates the polynomial and its slope `length` ahead, by Horner's scheme.
    fn predict(&mut self, length: f64) {
        let Point {
            states,
            derivatives,
        } = &mut self.predicted;
        states.copy_from_slice(&self.differences[self.order]);
        derivatives.fill(0.0);
        for degree in (0..self.order).rev() {
            let distance = length + self.ages[degree];
            let terms = states
                .iter_mut()
                .zip(derivatives.iter_mut())
                .zip(&self.differences[degree]);
            for ((state, derivative), difference) in terms {
                *derivative = *derivative * distance + *state;
                *state = *state * distance + difference;
            }
        }
    }

    /// Adds the trial to the history, and moves `point` there. Returns the length for the next step.
    pub(super) fn accept(&mut self, tolerance: &Tolerance, point: &mut Point, length: f64) -> f64 {
        let order = self.order;
        let distances = self.ages.map(|age| length + age);
        let product: f64 = distances[..=order].iter().product();
        for (state, correction) in self.correction.iter().enumerate() {
            let highest = correction / product;
            self.differences[order + 2][state] =
                (highest - self.differences[order + 1][state]) / distances[order + 1];
            self.differences[order + 1][state] = highest;
        }
        for degree in (0..=order).rev() {
            let (lower, higher) = self.differences.split_at_mut(degree + 1);
            add_scaled(&mut lower[degree], distances[degree], &higher[0]);
        }
        self.ages[1..].copy_from_slice(&distances[..=MAX_ORDER]);
        point.states.copy_from_slice(&self.differences[0]);
        point
            .derivatives
            .copy_from_slice(&self.predicted.derivatives);
        self.last_order = order;
        self.steady_steps += 1;
        self.choose_next(tolerance, length)
    }

    /// Chooses the order that allows the longest step, and returns the length for the next step.
    fn choose_next(&mut self, tolerance: &Tolerance, length: f64) -> f64 {
        // At equal steps h, the formula of order k has the error k! h^(k+1) times the next difference.
        // The step aims at half of what is allowed.
        let step_for = |order: usize| {
            let factorial: f64 = (1..=order).map(|factor| factor as f64).product();
            let size = factorial * tolerance.norm(&self.differences[order + 1]);
            (0.5 * SHARE_OF_TOLERANCE / size).powf(1.0 / (order + 1) as f64)
        };
        let mut best = step_for(self.order);
        let mut best_order = self.order;
        // The higher differences mean something only once a few points come from steps like this one.
        let is_steady = self.steady_steps >= self.order.max(2);
        if is_steady {
            // Another order must be clearly better, or the order would flip back and forth.
            for order in [self.order - 1, self.order + 1] {
                if (1..=MAX_ORDER).contains(&order) && step_for(order) > 1.05 * best {
                    best = step_for(order);
                    best_order = order;
                }
            }
        }
        let grows = is_steady && best > LEAST_GROWTH * length;
        if grows || best_order != self.order {
            self.steady_steps = 0;
        }
        self.order = best_order;
        // A step that is about right stays as it is, and so do the factors.
        if grows {
            best.min(MAX_GROWTH * length)
        } else if best < 0.95 * length {
            best.max(0.5 * length)
        } else {
            length
        }
    }

    /// The states at a time before the end of the latest step.
    pub(super) fn states_before_end(&self, age: f64, states: &mut [f64]) {
        states.copy_from_slice(&self.differences[self.last_order]);
        for degree in (0..self.last_order).rev() {
            for (state, difference) in states.iter_mut().zip(&self.differences[degree]) {
                *state = *state * (self.ages[degree] - age) + difference;
            }
        }
    }
}
