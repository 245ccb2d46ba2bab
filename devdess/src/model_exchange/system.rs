//! The FMU as a system of differential equations, with its inputs as functions of time.

use fmi_bridge::{Instance, ModelExchange, Variable};
use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use super::clock::Clock;
use super::line::Line;
use super::refusals::Refusals;
use super::scales::Scales;
use super::selection::{Scope, Selection};
use crate::exporters::Restorable;
use crate::setup::read_one;
use crate::state::{FmuState, FmuStates, check_restored};
use crate::{Error, Result, Value};

pub(super) struct OdeSystem {
    pub(super) instance: Instance<ModelExchange>,
    fmu_states: FmuStates,
    /// The variable that holds each state, unless the FMU hides that.
    state_variables: Vec<Option<usize>>,
    selection: Option<Selection>,
    /// A trial point that has been moved within the bounds.
    clamped: Vec<f64>,
    /// What is added to the calls of the instance, modulo 2^64, to give those of the run. Saving and
    /// restoring do not count, and a restored run goes on from the count that it had.
    call_offset: u64,

    pub(super) clock: Clock,
    pub(super) bounds: Bounds,
    pub(super) refusals: Refusals,
    /// The courses of the continuous inputs, and their variables.
    pub(super) lines: Vec<Line>,
    input_variables: Vec<usize>,
    given: Given,
    /// The FMU says that it is selective, and no test has shown otherwise.
    pub(super) is_selective: bool,
    /// The state events so far.
    pub(super) state_events: u64,
    /// What the solver has to tell the user.
    pub(super) warnings: Vec<String>,
}

/// What the FMU was last given, so that it is not given the same again.
#[derive(Clone, Serialize, Deserialize)]
struct Given {
    time: f64,
    /// The FMU is known to have taken `time`.
    has_time: bool,
    /// The values of the continuous inputs, or NaN where they are unknown.
    inputs: Vec<f64>,
    /// The time at which the FMU holds the solution itself, and no trial point; else NaN.
    solution_time: f64,
    /// The FMU has been asked for derivatives or indicators since it was given its point.
    is_partly_computed: bool,
}

/// The fields of an [`OdeSystem`] that change during a run.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedOdeSystem {
    calls: u64,
    /// The continuous states that the FMU held, to check a restoring by.
    held_states: Option<Vec<f64>>,
    clock: Clock,
    bounds: Bounds,
    refusals: Refusals,
    lines: Vec<Line>,
    input_variables: Vec<usize>,
    given: Given,
    is_selective: bool,
    state_events: u64,
    warnings: Vec<String>,
}

/// It has no early exit, so that it runs on vector instructions.
#[inline]
fn are_finite(numbers: &[f64]) -> bool {
    let mut all = true;
    for number in numbers {
        all &= number.abs() < f64::INFINITY;
    }
    all
}

impl OdeSystem {
    pub(super) fn new(
        mut instance: Instance<ModelExchange>,
        clock: Clock,
        scales: &Scales,
    ) -> Self {
        let selection = Selection::new(instance.description());
        Self {
            is_selective: selection.is_some(),
            selection,
            state_variables: instance.state_variables(),
            instance,
            fmu_states: FmuStates::default(),
            clamped: Vec::new(),
            call_offset: 0,
            clock,
            bounds: Bounds::default(),
            refusals: Refusals::new(scales),
            lines: Vec::new(),
            input_variables: Vec::new(),
            given: Given {
                time: 0.0,
                has_time: true,
                inputs: Vec::new(),
                solution_time: f64::NAN,
                is_partly_computed: false,
            },
            state_events: 0,
            warnings: Vec::new(),
        }
    }

    /// The FMI calls of the run so far.
    pub(super) fn calls(&self) -> u64 {
        self.instance.calls().wrapping_add(self.call_offset)
    }

    fn set_calls(&mut self, calls: u64) {
        self.call_offset = calls.wrapping_sub(self.instance.calls());
    }

    pub(super) fn save(&mut self) -> SavedOdeSystem {
        let held_states = self.held_states();
        // Every field is named, so that the compiler asks about a new one.
        let Self {
            instance: _,
            fmu_states: _,
            state_variables: _,
            selection: _,
            clamped: _,
            call_offset: _,
            clock,
            bounds,
            refusals,
            lines,
            input_variables,
            given,
            is_selective,
            state_events,
            warnings,
        } = &*self;
        SavedOdeSystem {
            calls: self.calls(),
            held_states,
            clock: clock.clone(),
            bounds: bounds.clone(),
            refusals: refusals.clone(),
            lines: lines.clone(),
            input_variables: input_variables.clone(),
            given: given.clone(),
            is_selective: *is_selective,
            state_events: *state_events,
            warnings: warnings.clone(),
        }
    }

