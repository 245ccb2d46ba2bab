//! The Radau IIA method of order 5 (Hairer and Wanner, "Solving Ordinary Differential Equations II", IV.8).
//!
//! A step finds the cubic that starts at the states and meets the equations at three nodes. It needs
//! nothing from before its start, and so has its full order right after an event or a knot.

use super::System;
use super::adaptive::{Point, Step};
use super::implicit::Trial;
use super::newton::{Newton, Progress};
use super::tolerance::{Tolerance, add_scaled};
use crate::Result;

/// The shares of the step at which the equations are met: (4 ∓ √6) / 10, and 1.
const NODES: [f64; 3] = [0.1550510257216822, 0.6449489742783178, 1.0];
/// The eigenvalues of the inverse of the method's matrix: one real, and a complex pair.
const REAL_EIGENVALUE: f64 = 3.637834252744496;
const COMPLEX_EIGENVALUE: [f64; 2] = [2.6810828736277523, -3.050430199247411];
/// In the basis of its eigenvectors, the iteration falls into one real and one complex system.
const FROM_EIGENBASIS: [[f64; 3]; 3] = [
    [
        0.09443876248897524,
        -0.1412552950209542,
        0.03002919410514742,
    ],
    [0.2502131229653333, 0.20412935229379994, -0.3829421127572619],
    [1.0, 1.0, 0.0],
];
const TO_EIGENBASIS: [[f64; 3]; 3] = [
    [4.178718591551904, 0.32768282076106237, 0.5233764454994495],
    [
        -4.178718591551904,
        -0.32768282076106237,
        0.47662355450055044,
    ],
    [0.5028726349457868, -2.571926949855605, 0.5960392048282249],
];
/// The error is estimated from how far the cubic misses the equations at this share of the step,
/// where that is largest between the nodes. Unlike the usual estimate from the start alone, this
/// also sees how well the cubic follows a stiff state between the nodes, which the rows are read from.
const CHECKPOINT: f64 = 0.37;
/// The miss there, as a share of the miss at the start.
const CHECKPOINT_SHARE: f64 = 0.372;
/// The share of the tolerance that the iteration may leave.
const NEWTON_SHARE: f64 = 0.1;
/// The factors are kept for a step that differs by at most this share.
const SLACK: f64 = 1e-3;

/// The solution over one step.
pub(super) struct Cubic {
    pub(super) start: Vec<f64>,
    /// How far the states have moved from there at each node.
    pub(super) moves: [Vec<f64>; 3],
    pub(super) length: f64,
}

impl Cubic {
    pub(super) const NODES: [f64; 3] = NODES;

    fn zeros(count: usize) -> Self {
        Self {
            start: vec![0.0; count],
            moves: std::array::from_fn(|_| vec![0.0; count]),
            length: 0.0,
        }
    }

    /// The Lagrange polynomial of a node at a share of the step, and its slope there.
    fn basis(node: usize, share: f64) -> (f64, f64) {
        let others = [NODES[(node + 1) % 3], NODES[(node + 2) % 3]];
        let scale = NODES[node] * (NODES[node] - others[0]) * (NODES[node] - others[1]);
        let [first, second] = others.map(|other| share - other);
        (
            share * first * second / scale,
            (first * second + share * (first + second)) / scale,
        )
    }

    pub(super) fn states_at(&self, share: f64, states: &mut [f64]) {
        states.fill(0.0);
        for (node, moves) in self.moves.iter().enumerate() {
            add_scaled(states, Self::basis(node, share).0, moves);
        }
        add_scaled(states, 1.0, &self.start);
    }

    /// Adds `factor` times its derivatives at a share of the step to `sum`.
    fn add_slopes(&self, share: f64, factor: f64, sum: &mut [f64]) {
        for (node, moves) in self.moves.iter().enumerate() {
            add_scaled(
                sum,
                factor * Self::basis(node, share).1 / self.length,
                moves,
            );
        }
    }
}

pub(super) struct Radau {
    /// The latest accepted step, and the one being tried.
    pub(super) accepted: Cubic,
    trial: Cubic,
    /// The share of `accepted` from which the next step goes on, if that can give its first guess.
    pub(super) continues_at: Option<f64>,
    states: Vec<f64>,
    /// How far the trial misses the equations at each node.
    misses: [Vec<f64>; 3],
    real: Vec<f64>,
    complex: Vec<f64>,
}

impl Radau {
    pub(super) fn new(count: usize) -> Self {
        Self {
            accepted: Cubic::zeros(count),
            trial: Cubic::zeros(count),
            continues_at: None,
            states: vec![0.0; count],
            misses: std::array::from_fn(|_| vec![0.0; count]),
            real: vec![0.0; count],
            complex: vec![0.0; 2 * count],
        }
    }

