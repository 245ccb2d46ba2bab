//! The solver's state, and the order of work in a step.

mod expansion;
mod linearly_implicit;
mod look_ahead;

use std::ops::Range;

use crate::polynomial::{self, Polynomial};
use crate::queue::Queue;
use crate::sparsity::Sparsity;
use crate::{Error, Method, Ode, Options, Request};

/// Unless the equations are selective, states that are due within this share of the first one's
/// step go with it, since one evaluation serves them all. Stepping early never adds error.
const GROUPING: f64 = 0.1;
/// By default a derivative is checked at least this often in the span.
const LEAST_CHECKS: f64 = 50.0;
/// Nothing is known of a state's time scale at first, so it starts as this share of the longest
/// step. Too short a guess costs only a few steps, as the look ahead grows fourfold in each.
const FIRST_STEP: f64 = 1e-4;

/// What the equations compute in a call.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Evaluation {
    /// At least the wanted derivatives, from all states.
    Whole,
    /// Every derivative, and the unwanted ones are checked against their declared dependencies.
    Checked,
    /// Only the wanted derivatives, from the states that those depend on.
    Selective,
}

impl Evaluation {
    fn of(options: &Options) -> Self {
        if options.selective {
            Self::Selective
        } else if options.doubts_dependencies {
            Self::Checked
        } else {
            Self::Whole
        }
    }
}

/// Why states step.
#[derive(Clone, Copy, PartialEq)]
enum Cause {
    /// They are due, and go on smoothly.
    Due,
    /// They or their equations have jumped, so their old slopes say nothing of the new ones.
    Break,
}

/// One state.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Track {
    /// Its course, and the quantized copy that the derivatives are computed from.
    x: Polynomial,
    q: Polynomial,
    quantum: f64,
    absolute_quantum: f64,
    /// The length of its latest step, which is its time scale.
    step: f64,
    /// It steps by this time even if `x` and `q` agree; see `look_ahead`.
    trusted_until: f64,
    /// How far the next look ahead may go.
    reach: f64,
    /// LIQSS: the derivative of `x'` with respect to its own `q`, if negative.
    self_coupling: f64,
}

/// A quantized-state integration in progress.
///
/// The solution is known from [`time`](Self::time) to [`next_time`](Self::next_time). Every call
/// takes the equations, which so stay free for the caller to use in between.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Solver {
    order: usize,
    is_implicit: bool,
    relative_quantum: f64,
    evaluation: Evaluation,
    autonomous: bool,
    max_step: f64,
    max_rest: f64,
    /// The time of the latest step, and the time that the equations are never evaluated past.
    time: f64,
    limit: f64,
    tracks: Vec<Track>,
    queue: Queue,
    sparsity: Sparsity,
    steps: u64,
    evaluations: u64,
    /// The states that are stepping.
    group: Vec<usize>,
    /// The derivatives that this step computes.
    wanted: Vec<usize>,
    /// The states that those are computed from.
    fresh: Vec<usize>,
    /// The states that the equations are given.
    point: Vec<f64>,
    /// The derivatives now, and at up to three later points.
    samples: [Vec<f64>; 4],
}

type Outcome<O> = Result<(), Error<<O as Ode>::Error>>;

impl Solver {
    /// Starts from `states` at the start of `span`. The end of `span` is the first limit: the
    /// equations are never evaluated past it.
    pub fn new<O: Ode>(
        ode: &mut O,
        options: Options,
        span: Range<f64>,
        states: &[f64],
    ) -> Result<Self, Error<O::Error>> {
        let count = states.len();
        let max_step = options
            .max_step
            .unwrap_or((span.end - span.start).max(f64::MIN_POSITIVE) / LEAST_CHECKS);
        require(
            max_step > 0.0 && max_step.is_finite(),
            "the longest step must be positive and finite",
        )?;
        require(
            (0.0..1.0).contains(&options.relative),
            "the relative quantum must be at least 0 and below 1",
        )?;
        let step = FIRST_STEP * options.first_step_scale.unwrap_or(max_step);
        let track = Track {
            x: Polynomial::default(),
            q: Polynomial::default(),
            quantum: 0.0,
            absolute_quantum: 0.0,
            step,
            trusted_until: 0.0,
            reach: step,
            self_coupling: 0.0,
        };
        let mut solver = Self {
            order: options.method.order(),
            is_implicit: matches!(options.method, Method::Liqss1 | Method::Liqss2),
            // Below this, rounding alone would part x and q.
            relative_quantum: options.relative.max(16.0 * f64::EPSILON),
            evaluation: Evaluation::of(&options),
            autonomous: options.autonomous,
            max_step,
            max_rest: options.max_rest,
            time: span.start,
            limit: span.end,
            tracks: vec![track; count],
            queue: Queue::new(count),
            sparsity: Sparsity::new(count, options.dependencies).ok_or(Error::Invalid(
                "the dependencies do not fit the number of states",
            ))?,
            steps: 0,
            evaluations: 0,
            group: Vec::with_capacity(count),
            wanted: Vec::with_capacity(count),
            fresh: (0..count).collect(),
            point: states.to_vec(),
            samples: std::array::from_fn(|_| vec![0.0; count]),
        };
        let quanta = options
            .quanta
            .unwrap_or_else(|| vec![options.quantum; count]);
        solver.set_quanta(&quanta)?;
        solver.restart(ode, span, states)?;
        Ok(solver)
    }

