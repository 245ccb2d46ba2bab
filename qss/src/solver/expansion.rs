//! Finds the polynomial of each wanted state, from its derivative now and a little later.
//!
//! Differences along the trajectories `q(t)` take in the dependence on time itself, which a
//! Jacobian would miss. Their spacing is a share of the step, not a tiny number: the error that it
//! brings is of the order that the method neglects anyway, and rounding does little harm.

use super::{Cause, Evaluation, Outcome, Solver};
use crate::polynomial::root;
use crate::{Error, Ode};

/// The share of a quantum that a dependency which was not declared may add to a state.
const STRAY: f64 = 0.25;
/// After a trial point where a derivative is not defined, the next is this many times as near.
const RETREAT: f64 = 16.0;

/// The state with the shortest time scale.
struct Fastest {
    step: f64,
    state: usize,
}

/// The first derivative that is not finite at a trial point, if there is one.
type Undefined<O> = Result<Option<usize>, Error<<O as Ode>::Error>>;

impl Solver {
    pub(super) fn expand<O: Ode>(&mut self, ode: &mut O, cause: Cause) -> Outcome<O> {
        self.sample_now(ode)?;
        if self.evaluation == Evaluation::Checked && self.wanted.len() < self.tracks.len() {
            self.want_what_has_strayed();
        }
        for &index in &self.wanted {
            let c = &mut self.tracks[index].x.c;
            *c = [c[0], self.samples[0][index], 0.0, 0.0];
        }
        if self.order == 1 {
            self.update_time_scales()?;
            return Ok(());
        }
        if cause == Cause::Break {
            self.take_new_slopes();
        }
        self.find_higher_coefficients(ode, cause)
    }

    /// After a break, puts each `q` of the group on the tangent of its `x`.
    fn take_new_slopes(&mut self) {
        for &index in &self.group {
            let track = &mut self.tracks[index];
            let [value, slope, ..] = track.x.c;
            track.q.c = [value, slope, 0.0, 0.0];
            // Its time scale is not known yet, so keep the trial points near the state: within a
            // hundredth of its size, or a thousand quanta for a state near zero.
            let near = 0.01 * value.abs() + 1e3 * track.quantum;
            track.step = track.step.min(near / slope.abs());
        }
    }

    /// Half of the shortest step among the states that take part.
    #[inline]
    fn first_spacing(&self) -> f64 {
        let mut shortest = f64::INFINITY;
        for &index in self.fresh.iter().chain(&self.group) {
            shortest = shortest.min(self.tracks[index].step);
        }
        (0.5 * shortest).max(self.resolution()).min(self.room())
    }

    /// Takes differences, and again at a closer spacing if they show a much shorter step.
    #[inline]
    fn find_higher_coefficients<O: Ode>(&mut self, ode: &mut O, cause: Cause) -> Outcome<O> {
        let mut spacing = self.first_spacing();
        if spacing < self.resolution() {
            // The limit is too near for a difference, and so for the higher coefficients to matter.
            self.update_time_scales()?;
            return Ok(());
        }
        loop {
            let undefined = if self.order == 2 {
                self.differentiate_once(ode, spacing)?
            } else {
                self.differentiate_twice(ode, spacing, cause)?
            };
            if let Some(state) = undefined {
                spacing /= RETREAT;
                if spacing < self.resolution() {
                    let time = self.time;
                    return Err(Error::NotFinite { state, time });
                }
                continue;
            }
            let shortest = self.update_time_scales()?;
            if spacing <= 2.0 * shortest {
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

    /// The interval nearest to `length` that the time can hold exactly.
    #[inline]
    fn exact_interval(&self, length: f64) -> f64 {
        (self.time + length) - self.time
    }

    /// Sets the coefficients of second degree.
    #[inline]
    fn differentiate_once<O: Ode>(&mut self, ode: &mut O, spacing: f64) -> Undefined<O> {
        let far = self.exact_interval(spacing);
        let undefined = self.sample(ode, 1, far, |_| far)?;
        let [now, later, ..] = &self.samples;
        let scale = 0.5 / far;
        for &index in &self.wanted {
            self.tracks[index].x.c[2] = (later[index] - now[index]) * scale;
        }
        Ok(undefined)
    }

    /// Sets the coefficients of second and third degree, from a parabola through three derivatives.
    #[inline]
    fn differentiate_twice<O: Ode>(
        &mut self,
        ode: &mut O,
        spacing: f64,
        cause: Cause,
    ) -> Undefined<O> {
        if cause == Cause::Break
            && let Some(state) = self.find_new_bends(ode, spacing)?
        {
            return Ok(Some(state));
        }
        let near = self.exact_interval(0.5 * spacing);
        let far = self.exact_interval(spacing);
        let undefined_near = self.sample(ode, 1, near, |_| near)?;
        let undefined_far = self.sample(ode, 2, far, |_| far)?;
        let [now, middle, end, _] = &self.samples;
        let per_near = near.recip();
        let per_far = far.recip();
        let per_gap = (far - near).recip();
        for &index in &self.wanted {
            let first = (middle[index] - now[index]) * per_near;
            let second = (end[index] - now[index]) * per_far;
            let bend = (second - first) * per_gap;
            let c = &mut self.tracks[index].x.c;
            c[2] = 0.5 * (first - bend * near);
            c[3] = bend / 3.0;
        }
        Ok(undefined_near.or(undefined_far))
    }

    /// After a break the third degree needs the bend of each `q` in the group. That comes first, from
    /// a difference so short that it is all but exact.
    fn find_new_bends<O: Ode>(&mut self, ode: &mut O, spacing: f64) -> Undefined<O> {
        let short = self.exact_interval((1e-3 * spacing).max(self.resolution()));
        for &index in &self.group {
            self.tracks[index].q.c[2] = 0.0;
        }
        if let Some(state) = self.sample(ode, 1, short, |_| short)? {
            return Ok(Some(state));
        }
        let [now, later, ..] = &self.samples;
        for &index in &self.group {
            self.tracks[index].q.c[2] = 0.5 * (later[index] - now[index]) / short;
        }
        Ok(None)
    }

    /// Sets the step length of each state in the group, and returns the shortest that a quantum asks for.
    #[inline]
    fn update_time_scales<E>(&mut self) -> Result<f64, Error<E>> {
        let mut fastest = Fastest {
            step: f64::INFINITY,
            state: 0,
        };
        for &state in &self.group {
            let track = &mut self.tracks[state];
            // In this time the top term of x, which q lacks, grows to a quantum.
            let step = root(track.quantum / track.x.c[self.order].abs(), self.order);
            track.step = step.min(track.reach);
            if step < fastest.step {
                fastest = Fastest { step, state };
            }
        }
        if fastest.step < self.resolution() {
            return Err(Error::Stalled {
                state: fastest.state,
                time: self.time,
            });
        }
        Ok(fastest.step)
    }
}
