//! Saves a [`CoSimulator`] with its FMU, and restores it.

use serde::{Deserialize, Serialize};

use super::CoSimulator;
use super::progress::Progress;
use crate::co_simulation::stepper::SavedStepper;
use crate::exporters::Restorable;
use crate::{Error, ModelState, Outputs, Result};

#[derive(Serialize, Deserialize)]
struct Fields {
    layout: Layout,
    progress: Progress,
    stepper: SavedStepper,
    /// For each condition, whether it held when it was last tested. A condition has no state of its own.
    conditions: Vec<bool>,
}

/// What the indices in a saved state refer to. A state with another layout is refused.
#[derive(PartialEq, Serialize, Deserialize)]
struct Layout {
    model_name: String,
    variables_read: Vec<usize>,
    recorded_count: usize,
    output_count: usize,
    linked_inputs: Vec<usize>,
    condition_count: usize,
}

impl CoSimulator {
    pub(crate) fn save(&mut self) -> Result<Option<ModelState>> {
        // A discrete component has no way to hand over its state.
        if self.component.is_some() || self.stepper.restorable == Restorable::Nowhere {
            return Ok(None);
        }
        let (stepper, fmu_states) = self.stepper.save()?;
        let mut state = ModelState::new(&Fields {
            layout: self.layout(),
            progress: self.progress.clone(),
            stepper,
            conditions: self.watches.iter().map(|watch| watch.held).collect(),
        })?;
        state.fmu_states = fmu_states;
        Ok(Some(state))
    }

    pub(crate) fn restore(&mut self, state: &ModelState) -> Result<()> {
        if self.component.is_some() || self.stepper.restorable == Restorable::Nowhere {
            return Err(Error::new("it cannot restore a state"));
        }
        let fields: Fields = state.fields()?;
        if fields.layout != self.layout() {
            return Err(Error::bad_input(
                "the state was saved with another FMU or other settings",
            ));
        }
        self.stepper.restore(fields.stepper, &state.fmu_states)?;
        self.progress = fields.progress;
        for (watch, held) in self.watches.iter_mut().zip(fields.conditions) {
            watch.held = held;
        }
        // A transition that has failed may have left events here.
        self.ready = Outputs::default();
        Ok(())
    }

    fn layout(&self) -> Layout {
        Layout {
            model_name: self.stepper.instance.description().model_name.clone(),
            variables_read: self.stepper.variables.clone(),
            recorded_count: self.progress.rows.len(),
            output_count: self.progress.outputs.len(),
            linked_inputs: self.stepper.inputs.linked_variables(),
            condition_count: self.watches.len(),
        }
    }
}
