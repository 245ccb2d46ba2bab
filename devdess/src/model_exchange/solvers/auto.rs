//! Chooses a solver, and changes it when the model does. Every decision comes from counts.

use std::ops::Range;

use super::jacobian::FastestRate;
use super::{Integrator, Settings, Solver, System};
use crate::{Result, Value};

/// The steps before the first review. Reviews get rarer while nothing changes.
const FIRST_REVIEW: u64 = 24;
const RAREST_REVIEW: u64 = 400;
/// A mean step of this many of the model's shortest time scales is held back by stability, not accuracy.
const STIFF: f64 = 2.0;
/// At fewer than this many, an explicit method would take the same steps for less.
const NOT_STIFF: f64 = 1.0;

/// An implicit step costs several explicit ones, so with fewer than this many to come it would gain little.
const WORTH_A_CHANGE: f64 = 1000.0;
/// From this many states on, QSS pays on a selective FMU whose events end most steps.
const LARGE: usize = 30;
/// An event costs a time-stepping solver about as much for this many states as a step costs QSS.
const STATES_PER_STEP: u64 = 8;

pub(super) struct Auto {
    current: Box<dyn Integrator>,
    settings: Settings,
    limit: f64,
    states: Vec<f64>,
    rate: FastestRate,
    /// When the latest step began, and its length unless an event has cut it short.
    step_start: f64,
    latest_step: f64,
    /// The time and the step count of the last review, and the steps until the next.
    review: (f64, u64, u64),
    /// The steps that the explicit method gets before its first review. This doubles each time that
    /// the implicit one turns out no better.
    patience: u64,
    has_paid_off: bool,
    /// The state events up to the last review.
    events: u64,
    /// The FMU says what each event touches, and QSS has not been found wanting.
    may_quantize: bool,
    earlier_steps: u64,
    /// Each solver so far, from when, and why.
    history: Vec<(Solver, f64, &'static str)>,
    changes: usize,
    /// The simulated time under each solver, without the current stretch, which began at `since`.
    shares: Vec<(Solver, f64)>,
    since: f64,
}

impl Auto {
    pub(super) fn start(
        system: &mut System,
        settings: &Settings,
        span: Range<f64>,
        states: &[f64],
    ) -> Result<Self> {
        // An FMU computes all its derivatives at each call, so the method with the fewest calls wins.
        let (solver, reason) = (Solver::Rk45, "");
        Ok(Self {
            current: super::start(solver, system, settings, span.clone(), states)?,
            settings: settings.clone(),
            limit: span.end,
            states: states.to_vec(),
            rate: FastestRate::new(settings),
            step_start: span.start,
            latest_step: 0.0,
            review: (span.start, 0, FIRST_REVIEW),
            patience: FIRST_REVIEW,
            has_paid_off: false,
            events: system.state_events,
            may_quantize: states.len() >= LARGE && has_local_events(system),
            earlier_steps: 0,
            history: vec![(solver, span.start, reason)],
            changes: 0,
            shares: Vec::new(),
            since: span.start,
        })
    }

    fn is_review_due(&self) -> bool {
        self.current.steps() >= self.review.1 + self.review.2
    }

    /// The solver that would do better from `time`, where the states are `self.states`, and why.
    fn review(&mut self, system: &mut System, time: f64) -> Result<Option<(Solver, &'static str)>> {
        let ((since, steps_then, interval), steps) = (self.review, self.current.steps());
        self.review = (time, steps, (2 * interval).min(RAREST_REVIEW).max(interval));
        let (events, count) = (
            system.state_events - std::mem::replace(&mut self.events, system.state_events),
            self.states.len() as u64,
        );
        if self.current.selective().is_some() {
            self.review.2 = interval;
            self.may_quantize = STATES_PER_STEP * (steps - steps_then) < 2 * events * count;
            return Ok((!self.may_quantize).then_some((Solver::Rk45, "the events have become rare")));
        }
        // Events cut steps short, so where they are dense the implicit method is rightly seen not to pay.
        let mean_step = (time - since) / (steps - steps_then) as f64;
        let rate = self.rate.estimate(system, time, &self.states)?;
        let stiffness = mean_step * rate;
        let steps_left = (self.settings.run.end - time) / mean_step;
        self.has_paid_off |= stiffness > 10.0;
        Ok(match self.current.solver() {
            _ if self.may_quantize && 3 * events > steps - steps_then && steps_left > 100.0 => {
                // Each state has only its share of the events, and so that much longer between them.
                let solver = if stiffness * count as f64 > 100.0 { Solver::Liqss2 } else { Solver::Qss3 };
                Some((solver, "the events are many and each touches few states"))
            }
            // The mean may come from before the model changed, so the latest step must agree.
            Solver::Rk45 if stiffness > STIFF && steps_left > WORTH_A_CHANGE => {
                self.review.2 = 4;
                (self.latest_step * rate > STIFF).then_some((Solver::Bdf, "the model is stiff"))
            }
            Solver::Bdf if stiffness < NOT_STIFF => {
                Some((Solver::Rk45, "stiffness no longer limits the step"))
            }
            _ => None,
        })
    }

