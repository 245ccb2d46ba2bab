//! Chooses a solver, and changes it when the model does. Every decision comes from counts, and none
//! from the clock, so that a run repeats exactly.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::fastest_rate::FastestRate;
use super::{AnyIntegrator, Integrator, OdeSystem, Quantized, Scales, Settings, Solver};
use crate::{Result, Value};

/// The steps before the first review. Each review costs a few evaluations, so they get rarer while
/// nothing changes.
const FIRST_REVIEW: u64 = 24;
const RAREST_REVIEW: u64 = 400;
/// The steps before a second look at a model that seems to have turned stiff.
const SECOND_LOOK: u64 = 4;
/// QSS steps one state at a time, so it is reviewed after this many steps for each state.
const QSS_STEPS_PER_REVIEW: u64 = 100;

/// A mean step of this many of the model's shortest time scales is held back by stability, not
/// accuracy. The explicit method is stable up to about 3.5 of them.
const STIFF: f64 = 2.0;
/// At fewer than this many, an explicit method would take the same steps for less.
const NOT_STIFF: f64 = 1.0;
/// At more than this many, the implicit method has paid off.
const VERY_STIFF: f64 = 10.0;
/// With more than this many between the events of one state, QSS must be linearly implicit.
const STIFF_FOR_QSS: f64 = 100.0;

/// An implicit step costs more than an explicit one, so with fewer than this many to come it would gain little.
const STEPS_WORTH_BDF: f64 = 1000.0;
/// The same for QSS, whose start includes a test of the FMU's dependencies.
const STEPS_WORTH_QSS: f64 = 100.0;
/// From this many states on, QSS pays on a selective FMU whose events end most steps.
const LARGE: usize = 30;
/// An event costs a time-stepping solver about as much for this many states as a step costs QSS.
const STATES_PER_STEP: u64 = 8;
/// So many changes are told one by one.
const MAX_TOLD: usize = 2;

/// Where things stood at the last review.
#[derive(Serialize, Deserialize)]
struct Review {
    time: f64,
    steps: u64,
    state_events: u64,
    /// The steps until the next.
    interval: u64,
}

