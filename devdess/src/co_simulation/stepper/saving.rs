//! Saves and restores a stepper, and reads the FMU at times other than its position.

use fmi_bridge::{Causality, FmiVersion, Variability};
use serde::{Deserialize, Serialize};

use super::{Restoring, Stepper, Track};
use crate::co_simulation::inputs::Inputs;
use crate::exporters::Restorable;
use crate::state::{FmuState, FmuStates, LoadedState, check_restored};
use crate::{Error, Result, Time, Value};

/// In FMI 1, the value reference of a variable that cannot be asked for.
const UNDEFINED_REFERENCE: u32 = u32::MAX;

/// The fields of a [`Stepper`] that change during the run.
#[derive(Serialize, Deserialize)]
struct Fields {
    track: Track,
    inputs: Inputs,
    values: Vec<Value>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedStepper {
    fields: Fields,
    /// What the FMU gave for each of the `inputs`.
    input_values: Vec<Value>,
    /// What it gave for its inner variables and for its outputs, to check a restoring by.
    inner_values: Vec<Value>,
    output_values: Vec<Value>,
    calls: u64,
}

impl Stepper {
    pub(crate) fn can_save(&self) -> bool {
        self.restoring != Restoring::Impossible
    }

    /// Makes no promise to the FMU that would forbid restoring an earlier state.
    pub(crate) fn allow_restoring(&mut self) {
        if self.can_save() {
            self.restoring = Restoring::AnyState;
        }
    }

    /// Returns its fields, and the FMU's present state followed by the rollback point, if there is one.
    pub(crate) fn save(&mut self) -> Result<(SavedStepper, Vec<FmuState>)> {
        let may_serialize = self.restorable == Restorable::Anywhere;
        let present = self.fmu_states.save(&mut self.instance, may_serialize)?;
        let can_serialize = matches!(present, FmuState::Serialized(_));
        let mut states = vec![present];
        let slot = &mut self.rollback_point;
        if let Some(point) = self
            .fmu_states
            .export(&mut self.instance, slot, can_serialize)?
        {
            states.push(point);
        }
        let saved = SavedStepper {
            fields: self.fields(),
            input_values: self.get(&self.inputs.variables())?,
            inner_values: self.get(&self.inner_variables())?,
            output_values: self.get(&self.output_variables())?,
            calls: self.calls(),
        };
        Ok((saved, states))
    }

    pub(crate) fn restore(&mut self, saved: SavedStepper, states: &[FmuState]) -> Result<()> {
        if self.restoring != Restoring::AnyState && self.track.steps > 0 {
            return Err(Error::bad_input(
                "its FMU was promised that it would not be taken back; only a stepped run can restore a state after its start",
            ));
        }
        let Some(present) = states.first() else {
            return Err(Error::bad_input("its saved state has none of the FMU"));
        };
        FmuStates::restore(&mut self.instance, present)?;
        self.forget_committed_state()?;
        if let Some(point) = states.get(1) {
            self.rollback_point = Some(LoadedState::import(&mut self.instance, point)?);
        }
        let abandoned = self.replace_fields(saved.fields);
        let has_restored_inputs =
            self.inputs
                .reconcile(&mut self.instance, &saved.input_values, &abandoned.inputs)?;
        self.check(&self.inner_variables(), &saved.inner_values)?;
        // Inputs that are yet to be set again may show in the outputs, so the states must do then.
        if has_restored_inputs || self.instance.description().states.is_empty() {
            self.check(&self.output_variables(), &saved.output_values)?;
        }
        self.calls_offset = saved.calls as i64 - self.instance.calls() as i64;
        Ok(())
    }

    /// The variables that no input changes at once: the continuous states and the fixed parameters.
    fn inner_variables(&self) -> Vec<usize> {
        let description = self.instance.description();
        let states = description.states.iter();
        let mut inner: Vec<usize> = states.filter_map(|state| state.variable).collect();
        for (index, variable) in description.variables.iter().enumerate() {
            // An array of parameters may have millions of elements.
            let is_scalar = variable.dimensions.is_empty() && variable.element_of.is_none();
            if variable.causality == Causality::Parameter
                && variable.variability == Variability::Fixed
                && is_scalar
            {
                inner.push(index);
            }
        }
        inner
    }

