//! The Radau IIA method of order 5 (Hairer and Wanner, "Solving Ordinary Differential Equations II", IV.8).
//!
//! A step finds the cubic that starts at the states and meets the equations at three nodes. It needs
//! nothing from before its start, and so has its full order right after an event or a knot.

use serde::{Deserialize, Serialize};

use super::OdeSystem;
use super::adaptive::{Point, Step};
use super::implicit::Trial;
use super::newton::{Complex, Newton, Progress};
use super::tolerance::{Tolerance, add_scaled};
use crate::Result;

/// The shares of the step at which the equations are met: (4 ∓ √6) / 10, and 1.
const NODES: [f64; 3] = [0.1550510257216822, 0.6449489742783178, 1.0];
/// The eigenvalues of the inverse of the method's matrix: one real, and a complex pair.
const REAL_EIGENVALUE: f64 = 3.637834252744496;
const COMPLEX_EIGENVALUE: Complex = Complex {
    real: 2.6810828736277523,
    imaginary: -3.050430199247411,
};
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

/// A Lagrange polynomial at one point.
struct Basis {
    value: f64,
    slope: f64,
}

fn multiply(matrix: [[f64; 3]; 3], vector: [f64; 3]) -> [f64; 3] {
    matrix.map(|row| row[0] * vector[0] + row[1] * vector[1] + row[2] * vector[2])
}

/// The solution over one step.
#[derive(Serialize, Deserialize)]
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

    /// The cubic that is 1 at `node`, and 0 at the other nodes and at the start, at a share of the step.
    #[inline]
    fn basis(node: usize, share: f64) -> Basis {
        let next = NODES[(node + 1) % 3];
        let last = NODES[(node + 2) % 3];
        let scale = NODES[node] * (NODES[node] - next) * (NODES[node] - last);
        let first = share - next;
        let second = share - last;
        Basis {
            value: share * first * second / scale,
            slope: (first * second + share * (first + second)) / scale,
        }
    }

    pub(super) fn states_at(&self, share: f64, states: &mut [f64]) {
        states.fill(0.0);
        for (node, moves) in self.moves.iter().enumerate() {
            add_scaled(states, Self::basis(node, share).value, moves);
        }
        add_scaled(states, 1.0, &self.start);
    }

    /// Adds `factor` times its derivatives at a share of the step to `sum`.
    fn add_slopes(&self, share: f64, factor: f64, sum: &mut [f64]) {
        for (node, moves) in self.moves.iter().enumerate() {
            add_scaled(
                sum,
                factor * Self::basis(node, share).slope / self.length,
                moves,
            );
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Radau {
    /// The latest accepted step, and the one being tried.
    pub(super) accepted: Cubic,
    trial: Cubic,
    /// The share of `accepted` from which the next step goes on, if that can give its first guess.
    pub(super) continues_at: Option<f64>,
    states: Vec<f64>,
    /// How far the trial misses the equations at each node.
    misses: [Vec<f64>; 3],
    /// The right-hand sides of the two systems in the basis of the eigenvectors.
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
        system: &mut OdeSystem,
        newton: &mut Newton,
        tolerance: &mut Tolerance,
        point: &Point,
        step: Step,
    ) -> Result<Trial> {
        let ratio = Complex {
            real: COMPLEX_EIGENVALUE.real / REAL_EIGENVALUE,
            imaginary: COMPLEX_EIGENVALUE.imaginary / REAL_EIGENVALUE,
        };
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

    /// The states at the end of the step that was last tried.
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

    /// Starts the trial on the last cubic where that goes on smoothly, and otherwise at rest.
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
        system: &mut OdeSystem,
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
        for state in 0..self.real.len() {
            let misses = [
                self.misses[0][state],
                self.misses[1][state],
                self.misses[2][state],
            ];
            let [real, complex_real, complex_imaginary] = multiply(TO_EIGENBASIS, misses);
            self.real[state] = real;
            self.complex[2 * state] = complex_real;
            self.complex[2 * state + 1] = complex_imaginary;
        }
        newton.solve(&mut self.real);
        newton.solve_complex(&mut self.complex);
        for state in 0..self.real.len() {
            let solved = [
                self.real[state],
                self.complex[2 * state],
                self.complex[2 * state + 1],
            ];
            for (node, correction) in multiply(FROM_EIGENBASIS, solved).into_iter().enumerate() {
                self.misses[node][state] = correction;
                self.trial.moves[node][state] += correction;
            }
        }
    }
}