    /// The time of the latest step.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The time of the next step, or the limit if that is sooner.
    #[inline]
    pub fn next_time(&self) -> f64 {
        self.queue
            .first()
            .map_or(self.limit, |first| first.time.min(self.limit))
    }

    /// One state at a time between the latest step and the next.
    #[inline]
    pub fn state(&self, index: usize, time: f64) -> f64 {
        self.tracks[index].x.at(time)
    }

    /// The states whose course the last call has changed.
    #[inline]
    pub fn changed(&self) -> &[usize] {
        &self.wanted
    }

    /// The time by which the course of a state will change, if nothing changes it sooner.
    #[inline]
    pub fn next_time_of(&self, index: usize) -> f64 {
        self.queue.time_of(index).min(self.limit)
    }

    /// Makes a state jump at `time`. Follow with a [`refresh`](Self::refresh) of it at that time.
    pub fn jump(&mut self, index: usize, time: f64, value: f64) {
        self.tracks[index].x = Polynomial::constant(time, value);
    }

    /// Changes [`Options::max_step`] and [`Options::max_rest`] for the steps to come.
    #[doc(hidden)]
    pub fn set_longest_times(&mut self, max_step: f64, max_rest: f64) {
        self.max_step = max_step;
        self.max_rest = max_rest;
    }

    /// Takes back the promise of [`Options::autonomous`]. Follow with a [`refresh`](Self::refresh)
    /// of the derivatives that have come to depend on time.
    #[doc(hidden)]
    #[inline]
    pub fn depend_on_time(&mut self) {
        self.autonomous = false;
    }

    /// How often a state has stepped or restarted, summed over the states.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// How often the equations were evaluated.
    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    fn set_quanta<E>(&mut self, quanta: &[f64]) -> Result<(), Error<E>> {
        require(
            quanta.len() == self.tracks.len(),
            "there must be one quantum for each state",
        )?;
        require(
            quanta
                .iter()
                .all(|&quantum| quantum > 0.0 && quantum.is_finite()),
            "a quantum must be positive",
        )?;
        for (track, &quantum) in self.tracks.iter_mut().zip(quanta) {
            track.absolute_quantum = quantum;
        }
        Ok(())
    }

    /// Takes the step at [`next_time`](Self::next_time). At the limit it does nothing.
    pub fn step<O: Ode>(&mut self, ode: &mut O) -> Outcome<O> {
        let Some(first) = self.queue.first().filter(|first| first.time < self.limit) else {
            return Ok(());
        };
        self.time = first.time;
        if self.is_implicit {
            // Its new q is chosen with all others held, so it must step alone.
            self.group.clear();
            self.group.push(first.item);
        } else if self.evaluation == Evaluation::Selective {
            self.queue.due_by(first.time, &mut self.group);
        } else {
            let slack = GROUPING * (first.time - self.tracks[first.item].q.origin);
            self.queue.due_by(first.time + slack, &mut self.group);
        }
        self.step_group(ode, Cause::Due)
    }

    /// Takes every step before `time`, which must not be past the limit.
    pub fn advance_to<O: Ode>(&mut self, ode: &mut O, time: f64) -> Outcome<O> {
        require(time <= self.limit, "the time is past the limit")?;
        while self.next_time() < time {
            self.step(ode)?;
        }
        Ok(())
    }

    /// Starts again from `states` at the start of `span`, with its end as the new limit. This is
    /// for events, at which the states or the equations change at a stroke.
    pub fn restart<O: Ode>(&mut self, ode: &mut O, span: Range<f64>, states: &[f64]) -> Outcome<O> {
        require(
            states.len() == self.tracks.len(),
            "the number of states cannot change",
        )?;
        require(
            states.iter().all(|state| state.is_finite()),
            "the states must be finite",
        )?;
        self.enter(span)?;
        for (track, &state) in self.tracks.iter_mut().zip(states) {
            track.x = Polynomial::constant(self.time, state);
        }
        self.group.clear();
        self.group.extend(0..states.len());
        self.step_group(ode, Cause::Break)
    }

    /// Like [`restart`](Self::restart) when only the equations of `derivatives` have changed,
    /// or those states have jumped. `span` must start between the latest step and the next.
    pub fn refresh<O: Ode>(
        &mut self,
        ode: &mut O,
        span: Range<f64>,
        derivatives: &[usize],
    ) -> Outcome<O> {
        require(
            span.start >= self.time,
            "the span starts before the latest step",
        )?;
        require(
            derivatives.iter().all(|&index| index < self.tracks.len()),
            "there is no such derivative",
        )?;
        self.enter(span)?;
        self.group.clear();
        self.group.extend_from_slice(derivatives);
        self.step_group(ode, Cause::Break)
    }