/// What has happened between two reviews.
struct Stretch {
    steps: u64,
    state_events: u64,
    mean_step: f64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Reason {
    Stiff,
    NotStiff,
    ManyEvents,
    FewEvents,
    NotSelective,
}

impl Reason {
    fn text(self) -> &'static str {
        match self {
            Self::Stiff => "the model is stiff",
            Self::NotStiff => "stiffness no longer limits the step",
            Self::ManyEvents => "the events are many and each touches few states",
            Self::FewEvents => "the events have become rare",
            Self::NotSelective => "the FMU is not as selective as it says",
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Choice {
    solver: Solver,
    reason: Reason,
}

fn choose(solver: Solver, reason: Reason) -> Option<Choice> {
    Some(Choice { solver, reason })
}

#[derive(Serialize, Deserialize)]
struct Change {
    choice: Choice,
    /// The time as the user counts it.
    model_time: f64,
}

/// The simulated time under one solver.
#[derive(Clone, Serialize, Deserialize)]
struct Share {
    solver: Solver,
    duration: f64,
}

#[derive(Serialize, Deserialize)]
pub(in super::super) struct Auto {
    current: AnyIntegrator,
    settings: Settings,
    limit: f64,
    /// The states at the time of a review.
    states: Vec<f64>,
    rate: FastestRate,
    /// The length of the latest step, or 0 if an event has cut it short.
    latest_step: f64,
    review: Review,
    /// The steps that the explicit method gets before its first review. They grow each time that
    /// the implicit one turns out no better, so that the two cannot take turns for long.
    explicit_trial: u64,
    /// The fastest rate of the model when the implicit method last paid off.
    stiff_rate: Option<f64>,
    /// The FMU says what each event touches, and QSS has not been found wanting.
    may_quantize: bool,
    earlier_steps: u64,
    /// The first few changes, and the number of all.
    told: Vec<Change>,
    changes: usize,
    /// They leave out the time since the last change, which was at `since`.
    shares: Vec<Share>,
    since: f64,
}

impl Auto {
    pub(super) fn start(
        system: &mut OdeSystem,
        settings: &Settings,
        span: Range<f64>,
        states: &[f64],
    ) -> Result<Self> {
        Ok(Self {
            // An FMU computes all its derivatives at each call, so the method with the fewest calls wins.
            current: AnyIntegrator::start(Solver::Rk45, system, settings, span.clone(), states)?,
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

    /// Ends the stretch since the last review at `time`.
    fn end_stretch(&mut self, system: &OdeSystem, time: f64) -> Stretch {
        let steps = self.current.steps() - self.review.steps;
        // Events cut steps short, so where they are dense the implicit method is rightly seen not to pay.
        let mut mean_step = (time - self.review.time) / steps as f64;
        if mean_step < f64::EPSILON * time && self.latest_step > 0.0 {
            // The steps are too short for the time to show.
            mean_step = self.latest_step;
        }
        let stretch = Stretch {
            steps,
            state_events: system.state_events - self.review.state_events,
            mean_step,
        };
        self.review.time = time;
        self.review.steps = self.current.steps();
        self.review.state_events = system.state_events;
        stretch
    }

    /// The solver that would do better from `time`, where the states are `self.states`.
    fn review(&mut self, system: &mut OdeSystem, time: f64) -> Result<Option<Choice>> {
        let stretch = self.end_stretch(system, time);
        let solver = self.current.solver();
        if !matches!(solver, Solver::Rk45 | Solver::Bdf) {
            return Ok(self.review_qss(system, &stretch));
        }
        if self.review.interval < RAREST_REVIEW {
            self.review.interval = (2 * self.review.interval).min(RAREST_REVIEW);
        }
        let rate = self.rate.estimate(system, time, &self.states)?;
        // The mean step, in units of the shortest time scale.
        let stiffness = stretch.mean_step * rate;
        // Without a stop time, any change may pay.
        let time_left = self.settings.scales.time_left(time);
        let steps_left = time_left.unwrap_or(f64::INFINITY) / stretch.mean_step;

        let has_many_events = 3 * stretch.state_events > stretch.steps;
        if self.may_quantize && has_many_events && steps_left > STEPS_WORTH_QSS {
            // Each state has only its share of the events, and so that much longer between them.
            let solver = if stiffness * self.states.len() as f64 > STIFF_FOR_QSS {
                Solver::Liqss2
            } else {
                Solver::Qss3
            };
            return Ok(choose(solver, Reason::ManyEvents));
        }
        if solver == Solver::Bdf {
            return Ok(self.review_bdf(stiffness, rate));
        }
        if stiffness > STIFF && steps_left > STEPS_WORTH_BDF {
            // The mean may come from before the model changed, so the latest step must agree.
            self.review.interval = SECOND_LOOK;
            if self.latest_step * rate > STIFF {
                return Ok(choose(Solver::Bdf, Reason::Stiff));
            }
        }
        Ok(None)
    }

    fn review_qss(&mut self, system: &OdeSystem, stretch: &Stretch) -> Option<Choice> {
        if !system.is_selective {
            self.may_quantize = false;
            return choose(Solver::Rk45, Reason::NotSelective);
        }
        // QSS is given up for good, so it must first cost twice what the events would.
        let cost_of_events = stretch.state_events * self.states.len() as u64;
        if STATES_PER_STEP * stretch.steps >= 2 * cost_of_events {
            self.may_quantize = false;
            return choose(Solver::Rk45, Reason::FewEvents);
        }
        None
    }

    fn review_bdf(&mut self, stiffness: f64, rate: f64) -> Option<Choice> {
        if stiffness > VERY_STIFF {
            self.stiff_rate = Some(rate);
        }
        // Short steps in a model that is as fast as ever are a passing transient.
        let has_slowed = self
            .stiff_rate
            .is_none_or(|stiff_rate| VERY_STIFF * rate < stiff_rate);
        if stiffness < NOT_STIFF && has_slowed {
            return choose(Solver::Rk45, Reason::NotStiff);
        }
        None
    }

    fn change(&mut self, system: &mut OdeSystem, choice: Choice, time: f64) -> Result<()> {
        let span = time..self.limit;
        let next = AnyIntegrator::start(choice.solver, system, &self.settings, span, &self.states)?;
        self.earlier_steps += self.current.steps();
        self.shares = self.shares_until(time);
        self.current = next;
        self.since = time;

        let has_paid_off = self.stiff_rate.is_some();
        self.stiff_rate = None;
        if choice.solver == Solver::Rk45 && !has_paid_off {
            self.explicit_trial = self.explicit_trial.saturating_mul(4);
        }
        self.review.steps = 0;
        self.review.interval = match choice.solver {
            Solver::Rk45 => self.explicit_trial,
            // Its steps need some time to grow.
            Solver::Bdf => 2 * FIRST_REVIEW,
            _ => QSS_STEPS_PER_REVIEW * self.states.len() as u64,
        };
        if self.told.len() < MAX_TOLD {
            let model_time = system.clock.model_time(time);
            self.told.push(Change { choice, model_time });
        }
        self.changes += 1;
        Ok(())
    }

    /// The shares, with that of the current solver up to `time`.
    fn shares_until(&self, time: f64) -> Vec<Share> {
        let solver = self.current.solver();
        let duration = time - self.since;
        let mut shares = self.shares.clone();
        match shares.iter_mut().find(|share| share.solver == solver) {
            Some(share) => share.duration += duration,
            None => shares.push(Share { solver, duration }),
        }
        shares
    }

    /// Reviews the solver at `time`, where the states are `self.states`. Returns whether another has started.
    fn changes_solver(&mut self, system: &mut OdeSystem, time: f64) -> Result<bool> {
        let Some(choice) = self.review(system, time)? else {
            return Ok(false);
        };
        self.change(system, choice, time)?;
        Ok(true)
    }

    /// Like [`Self::changes_solver`] at an event or a knot, if a review is due.
    fn changes_solver_at_break(
        &mut self,
        system: &mut OdeSystem,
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

/// Whether every event of the FMU touches only the states that it lists.
fn has_local_events(system: &OdeSystem) -> bool {
    let Some(selective) = &system.instance.description().selective else {
        return false;
    };
    // An FMU that must be told of each step needs all its states for that.
    if !system.is_selective || system.instance.interface().needs_completed_integrator_step {
        return false;
    }
    let indicators = &selective.indicators;
    !indicators.is_empty() && indicators.iter().all(|each| each.changes.is_some())
}

impl Integrator for Auto {
    /// The solver that has covered the most time.
    fn solver(&self) -> Solver {
        let shares = self.shares_until(self.next_time());
        let greatest = shares
            .iter()
            .max_by(|a, b| a.duration.total_cmp(&b.duration));
        greatest.map_or(Solver::Auto, |share| share.solver)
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

    fn step(&mut self, system: &mut OdeSystem) -> Result<()> {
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

    fn restart(&mut self, system: &mut OdeSystem, span: Range<f64>, states: &[f64]) -> Result<()> {
        if self.changes_solver_at_break(system, &span, states)? {
            return Ok(());
        }
        self.current.restart(system, span, states)
    }

    fn rescale(&mut self, scales: &Scales) {
        self.settings.scales = *scales;
        self.current.rescale(scales);
    }

    fn refresh(
        &mut self,
        system: &mut OdeSystem,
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
        for &Change { choice, model_time } in &self.told {
            let three_digits = format!("{model_time:.2e}").parse();
            words.push(format!(
                "then {} from t = {} s, as {}",
                choice.solver,
                Value::Real(three_digits.unwrap_or(model_time)),
                choice.reason.text()
            ));
        }
        if self.changes > self.told.len() {
            words.push(format!("{} changes in all", self.changes));
        }
        Some(words.join("; "))
    }
}
