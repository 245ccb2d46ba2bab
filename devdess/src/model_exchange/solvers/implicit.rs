//! The solver for stiff models: BDF, which Radau steps start.
//!
//! A BDF step is cheap because it builds on the points before it. Those say nothing of the solution
//! after an event or a knot of an input, and to start again at first order each time would add up
//! errors of many tolerances. So after each such break Radau steps go on at fifth order, and hand over
//! to BDF once a long smooth stretch seems to lie ahead. Where breaks are dense, they do all the work.

use serde::{Deserialize, Serialize};

use super::adaptive::{Break, CUT_AFTER_REFUSAL, Method, Point, Step, Verdict};
use super::bdf::Bdf;
use super::newton::Newton;
use super::radau::Radau;
use super::tolerance::Tolerance;
use super::{OdeSystem, Settings, Solver};
use crate::Result;

/// BDF takes over after this many Radau steps, if there is room for as many again.
const STARTING_STEPS: u32 = 8;
/// Its first step as a share of Radau's last, for about the same error.
const FIRST_BDF_SHARE: f64 = 0.15;
/// The most by which a Radau step grows, as in Hairer and Wanner's RADAU5.
const MAX_RADAU_GROWTH: f64 = 8.0;

/// What has come of trying a step.
pub(super) enum Trial {
    /// The error is in units of the tolerance.
    Solved { error: f64 },
    /// Newton's method has failed.
    Diverged,
    /// The FMU has given no derivatives at a trial point.
    Refused,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Formula {
    Radau,
    Bdf,
}

#[derive(Serialize, Deserialize)]
pub(in super::super) struct Implicit {
    point: Point,
    radau: Radau,
    bdf: Bdf,
    newton: Newton,
    tolerance: Tolerance,
    /// The formula of the latest accepted step, and that of the next.
    latest: Formula,
    next: Formula,
    radau_steps: u32,
    /// The trials of this step that have failed.
    failures: u32,
    /// The break that no step has followed yet.
    open_break: Option<Break>,
    /// The longest first step that the last event, and the last knot, would have allowed. Breaks of
    /// one kind tend to be alike, so this saves trying the long step from before each.
    first_step_after_event: f64,
    first_step_after_knot: f64,
    scratch: Point,
}

impl Implicit {
    pub(super) fn new(system: &OdeSystem, settings: &Settings) -> Self {
        let count = settings.nominals.len();
        Self {
            point: Point::zeros(count),
            radau: Radau::new(count),
            bdf: Bdf::new(count),
            newton: Newton::new(system, settings),
            tolerance: Tolerance::new(settings),
            latest: Formula::Radau,
            next: Formula::Radau,
            radau_steps: 0,
            failures: 0,
            open_break: None,
            first_step_after_event: f64::INFINITY,
            first_step_after_knot: f64::INFINITY,
            scratch: Point::zeros(count),
        }
    }

    fn first_step_after(&mut self, cause: Break) -> &mut f64 {
        match cause {
            Break::Event => &mut self.first_step_after_event,
            Break::Knot { .. } => &mut self.first_step_after_knot,
        }
    }

    /// Whether the FMU refuses the end of a step, which the last correction has moved to a point that
    /// it has not seen. An accepted step cannot be taken back. The check costs an evaluation, so it is
    /// made only if the FMU has refused a point before, or if a state has slipped across zero.
    fn is_end_refused(&mut self, system: &mut OdeSystem, step: Step) -> Result<bool> {
        match self.next {
            Formula::Radau => self.radau.trial_end(&mut self.scratch.states),
            Formula::Bdf => self.bdf.trial_end(&mut self.scratch.states),
        }
        let is_doubtful = !system.refusals.are_none()
            || self
                .tolerance
                .barely_changes_sign(&self.point.states, &self.scratch.states);
        Ok(is_doubtful
            && !system.evaluate(
                step.end,
                &self.scratch.states,
                &mut self.scratch.derivatives,
            )?)
    }

    fn return_to_radau(&mut self) {
        self.next = Formula::Radau;
        self.radau.continues_at = None;
        self.radau_steps = 0;
    }