    /// Saves the FMU at whatever point it holds, which may be a trial point. To move it to the
    /// solution first could change its later answers, if it starts its own iterations from the last.
    pub(super) fn save_fmu(&mut self, restorable: Restorable) -> Result<FmuState> {
        let calls = self.calls();
        let can_serialize = restorable == Restorable::Anywhere;
        let state = self.fmu_states.save(&mut self.instance, can_serialize);
        self.set_calls(calls);
        state
    }

    pub(super) fn restore(&mut self, saved: SavedOdeSystem, fmu_state: &FmuState) -> Result<()> {
        FmuStates::restore(&mut self.instance, fmu_state)?;
        let SavedOdeSystem {
            calls,
            held_states,
            clock,
            bounds,
            refusals,
            lines,
            input_variables,
            given,
            is_selective,
            state_events,
            warnings,
        } = saved;
        if let Some(saved_states) = held_states {
            self.check_restored_states(&saved_states)?;
        }
        self.set_calls(calls);
        self.clock = clock;
        self.bounds = bounds;
        self.refusals = refusals;
        self.lines = lines;
        self.input_variables = input_variables;
        // An FMU's state includes its time, its continuous states and its inputs, so what was known
        // of those holds again. The FMU then gets the very calls that the saved one got.
        self.given = given;
        self.is_selective = is_selective;
        self.state_events = state_events;
        self.warnings = warnings;
        Ok(())
    }

    /// The continuous states as the FMU has them, unless its mode forbids asking. Unlike reading
    /// other variables, this makes it compute nothing.
    fn held_states(&mut self) -> Option<Vec<f64>> {
        if self.state_variables.is_empty() {
            return None;
        }
        let calls = self.calls();
        let mut states = vec![0.0; self.state_variables.len()];
        let result = self.instance.get_states(&mut states);
        self.set_calls(calls);
        result.ok().map(|()| states)
    }

    fn check_restored_states(&mut self, saved: &[f64]) -> Result<()> {
        let mut found = vec![0.0; self.state_variables.len()];
        self.instance.get_states(&mut found)?;
        let declared = &self.instance.description().variables;
        for ((variable, &saved), &found) in self.state_variables.iter().zip(saved).zip(&found) {
            let name = variable.map_or("a state", |index| &declared[index].name);
            check_restored(name, &saved.into(), &found.into())?;
        }
        Ok(())
    }

    /// Call after [`Self::restore`], with the inputs that it should have `changed`. FMI counts inputs
    /// as part of the state, but an FMU that does not would go on with the wrong ones unnoticed.
    pub(super) fn check_restored_inputs(
        &mut self,
        mut changed: Vec<(usize, Value)>,
        fmu_state: &FmuState,
    ) -> Result<()> {
        // An input whose value is not known is set before the next evaluation anyway.
        changed.retain(|(_, value)| !value.as_f64().is_some_and(f64::is_nan));
        if changed.is_empty() {
            return Ok(());
        }
        let calls = self.calls();
        // An FMU that holds a trial point may refuse to be read, and must then be trusted.
        changed.retain(|(variable, value)| {
            read_one(&mut self.instance, *variable).is_ok_and(|found| found != *value)
        });
        // Reading can make the FMU compute, which the saved one has not done.
        FmuStates::restore(&mut self.instance, fmu_state)?;
        for (variable, value) in changed {
            let declared = &self.instance.description().variables[variable];
            if !declared.is_continuous() {
                // To set it would take an event that the saved run has not had.
                return Err(Error::new(format!(
                    "its FMU does not restore `{}` with its state; set rollback = never for this model",
                    declared.name
                )));
            }
            self.instance.set(&[variable], &[value])?;
        }
        self.set_calls(calls);
        Ok(())
    }

    /// The value that the FMU was last given for the continuous input with this index, or NaN.
    pub(super) fn given_input(&self, line: usize) -> f64 {
        self.given.inputs[line]
    }

    /// Adds a continuous input that the FMU holds at the value of `line`. Returns its index among the lines.
    pub(super) fn add_input(&mut self, variable: usize, line: Line) -> usize {
        self.input_variables.push(variable);
        self.given.inputs.push(line.value);
        self.lines.push(line);
        self.lines.len() - 1
    }

    /// Moves a trial value of a continuous input within its bounds.
    pub(super) fn clamp_input(&self, variable: usize, value: f64) -> f64 {
        let line = self
            .input_variables
            .iter()
            .position(|&known| known == variable);
        line.map_or(value, |line| self.lines[line].bounds.clamp(value))
    }

