//! Bounds the steps by how well the derivatives are predicted.
//!
//! The quantum limits a step through the top coefficient of `x` alone. Where that vanishes, as for
//! `x' = cos t` at 0, the step would never end, however the derivative bends. So a state also steps
//! at its `trusted_until`, up to which the equations have been evaluated in advance and found to
//! follow a polynomial. The check comes before the step, since a step cannot be taken back, and
//! one check serves several steps.

use super::{Outcome, Solver};
use crate::polynomial::root;
use crate::{Error, Ode};

/// A look ahead follows each `q` for at most this many of its steps, and so stays near the solution.
const STEPS_AHEAD: f64 = 8.0;
/// The share of a quantum that the unpredicted part of a derivative may add to its state.
const ALLOWANCE: f64 = 0.25;
/// The reach grows by at most this factor at a time, so that it cannot leap over whole periods.
const GROWTH: f64 = 4.0;
/// The shares of the distance at which each order samples. They are uneven, against symmetries.
const NODES: [&[f64]; 3] = [&[1.0], &[0.41, 1.0], &[0.27, 0.62, 1.0]];

impl Solver {
    #[inline]
    pub(super) fn look_ahead<O: Ode>(&mut self, ode: &mut O) -> Outcome<O> {
        let mut distance = f64::INFINITY;
        for &index in &self.group {
            let needs_trust =
                |track: &super::Track| track.trusted_until < self.limit.min(self.time + track.step);
            if self.autonomous && needs_trust(&self.tracks[index]) {
                let rest = self.rest(index);
                if rest > self.max_step {
                    self.tracks[index].trusted_until = (self.time + rest).min(self.limit);
                }
            }
            let track = &self.tracks[index];
            if needs_trust(track) {
                // A constant q is as near the solution far ahead as it is now.
                let steps = if self.order == 1 {
                    f64::INFINITY
                } else {
                    STEPS_AHEAD
                };
                distance = distance.min(track.reach).min(steps * track.step);
            }
        }
        if distance.is_finite() {
            self.extend_trust(ode, distance)
        } else {
            Ok(())
        }
    }

    /// How long the `q` that a derivative depends on all move by less than a quantum.
    #[inline]
    fn rest(&self, derivative: usize) -> f64 {
        let rest = |&state: &usize| {
            let track = &self.tracks[state];
            let [_, slope, bend, _] = track.q.moved_to(self.time).c;
            let reach = 0.5 * track.quantum;
            (reach / slope.abs()).min((reach / bend.abs()).sqrt())
        };
        self.sparsity.read_by(derivative).map_or(0.0, |states| {
            states.iter().map(rest).fold(f64::INFINITY, f64::min)
        })
    }

    fn extend_trust<O: Ode>(&mut self, ode: &mut O, distance: f64) -> Outcome<O> {
        let room = self.room();
        let mut distance = distance.max(self.resolution()).min(room);
        let mut factor = GROWTH;
        let mut was_rejected = false;
        while distance >= self.resolution() {
            let (excess, state) = self.misprediction(ode, distance)?;
            factor = (0.8 / root(excess, self.order + 1)).clamp(0.1, GROWTH);
            if excess <= 1.0 {
                break;
            }
            was_rejected = true;
            distance *= factor;
            if distance < self.resolution() {
                let time = self.time;
                return Err(if excess.is_finite() {
                    Error::Stalled { state, time }
                } else {
                    Error::NotFinite { state, time }
                });
            }
        }
        let until = if distance == room {
            self.limit
        } else {
            self.time + distance
        };
        for &index in &self.group {
            let track = &mut self.tracks[index];
            let says_nothing_new = factor == GROWTH && !was_rejected;
            let reach = if says_nothing_new {
                track.reach.max(GROWTH * distance)
            } else {
                factor * distance
            };
            track.reach = reach.min(self.max_step);
            track.trusted_until = if was_rejected {
                until
            } else {
                until.max(track.trusted_until)
            };
        }
        Ok(())
    }

    /// The largest error that a step of `distance` would bring, as a multiple of what is allowed,
    /// and its state. It is estimated from the first coefficient that the method leaves out.
    fn misprediction<O: Ode>(
        &mut self,
        ode: &mut O,
        distance: f64,
    ) -> Result<(f64, usize), Error<O::Error>> {
        let nodes = NODES[self.order - 1];
        let mut weights = [0.0; 4];
        for (slot, &node) in (1..).zip(nodes) {
            let offset = |track: &super::Track| node * distance.min(STEPS_AHEAD * track.step);
            if let Some(state) = self.sample(ode, slot, node * distance, offset)? {
                return Ok((f64::INFINITY, state));
            }
            let others = nodes.iter().filter(|&&other| other != node);
            weights[slot] = 1.0 / others.fold(node, |product, other| product * (node - other));
        }
        let mut worst = (0.0, 0);
        for &index in &self.wanted {
            let (track, now) = (&self.tracks[index], self.samples[0][index]);
            let left_out: f64 = (1..=self.order)
                .map(|slot| weights[slot] * (self.samples[slot][index] - now))
                .sum();
            // A state with short steps has its derivative computed anew long before the end.
            let duration = if track.step < track.reach {
                distance.min(STEPS_AHEAD * track.step)
            } else {
                distance
            };
            let excess =
                left_out.abs() * duration / ((self.order + 1) as f64 * ALLOWANCE * track.quantum);
            if excess > worst.0 {
                worst = (excess, index);
            }
        }
        Ok(worst)
    }
}