    fn change(
        &mut self,
        system: &mut System,
        (solver, reason): (Solver, &'static str),
        time: f64,
    ) -> Result<()> {
        let next = super::start(solver, system, &self.settings, time..self.limit, &self.states)?;
        let previous = std::mem::replace(&mut self.current, next);
        self.earlier_steps += previous.steps();
        self.shares = self.shares_with(previous.solver(), time);
        if !std::mem::take(&mut self.has_paid_off) && solver == Solver::Rk45 {
            self.patience = self.patience.saturating_mul(4);
        }
        // The implicit method needs some steps to raise its order.
        let interval = match solver {
            Solver::Rk45 => self.patience,
            Solver::Bdf => 2 * FIRST_REVIEW,
            _ => 100 * self.states.len() as u64,
        };
        self.review = (time, 0, interval);
        self.history.extend((self.history.len() < 3).then_some((solver, time, reason)));
        (self.changes, self.since) = (self.changes + 1, time);
        Ok(())
    }

    fn shares_with(&self, solver: Solver, until: f64) -> Vec<(Solver, f64)> {
        let (own, mut others): (Vec<(Solver, f64)>, Vec<_>) =
            self.shares.iter().partition(|share| share.0 == solver);
        others.push((solver, own.first().map_or(0.0, |share| share.1) + until - self.since));
        others
    }

    /// Goes on from `time`, where the states are `self.states`, by `resume` or with a better solver.
    fn go_on(
        &mut self,
        system: &mut System,
        time: f64,
        resume: impl FnOnce(&mut dyn Integrator, &mut System) -> Result<()>,
    ) -> Result<()> {
        if let Some(choice) = if self.is_review_due() { self.review(system, time)? } else { None } {
            return self.change(system, choice, time);
        }
        resume(&mut *self.current, system)
    }

    fn enter(&mut self, span: &Range<f64>, states: &[f64]) {
        (self.limit, self.step_start, self.latest_step) = (span.end, span.start, 0.0);
        if self.is_review_due() {
            self.states.copy_from_slice(states);
        }
    }
}

fn has_local_events(system: &System) -> bool {
    let indicators =
        system.instance.description().selective.iter().flat_map(|selective| &selective.indicators);
    system.selection.is_some()
        && !system.instance.interface().needs_completed_integrator_step
        && indicators.clone().next().is_some()
        && indicators.clone().all(|indicator| indicator.changes.is_some())
}

impl Integrator for Auto {
    /// The one that has covered the most time.
    fn solver(&self) -> Solver {
        let shares = self.shares_with(self.current.solver(), self.next_time()).into_iter();
        shares.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(Solver::Auto, |share| share.0)
    }

    fn steps(&self) -> u64 {
        self.earlier_steps + self.current.steps()
    }

    fn next_time(&self) -> f64 {
        self.current.next_time()
    }

    fn interpolate(&mut self, time: f64, states: &mut [f64]) {
        self.current.interpolate(time, states);
    }

    fn step(&mut self, system: &mut System) -> Result<()> {
        let time = self.next_time();
        (self.latest_step, self.step_start) = (time - self.step_start, time);
        if self.is_review_due() {
            self.current.interpolate(time, &mut self.states);
        }
        self.go_on(system, time, |solver, system| solver.step(system))
    }

    fn restart(&mut self, system: &mut System, span: Range<f64>, states: &[f64]) -> Result<()> {
        self.enter(&span, states);
        self.go_on(system, span.start, |solver, system| solver.restart(system, span, states))
    }

    fn refresh(
        &mut self,
        system: &mut System,
        span: Range<f64>,
        derivatives: &[usize],
        states: &[f64],
    ) -> Result<()> {
        self.enter(&span, states);
        self.go_on(system, span.start, |solver, system| solver.refresh(system, span, derivatives, states))
    }

    fn selective(&mut self) -> Option<&mut qss::Solver> {
        self.current.selective()
    }

    fn choices(&self) -> Option<String> {
        let words = |(place, &(solver, time, reason)): (usize, &(Solver, f64, &str))| {
            let short = Value::Real(format!("{time:.2e}").parse().unwrap_or(time));
            let when =
                if place == 0 { solver.to_string() } else { format!("then {solver} from t = {short} s") };
            if reason.is_empty() { when } else { format!("{when}, as {reason}") }
        };
        let rest = (self.changes >= self.history.len()).then(|| format!("{} changes in all", self.changes));
        Some(self.history.iter().enumerate().map(words).chain(rest).collect::<Vec<_>>().join("; "))
    }
}
