//! The FMU as a system of differential equations, with its inputs as functions of time.

use fmi_bridge::{Instance, ModelExchange, Variable};

use super::bounds::Bounds;
use super::clock::Clock;
use super::line::Line;
use super::refusals::Refusals;
use super::selection::{Scope, Selection};
use crate::{Error, Result};

pub(super) struct System {
    pub(super) instance: Instance<ModelExchange>,
    state_variables: Vec<Option<usize>>,
    pub(super) clock: Clock,
    pub(super) bounds: Bounds,
    pub(super) refusals: Refusals,
    /// The continuous inputs: their courses, their variables, and the values that the FMU has.
    pub(super) lines: Vec<Line>,
    input_variables: Vec<usize>,
    input_values: Vec<f64>,
    /// The time that the FMU was last given, and whether it has taken that.
    time: f64,
    has_time: bool,
    /// The time at which the FMU holds the solution itself, and no trial point; else NaN.
    solution_time: f64,
    /// It has been asked for derivatives or indicators since it was given its point.
    is_partly_computed: bool,
    /// A trial point that has been moved within the bounds.
    clamped: Vec<f64>,
    pub(super) selection: Option<Selection>,
    /// The state events so far.
    pub(super) state_events: u64,
    /// What the solver has to tell the user.
    pub(super) warnings: Vec<String>,
}

/// It has no early exit, so that it runs on vector instructions.
#[inline]
fn are_finite(numbers: &[f64]) -> bool {
    numbers
        .iter()
        .fold(true, |all, number| all & (number.abs() < f64::INFINITY))
}

impl System {
    pub(super) fn new(mut instance: Instance<ModelExchange>, clock: Clock, max_step: f64) -> Self {
        Self {
            selection: Selection::new(instance.description()),
            state_variables: instance.state_variables(),
            instance,
            clock,
            bounds: Bounds::default(),
            refusals: Refusals::new(max_step),
            lines: Vec::new(),
            input_variables: Vec::new(),
            input_values: Vec::new(),
            time: 0.0,
            has_time: true,
            solution_time: f64::NAN,
            is_partly_computed: false,
            clamped: Vec::new(),
            state_events: 0,
            warnings: Vec::new(),
        }
    }

    /// Adds a continuous input, and returns its index among the lines.
    pub(super) fn add_input(&mut self, variable: usize, line: Line) -> usize {
        self.input_variables.push(variable);
        self.input_values.push(line.value);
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
        self.time
    }

    #[inline]
    pub(super) fn holds_solution(&self, time: f64) -> bool {
        self.solution_time == time
    }

    /// Notes that the point which the FMU was last given is the solution at `time`.
    #[inline]
    pub(super) fn note_solution(&mut self, time: f64) {
        self.solution_time = time;
    }

    /// Call before variables are read. An FMU of OpenModelica computes only what it is first asked for at a
    /// point, and its other variables then stay those of an earlier one. So it must get the point again.
    #[inline]
    pub(super) fn prepare_for_variables(&mut self) {
        if self.is_partly_computed {
            self.solution_time = f64::NAN;
            self.has_time = false;
        }
    }

    #[inline]
    pub(super) fn get_indicators(&mut self, values: &mut [f64]) -> Result<()> {
        self.is_partly_computed = true;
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
        let within_bounds = |bounds: &Bounds, state| bounds.clamp(state, value(state));
        let result = self.set_time(time).and_then(|()| {
            self.instance
                .set_some_states(states, |state| within_bounds(&self.bounds, state))
        });
        result.map_err(|error| self.failure(error))
    }

    #[inline]
    fn set_time(&mut self, time: f64) -> fmi_bridge::Result<()> {
        self.solution_time = f64::NAN;
        if time == self.time && self.has_time {
            return Ok(());
        }
        self.is_partly_computed = false;
        self.time = time;
        self.instance.set_time(self.clock.model_time(time))?;
        self.has_time = true;
        self.update_inputs()
    }

    /// Moves the time of the FMU alone, and leaves its states and inputs as they are.
    pub(super) fn set_only_time(&mut self, time: f64) -> Result<()> {
        self.solution_time = f64::NAN;
        self.time = time;
        self.has_time = false;
        self.instance
            .set_time(self.clock.model_time(time))
            .map_err(|error| self.failure(error))
    }

    /// Whether the derivatives are known to depend on the states alone.
    pub(super) fn is_autonomous(&self) -> bool {
        self.lines.is_empty()
            && self
                .instance
                .description()
                .selective
                .as_ref()
                .is_some_and(|selective| selective.is_autonomous)
    }

    pub(super) fn scope(&self, variables: &[usize]) -> Scope {
        self.selection
            .as_ref()?
            .scope(self.instance.description(), variables)
    }

    /// Gives the FMU the values that the lines have at its time.
    #[inline]
    pub(super) fn update_inputs(&mut self) -> fmi_bridge::Result<()> {
        let mut has_changed = false;
        for (line, held) in self.lines.iter().zip(&mut self.input_values) {
            let value = line.at(self.time);
            has_changed |= value != *held;
            *held = value;
        }
        if has_changed {
            self.restore_inputs()
        } else {
            Ok(())
        }
    }

    /// Gives the FMU its own inputs again, after a trial of others.
    #[inline]
    pub(super) fn restore_inputs(&mut self) -> fmi_bridge::Result<()> {
        self.instance
            .set_reals(&self.input_variables, &self.input_values)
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
        self.is_partly_computed = true;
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
        let error = match self.place_some(time, fresh, |state| states[state]) {
            Err(error) => error,
            Ok(()) => match self.instance.get_some_derivatives(wanted) {
                Err(error) => self.failure(error),
                Ok(values) => {
                    for (&state, &value) in wanted.iter().zip(values) {
                        derivatives[state] = value;
                    }
                    self.refusals.note_answer();
                    return Ok(true);
                }
            },
        };
        for &state in wanted {
            derivatives[state] = f64::NAN;
        }
        self.tolerate(error)?;
        Ok(false)
    }

    /// Takes note that the last point, which was only a trial, has met `error`. That is returned if
    /// there is no going on.
    #[cold]
    pub(super) fn tolerate(&mut self, error: Error) -> Result<()> {
        if !(error.is_refusal() || error.is_undefined()) {
            return Err(error);
        }
        // The FMU may have taken only a part of the point.
        self.has_time = false;
        self.solution_time = f64::NAN;
        self.input_values.fill(f64::NAN);
        self.refusals
            .note(error.clone(), self.time, self.clock.model_time(self.time))?;
        if self.instance.resume_after_error() {
            Ok(())
        } else {
            Err(error)
        }
    }

    /// A call that has failed at the time which the FMU was last given.
    #[cold]
    pub(super) fn failure(&self, error: fmi_bridge::Error) -> Error {
        self.error_at(self.time, error.into())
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
