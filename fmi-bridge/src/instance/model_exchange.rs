//! The calls of model exchange.

use std::collections::HashMap;

use super::{Instance, Mode, Modes, require_length};
use crate::{Error, Result, ValueType};

/// Marks an [`Instance`] that gives derivatives and leaves the integration to its caller.
#[derive(Debug)]
pub enum ModelExchange {}

/// What one round of an event iteration did.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DiscreteUpdate {
    /// The iteration has not settled.
    pub needs_another_update: bool,
    /// The model ends the simulation.
    pub terminate: bool,
    /// The nominal values of the states must be read again.
    pub nominals_changed: bool,
    /// The states have jumped.
    pub states_changed: bool,
    /// The time of the next time event.
    pub next_event_time: Option<f64>,
}

/// What the FMU asks for at the end of an integrator step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompletedStep {
    /// A step event.
    pub event: bool,
    /// The end of the simulation.
    pub terminate: bool,
}

const EVENT: Modes = Modes::of(&[Mode::Event]);
const CONTINUOUS: Modes = Modes::of(&[Mode::ContinuousTime]);

impl Instance<ModelExchange> {
    /// Begins to handle an event.
    pub fn enter_event_mode(&mut self) -> Result<()> {
        self.transition(
            "entering event mode",
            CONTINUOUS.with(Mode::Event),
            Mode::Event,
            |b| b.enter_event_mode(),
        )
    }

    /// Runs one round of the event iteration.
    pub fn update_discrete_states(&mut self) -> Result<DiscreteUpdate> {
        self.call("updating the discrete states", EVENT, |binding| {
            binding.update_discrete_states()
        })
    }

    /// Ends an event.
    pub fn enter_continuous_time_mode(&mut self) -> Result<()> {
        self.transition(
            "entering continuous-time mode",
            EVENT,
            Mode::ContinuousTime,
            |binding| binding.enter_continuous_time_mode(),
        )
    }

    /// Tells the FMU that the integrator has accepted the current time and states.
    #[inline]
    pub fn completed_integrator_step(&mut self) -> Result<CompletedStep> {
        self.call("completing a step", CONTINUOUS, |binding| {
            binding.completed_integrator_step()
        })
    }

    /// Allows the calls of continuous time again after one of them has failed, and returns false if it
    /// has failed fatally. The standard asks for no more calls after an error, but most FMUs give one
    /// for a point where their equations fail, and answer at the next.
    #[doc(hidden)]
    pub fn resume_after_error(&mut self) -> bool {
        if self.mode == Mode::Error {
            self.mode = Mode::ContinuousTime;
        }
        self.mode == Mode::ContinuousTime
    }

    /// After a failure without a reason: turns the FMU's logging on, and has it compute its equations
    /// again. Returns the failure that it then gives a reason for. JModelica's FMUs give one only so.
    #[doc(hidden)]
    pub fn ask_for_reason(&mut self) -> Option<Error> {
        if !self.binding.caller().lacks_reason || self.set_debug_logging(true, &[]).is_err() {
            return None;
        }
        let mut derivatives = vec![0.0; self.description().states.len()];
        let mut indicators = vec![0.0; self.description().event_indicator_count];
        let result = self
            .get_derivatives(&mut derivatives)
            .and_then(|()| self.get_event_indicators(&mut indicators));
        result.err().filter(|_| !self.binding.caller().lacks_reason)
    }

    /// Sets the time, which may go back as far as the last completed step or event.
    #[inline]
    pub fn set_time(&mut self, time: f64) -> Result<()> {
        self.log.trail.note_time(time);
        self.call("setting the time", CONTINUOUS, |binding| {
            binding.set_time(time)
        })
    }

    /// Sets the state vector.
    #[inline]
    pub fn set_states(&mut self, states: &[f64]) -> Result<()> {
        require_length(states.len(), self.description().states.len())?;
        self.call("setting the states", CONTINUOUS, |b| {
            if states.is_empty() {
                Ok(())
            } else {
                b.set_states(states)
            }
        })
    }

    /// Sets the states at these places in the state vector, through their variables.
    #[inline]
    pub fn set_some_states(
        &mut self,
        states: &[usize],
        value: impl Fn(usize) -> f64,
    ) -> Result<()> {
        self.require("setting states", CONTINUOUS)?;
        self.select_states(states, 0, value)?;
        let result = if states.is_empty() {
            Ok(())
        } else {
            self.binding
                .set_reals(&self.variables.references, &self.variables.numbers)
        };
        self.watch(result)
    }

