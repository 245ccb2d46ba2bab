//! What the methods that choose their own steps share: the time, the limits of a step, and the retries.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::pace::Pace;
use super::tolerance::{Tolerance, add_scaled};
use super::{Integrator, OdeSystem, Scales, Settings, Solver};
use crate::Result;

/// A step that has met a point where the FMU gives no derivatives is cut to this share.
pub(super) const CUT_AFTER_REFUSAL: f64 = 0.25;
/// A step below this share of the time is lost in its rounding, and is kept in [`Moment::rest`].
const UNRESOLVED: f64 = 16.0 * f64::EPSILON;
/// Below this share of the time, a step would be lost in the rounding of that rest too.
const SHORTEST: f64 = 1e-28;
/// So many unresolved steps in a row are no passing transient.
const MAX_UNRESOLVED_STEPS: u32 = 100_000;

/// A step that is being tried.
#[derive(Clone, Copy)]
pub(in super::super) struct Step {
    pub(super) start: f64,
    pub(super) end: f64,
    /// It is exact, also where `start` and `end` are too large to tell apart.
    pub(super) length: f64,
    /// The time from its end to the limit.
    pub(super) room_left: f64,
}

impl Step {
    /// The time at this share of it.
    pub(super) fn time_at(&self, share: f64) -> f64 {
        if share == 1.0 {
            self.end
        } else {
            (self.start + share * self.length).min(self.end)
        }
    }
}

/// The outcome of a trial, with the length that the next should have.
pub(in super::super) enum Verdict {
    Accepted { next: f64 },
    Rejected { next: f64 },
}

/// Why the solution is not smooth where a method starts again.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(in super::super) enum Break {
    /// An event, at which the states and the equations may jump.
    Event,
    /// A continuous input has a new slope, this long after the start of the latest step.
    Knot { elapsed: f64 },
}

/// A point of the solution.
#[derive(Serialize, Deserialize)]
pub(in super::super) struct Point {
    pub(super) states: Vec<f64>,
    pub(super) derivatives: Vec<f64>,
}

impl Point {
    pub(super) fn zeros(count: usize) -> Self {
        Self {
            states: vec![0.0; count],
            derivatives: vec![0.0; count],
        }
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        self.states.copy_from_slice(&other.states);
        self.derivatives.copy_from_slice(&other.derivatives);
    }
}

/// A way to take a step and to estimate its error.
pub(in super::super) trait Method {
    const SOLVER: Solver;
    /// The order that its first step is guessed for.
    const FIRST_ORDER: i32;

    /// Goes on from `point`. `wish` is the step that it would have taken without the break. Returns
    /// the step to try, or `None` if that must be guessed afresh.
    fn restart(&mut self, point: &Point, cause: Break, wish: f64) -> Option<f64>;
    fn try_step(&mut self, system: &mut OdeSystem, step: Step) -> Result<Verdict>;
    /// The end of the latest accepted step.
    fn point(&self) -> &Point;
    /// The states at this time after the start of that step, which had this `length`.
    fn interpolate(&self, elapsed: f64, length: f64, states: &mut [f64]);
}

/// A time with more digits than a float has, so that a fast transient can be followed late in a run.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Moment {
    time: f64,
    /// How far it is past `time`, which is less than the gap to the next float.
    rest: f64,
}

impl Moment {
    /// The time from this moment to `time`.
    fn until(self, time: f64) -> f64 {
        (time - self.time) - self.rest
    }

