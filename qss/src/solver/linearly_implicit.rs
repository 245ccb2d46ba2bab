//! The choice of `q` in the LIQSS methods.
//!
//! Near its trajectory a state follows `x' = a q + u(t)`, where `a` is its own entry of the Jacobian.
//! Plain QSS puts `q` on `x`, and on a stiff model then overshoots the equilibrium of that equation
//! again and again. Here `q` is put on the equilibrium if that is within a quantum, and otherwise on
//! the side that the state is heading to. The state then steps when it leaves the band around `q`,
//! and not already when it reaches `q`.

use super::{Evaluation, Solver};
use crate::{Error, Ode};

/// How far `q` starts from `x`, in quanta. At 1 it would be due again at once.
const OFFSET: f64 = 0.95;
/// In second order, `x - q` starts as `p (1 - 6 s + 6 s^2)` for `s` from 0 to 1, which has no mean.
const BEND: f64 = 6.0;

/// A state's `q` and its derivative just before its step.
#[derive(Clone, Copy)]
pub(super) struct BeforeStep {
    q: f64,
    derivative: f64,
}

/// The value and the slope of `x - q` just after a step.
struct Gap {
    value: f64,
    slope: f64,
}

/// The gap in first order. `rate` is the derivative that `x` would have with `q` on it.
#[inline]
fn first_order_gap(a: f64, band: f64, rate: f64) -> f64 {
    if rate.abs() < -a * band {
        // The equilibrium is within reach.
        rate / a
    } else if rate == 0.0 {
        0.0
    } else {
        -band * rate.signum()
    }
}

/// The gap in second order. `bend` is the second derivative that `x` would have with `q` on it.
#[inline]
fn second_order_gap(a: f64, band: f64, bend: f64) -> Gap {
    if bend.abs() < a * a * band {
        // The equilibrium is within reach.
        return Gap {
            value: bend / (a * a),
            slope: 0.0,
        };
    }
    if bend == 0.0 {
        return Gap {
            value: 0.0,
            slope: 0.0,
        };
    }
    // The gap has the shape that `BEND` describes for one length of the step. The inverse of that
    // length is the positive root of a quadratic equation.
    let pull = bend.abs() / band - a * a;
    let per_step = 2.0 * pull / ((BEND * BEND * a * a + 8.0 * BEND * pull).sqrt() - BEND * a);
    Gap {
        value: band.copysign(bend),
        slope: -BEND * per_step * band.copysign(bend),
    }
}

impl Solver {
    /// Moves `q` of the one state that steps, whose `x` has its origin now.
    pub(super) fn place_implicitly<O: Ode>(
        &mut self,
        ode: &mut O,
        index: usize,
    ) -> Result<BeforeStep, Error<O::Error>> {
        let derivative = self.own_derivative(ode, index)?;
        let track = &mut self.tracks[index];
        let a = track.self_coupling;
        let x = track.x.c;
        let q = track.q.moved_to(self.time).c;
        let band = OFFSET * track.quantum;
        let rate = derivative + a * (x[0] - q[0]);
        track.q.origin = track.x.origin;
        track.q.c = if self.order == 1 {
            [x[0] - first_order_gap(a, band, rate), 0.0, 0.0, 0.0]
        } else {
            let gap = second_order_gap(a, band, 2.0 * x[2] + a * (rate - q[1]));
            [x[0] - gap.value, rate - a * gap.value - gap.slope, 0.0, 0.0]
        };
        Ok(BeforeStep {
            q: q[0],
            derivative,
        })
    }

    /// Estimates the state's own entry of the Jacobian from what its new `q` has changed.
    pub(super) fn learn_self_coupling(&mut self, index: usize, before: BeforeStep) {
        let track = &mut self.tracks[index];
        let shift = track.q.c[0] - before.q;
        // Over a smaller shift the quotient would be mostly rounding.
        if shift.abs() > 1e-3 * track.quantum {
            track.self_coupling = ((track.x.c[1] - before.derivative) / shift).min(0.0);
        }
    }

    fn own_derivative<O: Ode>(
        &mut self,
        ode: &mut O,
        index: usize,
    ) -> Result<f64, Error<O::Error>> {
        self.wanted.clear();
        self.wanted.push(index);
        if self.evaluation == Evaluation::Selective {
            self.sparsity.needed_for(&self.wanted, &mut self.fresh);
        }
        self.sample_now(ode)?;
        Ok(self.samples[0][index])
    }
}
