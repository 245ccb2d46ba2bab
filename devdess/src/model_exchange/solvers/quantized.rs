//! The QSS solvers as integrators of an FMU.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::super::dependencies::{find_undeclared, state_dependencies};
use super::fastest_rate::FastestRate;
use super::{Integrator, OdeSystem, Scales, Settings, Solver};
use crate::{Error, Result};

/// The work is counted in derivatives computed. The pace is first judged after this much,
const FIRST_REVIEW: f64 = 2e5;
/// and a run that would take this much more is crawling.
const CRAWLING: f64 = 2e7;
/// A test of a selective FMU's dependencies computes about this many derivatives, within these rounds.
const TEST_WORK: usize = 20_000;
const TEST_ROUNDS: Range<usize> = 2..32;
/// The first test is at the start, and the next after this many evaluations for each state.
const EVALUATIONS_BETWEEN_TESTS: u64 = 50;

/// Where the run stood when its pace was last judged.
#[derive(Serialize, Deserialize)]
struct Review {
    evaluations: u64,
    time: f64,
    /// The evaluations at the next.
    next: u64,
}

#[derive(Serialize, Deserialize)]
pub(in super::super) struct Quantized {
    solver: Solver,
    qss: qss::Solver,
    settings: Settings,
    is_selective: bool,
    timeline: Timeline,
    /// The work of a call, relative to that on a small model.
    work_of_a_call: f64,
    review: Review,
    /// The evaluations at the next test of the dependencies.
    next_test: u64,
    earlier_steps: u64,
    /// The indices of all states, unless the FMU is selective.
    every_state: Vec<usize>,
}

/// The solver counts its time from the last restart, so that it can follow a fast transient after
/// an event late in the run.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Timeline {
    origin: f64,
    limit: f64,
}

impl Timeline {
    /// The first time of the wrapper's that is not before one of the solver's own.
    #[inline]
    fn wrapper_time(self, own_time: f64) -> f64 {
        if own_time >= self.limit - self.origin {
            return self.limit;
        }
        let time = self.origin + own_time;
        if time - self.origin < own_time {
            time.next_up()
        } else {
            time
        }
    }
}

struct Equations<'a> {
    system: &'a mut OdeSystem,
    timeline: Timeline,
}

impl qss::Ode for Equations<'_> {
    type Error = Error;

    #[inline]
    fn derivatives(&mut self, request: qss::Request<'_>, derivatives: &mut [f64]) -> Result<()> {
        let time = self.timeline.wrapper_time(request.time);
        // Where the FMU gives no derivatives they are NaN, which is all that the solver needs to know.
        if self.system.is_selective {
            self.system.evaluate_some(
                time,
                request.states,
                request.fresh,
                request.wanted,
                derivatives,
            )?;
        } else {
            self.system.evaluate(time, request.states, derivatives)?;
        }
        Ok(())
    }
}

impl Equations<'_> {
    #[cold]
    fn explain(&self, error: qss::Error<Error>) -> Error {
        match error {
            qss::Error::Ode(error) => error,
            qss::Error::NotFinite { state, time } => {
                let time = self.timeline.wrapper_time(time);
                self.system
                    .refusals
                    .cause_of_stop(time)
                    .unwrap_or_else(|| self.system.not_finite(state, time))
            }
            qss::Error::Stalled { state, time } => {
                self.system.stalled(state, self.timeline.wrapper_time(time))
            }
            other => Error::new(other.to_string()),
        }
    }
}

/// Stops treating the FMU as selective if its dependencies turn out false. Returns whether they have.
fn distrusts_selection(
    system: &mut OdeSystem,
    settings: &Settings,
    time: f64,
    states: &[f64],
    seed: u64,
) -> Result<bool> {
    let rounds = (TEST_WORK / states.len()).clamp(TEST_ROUNDS.start, TEST_ROUNDS.end);
    let Some(state) = find_undeclared(
        system,
        time,
        states,
        &settings.nominals,
        rounds,
        seed as usize,
    )?
    else {
        return Ok(false);
    };
    system.is_selective = false;
    let doubt = if seed > 0 {
        ". The results just before may be off; --solver rk45 or bdf avoids that"
    } else {
        ""
    };
    system.warnings.push(format!(
        "the derivative of {} depends on a state that it does not declare, so the FMU is not treated as selective{doubt}",
        system.state_name(state)
    ));
    Ok(true)
}

fn options(solver: Solver, system: &OdeSystem, settings: &Settings) -> qss::Options {
    let method = match solver {
        Solver::Qss1 => qss::Method::Qss1,
        Solver::Qss3 => qss::Method::Qss3,
        Solver::Liqss1 => qss::Method::Liqss1,
        Solver::Liqss2 => qss::Method::Liqss2,
        _ => qss::Method::Qss2,
    };
    let nominals = settings.nominals.iter();
    qss::Options::new(method)
        .quanta(nominals.map(|&nominal| settings.quantum(nominal)))
        .relative(settings.relative)
        .max_step(settings.scales.max_step)
        .first_step_scale(settings.scales.long_time)
        .max_rest(max_rest(&settings.scales))
        .selective(system.is_selective)
        .doubts_dependencies(!system.is_selective)
        .autonomous(system.is_selective && system.is_autonomous())
        .dependencies(state_dependencies(system.instance.description()))
}