    /// The moment `length` later. Its `time` is rounded down, so that its `rest` is never negative.
    fn after(self, length: f64) -> Self {
        let rest = self.rest + length;
        let mut time = self.time + rest;
        if time - self.time > rest {
            time = time.next_down();
        }
        Self {
            time,
            rest: rest - (time - self.time),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(in super::super) struct Adaptive<M> {
    method: M,
    tolerance: Tolerance,
    scales: Scales,
    limit: f64,
    /// The latest step. Its length is 0 if there has been none since the last break.
    start: Moment,
    end: Moment,
    length: f64,
    /// The step that the error allows, or 0 before the first.
    wish: f64,
    last_break: f64,
    /// About the longest of the recent times between knots that came unannounced.
    knot_spacing: f64,
    steps: u64,
    unresolved_steps: u32,
    pace: Pace,
    scratch: Point,
}

impl<M: Method> Adaptive<M> {
    pub(super) fn new(method: M, settings: &Settings) -> Self {
        Self {
            method,
            tolerance: Tolerance::new(settings),
            scales: settings.scales,
            limit: 0.0,
            start: Moment::default(),
            end: Moment::default(),
            length: 0.0,
            wish: 0.0,
            last_break: 0.0,
            knot_spacing: 0.0,
            steps: 0,
            unresolved_steps: 0,
            pace: Pace::new(settings),
            scratch: Point::zeros(settings.nominals.len()),
        }
    }

    fn start_again(
        &mut self,
        system: &mut OdeSystem,
        span: Range<f64>,
        states: &[f64],
        cause: Break,
    ) -> Result<()> {
        self.end = Moment {
            time: span.start,
            rest: 0.0,
        };
        self.limit = span.end;
        self.last_break = span.start;
        self.pace.breaks += 1;
        self.scratch.states.copy_from_slice(states);
        system.evaluate_solution(span.start, states, &mut self.scratch.derivatives)?;
        self.wish = match self.method.restart(&self.scratch, cause, self.wish) {
            Some(wish) if wish > 0.0 => wish,
            _ => self.guess_step(system)?,
        };
        self.step(system)
    }

    /// A first step from the first two derivatives (Hairer, Nørsett and Wanner, "Solving Ordinary
    /// Differential Equations I", II.4).
    fn guess_step(&mut self, system: &mut OdeSystem) -> Result<f64> {
        let point = self.method.point();
        self.tolerance.weigh(&point.states, &point.states);
        let size = self.tolerance.norm(&point.states);
        let speed = self.tolerance.norm(&point.derivatives);
        // An Euler step that moves the states by a thousandth, which even a stiff model can bear.
        let trial = (1e-3 * size.max(1e3) / speed).min(1e-3 * self.scales.long_time);
        let trial = trial.min(0.5 * self.end.until(self.limit));
        if trial <= 0.0 {
            return Ok(0.0);
        }
        let Point {
            states,
            derivatives,
        } = &mut self.scratch;
        add_scaled(states, trial, &point.derivatives);
        if !system.evaluate(self.end.time + trial, states, derivatives)? {
            return Ok(CUT_AFTER_REFUSAL * trial);
        }
        add_scaled(derivatives, -1.0, &point.derivatives);
        let bend = self.tolerance.norm(derivatives) / trial;
        // Each further derivative is taken to grow as the second has over the first.
        let growth = bend / speed.max(size).max(1.0);
        let order = M::FIRST_ORDER;
        let step = (0.5 / (bend * growth.powi(order - 1))).powf(1.0 / f64::from(order + 1));
        // As in the book, the guess is trusted up to a hundred times the trial.
        Ok(if step > 0.0 {
            step.min(100.0 * trial)
        } else {
            trial
        })
    }

    /// The next step to try, and the moment at which it ends.
    fn next_step(&self) -> (Step, Moment) {
        let room = self.end.until(self.limit);
        let mut length = self.wish.min(self.scales.max_step);
        // A step is stretched a little to reach the limit. The safety factor of its length allows that.
        let end = if room < 1.05 * length {
            length = room;
            Moment {
                time: self.limit,
                rest: 0.0,
            }
        } else {
            // Two equal steps do better than a long one and a sliver.
            length = length.min(0.5 * room);
            let mut end = self.end.after(length);
            if length > UNRESOLVED * end.time.abs() {
                // An ordinary step ends on a float, so that the FMU sees its true time.
                end.rest = 0.0;
                length = self.end.until(end.time);
            }
            end
        };
        (
            Step {
                start: self.end.time,
                end: end.time,
                length,
                room_left: end.until(self.limit),
            },
            end,
        )
    }

    #[cold]
    fn review_pace(&mut self, system: &mut OdeSystem) {
        let fastest = system.state_name(self.fastest_state());
        let time = self.end.time;
        if let Some(warning) = self.pace.review(M::SOLVER, time, self.steps, &fastest) {
            system.warnings.push(warning);
        }
    }

    fn fastest_state(&mut self) -> usize {
        let point = self.method.point();
        self.tolerance.weigh(&point.states, &point.states);
        self.tolerance.worst(&point.derivatives)
    }
}

impl<M: Method> Integrator for Adaptive<M> {
    fn solver(&self) -> Solver {
        M::SOLVER
    }

    fn steps(&self) -> u64 {
        self.steps
    }

    fn step_length(&self) -> Option<f64> {
        Some(self.length)
    }

    fn next_time(&self) -> f64 {
        if self.end.rest > 0.0 {
            self.end.time.next_up()
        } else {
            self.end.time
        }
    }

    fn interpolate(&mut self, time: f64, states: &mut [f64]) {
        if time >= self.next_time() || self.length == 0.0 {
            let point = self.method.point();
            states.copy_from_slice(&point.states);
            add_scaled(
                states,
                (time - self.next_time()).max(0.0),
                &point.derivatives,
            );
        } else {
            self.method
                .interpolate(self.start.until(time).max(0.0), self.length, states);
        }
    }

    fn step(&mut self, system: &mut OdeSystem) -> Result<()> {
        self.start = self.end;
        self.length = 0.0;
        if self.end.time >= self.limit {
            return Ok(());
        }
        if self.steps >= self.pace.next_review {
            self.review_pace(system);
        }
        // At the start of the run the time is 0, and sets no bound of its own.
        let shortest = SHORTEST * self.end.time.abs().max(1e-10 * self.scales.long_time);
        loop {
            if self.wish < shortest
                || self.wish.is_nan()
                || self.unresolved_steps > MAX_UNRESOLVED_STEPS
            {
                return Err(system.stalled(self.fastest_state(), self.end.time));
            }
            let (step, end) = self.next_step();
            match self.method.try_step(system, step)? {
                Verdict::Rejected { next } => self.wish = next,
                Verdict::Accepted { next } => {
                    // A step that the limit has cut short is no reason for a short one after it.
                    let was_cut_short = step.room_left == 0.0 && next >= step.length;
                    self.wish = if was_cut_short {
                        next.max(self.wish)
                    } else {
                        next
                    };
                    self.end = end;
                    self.length = step.length;
                    self.steps += 1;
                    self.unresolved_steps = if end.rest > 0.0 {
                        self.unresolved_steps + 1
                    } else {
                        0
                    };
                    return Ok(());
                }
            }
        }
    }

    fn restart(&mut self, system: &mut OdeSystem, span: Range<f64>, states: &[f64]) -> Result<()> {
        self.start_again(system, span, states, Break::Event)
    }

    fn rescale(&mut self, scales: &Scales) {
        self.scales = *scales;
    }

    fn refresh(
        &mut self,
        system: &mut OdeSystem,
        span: Range<f64>,
        _: &[usize],
        states: &[f64],
    ) -> Result<()> {
        // A knot inside a step makes an interpolated point part of the solution, and those errors add
        // up. So steps are kept near the spacing of such knots, where they are far smaller. That also
        // keeps the trial points from following an input's line for long after it has been replaced.
        let gap = span.start - self.last_break;
        if span.start < self.limit && gap > 0.0 {
            // The spacing fades slowly, so that one close pair of knots does not shorten all steps.
            self.knot_spacing = gap.max(0.7 * self.knot_spacing);
            self.wish = self
                .wish
                .min((2.0 * self.knot_spacing).max(0.01 * self.wish));
        }
        let elapsed = self.start.until(span.start);
        self.start_again(system, span, states, Break::Knot { elapsed })
    }
}