    /// The time that the FMU was last given.
    pub(super) fn time(&self) -> f64 {
        self.given.time
    }

    #[inline]
    pub(super) fn holds_solution(&self, time: f64) -> bool {
        self.given.solution_time == time
    }

    /// Notes that the point which the FMU was last given is the solution at `time`.
    #[inline]
    pub(super) fn note_solution(&mut self, time: f64) {
        self.given.solution_time = time;
    }

    /// Call before variables are read. An FMU of OpenModelica computes only what it is first asked for at a
    /// point, and its other variables then stay those of an earlier one. So it must get the point again.
    #[inline]
    pub(super) fn prepare_for_variables(&mut self) {
        if self.given.is_partly_computed {
            self.given.solution_time = f64::NAN;
            self.given.has_time = false;
        }
    }

    #[inline]
    pub(super) fn get_indicators(&mut self, values: &mut [f64]) -> Result<()> {
        self.given.is_partly_computed = true;
        self.instance
            .get_event_indicators(values)
            .map_err(|error| self.failure(error))
    }

    /// Gives the FMU a time and states, and the continuous inputs of that time.
    #[inline]
    pub(super) fn place(&mut self, time: f64, states: &[f64]) -> Result<()> {
        let result = self
            .set_time(time)
            .and_then(|()| self.instance.set_states(states));
        result.map_err(|error| self.failure(error))
    }

    /// Like [`Self::place`] for some states of a selective FMU. The others keep whatever they were.
    #[inline]
    pub(super) fn place_some(
        &mut self,
        time: f64,
        states: &[usize],
        value: impl Fn(usize) -> f64,
    ) -> Result<()> {
        let result = self.set_time(time).and_then(|()| {
            let within_bounds = |state| self.bounds.clamp(state, value(state));
            self.instance.set_some_states(states, within_bounds)
        });
        result.map_err(|error| self.failure(error))
    }

    #[inline]
    fn set_time(&mut self, time: f64) -> fmi_bridge::Result<()> {
        self.given.solution_time = f64::NAN;
        if time == self.given.time && self.given.has_time {
            return Ok(());
        }
        self.given.is_partly_computed = false;
        self.given.time = time;
        self.instance.set_time(self.clock.model_time(time))?;
        self.given.has_time = true;
        self.update_inputs()
    }

    /// Moves the time of the FMU alone, and leaves its states and inputs as they are.
    pub(super) fn set_only_time(&mut self, time: f64) -> Result<()> {
        self.given.solution_time = f64::NAN;
        self.given.time = time;
        self.given.has_time = false;
        self.instance
            .set_time(self.clock.model_time(time))
            .map_err(|error| self.failure(error))
    }

    /// Whether the derivatives are known to depend on the states alone.
    pub(super) fn is_autonomous(&self) -> bool {
        let selective = self.instance.description().selective.as_ref();
        self.lines.is_empty() && selective.is_some_and(|selective| selective.is_autonomous)
    }

    pub(super) fn selection(&self) -> Option<&Selection> {
        self.selection.as_ref().filter(|_| self.is_selective)
    }

    /// The states that `variables` are computed from.
    pub(super) fn scope(&self, variables: &[usize]) -> Scope {
        self.selection()?
            .scope(self.instance.description(), variables)
    }

    /// Gives the FMU the values that the lines have at its time.
    #[inline]
    pub(super) fn update_inputs(&mut self) -> fmi_bridge::Result<()> {
        let mut has_changed = false;
        for (line, held) in self.lines.iter().zip(&mut self.given.inputs) {
            let value = line.at(self.given.time);
            has_changed |= value != *held;
            *held = value;
        }
        if has_changed {
            self.set_own_inputs()?;
        }
        Ok(())
    }

    /// Gives the FMU the inputs of its time, as after a trial of others.
    #[inline]
    pub(super) fn set_own_inputs(&mut self) -> fmi_bridge::Result<()> {
        self.instance
            .set_reals(&self.input_variables, &self.given.inputs)
    }

    /// The derivatives at a trial point. Returns false, and they are NaN, if the FMU gives none there.
    #[inline]
    pub(super) fn evaluate(
        &mut self,
        time: f64,
        states: &[f64],
        derivatives: &mut [f64],
    ) -> Result<bool> {
        // An FMU is never shown a point that a failed trial has spoilt.
        if are_finite(states) {
            match self.evaluate_solution(time, states, derivatives) {
                Ok(()) => return Ok(true),
                Err(error) => self.tolerate(error)?,
            }
        }
        derivatives.fill(f64::NAN);
        Ok(false)
    }

