//! Finds the polynomial of each wanted state, from its derivative now and a little later.
//!
//! Differences along the trajectories `q(t)` take in the dependence on time itself, which a
//! Jacobian would miss. Their spacing is a share of the step, not a tiny number: the error that it
//! brings is of the order that the method neglects anyway, and rounding does little harm.

use super::{Outcome, Solver};
use crate::polynomial::root;
use crate::{Error, Ode};

/// The share of a quantum that a dependency which was not declared may add to a state.
const STRAY: f64 = 0.25;

impl Solver {
    pub(super) fn expand<O: Ode>(&mut self, ode: &mut O, break_: bool) -> Outcome<O> {
        self.sample_now(ode)?;
        if self.doubts_dependencies && self.wanted.len() < self.tracks.len() {
            self.want_what_has_strayed();
        }
        for &index in &self.wanted {
            let c = &mut self.tracks[index].x.c;
            *c = [c[0], self.samples[0][index], 0.0, 0.0];
        }
        if break_ && self.order > 1 {
            for &index in &self.group {
                let track = &mut self.tracks[index];
                let [value, slope, ..] = track.x.c;
                track.q.c = [value, slope, 0.0, 0.0];
                // Its time scale is not known yet, so keep the trial points near the state.
                track.step = track
                    .step
                    .min((0.01 * value.abs() + 1e3 * track.quantum) / slope.abs());
            }
        }
        let mut spacing = f64::INFINITY;
        if self.order > 1 {
            let steps = self
                .fresh
                .iter()
                .chain(&self.group)
                .map(|&index| self.tracks[index].step);
            spacing = (0.5 * steps.fold(spacing, f64::min))
                .max(self.resolution())
                .min(self.room());
        }
        loop {
            let has_differences = self.order > 1 && spacing >= self.resolution();
            if let Some(state) = if has_differences {
                self.differentiate(ode, spacing, break_)?
            } else {
                None
            } {
                spacing /= 16.0;
                if spacing < self.resolution() {
                    return Err(Error::NotFinite {
                        state,
                        time: self.time,
                    });
                }
                continue;
            }
            let (shortest, state) = self.update_time_scales();
            if shortest < self.resolution() {
                return Err(Error::Stalled {
                    state,
                    time: self.time,
                });
            }
            if !has_differences || spacing <= 2.0 * shortest {
                return Ok(());
            }
            spacing = (0.5 * shortest).max(self.resolution());
        }
    }

    /// Adds each derivative to the wanted ones that differs from the slope of its state by enough to
    /// matter before that state's next step.
    fn want_what_has_strayed(&mut self) {
        for (index, track) in self.tracks.iter_mut().enumerate() {
            if self.sparsity.has_listed(index) {
                continue;
            }
            let x = track.x.moved_to(self.time);
            let duration = self.queue.time_of(index).min(self.limit) - track.x.origin;
            if (self.samples[0][index] - x.c[1]).abs() * duration > STRAY * track.quantum {
                track.x = x;
                self.wanted.push(index);
            }
        }
    }

    /// Sets the higher coefficients. Returns a derivative that is not finite at the trial point.
    #[inline]
    fn differentiate<O: Ode>(
        &mut self,
        ode: &mut O,
        spacing: f64,
        break_: bool,
    ) -> Result<Option<usize>, Error<O::Error>> {
        let [near, far] = [0.5 * spacing, spacing].map(|spacing| (self.time + spacing) - self.time);
        if self.order == 2 {
            let undefined = self.sample(ode, 1, far, |_| far)?;
            let ([now, later, ..], scale) = (&self.samples, 0.5 / far);
            self.wanted
                .iter()
                .for_each(|&index| self.tracks[index].x.c[2] = (later[index] - now[index]) * scale);
            return Ok(undefined);
        }
        if break_ {
            // The bend of q comes first, from a difference so short that it is all but exact.
            let short = (self.time + (1e-3 * spacing).max(self.resolution())) - self.time;
            self.group
                .iter()
                .for_each(|&index| self.tracks[index].q.c[2] = 0.0);
            if let Some(state) = self.sample(ode, 1, short, |_| short)? {
                return Ok(Some(state));
            }
            let [now, later, ..] = &self.samples;
            self.group.iter().for_each(|&index| {
                self.tracks[index].q.c[2] = 0.5 * (later[index] - now[index]) / short
            });
        }
        let undefined =
            self.sample(ode, 1, near, |_| near)?
                .or(self.sample(ode, 2, far, |_| far)?);
        let ([now, middle, end, _], [per_near, per_far, per_gap]) =
            (&self.samples, [near, far, far - near].map(f64::recip));
        for &index in &self.wanted {
            let (first, second) = (
                (middle[index] - now[index]) * per_near,
                (end[index] - now[index]) * per_far,
            );
            let bend = (second - first) * per_gap;
            self.tracks[index].x.c[2..].copy_from_slice(&[0.5 * (first - bend * near), bend / 3.0]);
        }
        Ok(undefined)
    }

    /// Sets the step length of each state in the group. Returns the shortest, and its state.
    #[inline]
    fn update_time_scales(&mut self) -> (f64, usize) {
        let mut shortest = (f64::INFINITY, 0);
        for &index in &self.group {
            let track = &mut self.tracks[index];
            let natural = root(track.quantum / track.x.c[self.order].abs(), self.order);
            track.step = natural.min(track.reach);
            if natural < shortest.0 {
                shortest = (natural, index);
            }
        }
        shortest
    }
}