    fn enter<E>(&mut self, span: Range<f64>) -> Result<(), Error<E>> {
        require(
            span.start.is_finite() && span.start <= span.end,
            "the span must not end before it starts",
        )?;
        self.time = span.start;
        self.limit = span.end;
        Ok(())
    }

    /// Steps the states in `group`.
    fn step_group<O: Ode>(&mut self, ode: &mut O, cause: Cause) -> Outcome<O> {
        if self.group.is_empty() {
            self.wanted.clear();
            return Ok(());
        }
        self.steps += self.group.len() as u64;
        self.quantize_group(cause);
        let mut before = None;
        if self.is_implicit && cause == Cause::Due {
            before = Some(self.place_implicitly(ode, self.group[0])?);
        }
        self.find_wanted();
        self.expand(ode, cause)?;
        if let Some(before) = before {
            self.learn_self_coupling(self.group[0], before);
        }
        self.look_ahead(ode)?;
        self.schedule_wanted();
        Ok(())
    }

    /// Gives each state in the group a new quantum, and puts its `q` on its `x`. In a step of LIQSS
    /// the `q` is left for [`Self::place_implicitly`].
    #[inline]
    fn quantize_group(&mut self, cause: Cause) {
        for &index in &self.group {
            let track = &mut self.tracks[index];
            track.x = track.x.moved_to(self.time);
            let relative = self.relative_quantum * track.x.c[0].abs();
            track.quantum = track.absolute_quantum.max(relative);
            if cause == Cause::Break {
                track.trusted_until = self.time;
            }
            if !self.is_implicit || cause == Cause::Break {
                track.q = track.x;
                track.q.c[self.order] = 0.0;
            }
        }
    }

    /// Lists the derivatives that the group influences, and the states that those need.
    #[inline]
    fn find_wanted(&mut self) {
        self.sparsity.influenced_by(&self.group, &mut self.wanted);
        if self.evaluation == Evaluation::Selective {
            self.sparsity.needed_for(&self.wanted, &mut self.fresh);
        }
        for &index in &self.wanted {
            let x = &mut self.tracks[index].x;
            *x = x.moved_to(self.time);
        }
    }

    /// Finds the next step of each state that has a new course.
    #[inline]
    fn schedule_wanted(&mut self) {
        for &index in &self.wanted {
            let track = &self.tracks[index];
            let q = track.q.moved_to(self.time);
            let gap = std::array::from_fn(|degree| track.x.c[degree] - q.c[degree]);
            // A state at rest may be trusted for longer than the longest step.
            let longest = self.max_step.max(track.trusted_until - self.time);
            let due = self.time + polynomial::time_to_leave(gap, track.quantum, longest);
            // Time must move on, also for a state that is a quantum off already.
            let due = due.min(track.trusted_until).max(self.time.next_up());
            self.queue.schedule(index, due);
        }
    }

    /// Evaluates the wanted derivatives `ahead` of now into `samples[slot]`, with each state taken
    /// from its `q` at the time `offset` ahead. Returns the first that is not finite.
    #[inline]
    fn sample<O: Ode>(
        &mut self,
        ode: &mut O,
        slot: usize,
        ahead: f64,
        offset: impl Fn(&Track) -> f64,
    ) -> Result<Option<usize>, Error<O::Error>> {
        for &index in &self.fresh {
            let track = &self.tracks[index];
            self.point[index] = track.q.at(self.time + offset(track));
        }
        let request = Request {
            time: self.time + ahead,
            states: &self.point,
            wanted: &self.wanted,
            fresh: &self.fresh,
        };
        let derivatives = &mut self.samples[slot];
        self.evaluations += 1;
        ode.derivatives(request, derivatives).map_err(Error::Ode)?;
        Ok(self
            .wanted
            .iter()
            .copied()
            .find(|&index| !derivatives[index].is_finite()))
    }

    /// Evaluates the wanted derivatives now, into the first slot.
    #[inline]
    fn sample_now<O: Ode>(&mut self, ode: &mut O) -> Outcome<O> {
        match self.sample(ode, 0, 0.0, |_| 0.0)? {
            None => Ok(()),
            Some(state) => Err(Error::NotFinite {
                state,
                time: self.time,
            }),
        }
    }

    /// The shortest interval that the time can hold with a few digits to spare. At the time 0 it
    /// is a tiny share of the longest step, so that a search for a shorter one ends.
    #[inline]
    fn resolution(&self) -> f64 {
        16.0 * f64::EPSILON * self.time.abs().max(1e-20 * self.max_step)
    }

    /// How far ahead the equations may be evaluated. They may already have changed at the limit.
    #[inline]
    fn room(&self) -> f64 {
        0.99 * (self.limit - self.time)
    }
}

fn require<E>(holds: bool, otherwise: &'static str) -> Result<(), Error<E>> {
    if holds {
        Ok(())
    } else {
        Err(Error::Invalid(otherwise))
    }
}
