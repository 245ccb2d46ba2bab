//! One instance of a model, which refuses every call that the standard forbids.

use super::model::{Causality, Equation, Model, Type, Values, Var};
use super::snapshot::{Mode, Snapshot};

/// Why a call does not return OK.
pub(super) enum Fault {
    Error(String),
    Discard,
}

impl<T: Into<String>> From<T> for Fault {
    fn from(message: T) -> Self {
        Self::Error(message.into())
    }
}

pub(super) type Outcome<T = ()> = Result<T, Fault>;

pub(super) fn ensure(holds: bool, otherwise: &str) -> Outcome {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

pub(super) struct Instance {
    pub(super) model: Model,
    pub(super) co_simulation: bool,
    pub(super) now: Snapshot,
    /// The host has promised to restore no state from before this time.
    pub(super) final_until: f64,
    slots: Vec<Slot>,
    /// The variables whose equations no loop of the model's covers.
    computed: Vec<Var>,
    is_computed: bool,
    is_selective: bool,
    /// The host has set single states, so the others may be out of date.
    is_partial: bool,
    /// The indicators that the host has since read in event mode. Only those are handled.
    named_indicators: Vec<usize>,
}

/// What each call needs of a variable, kept small for the cache.
struct Slot {
    equation: Option<Equation>,
    indicator: Option<u32>,
    value_type: Type,
    is_state: bool,
}

impl Instance {
    pub(super) fn new(mut model: Model, co_simulation: bool) -> Self {
        let slot = |variable: &mut super::model::Variable| Slot {
            equation: variable.equation.take(),
            indicator: None,
            value_type: variable.value_type,
            is_state: variable.is_state,
        };
        let mut slots: Vec<_> = model.variables.iter_mut().map(slot).collect();
        model
            .indicators
            .iter()
            .zip(0..)
            .for_each(|(variable, index)| slots[variable.0].indicator = Some(index));
        let mut needs_equation: Vec<_> = slots.iter().map(|slot| slot.equation.is_some()).collect();
        for variable in model.derivatives.iter().chain(&model.indicators) {
            needs_equation[variable.0] = model.large.is_none();
        }
        Self {
            now: Snapshot::new(&model),
            computed: (0..slots.len())
                .filter(|&index| needs_equation[index])
                .map(Var)
                .collect(),
            is_selective: model.large.as_ref().is_some_and(|large| large.is_selective),
            model,
            co_simulation,
            final_until: f64::NEG_INFINITY,
            slots,
            is_computed: false,
            is_partial: false,
            named_indicators: Vec::new(),
        }
    }

    pub(super) fn allow(&self, modes: &[Mode]) -> Outcome {
        if modes.contains(&self.now.mode) {
            Ok(())
        } else {
            Err(format!("forbidden in the mode {:?}", self.now.mode).into())
        }
    }

    pub(super) fn allow_reading(&self) -> Outcome {
        ensure(
            self.now.mode != Mode::Instantiated,
            "forbidden before initialization",
        )?;
        ensure(
            self.now.mode != Mode::InputsSet || self.model.is_lenient,
            "forbidden between setting an input and the next step",
        )
    }

    /// The values, to be changed.
    pub(super) fn values(&mut self) -> &mut Values {
        self.is_computed = false;
        &mut self.now.values
    }

    pub(super) fn restore(&mut self, snapshot: &Snapshot) {
        self.now.clone_from(snapshot);
        self.is_computed = false;
    }

    /// Brings every computed variable up to date.
    pub(super) fn compute(&mut self) -> Outcome {
        if self.is_computed {
            return Ok(());
        }
        let values = &mut self.now.values;
        if let (Mode::Initialization, Some(on_start)) = (self.now.mode, &self.model.on_start) {
            on_start(values);
        }
        if let Some((assertion, message)) = &self.model.assertion {
            ensure(assertion(values) > 0.0, message)?;
        }
        if let Some(large) = &self.model.large {
            (large.derivatives)(values);
            (large.indicators)(values);
        }
        for &variable in &self.computed {
            if let Some(equation) = &self.slots[variable.0].equation {
                values[variable] = equation(values);
            }
        }
        self.is_computed = true;
        Ok(())
    }

    pub(super) fn variable(&self, reference: u32, value_type: Type) -> Outcome<Var> {
        match self.slots.get(reference as usize) {
            Some(variable) if variable.value_type == value_type => Ok(Var(reference as usize)),
            _ => Err(
                format!("there is no {value_type:?} with the value reference {reference}").into(),
            ),
        }
    }

    pub(super) fn get(&mut self, reference: u32, value_type: Type) -> Outcome<f64> {
        let variable = self.variable(reference, value_type)?;
        if self.is_selective && self.now.mode != Mode::Initialization {
            let (slot, values) = (&self.slots[variable.0], &self.now.values);
            if self.is_partial && self.now.mode == Mode::Event {
                self.named_indicators
                    .extend(slot.indicator.map(|index| index as usize));
            }
            return Ok(slot
                .equation
                .as_ref()
                .map_or(values[variable], |equation| equation(values)));
        }
        self.compute()?;
        Ok(self.now.values[variable])
    }

    /// The variable behind `reference`, if it may be set now.
    pub(super) fn settable(&mut self, reference: u32, value_type: Type) -> Outcome<Var> {
        let index = self.variable(reference, value_type)?;
        if self.now.mode == Mode::ContinuousTime && self.slots[index.0].is_state {
            self.is_partial = true;
            return Ok(index);
        }
        let variable = &self.model.variables[index.0];
        let is_input = variable.causality == Causality::Input;
        let allowed = match self.now.mode {
            Mode::Instantiated => variable.start.is_some() && !is_input,
            Mode::Initialization => variable.start.is_some(),
            Mode::Event | Mode::StepComplete | Mode::InputsSet => is_input,
            Mode::ContinuousTime => is_input && !variable.is_discrete,
            Mode::StepFailed | Mode::Terminated | Mode::Error => false,
        };
        if !allowed {
            return Err(format!(
                "#r{reference}# cannot be set in the mode {:?}",
                self.now.mode
            )
            .into());
        }
        if self.now.mode == Mode::StepComplete {
            self.now.mode = Mode::InputsSet;
        }
        self.now.is_settled &= self.now.mode != Mode::Event;
        self.now.input_slopes.retain(|(input, _)| *input != index);
        Ok(index)
    }

    pub(super) fn set(&mut self, reference: u32, value_type: Type, value: f64) -> Outcome {
        let variable = self.settable(reference, value_type)?;
        self.values()[variable] = value;
        Ok(())
    }

    /// Reads the states, the derivatives or the indicators.
    pub(super) fn get_vector(&mut self, list: fn(&Model) -> &[Var], vector: &mut [f64]) -> Outcome {
        ensure(!self.co_simulation, "forbidden in co-simulation")?;
        ensure(
            vector.len() == list(&self.model).len(),
            "the vector has the wrong length",
        )?;
        self.allow_reading()?;
        match self
            .model
            .large
            .as_ref()
            .filter(|_| self.is_selective && self.now.mode != Mode::Initialization)
        {
            Some(large) if list(&self.model).first() == self.model.derivatives.first() => {
                (large.derivatives)(&mut self.now.values)
            }
            Some(large) if list(&self.model).first() == self.model.indicators.first() => {
                (large.indicators)(&mut self.now.values)
            }
            Some(_) => {}
            None => self.compute()?,
        }
        vector
            .iter_mut()
            .zip(list(&self.model))
            .for_each(|(entry, &variable)| *entry = self.now.values[variable]);
        Ok(())
    }

    pub(super) fn set_states(&mut self, states: &[f64]) -> Outcome {
        self.allow(&[Mode::ContinuousTime])?;
        ensure(
            states.len() == self.model.states.len(),
            "the vector has the wrong length",
        )?;
        (self.is_computed, self.is_partial) = (false, false);
        self.model
            .states
            .iter()
            .zip(states)
            .for_each(|(&state, &value)| self.now.values[state] = value);
        Ok(())
    }

    pub(super) fn set_time(&mut self, time: f64) -> Outcome {
        self.allow(&[Mode::ContinuousTime, Mode::Event])?;
        ensure(
            time >= self.now.earliest_times[0],
            "the time goes back past an event or two completed steps",
        )?;
        self.values().time = time;
        Ok(())
    }

    /// Trial points may lie past the stop time, as those of CVODE do. Steps and events may not.
    pub(super) fn check_stop_time(&self, time: f64) -> Outcome {
        ensure(
            time <= self.now.stop_time + 1e-9 * (1.0 + time.abs()),
            "the time is past the stop time",
        )
    }

    pub(super) fn exit_initialization_mode(&mut self) -> Outcome {
        self.allow(&[Mode::Initialization])?;
        self.values();
        self.compute()?;
        self.now.mode = if self.co_simulation {
            Mode::StepComplete
        } else {
            Mode::Event
        };
        if self.co_simulation {
            self.settle()
        } else {
            Ok(())
        }
    }

    /// One round of the event iteration.
    pub(super) fn update(&mut self) {
        let values = self.values();
        (values.states_changed, values.needs_another_update) = (false, false);
        if let Some(large) = self
            .model
            .large
            .as_ref()
            .filter(|_| !self.named_indicators.is_empty())
        {
            self.named_indicators
                .drain(..)
                .for_each(|index| (large.on_indicator)(&mut self.now.values, index));
        } else if let Some(on_event) = &self.model.on_event {
            on_event(&mut self.now.values);
        }
        self.now.is_settled = !self.now.values.needs_another_update;
    }

    pub(super) fn directional_derivative(
        &mut self,
        unknown: u32,
        knowns: &[u32],
        seed: &[f64],
    ) -> Outcome<f64> {
        ensure(
            !self.model.partials.is_empty(),
            "this model has no directional derivatives",
        )?;
        let unknown = self.variable(unknown, Type::Real)?;
        let mut sum = 0.0;
        for (&known, weight) in knowns.iter().zip(seed) {
            let known = self.variable(known, Type::Real)?;
            let partial = self
                .model
                .partials
                .iter()
                .find(|partial| (partial.0, partial.1) == (unknown, known));
            sum += partial.map_or(0.0, |partial| weight * partial.2(&self.now.values));
        }
        Ok(sum)
    }
}
