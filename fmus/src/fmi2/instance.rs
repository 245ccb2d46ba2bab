//! One instance of a model, which refuses every call that the standard forbids.

use super::fault::{Outcome, ensure, error};
use super::snapshot::{Mode, Snapshot};
use crate::kit::{Causality, Equation, Model, Type, Values, Var};

/// A time may pass the stop time by this much, relative to its size, since hosts add up their steps.
const STOP_TIME_TOLERANCE: f64 = 1e-9;

pub(super) struct Instance {
    pub(super) model: Model,
    pub(super) is_co_simulation: bool,
    /// All that later results depend on. The fields below are a promise of the host, and caches.
    pub(super) now: Snapshot,
    /// The host has promised to restore no state from before this time.
    pub(super) no_restore_before: f64,
    /// One for each variable.
    slots: Vec<Slot>,
    /// The variables with an equation, except those that the model computes in bulk.
    computed_one_by_one: Vec<Var>,
    /// The computed variables are up to date.
    is_computed: bool,
    is_selective: bool,
}

/// What each call needs of a variable, kept small for the processor's cache.
struct Slot {
    equation: Option<Equation>,
    /// The place of an event indicator among the model's indicators.
    indicator: Option<u32>,
    value_type: Type,
    is_state: bool,
}

/// The vectors that model exchange reads as a whole.
#[derive(Clone, Copy)]
pub(super) enum Vector {
    States,
    Derivatives,
    Indicators,
}

impl Vector {
    fn variables(self, model: &Model) -> &[Var] {
        match self {
            Self::States => &model.states,
            Self::Derivatives => &model.derivatives,
            Self::Indicators => &model.indicators,
        }
    }
}

impl Instance {
    pub(super) fn new(mut model: Model, is_co_simulation: bool) -> Self {
        let mut slots = Vec::with_capacity(model.variables.len());
        for variable in &mut model.variables {
            slots.push(Slot {
                equation: variable.equation.take(),
                indicator: None,
                value_type: variable.value_type,
                is_state: variable.is_state,
            });
        }
        for (place, indicator) in (0..).zip(&model.indicators) {
            slots[indicator.index].indicator = Some(place);
        }

        let mut needs_equation: Vec<_> = slots.iter().map(|slot| slot.equation.is_some()).collect();
        if model.bulk.is_some() {
            for variable in model.derivatives.iter().chain(&model.indicators) {
                needs_equation[variable.index] = false;
            }
        }
        let computed_one_by_one = model
            .all()
            .filter(|variable| needs_equation[variable.index]);
        Self {
            is_co_simulation,
            now: Snapshot::new(&model),
            no_restore_before: f64::NEG_INFINITY,
            slots,
            computed_one_by_one: computed_one_by_one.collect(),
            is_computed: false,
            is_selective: model.is_selective(),
            model,
        }
    }

    pub(super) fn check_mode(&self, allowed: &[Mode]) -> Outcome {
        if allowed.contains(&self.now.mode) {
            Ok(())
        } else {
            error(format!("forbidden in the mode {:?}", self.now.mode))
        }
    }

    pub(super) fn check_readable(&self) -> Outcome {
        ensure(
            self.now.mode != Mode::Instantiated,
            "forbidden before initialization",
        )?;
        ensure(
            self.now.mode != Mode::InputsSet || self.model.is_lenient,
            "forbidden between setting an input and the next step",
        )
    }

    /// Trial points may lie past the stop time, as those of CVODE do. Steps and events may not.
    pub(super) fn check_stop_time(&self, time: f64) -> Outcome {
        let tolerance = STOP_TIME_TOLERANCE * (1.0 + time.abs());
        let is_in_time = self
            .now
            .stop_time
            .is_some_and(|stop| time <= stop + tolerance);
        ensure(is_in_time, "the time is past the stop time")
    }

    /// The values, for a change after which the computed variables are out of date.
    pub(super) fn values_mut(&mut self) -> &mut Values {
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
        if self.now.mode == Mode::Initialization
            && let Some(on_start) = &self.model.on_start
        {
            on_start(values);
        }
        if let Some(assertion) = &self.model.assertion {
            ensure((assertion.margin)(values) > 0.0, assertion.message)?;
        }
        if let Some(bulk) = &self.model.bulk {
            (bulk.derivatives)(values);
            (bulk.indicators)(values);
        }
        for &variable in &self.computed_one_by_one {
            if let Some(equation) = &self.slots[variable.index].equation {
                values[variable] = equation(values);
            }
        }
        self.is_computed = true;
        Ok(())
    }

    /// Whether a read computes only what it asks for. Initialization always computes everything.
    fn reads_selectively(&self) -> bool {
        self.is_selective && self.now.mode != Mode::Initialization
    }

    pub(super) fn variable(&self, reference: u32, value_type: Type) -> Outcome<Var> {
        let index = reference as usize;
        match self.slots.get(index) {
            Some(slot) if slot.value_type == value_type => Ok(Var { index }),
            _ => error(format!(
                "there is no {value_type:?} with the value reference {reference}"
            )),
        }
    }