    pub(super) fn try_step(
        &mut self,
        system: &mut System,
        newton: &mut Newton,
        tolerance: &mut Tolerance,
        point: &Point,
        step: Step,
    ) -> Result<Trial> {
        let ratio = COMPLEX_EIGENVALUE.map(|part| part / REAL_EIGENVALUE);
        if !newton.factorize(REAL_EIGENVALUE / step.length, SLACK)?
            || !newton.factorize_complex(ratio)?
        {
            return Ok(Trial::Diverged);
        }
        self.guess(point, step);
        loop {
            for (node, &share) in NODES.iter().enumerate() {
                if !self.find_miss(system, newton, step, share, node)? {
                    return Ok(Trial::Refused);
                }
            }
            self.correct(newton);
            self.trial.states_at(1.0, &mut self.states);
            tolerance.weigh(&point.states, &self.states);
            let squares: f64 = self
                .misses
                .iter()
                .map(|correction| tolerance.norm(correction).powi(2))
                .sum();
            let reach = tolerance.relative_change(&self.misses[2], &self.states);
            match newton.judge((squares / 3.0).sqrt() / NEWTON_SHARE, reach, NODES.len()) {
                Progress::Converged => break,
                Progress::Continues => {}
                Progress::Failed => return Ok(Trial::Diverged),
            }
        }

        if newton.was_deceived(system, step.length)? {
            return Ok(Trial::Diverged);
        }
        if !self.find_miss(system, newton, step, CHECKPOINT, 0)? {
            return Ok(Trial::Refused);
        }
        // The miss at the start costs nothing, and shows a jump in the equations before the first node.
        self.misses[1].copy_from_slice(&point.derivatives);
        self.trial.add_slopes(0.0, -1.0, &mut self.misses[1]);
        // The factors turn a miss into an error: a share of the step times it, or less for a stiff state.
        newton.solve(&mut self.misses[0]);
        newton.solve(&mut self.misses[1]);
        let error = tolerance
            .norm(&self.misses[0])
            .max(CHECKPOINT_SHARE * tolerance.norm(&self.misses[1]));
        Ok(Trial::Solved { error })
    }

    pub(super) fn trial_end(&self, states: &mut [f64]) {
        self.trial.states_at(1.0, states);
    }

    /// Makes the trial the solution, and moves `point` to its end.
    pub(super) fn accept(&mut self, point: &mut Point) {
        std::mem::swap(&mut self.accepted, &mut self.trial);
        self.continues_at = Some(1.0);
        add_scaled(&mut point.states, 1.0, &self.accepted.moves[2]);
        point.derivatives.fill(0.0);
        self.accepted.add_slopes(1.0, 1.0, &mut point.derivatives);
    }

    fn guess(&mut self, point: &Point, step: Step) {
        self.trial.start.copy_from_slice(&point.states);
        self.trial.length = step.length;
        for (moves, share) in self.trial.moves.iter_mut().zip(NODES) {
            if let Some(from) = self.continues_at {
                self.accepted
                    .states_at(from + share * step.length / self.accepted.length, moves);
                add_scaled(moves, -1.0, &point.states);
            } else {
                moves.fill(0.0);
            }
        }
    }

    /// Puts the derivatives at a share of the trial, less its slopes there, into `misses[slot]`.
    fn find_miss(
        &mut self,
        system: &mut System,
        newton: &mut Newton,
        step: Step,
        share: f64,
        slot: usize,
    ) -> Result<bool> {
        self.trial.states_at(share, &mut self.states);
        let is_defined = newton.evaluate(
            system,
            step.time_at(share),
            &self.states,
            &mut self.misses[slot],
        )?;
        self.trial.add_slopes(share, -1.0, &mut self.misses[slot]);
        Ok(is_defined)
    }

    /// Corrects the trial for its misses, and leaves the corrections in their place.
    fn correct(&mut self, newton: &mut Newton) {
        let times = |matrix: [[f64; 3]; 3], [a, b, c]: [f64; 3]| {
            matrix.map(|row| row[0] * a + row[1] * b + row[2] * c)
        };
        for state in 0..self.real.len() {
            let misses = [
                self.misses[0][state],
                self.misses[1][state],
                self.misses[2][state],
            ];
            [
                self.real[state],
                self.complex[2 * state],
                self.complex[2 * state + 1],
            ] = times(TO_EIGENBASIS, misses);
        }
        newton.solve(&mut self.real);
        newton.solve_complex(&mut self.complex);
        for state in 0..self.real.len() {
            let solved = [
                self.real[state],
                self.complex[2 * state],
                self.complex[2 * state + 1],
            ];
            for (node, correction) in times(FROM_EIGENBASIS, solved).into_iter().enumerate() {
                self.misses[node][state] = correction;
                self.trial.moves[node][state] += correction;
            }
        }
    }
}
