//! The saved state of a model.

use std::sync::Arc;

use fmi_bridge::{Instance, SavedState};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Error, Result, Value};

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

/// Fails unless a restored FMU has given the value for `name` that it gave when it was saved.
pub(crate) fn check_restored(name: &str, saved: &Value, found: &Value) -> Result<()> {
    let is_nan = |value: &Value| value.as_f64().is_some_and(f64::is_nan);
    if saved == found || (is_nan(saved) && is_nan(found)) {
        return Ok(());
    }
    Err(Error::new(format!(
        "its FMU has restored `{name}` as {found}, but it was {saved}"
    )))
}

/// A state in the memory of an instance, such as the one that a wrapper rolls back to.
pub(crate) enum LoadedState {
    /// Only the wrapper needs it. Nothing is allocated for this, since it may be made before every step.
    Own(SavedState),
    /// A [`ModelState`] may need it too, so [`FmuStates`] frees it.
    Shared(Arc<SavedState>),
}

impl LoadedState {
    /// The present state of an instance.
    pub(crate) fn save<I>(instance: &mut Instance<I>) -> Result<Self> {
        Ok(Self::Own(instance.save_state()?))
    }

    pub(crate) fn import<I>(instance: &mut Instance<I>, state: &FmuState) -> Result<Self> {
        Ok(match state {
            FmuState::Serialized(bytes) => Self::Own(instance.deserialize_state(bytes)?),
            FmuState::Held(saved) => Self::Shared(Arc::clone(saved)),
        })
    }

    pub(crate) fn restore<I>(&self, instance: &mut Instance<I>) -> Result<()> {
        let saved = match self {
            Self::Own(saved) => saved,
            Self::Shared(saved) => &**saved,
        };
        Ok(instance.restore_state(saved)?)
    }

    pub(crate) fn release<I>(self, instance: &mut Instance<I>) -> Result<()> {
        match self {
            Self::Own(saved) => Ok(instance.free_state(saved)?),
            Self::Shared(_) => Ok(()),
        }
    }
}

/// Saves and restores one instance, and frees each held state once no [`ModelState`] needs it.
#[derive(Default)]
pub(crate) struct FmuStates {
    held: Vec<Arc<SavedState>>,
}

impl FmuStates {
    /// The present state of an instance that can save it. It is held if the FMU gives no bytes.
    pub(crate) fn save<I>(
        &mut self,
        instance: &mut Instance<I>,
        can_serialize: bool,
    ) -> Result<FmuState> {
        self.free_unused(instance)?;
        let saved = instance.save_state()?;
        if can_serialize {
            if let Ok(bytes) = instance.serialize_state(&saved) {
                instance.free_state(saved)?;
                return Ok(FmuState::Serialized(bytes));
            }
            // After an error, an FMU goes on only from a restored state.
            instance.restore_state(&saved)?;
        }
        let saved = Arc::new(saved);
        self.held.push(Arc::clone(&saved));
        Ok(FmuState::Held(saved))
    }

    /// Puts an instance back into a state.
    pub(crate) fn restore<I>(instance: &mut Instance<I>, state: &FmuState) -> Result<()> {
        let loaded = LoadedState::import(instance, state)?;
        let restored = loaded.restore(instance);
        loaded.release(instance)?;
        restored
    }

    /// A copy of the state in `slot`, if there is one. That state stays in use.
    pub(crate) fn export<I>(
        &mut self,
        instance: &mut Instance<I>,
        slot: &mut Option<LoadedState>,
        can_serialize: bool,
    ) -> Result<Option<FmuState>> {
        let shared = match slot.take() {
            None => return Ok(None),
            Some(LoadedState::Shared(shared)) => shared,
            Some(LoadedState::Own(saved)) => {
                let shared = Arc::new(saved);
                self.held.push(Arc::clone(&shared));
                shared
            }
        };
        *slot = Some(LoadedState::Shared(Arc::clone(&shared)));
        if can_serialize {
            return Ok(Some(FmuState::Serialized(
                instance.serialize_state(&shared)?,
            )));
        }
        Ok(Some(FmuState::Held(shared)))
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