/// The longest time for which a state at rest takes no step. Indicators and outputs are read all the
/// way to the next step, so without a stop time something else must bound it.
fn max_rest(scales: &Scales) -> f64 {
    match scales.stop {
        Some(_) => f64::INFINITY,
        None => scales.span.max(scales.max_step),
    }
}

impl Quantized {
    pub(super) fn start(
        solver: Solver,
        system: &mut OdeSystem,
        settings: &Settings,
        span: Range<f64>,
        states: &[f64],
    ) -> Result<Self> {
        if system.is_selective {
            distrusts_selection(system, settings, span.start, states, 0)?;
        }
        let is_selective = system.is_selective;
        let options = options(solver, system, settings);
        let count = states.len();
        // A selective call serves one state, so on a large model many of them are no sign of crawling.
        let work_of_a_call = if is_selective {
            1.0 / (1.0 + count as f64 / 100.0)
        } else {
            settings.work_of_an_evaluation()
        };
        let timeline = Timeline {
            origin: span.start,
            limit: span.end,
        };
        let mut equations = Equations { system, timeline };
        let qss = qss::Solver::new(&mut equations, options, 0.0..span.end - span.start, states);
        let quantized = Self {
            solver,
            qss: qss.map_err(|error| equations.explain(error))?,
            settings: settings.clone(),
            is_selective,
            timeline,
            work_of_a_call,
            review: Review {
                evaluations: 0,
                time: span.start,
                // Without a stop time there is no telling how much work is to come.
                next: match settings.scales.stop {
                    Some(_) => (FIRST_REVIEW / work_of_a_call) as u64,
                    None => u64::MAX,
                },
            },
            next_test: if is_selective {
                EVALUATIONS_BETWEEN_TESTS * count as u64
            } else {
                u64::MAX
            },
            earlier_steps: 0,
            every_state: if is_selective {
                Vec::new()
            } else {
                (0..count).collect()
            },
        };
        quantized.release_bounds(system);
        Ok(quantized)
    }

    /// The solver's own time for one of the wrapper's, within the part of the solution that is known.
    #[inline]
    fn own_time(&self, time: f64) -> f64 {
        (time - self.timeline.origin)
            .min(self.qss.next_time())
            .max(self.qss.time())
    }

    /// The value of each state at a time up to its own next step.
    #[inline]
    pub(in super::super) fn states_at(&self, time: f64) -> impl Fn(usize) -> f64 {
        let own_time = time - self.timeline.origin;
        move |state| self.qss.state(state, own_time)
    }

    /// The states whose course the last call has changed.
    #[inline]
    pub(in super::super) fn changed(&self) -> &[usize] {
        self.qss.changed()
    }

    /// The time by which the course of a state will change, if nothing changes it sooner.
    #[inline]
    pub(in super::super) fn next_time_of(&self, state: usize) -> f64 {
        self.timeline.wrapper_time(self.qss.next_time_of(state))
    }

    /// Goes on after an event of a selective FMU that has touched only these states.
    pub(in super::super) fn restart_some(
        &mut self,
        system: &mut OdeSystem,
        span: Range<f64>,
        states: &[usize],
    ) -> Result<()> {
        let time = self.own_time(span.start);
        for (&state, &value) in states.iter().zip(system.instance.get_some_states(states)?) {
            let value = system
                .bounds
                .after_event(state, self.qss.state(state, time), value);
            self.qss.jump(state, time, value);
        }
        for &state in states {
            let value = self.qss.state(state, time);
            if system.bounds.is_left_by(state, value) {
                system.bounds.release(state, value);
            }
        }
        self.refresh(system, span, states, &[])
    }

    /// Lets the solver `work` on the FMU's equations, and puts its errors into the user's terms.
    #[inline]
    fn run(
        &mut self,
        system: &mut OdeSystem,
        work: impl FnOnce(
            &mut qss::Solver,
            &mut Equations<'_>,
        ) -> std::result::Result<(), qss::Error<Error>>,
    ) -> Result<()> {
        let mut equations = Equations {
            system,
            timeline: self.timeline,
        };
        work(&mut self.qss, &mut equations).map_err(|error| equations.explain(error))?;
        self.release_bounds(system);
        Ok(())
    }

    /// On a selective FMU, releases the bounds that the new courses lead out of.
    #[inline]
    fn release_bounds(&self, system: &mut OdeSystem) {
        if !self.is_selective || system.bounds.is_empty() {
            return;
        }
        for &state in self.qss.changed() {
            let value = self.qss.state(state, self.qss.next_time_of(state));
            if system.bounds.is_left_by(state, value) {
                system.bounds.release(state, value);
            }
        }
    }