    /// Returns the length for the next step.
    fn accept_radau(&mut self, step: Step, error: f64) -> f64 {
        self.radau.accept(&mut self.point);
        self.radau_steps = self.radau_steps.saturating_add(1);
        // The error that is estimated is that of the cubic, and so of fourth order. The factor is
        // a margin against a rejection.
        let allowed = step.length * 0.85 * error.powf(-0.25);
        if let Some(cause) = self.open_break.take() {
            *self.first_step_after(cause) = allowed;
        }
        // After a rejection the estimate has just proved too hopeful.
        let most = if self.failures > 0 {
            2.0
        } else {
            MAX_RADAU_GROWTH
        };
        let next = allowed.min(most * step.length);
        let has_room = step.room_left > f64::from(STARTING_STEPS) * step.length;
        // While a transient dies away the steps grow faster than BDF could follow.
        let is_settled =
            (0.5..1.5).contains(&(next / step.length)) || self.radau_steps > 4 * STARTING_STEPS;
        if self.radau_steps >= STARTING_STEPS && has_room && is_settled {
            self.bdf.take_over(&self.radau.accepted);
            self.next = Formula::Bdf;
            return (FIRST_BDF_SHARE * allowed).min(step.length);
        }
        // An equal step needs no new factors.
        if (1.0..1.15).contains(&(next / step.length)) {
            step.length
        } else {
            next
        }
    }

    /// Counts a failed trial, and asks for one that is `cut` times as long.
    fn reject(&mut self, step: Step, cut: f64) -> Verdict {
        self.failures += 1;
        self.newton.forget_rate();
        // Something is not smooth here, and across that the error of BDF is greater than its estimate.
        if self.next == Formula::Bdf && (self.failures >= 2 || cut < 0.4) {
            self.return_to_radau();
            return Verdict::Rejected { next: step.length };
        }
        Verdict::Rejected {
            next: cut * step.length,
        }
    }
}

impl Method for Implicit {
    const SOLVER: Solver = Solver::Bdf;
    const FIRST_ORDER: i32 = 3;

    fn restart(&mut self, point: &Point, cause: Break, wish: f64) -> Option<f64> {
        self.point.copy_from(point);
        let goes_on_smoothly = self.radau.continues_at.is_some() && self.latest == Formula::Radau;
        self.return_to_radau();
        match cause {
            Break::Event => self.newton.doubt(),
            Break::Knot { elapsed } if goes_on_smoothly => {
                self.radau.continues_at = Some((elapsed / self.radau.accepted.length).min(1.0));
            }
            Break::Knot { .. } => {}
        }
        self.failures = 0;
        self.open_break = Some(cause);
        Some(wish.min(*self.first_step_after(cause)))
    }

    fn try_step(&mut self, system: &mut OdeSystem, step: Step) -> Result<Verdict> {
        self.newton
            .begin(system, step.start, &self.point.states, step.length)?;
        let trial = match self.next {
            Formula::Radau => self.radau.try_step(
                system,
                &mut self.newton,
                &mut self.tolerance,
                &self.point,
                step,
            )?,
            Formula::Bdf => {
                self.bdf
                    .try_step(system, &mut self.newton, &mut self.tolerance, step)?
            }
        };
        let error = match trial {
            Trial::Solved { error } if error <= 1.0 && !self.is_end_refused(system, step)? => error,
            Trial::Solved { error } if error > 1.0 => {
                // The error of a step that leaps over a fast transient does not fall until it is as short.
                let most = if self.failures >= 2 { 0.1 } else { 0.8 };
                return Ok(self.reject(step, (0.8 * error.powf(-0.25)).max(0.1).min(most)));
            }
            Trial::Diverged if self.newton.renew() => {
                return Ok(Verdict::Rejected { next: step.length });
            }
            _ => {
                // The guess from the last step may be what has led astray.
                self.radau.continues_at = None;
                return Ok(self.reject(step, CUT_AFTER_REFUSAL));
            }
        };
        self.latest = self.next;
        let next = match self.latest {
            Formula::Radau => self.accept_radau(step, error),
            Formula::Bdf => self
                .bdf
                .accept(&self.tolerance, &mut self.point, step.length),
        };
        self.newton.age();
        self.failures = 0;
        Ok(Verdict::Accepted { next })
    }

    fn point(&self) -> &Point {
        &self.point
    }

    fn interpolate(&self, elapsed: f64, length: f64, states: &mut [f64]) {
        match self.latest {
            Formula::Radau => self.radau.accepted.states_at(elapsed / length, states),
            Formula::Bdf => self.bdf.states_before_end(length - elapsed, states),
        }
    }
}
