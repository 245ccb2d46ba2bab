//! Chooses a solver, and changes it when the model does. Every decision comes from counts.

use std::ops::Range;

use super::fastest_rate::FastestRate;
use super::{Integrator, Quantized, Settings, Solver, System};
use crate::{Result, Value};

/// The steps before the first review. Reviews get rarer while nothing changes.
const FIRST_REVIEW: u64 = 24;
const RAREST_REVIEW: u64 = 400;
/// A mean step of this many of the model's shortest time scales is held back by stability, not accuracy.
const STIFF: f64 = 2.0;
/// At fewer than this many, an explicit method would take the same steps for less.
const NOT_STIFF: f64 = 1.0;
/// At more than this many, the implicit method has paid off.
const VERY_STIFF: f64 = 10.0;

/// An implicit step costs more than an explicit one, so with fewer than this many to come it would gain little.
const WORTH_A_CHANGE: f64 = 1000.0;
/// From this many states on, QSS pays on a selective FMU whose events end most steps.
const LARGE: usize = 30;
/// An event costs a time-stepping solver about as much for this many states as a step costs QSS.
const STATES_PER_STEP: u64 = 8;
/// So many choices are told one by one.
const MAX_TOLD: usize = 3;

/// Where things stood at the last review.
struct Review {
    time: f64,
    steps: u64,
    state_events: u64,
    /// The steps until the next.
    interval: u64,
}

#[derive(Clone, Copy)]
struct Choice {
    solver: Solver,
    reason: &'static str,
}

pub(super) struct Auto {
    current: Box<dyn Integrator>,
    settings: Settings,
    limit: f64,
    states: Vec<f64>,
    rate: FastestRate,
    /// The length of the latest step, or 0 if an event has cut it short.
    latest_step: f64,
    review: Review,
    /// The steps that the explicit method gets before its first review. They grow each time that
    /// the implicit one turns out no better.
    explicit_trial: u64,
    /// The fastest rate of the model when the implicit method last paid off.
    stiff_rate: Option<f64>,
    /// The FMU says what each event touches, and QSS has not been found wanting.
    may_quantize: bool,
    earlier_steps: u64,
    /// The first few changes, each with its time as the user counts it.
    told: Vec<(Choice, f64)>,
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
        Ok(Self {
            // An FMU computes all its derivatives at each call, so the method with the fewest calls wins.
            current: super::start(Solver::Rk45, system, settings, span.clone(), states)?,
            settings: settings.clone(),
            limit: span.end,
            states: states.to_vec(),
            rate: FastestRate::new(settings),
            latest_step: 0.0,
            review: Review {
                time: span.start,
                steps: 0,
                state_events: system.state_events,
                interval: FIRST_REVIEW,
            },
            explicit_trial: FIRST_REVIEW,
            stiff_rate: None,
            may_quantize: states.len() >= LARGE && has_local_events(system),
            earlier_steps: 0,
            told: Vec::new(),
            changes: 0,
            shares: Vec::new(),
            since: span.start,
        })
    }

    fn is_review_due(&self) -> bool {
        self.current.steps() >= self.review.steps + self.review.interval
    }

    /// The solver that would do better from `time`, where the states are `self.states`.
    fn review(&mut self, system: &mut System, time: f64) -> Result<Option<Choice>> {
        let choose = |solver, reason| Ok(Some(Choice { solver, reason }));
        let steps = self.current.steps() - self.review.steps;
        let events = system.state_events - self.review.state_events;
        // Events cut steps short, so where they are dense the implicit method is rightly seen not to pay.
        let mut mean_step = (time - self.review.time) / steps as f64;
        if mean_step < f64::EPSILON * time && self.latest_step > 0.0 {
            // The steps are too short for the time to show.
            mean_step = self.latest_step;
        }
        let count = self.states.len() as u64;
        self.review.time = time;
        self.review.steps = self.current.steps();
        self.review.state_events = system.state_events;

        if !matches!(self.current.solver(), Solver::Rk45 | Solver::Bdf) {
            if system.selection.is_none() {
                self.may_quantize = false;
                return choose(Solver::Rk45, "the FMU is not as selective as it says");
            }
            self.may_quantize = STATES_PER_STEP * steps < 2 * events * count;
            return if self.may_quantize {
                Ok(None)
            } else {
                choose(Solver::Rk45, "the events have become rare")
            };
        }
        if self.review.interval < RAREST_REVIEW {
            self.review.interval = (2 * self.review.interval).min(RAREST_REVIEW);
        }
        let rate = self.rate.estimate(system, time, &self.states)?;
        let stiffness = mean_step * rate;
        let steps_left = (self.settings.run.end - time) / mean_step;
        if self.may_quantize && 3 * events > steps && steps_left > 100.0 {
            // Each state has only its share of the events, and so that much longer between them.
            let solver = if stiffness * count as f64 > 100.0 {
                Solver::Liqss2
            } else {
                Solver::Qss3
            };
            return choose(solver, "the events are many and each touches few states");
        }
        if self.current.solver() == Solver::Rk45 {
            if stiffness > STIFF && steps_left > WORTH_A_CHANGE {
                // The mean may come from before the model changed, so the latest step must agree.
                self.review.interval = 4;
                if self.latest_step * rate > STIFF {
                    return choose(Solver::Bdf, "the model is stiff");
                }
            }
            return Ok(None);
        }
        if stiffness > VERY_STIFF {
            self.stiff_rate = Some(rate);
        }
        // Short steps in a model that is as fast as ever are a passing transient.
        let has_slowed = self
            .stiff_rate
            .is_none_or(|stiff_rate| VERY_STIFF * rate < stiff_rate);
        if stiffness < NOT_STIFF && has_slowed {
            return choose(Solver::Rk45, "stiffness no longer limits the step");
        }
        Ok(None)
    }

    fn change(&mut self, system: &mut System, choice: Choice, time: f64) -> Result<()> {
        let next = super::start(
            choice.solver,
            system,
            &self.settings,
            time..self.limit,
            &self.states,
        )?;
        let previous = std::mem::replace(&mut self.current, next);
        self.earlier_steps += previous.steps();
        self.shares = self.shares_with(previous.solver(), time);
        let has_paid_off = self.stiff_rate.take().is_some();
        if choice.solver == Solver::Rk45 && !has_paid_off {
            self.explicit_trial = self.explicit_trial.saturating_mul(4);
        }
        self.review.steps = 0;
        self.review.interval = match choice.solver {
            Solver::Rk45 => self.explicit_trial,
            // Its steps need some time to grow.
            Solver::Bdf => 2 * FIRST_REVIEW,
            _ => 100 * self.states.len() as u64,
        };
        if self.told.len() + 1 < MAX_TOLD {
            self.told.push((choice, system.clock.model_time(time)));
        }
        self.changes += 1;
        self.since = time;
        Ok(())
    }

    fn shares_with(&self, solver: Solver, until: f64) -> Vec<(Solver, f64)> {
        let mut shares = self.shares.clone();
        match shares.iter_mut().find(|(known, _)| *known == solver) {
            Some((_, share)) => *share += until - self.since,
            None => shares.push((solver, until - self.since)),
        }
        shares
    }

    /// Reviews the solver at `time`, where the states are `self.states`. Returns whether another has started.
    fn changes_solver(&mut self, system: &mut System, time: f64) -> Result<bool> {
        let Some(choice) = self.review(system, time)? else {
            return Ok(false);
        };
        self.change(system, choice, time)?;
        Ok(true)
    }

    /// The same at an event or a knot, if a review is due.
    fn changes_solver_at_break(
        &mut self,
        system: &mut System,
        span: &Range<f64>,
        states: &[f64],
    ) -> Result<bool> {
        self.limit = span.end;
        self.latest_step = 0.0;
        if !self.is_review_due() {
            return Ok(false);
        }
        self.states.copy_from_slice(states);
        self.changes_solver(system, span.start)
    }
}