    /// The time of the latest step.
    fn now(&self) -> f64 {
        self.timeline.wrapper_time(self.qss.time())
    }

    fn all_states_at(&mut self, time: f64) -> Vec<f64> {
        let mut states = vec![0.0; self.settings.nominals.len()];
        self.interpolate(time, &mut states);
        states
    }

    /// An input that gets its first signal makes the equations depend on time.
    #[inline]
    fn note_inputs(&mut self, system: &OdeSystem) {
        if !system.lines.is_empty() {
            self.qss.depend_on_time();
        }
    }

    /// Dependencies may be true only at the start, so they are tested each time the work has doubled.
    #[cold]
    fn test_dependencies(&mut self, system: &mut OdeSystem) -> Result<()> {
        let time = self.now();
        let states = self.all_states_at(time);
        self.next_test = 2 * self.qss.evaluations();
        if distrusts_selection(system, &self.settings, time, &states, self.next_test)? {
            let earlier_steps = self.steps();
            *self = Self::start(
                self.solver,
                system,
                &self.settings,
                time..self.timeline.limit,
                &states,
            )?;
            self.earlier_steps = earlier_steps;
        }
        Ok(())
    }

    /// Warns once if the run is crawling, and names a better solver.
    #[cold]
    fn review(&mut self, system: &mut OdeSystem) -> Result<()> {
        let time = self.now();
        let states = self.all_states_at(time);
        let evaluations = self.qss.evaluations();
        let per_evaluation =
            (time - self.review.time) / (evaluations - self.review.evaluations) as f64;
        let time_left = self.settings.scales.time_left(time).unwrap_or(0.0);
        let to_come = time_left / per_evaluation;
        self.review = Review {
            evaluations,
            time,
            next: 2 * evaluations,
        };
        if to_come * self.work_of_a_call < CRAWLING {
            return Ok(());
        }
        self.review.next = u64::MAX;
        let rate = FastestRate::new(&self.settings).estimate(system, time, &states)?;
        // Each state takes only its share of the evaluations, and several of them for a step.
        let is_stiff = rate * per_evaluation * states.len() as f64 > 0.05;
        let advice = if is_stiff {
            "the model is stiff, so try --solver bdf"
        } else {
            "try --solver rk45"
        };
        system.warnings.push(format!(
            "{} is crawling: at this pace it needs about {to_come:.0e} more evaluations; {advice}",
            self.solver
        ));
        Ok(())
    }
}

impl Integrator for Quantized {
    fn solver(&self) -> Solver {
        self.solver
    }

    fn steps(&self) -> u64 {
        self.earlier_steps + self.qss.steps()
    }

    fn next_time(&self) -> f64 {
        self.timeline.wrapper_time(self.qss.next_time())
    }

    fn interpolate(&mut self, time: f64, states: &mut [f64]) {
        let time = if time > self.next_time() {
            time - self.timeline.origin
        } else {
            self.own_time(time)
        };
        for (index, state) in states.iter_mut().enumerate() {
            *state = self.qss.state(index, time);
        }
    }

    fn step(&mut self, system: &mut OdeSystem) -> Result<()> {
        self.run(system, |qss, equations| qss.step(equations))?;
        if self.qss.evaluations() >= self.next_test {
            self.test_dependencies(system)?;
        }
        if self.qss.evaluations() >= self.review.next {
            self.review(system)?;
        }
        Ok(())
    }

    fn selective(&mut self) -> Option<&mut Quantized> {
        self.is_selective.then_some(self)
    }

    fn restart(&mut self, system: &mut OdeSystem, span: Range<f64>, states: &[f64]) -> Result<()> {
        self.note_inputs(system);
        self.timeline = Timeline {
            origin: span.start,
            limit: span.end,
        };
        self.run(system, |qss, equations| {
            qss.restart(equations, 0.0..span.end - span.start, states)
        })
    }

    fn rescale(&mut self, scales: &Scales) {
        self.settings.scales = *scales;
        self.qss
            .set_longest_times(scales.max_step, max_rest(scales));
    }

    fn refresh(
        &mut self,
        system: &mut OdeSystem,
        span: Range<f64>,
        derivatives: &[usize],
        _: &[f64],
    ) -> Result<()> {
        self.note_inputs(system);
        let start = self.own_time(span.start);
        let own_span = start..(span.end - self.timeline.origin).max(start);
        self.timeline.limit = span.end;
        // An FMU that is not selective computes all derivatives anyway, so nothing rests on what it declares of its inputs.
        let every_state = std::mem::take(&mut self.every_state);
        let derivatives = if self.is_selective {
            derivatives
        } else {
            &every_state
        };
        let result = self.run(system, |qss, equations| {
            qss.refresh(equations, own_span, derivatives)
        });
        self.every_state = every_state;
        result
    }
}
