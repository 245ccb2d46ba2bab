//! Bounds the steps by how well the derivatives are predicted.
//!
//! The quantum limits a step through the top coefficient of `x` alone. Where that vanishes, as for
//! `x' = cos t` at 0, the step would never end, however the derivative bends. So a state also steps
//! at its `trusted_until`, up to which the equations have been evaluated in advance and found to
//! follow a polynomial. The check comes before the step, since a step cannot be taken back, and
//! one check serves several steps.

use super::{Outcome, Solver, Track};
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

/// The largest error that a step would bring.
struct Misprediction {
    /// As a multiple of what is allowed. It is infinite where a derivative is not defined.
    excess: f64,
    state: usize,
}

impl Solver {
    /// Makes sure that the states in the group can be trusted for their next step.
    #[inline]
    pub(super) fn look_ahead<O: Ode>(&mut self, ode: &mut O) -> Outcome<O> {
        // A constant q is as near the solution far ahead as it is now.
        let steps = if self.order == 1 {
            f64::INFINITY
        } else {
            STEPS_AHEAD
        };
        let mut distance = f64::INFINITY;
        for &index in &self.group {
            if self.autonomous && self.needs_trust(index) {
                // While its states rest, a derivative that does not depend on time cannot change.
                let rest = self.rest(index);
                if rest > self.max_step {
                    let until = self.time + rest.min(self.max_rest);
                    self.tracks[index].trusted_until = until.min(self.limit);
                }
            }
            if self.needs_trust(index) {
                let track = &self.tracks[index];
                distance = distance.min(track.reach).min(steps * track.step);
            }
        }
        if distance.is_finite() {
            self.extend_trust(ode, distance)?;
        }
        Ok(())
    }

    #[inline]
    fn needs_trust(&self, index: usize) -> bool {
        let track = &self.tracks[index];
        track.trusted_until < self.limit.min(self.time + track.step)
    }

    /// How long every `q` that a derivative depends on moves by less than its quantum.
    #[inline]
    fn rest(&self, derivative: usize) -> f64 {
        let Some(states) = self.sparsity.states_of(derivative) else {
            return 0.0;
        };
        let mut rest = f64::INFINITY;
        for &state in states {
            let track = &self.tracks[state];
            let [_, slope, bend, _] = track.q.moved_to(self.time).c;
            // The slope and the bend get half a quantum each.
            let half = 0.5 * track.quantum;
            rest = rest.min(half / slope.abs()).min((half / bend.abs()).sqrt());
        }
        rest
    }

    /// Trusts the group for `distance`, or for as much of it as proves predictable.
    fn extend_trust<O: Ode>(&mut self, ode: &mut O, distance: f64) -> Outcome<O> {
        let room = self.room();
        let mut distance = distance.max(self.resolution()).min(room);
        let mut factor = GROWTH;
        let mut was_rejected = false;
        while distance >= self.resolution() {
            let Misprediction { excess, state } = self.misprediction(ode, distance)?;
            // The error is of one order more than the method. The 0.8 is a margin against a
            // rejection, and the least factor keeps a jump from shrinking the distance to nothing.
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
        // A short look that has found no error is no reason to reach less far than before.
        let says_nothing_new = factor == GROWTH && !was_rejected;
        for &index in &self.group {
            let track = &mut self.tracks[index];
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

    /// Estimates the error of a step of `distance` from the first coefficient that the method leaves out.
    fn misprediction<O: Ode>(
        &mut self,
        ode: &mut O,
        distance: f64,
    ) -> Result<Misprediction, Error<O::Error>> {
        let nodes = NODES[self.order - 1];
        let mut weights = [0.0; 4];
        for (slot, &node) in (1..).zip(nodes) {
            let offset = |track: &Track| node * distance.min(STEPS_AHEAD * track.step);
            if let Some(state) = self.sample(ode, slot, node * distance, offset)? {
                return Ok(Misprediction {
                    excess: f64::INFINITY,
                    state,
                });
            }
            weights[slot] = weight(nodes, node);
        }
        let mut worst = Misprediction {
            excess: 0.0,
            state: 0,
        };
        for &index in &self.wanted {
            let track = &self.tracks[index];
            let now = self.samples[0][index];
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
            if excess > worst.excess {
                worst = Misprediction {
                    excess,
                    state: index,
                };
            }
        }
        Ok(worst)
    }
}

/// The weight of the sample at `node` in the divided difference over 0 and all `nodes`.
#[inline]
fn weight(nodes: &[f64], node: f64) -> f64 {
    let mut product = node;
    for &other in nodes {
        if other != node {
            product *= node - other;
        }
    }
    1.0 / product
}