fn has_local_events(system: &System) -> bool {
    let Some(selective) = &system.instance.description().selective else {
        return false;
    };
    system.selection.is_some()
        && !system.instance.interface().needs_completed_integrator_step
        && !selective.indicators.is_empty()
        && selective
            .indicators
            .iter()
            .all(|indicator| indicator.changes.is_some())
}

impl Integrator for Auto {
    /// The one that has covered the most time.
    fn solver(&self) -> Solver {
        let shares = self
            .shares_with(self.current.solver(), self.next_time())
            .into_iter();
        shares
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(Solver::Auto, |(solver, _)| solver)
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
        self.latest_step = self.current.step_length().unwrap_or(0.0);
        if self.is_review_due() {
            self.current.interpolate(time, &mut self.states);
            if self.changes_solver(system, time)? {
                return Ok(());
            }
        }
        self.current.step(system)
    }

    fn restart(&mut self, system: &mut System, span: Range<f64>, states: &[f64]) -> Result<()> {
        if self.changes_solver_at_break(system, &span, states)? {
            return Ok(());
        }
        self.current.restart(system, span, states)
    }

    fn refresh(
        &mut self,
        system: &mut System,
        span: Range<f64>,
        derivatives: &[usize],
        states: &[f64],
    ) -> Result<()> {
        if self.changes_solver_at_break(system, &span, states)? {
            return Ok(());
        }
        self.current.refresh(system, span, derivatives, states)
    }

    fn selective(&mut self) -> Option<&mut Quantized> {
        self.current.selective()
    }

    fn choices(&self) -> Option<String> {
        let mut words = vec![Solver::Rk45.to_string()];
        for (Choice { solver, reason }, time) in &self.told {
            let short = Value::Real(format!("{time:.2e}").parse().unwrap_or(*time));
            words.push(format!("then {solver} from t = {short} s, as {reason}"));
        }
        if self.changes > self.told.len() {
            words.push(format!("{} changes in all", self.changes));
        }
        Some(words.join("; "))
    }
}