    /// All outputs of the FMU, also those that the run does not use. Arrays count by their elements.
    fn output_variables(&self) -> Vec<usize> {
        let mut outputs = Vec::new();
        for (index, variable) in self.instance.description().variables.iter().enumerate() {
            if variable.causality == Causality::Output && variable.elements.is_empty() {
                outputs.push(index);
            }
        }
        outputs
    }

    /// Fails unless the FMU gives the `saved` values for `variables`.
    fn check(&mut self, variables: &[usize], saved: &[Value]) -> Result<()> {
        let found = self.get(variables)?;
        let declared = &self.instance.description().variables;
        for ((&variable, saved), found) in variables.iter().zip(saved).zip(&found) {
            check_restored(&declared[variable].name, saved, found)?;
        }
        Ok(())
    }

    fn fields(&self) -> Fields {
        Fields {
            track: self.track.clone(),
            inputs: self.inputs.clone(),
            values: self.values.clone(),
        }
    }

    /// Returns the fields that it had before.
    fn replace_fields(&mut self, fields: Fields) -> Fields {
        Fields {
            track: std::mem::replace(&mut self.track, fields.track),
            inputs: std::mem::replace(&mut self.inputs, fields.inputs),
            values: std::mem::replace(&mut self.values, fields.values),
        }
    }

    /// Call this before going ahead, if the committed time may be needed again. It makes a rollback point.
    /// If the FMU cannot save its state, it reads all variables instead.
    pub(crate) fn keep_committed_state(&mut self) -> Result<()> {
        let is_kept = self.rollback_point.is_some() || !self.track.all_committed_values.is_empty();
        if is_kept || self.is_ahead() {
            return Ok(());
        }
        if self.can_save() {
            return self.make_rollback_point();
        }
        let description = self.instance.description();
        let mut all = Vec::with_capacity(description.variables.len());
        let mut readable = Vec::new();
        for (index, variable) in description.variables.iter().enumerate() {
            all.push(variable.start.clone().unwrap_or(variable.value_type.zero()));
            if description.fmi_version != FmiVersion::V1
                || variable.value_reference != UNDEFINED_REFERENCE
            {
                readable.push(index);
            }
        }
        for (&index, value) in readable.iter().zip(self.get(&readable)?) {
            all[index] = value;
        }
        self.track.all_committed_values = all;
        Ok(())
    }

    /// The values of any `variables` at the committed time.
    pub(crate) fn committed_values(&mut self, variables: &[usize]) -> Result<Vec<Value>> {
        if !self.is_ahead() || self.rollback_point.is_some() {
            return self.peek(self.track.committed, false, variables);
        }
        let all = &self.track.all_committed_values;
        let values = variables.iter().map(|&index| all.get(index).cloned());
        values.collect::<Option<_>>().ok_or_else(|| {
            Error::bad_input(
                "only in a stepped run can it be read between its communication points",
            )
        })
    }

    /// The values of any `variables` where [`Self::go_towards`] would take the FMU. Afterwards the FMU and
    /// the stepper are exactly as before, also if the step has failed.
    pub(crate) fn peek(
        &mut self,
        time: Time,
        stops_at_event: bool,
        variables: &[usize],
    ) -> Result<Vec<Value>> {
        if time == self.track.position {
            return self.get(variables);
        }
        let input_values = self.get(&self.inputs.variables())?;
        let fields = self.fields();
        let present = LoadedState::save(&mut self.instance)?;

        let values = self
            .go_towards(time, stops_at_event)
            .and_then(|()| self.get(variables));

        let abandoned = self.replace_fields(fields);
        let restored = present.restore(&mut self.instance);
        let released = present.release(&mut self.instance);
        // A failure of the step is the cause of any later one.
        let values = values?;
        restored?;
        released?;
        self.inputs
            .reconcile(&mut self.instance, &input_values, &abandoned.inputs)?;
        Ok(values)
    }

    fn get(&mut self, variables: &[usize]) -> Result<Vec<Value>> {
        let mut values = vec![Value::Real(0.0); variables.len()];
        self.instance.get(variables, &mut values)?;
        Ok(values)
    }
}
