//! The first part of the wrapper: the integrator, together with the system that it integrates.

use std::ops::Range;

use fmi_bridge::{Instance, ModelExchange};
use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use super::selection::Scope;
use super::solvers::{AnyIntegrator, Integrator, Quantized, Settings};
use super::system::OdeSystem;
use crate::{Error, Result, Solver, Statistics, Value};

/// A row that the FMU refuses is read from a point that is off by up to these many tolerances.
const ROW_TOLERANCES: [f64; 2] = [1.0, 10.0];
/// Two escapes are at the same place if they are apart by less than this share of a step.
const SAME_PLACE: f64 = 1e-9;

/// Where the solution passes a declared bound of a state.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Escape {
    pub(super) time: f64,
    state: usize,
    /// A later time of the same step, at which the state is well beyond.
    beyond: f64,
}

pub(super) struct Trajectory {
    pub(super) system: OdeSystem,
    pub(super) solution: Solution,
}

/// The integrator and what steers it. It holds only data, all of which is saved.
#[derive(Serialize, Deserialize)]
pub(super) struct Solution {
    integrator: AnyIntegrator,
    settings: Settings,
    solver: Solver,
    /// The longest step that the FMU's history allows, or infinity.
    history_step: f64,
    /// The integrator must be replaced by one with other settings.
    is_outdated: bool,
    /// The last escape that was put down to the error of a step.
    overshoot: Option<Escape>,
    /// The state of that escape, until it has been put back on its bound.
    to_put_back: Option<usize>,
    states: Vec<f64>,
    scratch: Vec<f64>,
    /// The steps of the integrators before this one.
    earlier_steps: u64,
}

impl Solution {
    fn replace_integrator(&mut self, system: &mut OdeSystem, span: Range<f64>) -> Result<()> {
        let settings = self.settings.with_steps_up_to(self.history_step);
        self.earlier_steps += self.integrator.steps();
        self.integrator = AnyIntegrator::start(self.solver, system, &settings, span, &self.states)?;
        self.is_outdated = false;
        Ok(())
    }

    /// Sets `states` to the solution at `time`.
    #[inline]
    fn interpolate(&mut self, time: f64) {
        self.integrator.interpolate(time, &mut self.states);
    }

    /// The first time in `span` at which `state` is outside its bounds, as it is at the end.
    fn first_time_outside(&mut self, bounds: &Bounds, state: usize, span: Range<f64>) -> f64 {
        let mut inside = span.start;
        let mut outside = span.end;
        // Each halving gains one bit.
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = 0.5 * (inside + outside);
            self.interpolate(middle);
            if bounds.clamp(state, self.states[state]) == self.states[state] {
                inside = middle;
            } else {
                outside = middle;
            }
        }
        outside
    }

    /// Sets `states` to the solution at `time`, moved by some `tolerances` towards that at `goal`.
    fn interpolate_towards(&mut self, time: f64, goal: f64, tolerances: f64) {
        self.interpolate(time);
        self.integrator.interpolate(goal, &mut self.scratch);
        for (index, state) in self.states.iter_mut().enumerate() {
            let absolute = self.settings.quantum(self.settings.nominals[index]);
            let most = tolerances * absolute.max(self.settings.relative * state.abs());
            *state += (self.scratch[index] - *state).clamp(-most, most);
        }
    }
}

impl Trajectory {
    /// Starts from the states that the FMU holds.
    pub(super) fn start(
        mut system: OdeSystem,
        solver: Solver,
        mut settings: Settings,
        span: Range<f64>,
    ) -> Result<Self> {
        let mut states = vec![0.0; settings.nominals.len()];
        read_states(&mut system, &mut states)?;
        read_nominals(&mut system, &mut settings.nominals)?;
        system.bounds = Bounds::new(&system, &settings, &states);
        let integrator = AnyIntegrator::start(solver, &mut system, &settings, span, &states)
            .map_err(|error| system.refusals.explain(error, 0.0))?;
        let solution = Solution {
            integrator,
            settings,
            solver,
            history_step: f64::INFINITY,
            is_outdated: false,
            overshoot: None,
            to_put_back: None,
            scratch: states.clone(),
            states,
            earlier_steps: 0,
        };
        Ok(Self { system, solution })
    }

    #[inline]
    pub(super) fn settings(&self) -> &Settings {
        &self.solution.settings
    }

    /// The QSS solver, if that is in use and works on single states of a selective FMU.
    #[inline]
    pub(super) fn selective(&mut self) -> Option<&mut Quantized> {
        self.solution.integrator.selective()
    }

    /// The end of the solver's step, up to which the solution is known.
    #[inline]
    pub(super) fn next_time(&self) -> f64 {
        self.solution.integrator.next_time()
    }

    /// Takes the step that starts at [`Self::next_time`].
    #[inline]
    pub(super) fn step(&mut self) -> Result<()> {
        self.solution.integrator.step(&mut self.system)
    }

