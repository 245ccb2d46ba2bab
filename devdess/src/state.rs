//! The saved state of a model.

use std::sync::Arc;

use fmi_bridge::{Instance, SavedState};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// What [`Atomic::save`](crate::Atomic::save) gives and
/// [`Atomic::restore`](crate::Atomic::restore) takes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ModelState {
    /// The model's own fields.
    fields: Vec<u8>,
    /// The states of its FMU. A wrapper that can roll back has more than one.
    pub(crate) fmu_states: Vec<FmuState>,
}

impl ModelState {
    /// A state that holds a copy of `fields`.
    pub fn new(fields: &impl Serialize) -> Result<Self> {
        let fields = postcard::to_allocvec(fields)
            .map_err(|error| Error::new(format!("its state cannot be saved: {error}")))?;
        Ok(Self {
            fields,
            fmu_states: Vec::new(),
        })
    }

    /// The fields that [`new`](Self::new) was given. They must be read as the same type.
    pub fn fields<T: DeserializeOwned>(&self) -> Result<T> {
        postcard::from_bytes(&self.fields)
            .map_err(|error| Error::bad_input(format!("its saved state cannot be read: {error}")))
    }

    /// Whether it can be written to a file, and restored into another instance of the model. That
    /// is not so for an FMU that can save its state but cannot turn it into bytes.
    pub fn is_portable(&self) -> bool {
        self.fmu_states
            .iter()
            .all(|state| matches!(state, FmuState::Serialized(_)))
    }
}

/// One state of an FMU.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum FmuState {
    /// Bytes that any instance of the FMU can read.
    Serialized(Vec<u8>),
    /// A handle into the memory of the instance that saved it.
    #[serde(skip)]
    Held(Arc<SavedState>),
}

/// Saves and restores one instance, and frees each held state once no [`ModelState`] needs it.
#[derive(Default)]
pub(crate) struct FmuStates {
    held: Vec<Arc<SavedState>>,
}

impl FmuStates {
    /// The present state of an instance that can save it.
    pub(crate) fn save<I>(
        &mut self,
        instance: &mut Instance<I>,
        can_serialize: bool,
    ) -> Result<FmuState> {
        self.free_unused(instance)?;
        let saved = instance.save_state()?;
        if can_serialize {
            let bytes = instance.serialize_state(&saved);
            instance.free_state(saved)?;
            return Ok(FmuState::Serialized(bytes?));
        }
        let saved = Arc::new(saved);
        self.held.push(Arc::clone(&saved));
        Ok(FmuState::Held(saved))
    }

    /// Puts an instance back into a state.
    pub(crate) fn restore<I>(instance: &mut Instance<I>, state: &FmuState) -> Result<()> {
        match state {
            FmuState::Serialized(bytes) => {
                let saved = instance.deserialize_state(bytes)?;
                let restored = instance.restore_state(&saved);
                instance.free_state(saved)?;
                Ok(restored?)
            }
            FmuState::Held(saved) => Ok(instance.restore_state(saved)?),
        }
    }

    fn free_unused<I>(&mut self, instance: &mut Instance<I>) -> Result<()> {
        for saved in std::mem::take(&mut self.held) {
            match Arc::try_unwrap(saved) {
                Ok(unused) => instance.free_state(unused)?,
                Err(in_use) => self.held.push(in_use),
            }
        }
        Ok(())
    }
}