    pub(super) fn get(&mut self, reference: u32, value_type: Type) -> Outcome<f64> {
        let variable = self.variable(reference, value_type)?;
        if !self.reads_selectively() {
            self.compute()?;
            return Ok(self.now.values[variable]);
        }
        let slot = &self.slots[variable.index];
        // For a local event, the host names the indicators that have crossed by reading them.
        if self.now.has_stale_states
            && self.now.mode == Mode::Event
            && let Some(indicator) = slot.indicator
        {
            self.now.crossed_indicators.push(indicator as usize);
        }
        match &slot.equation {
            Some(equation) => Ok(equation(&self.now.values)),
            None => Ok(self.now.values[variable]),
        }
    }

    /// Checks that a variable may be set in this mode, and notes that it will be.
    pub(super) fn prepare_to_set(&mut self, reference: u32, value_type: Type) -> Outcome<Var> {
        let handle = self.variable(reference, value_type)?;
        let mode = self.now.mode;
        if mode == Mode::ContinuousTime && self.slots[handle.index].is_state {
            self.now.has_stale_states = true;
            return Ok(handle);
        }
        let variable = &self.model[handle];
        let is_input = variable.causality == Causality::Input;
        let is_allowed = match mode {
            Mode::Instantiated => variable.start.is_some() && !is_input,
            Mode::Initialization => variable.start.is_some(),
            Mode::Event | Mode::StepComplete | Mode::InputsSet => is_input,
            Mode::ContinuousTime => is_input && !variable.is_discrete,
            Mode::StepFailed | Mode::Terminated | Mode::Error => false,
        };
        if !is_allowed {
            // The host replaces `#r12#` by the name of the variable.
            return error(format!("#r{reference}# cannot be set in the mode {mode:?}"));
        }
        match mode {
            Mode::StepComplete => self.now.mode = Mode::InputsSet,
            Mode::Event => self.now.is_settled = false,
            _ => {}
        }
        // A new value is held until the host gives it a slope.
        self.now.input_slopes.retain(|old| old.input != handle);
        Ok(handle)
    }

    pub(super) fn set(&mut self, reference: u32, value_type: Type, value: f64) -> Outcome {
        let variable = self.prepare_to_set(reference, value_type)?;
        self.values_mut()[variable] = value;
        Ok(())
    }

    pub(super) fn get_vector(&mut self, vector: Vector, results: &mut [f64]) -> Outcome {
        ensure(!self.is_co_simulation, "forbidden in co-simulation")?;
        ensure(
            results.len() == vector.variables(&self.model).len(),
            "the vector has the wrong length",
        )?;
        self.check_readable()?;
        if self.reads_selectively()
            && let Some(bulk) = &self.model.bulk
        {
            match vector {
                Vector::States => {}
                Vector::Derivatives => (bulk.derivatives)(&mut self.now.values),
                Vector::Indicators => (bulk.indicators)(&mut self.now.values),
            }
        } else {
            self.compute()?;
        }
        for (result, &variable) in results.iter_mut().zip(vector.variables(&self.model)) {
            *result = self.now.values[variable];
        }
        Ok(())
    }

    pub(super) fn set_states(&mut self, states: &[f64]) -> Outcome {
        self.check_mode(&[Mode::ContinuousTime])?;
        ensure(
            states.len() == self.model.states.len(),
            "the vector has the wrong length",
        )?;
        self.is_computed = false;
        self.now.has_stale_states = false;
        // With the slice taken once, the compiler need not read the vector's address again after each store.
        let numbers = self.now.values.numbers.as_mut_slice();
        for (state, &value) in self.model.states.iter().zip(states) {
            numbers[state.index] = value;
        }
        Ok(())
    }

    pub(super) fn set_time(&mut self, time: f64) -> Outcome {
        self.check_mode(&[Mode::ContinuousTime, Mode::Event])?;
        ensure(
            time >= self.now.earliest_time,
            "the time goes back past an event or two completed steps",
        )?;
        self.values_mut().time = time;
        Ok(())
    }

    pub(super) fn exit_initialization_mode(&mut self) -> Outcome {
        self.check_mode(&[Mode::Initialization])?;
        // The start handler runs once more, on the final start values.
        self.is_computed = false;
        self.compute()?;
        if self.is_co_simulation {
            self.now.mode = Mode::StepComplete;
            self.settle()
        } else {
            self.now.mode = Mode::Event;
            Ok(())
        }
    }

    /// One round of the event iteration.
    pub(super) fn update(&mut self) {
        self.is_computed = false;
        let values = &mut self.now.values;
        values.states_changed = false;
        values.needs_another_update = false;
        if !self.now.crossed_indicators.is_empty()
            && let Some(bulk) = &self.model.bulk
        {
            for indicator in self.now.crossed_indicators.drain(..) {
                (bulk.on_indicator)(values, indicator);
            }
        } else if let Some(on_event) = &self.model.on_event {
            on_event(values);
        }
        self.now.is_settled = !values.needs_another_update;
    }

    pub(super) fn asks_for_step_event(&self) -> bool {
        let condition = self.model.step_event.as_ref();
        condition.is_some_and(|condition| condition(&self.now.values) > 0.0)
    }

    /// The row of the Jacobian for `unknown`, times the `seed`.
    pub(super) fn directional_derivative(
        &self,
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
            for partial in &self.model.partials {
                if partial.unknown == unknown && partial.known == known {
                    sum += weight * (partial.equation)(&self.now.values);
                }
            }
        }
        Ok(sum)
    }
}
