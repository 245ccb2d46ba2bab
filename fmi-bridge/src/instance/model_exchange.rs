//! The calls of model exchange.

use std::collections::HashMap;

use super::{Instance, Mode, Modes, require_length};
use crate::binding::Binding;
use crate::handles::StateKeys;
use crate::{CompletedStep, DiscreteUpdate, Error, Result, ValueType};

/// Marks an [`Instance`] that gives derivatives and leaves the integration to its caller.
#[derive(Debug)]
pub enum ModelExchange {}

const EVENT: Modes = Modes::of(&[Mode::Event]);
const CONTINUOUS: Modes = Modes::of(&[Mode::ContinuousTime]);

impl Instance<ModelExchange> {
    /// Begins to handle an event.
    pub fn enter_event_mode(&mut self) -> Result<()> {
        self.transition(
            "entering event mode",
            CONTINUOUS.with(Mode::Event),
            Mode::Event,
            |binding| binding.enter_event_mode(),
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
        let error = match self.get_derivatives(&mut derivatives) {
            Ok(()) => self.get_event_indicators(&mut indicators).err()?,
            Err(error) => error,
        };
        if self.binding.caller().lacks_reason {
            None
        } else {
            Some(error)
        }
    }

    /// Sets the time, which may go back as far as the last completed step or event.
    #[inline]
    pub fn set_time(&mut self, time: f64) -> Result<()> {
        self.log.progress.note_time(time);
        self.call("setting the time", CONTINUOUS, |binding| {
            binding.set_time(time)
        })
    }

    /// Sets the state vector.
    #[inline]
    pub fn set_states(&mut self, states: &[f64]) -> Result<()> {
        require_length(states.len(), self.description().states.len())?;
        self.call("setting the states", CONTINUOUS, |binding| {
            if states.is_empty() {
                Ok(())
            } else {
                binding.set_states(states)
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
        if states.is_empty() {
            return Ok(());
        }
        self.select_states(states, |keys| keys.state, value)?;
        let access = &self.variables;
        let result = self.binding.set_reals(&access.keys, &access.numbers);
        self.note_failure(result)
    }

    /// Reads the states at these places in the state vector, through their variables.
    pub fn get_some_states(&mut self, states: &[usize]) -> Result<&[f64]> {
        self.get_some(states, |keys| keys.state)
    }

    /// Reads the derivatives of the states at these places, through their variables.
    #[inline]
    pub fn get_some_derivatives(&mut self, states: &[usize]) -> Result<&[f64]> {
        self.get_some(states, |keys| keys.derivative)
    }

    #[inline]
    fn get_some(&mut self, states: &[usize], key: impl Fn(StateKeys) -> u32) -> Result<&[f64]> {
        self.require("reading variables", Modes::READABLE)?;
        if states.is_empty() {
            return Ok(&[]);
        }
        self.select_states(states, key, |_| 0.0)?;
        let access = &mut self.variables;
        let result = self.binding.get_reals(&access.keys, &mut access.numbers);
        self.note_failure(result)?;
        Ok(&self.variables.numbers)
    }

    /// Lists a key and a value for each of `states`.
    #[inline]
    fn select_states(
        &mut self,
        states: &[usize],
        key: impl Fn(StateKeys) -> u32,
        value: impl Fn(usize) -> f64,
    ) -> Result<()> {
        let access = &mut self.variables;
        access.keys.clear();
        access.numbers.clear();
        for &state in states {
            let Some(&keys) = access.handles.states.get(state) else {
                return Err(Error::forbidden(format!(
                    "no variable is known for state {state}"
                )));
            };
            access.keys.push(key(keys));
            access.numbers.push(value(state));
        }
        Ok(())
    }

    /// Reads the state vector.
    pub fn get_states(&mut self, states: &mut [f64]) -> Result<()> {
        let count = self.description().states.len();
        self.get_vector("reading the states", states, count, |binding, vector| {
            binding.get_states(vector)
        })
    }

    /// Reads the derivative of the state vector.
    #[inline]
    pub fn get_derivatives(&mut self, derivatives: &mut [f64]) -> Result<()> {
        let count = self.description().states.len();
        self.get_vector(
            "reading the derivatives",
            derivatives,
            count,
            |binding, vector| binding.get_derivatives(vector),
        )
    }

    /// Reads the event indicators.
    #[inline]
    pub fn get_event_indicators(&mut self, indicators: &mut [f64]) -> Result<()> {
        let count = self.description().event_indicator_count;
        self.get_vector(
            "reading the event indicators",
            indicators,
            count,
            |binding, vector| binding.get_event_indicators(vector),
        )
    }

    /// Reads the typical size of each state. Where the FMU gives zero or no number, it is 1.
    pub fn get_nominals(&mut self, nominals: &mut [f64]) -> Result<()> {
        let count = self.description().states.len();
        self.get_vector(
            "reading the nominals",
            nominals,
            count,
            |binding, vector| binding.get_nominals(vector),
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
        let description = &self.description;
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
        get: impl FnOnce(&mut dyn Binding, &mut [f64]) -> Result<()>,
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