    /// Reads the states at these places in the state vector, through their variables.
    pub fn get_some_states(&mut self, states: &[usize]) -> Result<&[f64]> {
        self.get_some(states, 0)
    }

    /// Reads the derivatives of the states at these places, through their variables.
    #[inline]
    pub fn get_some_derivatives(&mut self, states: &[usize]) -> Result<&[f64]> {
        self.get_some(states, 1)
    }

    #[inline]
    fn get_some(&mut self, states: &[usize], side: usize) -> Result<&[f64]> {
        self.require("reading variables", Modes::READABLE)?;
        self.select_states(states, side, |_| 0.0)?;
        let result = if states.is_empty() {
            Ok(())
        } else {
            self.binding
                .get_reals(&self.variables.references, &mut self.variables.numbers)
        };
        self.watch(result).map(|()| &*self.variables.numbers)
    }

    #[inline]
    fn select_states(
        &mut self,
        states: &[usize],
        side: usize,
        value: impl Fn(usize) -> f64,
    ) -> Result<()> {
        let access = &mut self.variables;
        access.references.clear();
        access.numbers.clear();
        for &state in states {
            let pair = access.states.get(state).ok_or_else(|| {
                Error::forbidden(format!("no variable is known for state {state}"))
            })?;
            access.references.push(pair[side]);
            access.numbers.push(value(state));
        }
        Ok(())
    }

    /// Reads the state vector.
    pub fn get_states(&mut self, states: &mut [f64]) -> Result<()> {
        self.get_vector(
            "reading the states",
            states,
            self.description().states.len(),
            |b, v| b.get_states(v),
        )
    }

    /// Reads the derivative of the state vector.
    #[inline]
    pub fn get_derivatives(&mut self, derivatives: &mut [f64]) -> Result<()> {
        let count = self.description().states.len();
        self.get_vector("reading the derivatives", derivatives, count, |b, v| {
            b.get_derivatives(v)
        })
    }

    /// Reads the event indicators.
    #[inline]
    pub fn get_event_indicators(&mut self, indicators: &mut [f64]) -> Result<()> {
        let count = self.description().event_indicator_count;
        self.get_vector("reading the event indicators", indicators, count, |b, v| {
            b.get_event_indicators(v)
        })
    }

    /// Reads the typical size of each state. Where the FMU gives zero or no number, it is 1.
    pub fn get_nominals(&mut self, nominals: &mut [f64]) -> Result<()> {
        self.get_vector(
            "reading the nominals",
            nominals,
            self.description().states.len(),
            |b, v| b.get_nominals(v),
        )?;
        for nominal in nominals {
            *nominal = if nominal.is_normal() {
                nominal.abs()
            } else {
                1.0
            };
        }
        Ok(())
    }

    /// The variable that holds each state, unless the FMU hides that. In FMI 1 only the binary knows.
    #[doc(hidden)]
    pub fn state_variables(&mut self) -> Vec<Option<usize>> {
        let description = self.fmu.description();
        let mut references = vec![0; description.states.len()];
        if references.is_empty() || self.binding.get_state_references(&mut references).is_err() {
            return description
                .states
                .iter()
                .map(|state| state.variable)
                .collect();
        }
        let mut by_reference = HashMap::new();
        for (index, variable) in description.variables.iter().enumerate() {
            let is_own_name = variable.alias_of.is_none() && !variable.is_negated;
            if variable.value_type == ValueType::Real && is_own_name {
                by_reference
                    .entry(variable.value_reference)
                    .or_insert(index);
            }
        }
        references
            .iter()
            .map(|reference| by_reference.get(reference).copied())
            .collect()
    }

    /// Some FMUs reject an empty vector, so none is passed.
    #[inline]
    fn get_vector(
        &mut self,
        action: &str,
        vector: &mut [f64],
        length: usize,
        get: impl FnOnce(&mut dyn crate::binding::Binding, &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        require_length(vector.len(), length)?;
        self.call(action, Modes::READABLE, |binding| {
            if length == 0 {
                Ok(())
            } else {
                get(binding, vector)
            }
        })
    }
}
