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

/// One state.
#[derive(Clone, Copy, Debug)]
struct Track {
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
pub struct Solver {
    order: usize,
    is_implicit: bool,
    relative_quantum: f64,
    selective: bool,
    doubts_dependencies: bool,
    autonomous: bool,
    max_step: f64,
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
            .unwrap_or((span.end - span.start).max(f64::MIN_POSITIVE) / 50.0);
        require(
            max_step > 0.0 && max_step.is_finite(),
            "the longest step must be positive and finite",
        )?;
        require(
            (0.0..1.0).contains(&options.relative),
            "the relative quantum must be at least 0 and below 1",
        )?;
        let (zero, step) = (Polynomial::default(), 1e-4 * max_step);
        let track = Track {
            x: zero,
            q: zero,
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
            selective: options.selective,
            doubts_dependencies: options.doubts_dependencies && !options.selective,
            autonomous: options.autonomous,
            max_step,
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
        solver.set_quanta(
            &options
                .quanta
                .unwrap_or_else(|| vec![options.quantum; count]),
        )?;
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
            .map_or(self.limit, |(time, _)| time.min(self.limit))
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
        self.tracks[index].x = Polynomial {
            origin: time,
            c: [value, 0.0, 0.0, 0.0],
        };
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
        self.tracks
            .iter_mut()
            .zip(quanta)
            .for_each(|(track, &quantum)| track.absolute_quantum = quantum);
        Ok(())
    }

    /// Takes the step at [`next_time`](Self::next_time). At the limit it does nothing.
    pub fn step<O: Ode>(&mut self, ode: &mut O) -> Outcome<O> {
        let Some((time, first)) = self.queue.first().filter(|&(time, _)| time < self.limit) else {
            return Ok(());
        };
        let slack = if self.selective {
            0.0
        } else {
            GROUPING * (time - self.tracks[first].q.origin)
        };
        self.time = time;
        if self.is_implicit {
            self.group.clear();
            self.group.push(first);
        } else {
            self.queue.due_by(time + slack, &mut self.group);
        }
        self.step_group(ode, false)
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
            track.x = Polynomial {
                origin: self.time,
                c: [state, 0.0, 0.0, 0.0],
            };
        }
        self.group.clear();
        self.group.extend(0..states.len());
        self.step_group(ode, true)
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
        self.step_group(ode, true)
    }

    fn enter<E>(&mut self, span: Range<f64>) -> Result<(), Error<E>> {
        require(
            span.start.is_finite() && span.start <= span.end,
            "the span must not end before it starts",
        )?;
        (self.time, self.limit) = (span.start, span.end);
        Ok(())
    }

    /// Steps the states in `group`. After a `break_` their old slopes say nothing of the new ones.
    fn step_group<O: Ode>(&mut self, ode: &mut O, break_: bool) -> Outcome<O> {
        if self.group.is_empty() {
            self.wanted.clear();
            return Ok(());
        }
        self.steps += self.group.len() as u64;
        let mut before = None;
        for place in 0..self.group.len() {
            let track = &mut self.tracks[self.group[place]];
            track.x = track.x.moved_to(self.time);
            track.quantum = track
                .absolute_quantum
                .max(self.relative_quantum * track.x.c[0].abs());
            if break_ {
                track.trusted_until = self.time;
            }
            if self.is_implicit && !break_ {
                before = Some(self.place_implicitly(ode, self.group[place])?);
            } else {
                track.q = track.x;
                track.q.c[self.order] = 0.0;
            }
        }
        self.sparsity.influenced_by(&self.group, &mut self.wanted);
        if self.selective {
            self.sparsity.needed_for(&self.wanted, &mut self.fresh);
        }
        for &index in &self.wanted {
            let x = &mut self.tracks[index].x;
            *x = x.moved_to(self.time);
        }
        self.expand(ode, break_)?;
        if let Some(before) = before {
            self.learn_self_coupling(self.group[0], before);
        }
        self.look_ahead(ode)?;
        for &index in &self.wanted {
            let track = &self.tracks[index];
            let q = track.q.moved_to(self.time);
            let gap = std::array::from_fn(|degree| track.x.c[degree] - q.c[degree]);
            let due = self.time
                + polynomial::time_to_leave(
                    gap,
                    track.quantum,
                    self.max_step.max(track.trusted_until - self.time),
                );
            self.queue
                .schedule(index, due.min(track.trusted_until).max(self.time.next_up()));
        }
        Ok(())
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
        self.sample(ode, 0, 0.0, |_| 0.0)?.map_or(Ok(()), |state| {
            Err(Error::NotFinite {
                state,
                time: self.time,
            })
        })
    }

    /// The shortest interval that the time can hold with a few digits to spare.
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