    /// Starts again from the states that the FMU holds. They are read whether or not it says that
    /// they have changed: that costs little beside the restart, and some FMUs forget to say so.
    pub(super) fn restart(&mut self, span: Range<f64>, nominals_changed: bool) -> Result<()> {
        let Self { system, solution } = self;
        read_states(system, &mut solution.states)?;
        if !system.bounds.is_empty() {
            let before = &mut solution.scratch;
            solution.integrator.interpolate(span.start, before);
            for (state, value) in solution.states.iter_mut().enumerate() {
                *value = system.bounds.after_event(state, before[state], *value);
            }
            system.bounds.review(&solution.states);
        }
        if nominals_changed {
            // A new integrator forgets what the old one has learnt, so the FMU's word is checked.
            let nominals = &mut solution.settings.nominals;
            solution.scratch.copy_from_slice(nominals);
            read_nominals(system, nominals)?;
            if *nominals != solution.scratch {
                solution.is_outdated = true;
            }
        }
        if solution.is_outdated {
            return solution.replace_integrator(system, span);
        }
        solution.integrator.restart(system, span, &solution.states)
    }

    /// Goes on after an event of a selective FMU that has touched only these states.
    pub(super) fn restart_some(&mut self, span: Range<f64>, states: &[usize]) -> Result<()> {
        match self.solution.integrator.selective() {
            Some(qss) => qss.restart_some(&mut self.system, span, states),
            None => self.restart(span, false),
        }
    }

    /// Goes on from the start of `span`, where the inputs of `derivatives` have turned.
    pub(super) fn refresh(&mut self, span: Range<f64>, derivatives: &[usize]) -> Result<()> {
        let Self { system, solution } = self;
        solution.interpolate(span.start);
        let put_back = solution.to_put_back.take();
        if let Some(state) = put_back {
            solution.states[state] = system.bounds.clamp(state, solution.states[state]);
        }
        if solution.is_outdated {
            return solution.replace_integrator(system, span);
        }
        let integrator = &mut solution.integrator;
        if put_back.is_some() {
            // To the integrator that is a jump.
            integrator.restart(system, span, &solution.states)
        } else {
            integrator.refresh(system, span, derivatives, &solution.states)
        }
    }

    /// Bounds the steps from the next restart or refresh on.
    pub(super) fn limit_steps(&mut self, step: f64) {
        self.solution.history_step = step;
        self.solution.is_outdated = true;
    }

    /// Whether the next step must begin with a restart or a refresh.
    #[inline]
    pub(super) fn is_outdated(&self) -> bool {
        self.solution.is_outdated
    }

    /// In a run without a stop time, takes the time `elapsed` as its span from the next step on.
    pub(super) fn grow_scales(&mut self, elapsed: f64) {
        let Self { system, solution } = self;
        let scales = &mut solution.settings.scales;
        scales.grow(elapsed);
        system.refusals.rescale(scales);
        let limited = scales.with_steps_up_to(solution.history_step);
        solution.integrator.rescale(&limited);
    }

    /// The first time in `span` at which a state reaches a bound that it has left by the end.
    /// Selective QSS sees to its bounds itself.
    #[inline]
    pub(super) fn find_escape(&mut self, span: Range<f64>) -> Option<Escape> {
        let Self { system, solution } = self;
        if system.bounds.is_empty() || solution.integrator.selective().is_some() {
            return None;
        }
        let mut escape: Option<Escape> = None;
        let mut beyond = span.end;
        solution.interpolate(beyond);
        // At the escape of one state another may be outside already.
        while let Some(state) = system.bounds.first_left_by(&solution.states) {
            let time = solution.first_time_outside(&system.bounds, state, span.start..beyond);
            if escape.is_some_and(|earlier| earlier.time <= time) {
                break;
            }
            escape = Some(Escape {
                time,
                state,
                beyond,
            });
            beyond = time;
            solution.interpolate(time);
        }
        escape
    }

    /// Call when an escape has come, and then [`Self::refresh`]. The bound is released if the
    /// equations lead out of it. Otherwise the step has only overshot, as at a limiter, and the
    /// state is put back.
    pub(super) fn meet_bound(&mut self, escape: Escape) -> Result<()> {
        let Self { system, solution } = self;
        let state = escape.state;
        solution.interpolate(escape.beyond);
        let outside = solution.states[state];
        let outwards = system.bounds.excess(state, outside);
        let mut leads_out = false;
        for time in [escape.time, escape.beyond] {
            solution.interpolate(time);
            system.evaluate(time, &solution.states, &mut solution.scratch)?;
            if solution.scratch[state] * outwards > 0.0 {
                leads_out = true;
            }
        }
        // Putting it back a second time at the same place would never end.
        let is_repeated = solution.overshoot.is_some_and(|last| {
            last.state == state
                && escape.time - last.time <= SAME_PLACE * (escape.beyond - escape.time)
        });
        if leads_out || is_repeated {
            system.bounds.release(state, outside);
        } else {
            solution.overshoot = Some(escape);
            solution.to_put_back = Some(state);
        }
        Ok(())
    }

