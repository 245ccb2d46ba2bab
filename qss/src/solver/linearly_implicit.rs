//! The choice of `q` in the LIQSS methods.
//!
//! Near its trajectory a state follows `x' = a q + u(t)`, where `a` is its own entry of the Jacobian.
//! Plain QSS puts `q` on `x`, and on a stiff model then overshoots the equilibrium of that equation
//! again and again. Here `q` is put on the equilibrium if that is within a quantum, and otherwise on
//! the side that the state is heading to. The state then steps when it leaves the band around `q`,
//! and not already when it reaches `q`.

use super::Solver;
use crate::{Error, Ode};

/// How far `q` starts from `x`, in quanta. At 1 it would be due again at once.
const OFFSET: f64 = 0.95;
/// In second order, `x - q` starts as `p (1 - 6 s + 6 s^2)` for `s` from 0 to 1, which has no mean.
const BEND: f64 = 6.0;

impl Solver {
    /// Moves `q` of the one state that steps, whose `x` has its origin now. Returns its old `q` and
    /// the derivative there.
    pub(super) fn place_implicitly<O: Ode>(
        &mut self,
        ode: &mut O,
        index: usize,
    ) -> Result<[f64; 2], Error<O::Error>> {
        let derivative = self.own_derivative(ode, index)?;
        let track = &mut self.tracks[index];
        let (a, x, q) = (
            track.self_coupling,
            track.x.c,
            track.q.moved_to(self.time).c,
        );
        let band = OFFSET * track.quantum;
        // The derivatives that x would have with q on it.
        let rate = derivative + a * (x[0] - q[0]);
        let bend = 2.0 * x[2] + a * (rate - q[1]);
        let (gap, gap_slope) = match self.order {
            1 if rate.abs() < -a * band => (rate / a, 0.0),
            1 => (-band * rate.signum() * f64::from(rate != 0.0), 0.0),
            _ if bend.abs() < a * a * band => (bend / (a * a), 0.0),
            _ if bend == 0.0 => (0.0, 0.0),
            _ => {
                let pull = bend.abs() / band - a * a;
                let per_step =
                    2.0 * pull / ((BEND * BEND * a * a + 8.0 * BEND * pull).sqrt() - BEND * a);
                (band.copysign(bend), -BEND * per_step * band.copysign(bend))
            }
        };
        track.q = track.x;
        track.q.c = [
            x[0] - gap,
            if self.order == 1 {
                0.0
            } else {
                rate - a * gap - gap_slope
            },
            0.0,
            0.0,
        ];
        Ok([q[0], derivative])
    }

    /// Estimates the state's own entry of the Jacobian from what its new `q` has changed.
    pub(super) fn learn_self_coupling(&mut self, index: usize, [old_q, old_derivative]: [f64; 2]) {
        let track = &mut self.tracks[index];
        let shift = track.q.c[0] - old_q;
        if shift.abs() > 1e-3 * track.quantum {
            track.self_coupling = ((track.x.c[1] - old_derivative) / shift).min(0.0);
        }
    }

    fn own_derivative<O: Ode>(
        &mut self,
        ode: &mut O,
        index: usize,
    ) -> Result<f64, Error<O::Error>> {
        self.wanted.clear();
        self.wanted.push(index);
        if self.selective {
            self.sparsity.needed_for(&self.wanted, &mut self.fresh);
        }
        self.sample_now(ode).map(|()| self.samples[0][index])
    }
}