    /// The derivatives at a point where there must be some.
    #[inline]
    pub(super) fn evaluate_solution(
        &mut self,
        time: f64,
        states: &[f64],
        derivatives: &mut [f64],
    ) -> Result<()> {
        if self.bounds.is_empty() {
            self.place(time, states)?;
        } else {
            let mut clamped = std::mem::take(&mut self.clamped);
            states.clone_into(&mut clamped);
            self.bounds.clamp_all(&mut clamped);
            let result = self.place(time, &clamped);
            self.clamped = clamped;
            result?;
        }
        self.given.is_partly_computed = true;
        self.instance
            .get_derivatives(derivatives)
            .map_err(|error| self.failure(error))?;
        if !are_finite(derivatives) {
            let state = derivatives
                .iter()
                .position(|derivative| !derivative.is_finite());
            return Err(self.not_finite(state.unwrap_or(0), time));
        }
        self.refusals.note_answer();
        Ok(())
    }

    /// Like [`Self::evaluate`] for a selective FMU, which gets the `fresh` states and computes the
    /// `wanted` derivatives.
    #[inline]
    pub(super) fn evaluate_some(
        &mut self,
        time: f64,
        states: &[f64],
        fresh: &[usize],
        wanted: &[usize],
        derivatives: &mut [f64],
    ) -> Result<bool> {
        let Err(error) = self.try_some(time, states, fresh, wanted, derivatives) else {
            self.refusals.note_answer();
            return Ok(true);
        };
        for &state in wanted {
            derivatives[state] = f64::NAN;
        }
        self.tolerate(error)?;
        Ok(false)
    }

    #[inline]
    fn try_some(
        &mut self,
        time: f64,
        states: &[f64],
        fresh: &[usize],
        wanted: &[usize],
        derivatives: &mut [f64],
    ) -> Result<()> {
        self.place_some(time, fresh, |state| states[state])?;
        let values = match self.instance.get_some_derivatives(wanted) {
            Ok(values) => values,
            Err(error) => return Err(self.failure(error)),
        };
        for (&state, &value) in wanted.iter().zip(values) {
            derivatives[state] = value;
        }
        Ok(())
    }

    /// Takes note that the last point, which was only a trial, has met `error`. The error is
    /// returned if the run cannot go on after it.
    #[cold]
    pub(super) fn tolerate(&mut self, error: Error) -> Result<()> {
        if !(error.is_refusal() || error.is_undefined()) {
            return Err(error);
        }
        self.forget_point();
        let time = self.given.time;
        self.refusals
            .note(error.clone(), time, self.clock.model_time(time))?;
        if self.instance.resume_after_error() {
            Ok(())
        } else {
            Err(error)
        }
    }

    /// Call after a refusal, in which the FMU may have taken only a part of its point.
    pub(super) fn forget_point(&mut self) {
        self.given.has_time = false;
        self.given.solution_time = f64::NAN;
        self.given.inputs.fill(f64::NAN);
    }

    /// The error for a call that has failed at the time which the FMU was last given.
    #[cold]
    pub(super) fn failure(&self, error: fmi_bridge::Error) -> Error {
        self.error_at(self.given.time, error.into())
    }

    pub(super) fn error_at(&self, time: f64, error: Error) -> Error {
        error.at(self.clock.model_time(time))
    }

    /// What the description says of a state, unless the FMU hides that.
    pub(super) fn declaration(&self, state: usize) -> Option<&Variable> {
        Some(&self.instance.description().variables[self.state_variables[state]?])
    }

    pub(super) fn state_name(&self, state: usize) -> String {
        match self.declaration(state) {
            Some(variable) => format!("`{}`", variable.name),
            None => format!("state {}", state + 1),
        }
    }

    #[cold]
    pub(super) fn not_finite(&self, state: usize, time: f64) -> Error {
        let name = self.state_name(state);
        let error = Error::undefined(format!(
            "the derivative of {name} is not a finite number; look for a division by zero or the root of a negative number, and check the parameters and inputs"
        ));
        self.error_at(time, error)
    }

    /// Why a solver has found no step from `time`, where `state` is the fastest.
    #[cold]
    pub(super) fn stalled(&self, state: usize, time: f64) -> Error {
        self.refusals.cause_of_stop(time).unwrap_or_else(|| {
            let name = self.state_name(state);
            let error = Error::new(format!(
                "{name} changes too fast for any step; it may be growing without bound, or the tolerance is too tight, or too loose for a small state"
            ));
            self.error_at(time, error)
        })
    }
}