    /// Reads variables at `time`, which lies in `step`.
    #[inline]
    pub(super) fn read(
        &mut self,
        time: f64,
        step: Range<f64>,
        scope: &Scope,
        variables: &[usize],
        values: &mut [Value],
    ) -> Result<()> {
        let result = self
            .visit_for(time, scope)
            .and_then(|fmu| Ok(fmu.get(variables, values)?));
        match result {
            Err(error) if error.is_refusal() && self.read_nearby(time, step, variables, values) => {
                Ok(())
            }
            result => result,
        }
    }

    /// The FMU may refuse an interpolated point that is a hair outside what it accepts. A reading
    /// must not change the solution, so it is made at states that are moved towards an end of the
    /// step. Returns whether that has worked.
    #[cold]
    fn read_nearby(
        &mut self,
        time: f64,
        step: Range<f64>,
        variables: &[usize],
        values: &mut [Value],
    ) -> bool {
        let Self { system, solution } = self;
        for tolerances in ROW_TOLERANCES {
            for goal in [step.end, step.start] {
                if !system.instance.resume_after_error() {
                    return false;
                }
                solution.interpolate_towards(time, goal, tolerances);
                system.bounds.trim_all(&mut solution.states);
                if system.place(time, &solution.states).is_ok()
                    && system.instance.get(variables, values).is_ok()
                {
                    return true;
                }
            }
        }
        // The caller may go on with the run, which needs none of these variables.
        system.forget_point();
        system.instance.resume_after_error();
        false
    }

    /// Gives the FMU the solution at `time`, so that its variables can be read.
    #[inline]
    pub(super) fn visit(&mut self, time: f64) -> Result<&mut Instance<ModelExchange>> {
        let Self { system, solution } = self;
        if !system.holds_solution(time) {
            solution.interpolate(time);
            system.bounds.trim_all(&mut solution.states);
            system.place(time, &solution.states)?;
            system.note_solution(time);
        }
        Ok(&mut system.instance)
    }

    /// Like [`Self::visit`], for variables that are computed from the states in `scope`.
    #[inline]
    pub(super) fn visit_for(
        &mut self,
        time: f64,
        scope: &Scope,
    ) -> Result<&mut Instance<ModelExchange>> {
        self.system.prepare_for_variables();
        match scope {
            Some(states) => self.visit_some(time, states),
            None => self.visit(time),
        }
    }

    /// Like [`Self::visit`], but under selective QSS the FMU gets only these states.
    #[inline]
    pub(super) fn visit_some(
        &mut self,
        time: f64,
        states: &[usize],
    ) -> Result<&mut Instance<ModelExchange>> {
        let Some(qss) = self.solution.integrator.selective() else {
            return self.visit(time);
        };
        self.system.place_some(time, states, qss.states_at(time))?;
        Ok(&mut self.system.instance)
    }

    /// Adds what more can be found out to an error that ends the run. The solution has got to `time`.
    #[cold]
    pub(super) fn explain(&mut self, mut error: Error, time: f64) -> Error {
        let Self { system, solution } = self;
        if error.is_refusal()
            && let Some(with_reason) = system.instance.ask_for_reason()
        {
            error = system.failure(with_reason);
        }
        if system.refusals.are_unbroken() && system.instance.resume_after_error() {
            // If the FMU still answers where the solution stands, no trial has done it any harm. An
            // answer ends the streak of refusals, and the message then blames no trial point.
            solution.interpolate(time);
            if solution.states.iter().all(|state| state.is_finite()) {
                let _ = system.evaluate_solution(time, &solution.states, &mut solution.scratch);
            }
        }
        system.error_at(time, system.refusals.explain(error, time))
    }

    pub(super) fn statistics(&self) -> Statistics {
        let integrator = &self.solution.integrator;
        let steps = self.solution.earlier_steps + integrator.steps();
        Statistics {
            fmi_calls: self.system.calls(),
            choices: integrator.choices(),
            ..Statistics::new(integrator.solver().name(), steps)
        }
    }
}

fn read_states(system: &mut OdeSystem, states: &mut [f64]) -> Result<()> {
    system.instance.get_states(states)?;
    match states.iter().position(|state| !state.is_finite()) {
        Some(state) => Err(Error::new(format!(
            "{} is not a finite number",
            system.state_name(state)
        ))),
        None => Ok(()),
    }
}

/// OpenModelica's FMUs answer 1 for every state, and give the nominals only in their description.
fn read_nominals(system: &mut OdeSystem, nominals: &mut [f64]) -> Result<()> {
    system.instance.get_nominals(nominals)?;
    for (state, nominal) in nominals.iter_mut().enumerate() {
        if *nominal == 1.0 {
            *nominal = system
                .declaration(state)
                .and_then(|variable| variable.nominal)
                .unwrap_or(1.0);
        }
    }
    Ok(())
}
