//! Saving and restoring the whole state of an instance.

use std::ptr;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Instance, Mode, Modes, require_capability};
use crate::binding::StateHandle;
use crate::{Error, Result};

/// A state that an instance has saved. Only that instance takes it.
///
/// Its memory is released by [`Instance::free_state`], or else together with the instance.
#[derive(Debug)]
pub struct SavedState {
    owner: u64,
    slot: usize,
}

/// A state in the FMU, and the mode in which it was saved.
#[derive(Clone, Copy)]
struct Slot {
    /// Null once the state has been freed.
    handle: StateHandle,
    mode: Mode,
}

/// The FMU's own handles, which stay here so that each is freed once and never used afterwards.
pub(super) struct Slots {
    owner: u64,
    states: Vec<Slot>,
}

// SAFETY: the handles are only ever passed to their instance, which moves between threads with them.
unsafe impl Send for Slots {}

impl Slots {
    pub(super) fn new() -> Self {
        static NEXT_OWNER: AtomicU64 = AtomicU64::new(0);
        Self {
            owner: NEXT_OWNER.fetch_add(1, Ordering::Relaxed),
            states: Vec::new(),
        }
    }

    fn insert(&mut self, handle: StateHandle, mode: Mode) -> Result<SavedState> {
        if handle.is_null() {
            return Err(Error::unsupported(
                "the FMU claims that it can save its state, but returned none",
            ));
        }
        let new = Slot { handle, mode };
        let slot = match self.states.iter().position(|slot| slot.handle.is_null()) {
            Some(free) => {
                self.states[free] = new;
                free
            }
            None => {
                self.states.push(new);
                self.states.len() - 1
            }
        };
        Ok(SavedState {
            owner: self.owner,
            slot,
        })
    }

    fn get(&self, state: &SavedState) -> Result<Slot> {
        if state.owner != self.owner {
            return Err(Error::forbidden("this state was saved by another instance"));
        }
        Ok(self.states[state.slot])
    }
}

/// The parts of a serialized state. They are written in this order, and the host's part is followed
/// by its length.
struct Parts<'a> {
    fmu: &'a [u8],
    /// Only FMI 3 has this part, and release 0.1 did not write it.
    host: Option<&'a [u8]>,
    mode: Mode,
}

impl<'a> Parts<'a> {
    /// Added to the number of the mode if there is a part of the host.
    const HAS_HOST: u8 = 0x80;

    fn join(&self) -> Vec<u8> {
        let mut bytes = self.fmu.to_vec();
        let mut last = self.mode as u8;
        if let Some(host) = self.host {
            bytes.extend(host);
            bytes.extend((host.len() as u64).to_le_bytes());
            last |= Self::HAS_HOST;
        }
        bytes.push(last);
        bytes
    }

    fn split(bytes: &'a [u8]) -> Option<Self> {
        let (&last, rest) = bytes.split_last()?;
        let mode = *Mode::ALL.get(usize::from(last & !Self::HAS_HOST))?;
        if last & Self::HAS_HOST == 0 {
            return Some(Self {
                fmu: rest,
                host: None,
                mode,
            });
        }
        let (rest, length) = rest.split_last_chunk()?;
        let length = usize::try_from(u64::from_le_bytes(*length)).ok()?;
        let (fmu, host) = rest.split_at(rest.len().checked_sub(length)?);
        Some(Self {
            fmu,
            host: Some(host),
            mode,
        })
    }
}

impl<I> Instance<I> {
    /// Saves the whole state of the instance.
    pub fn save_state(&mut self) -> Result<SavedState> {
        require_capability(self.interface.can_save_state, "save its state")?;
        if self.is_co_simulation && self.mode == Mode::Event {
            return Err(Error::forbidden(
                "an event that has been begun must be handled before the state is saved",
            ));
        }
        let mut handle = ptr::null_mut();
        self.call("saving the state", Modes::ALIVE, |binding| {
            binding.save_state(&mut handle)
        })?;
        self.saved.insert(handle, self.mode)
    }

    /// Returns to a saved state, also after an error or a discarded step.
    pub fn restore_state(&mut self, state: &SavedState) -> Result<()> {
        let Slot { handle, mode } = self.saved.get(state)?;
        self.transition("restoring a state", Modes::ALIVE, mode, |binding| {
            binding.restore_state(handle)
        })
    }

    /// Releases the memory of a saved state.
    pub fn free_state(&mut self, state: SavedState) -> Result<()> {
        let handle = self.saved.get(&state)?.handle;
        self.saved.states[state.slot].handle = ptr::null_mut();
        self.call("freeing a state", Modes::ALIVE, |binding| {
            binding.free_state(handle)
        })
    }

    /// Turns a saved state into bytes: the FMU's own, and then what the instance keeps beside them,
    /// such as the mode and the clocks of FMI 3.
    pub fn serialize_state(&mut self, state: &SavedState) -> Result<Vec<u8>> {
        require_capability(self.interface.can_serialize_state, "serialize its state")?;
        let Slot { handle, mode } = self.saved.get(state)?;
        let fmu = self.call("serializing a state", Modes::ALIVE, |binding| {
            binding.serialize_state(handle)
        })?;
        let host = self.binding.serialize_host_state(handle)?;
        let parts = Parts {
            fmu: &fmu,
            host: host.as_deref(),
            mode,
        };
        Ok(parts.join())
    }

    /// Reads what [`Instance::serialize_state`] wrote for an instance of the same FMU.
    pub fn deserialize_state(&mut self, bytes: &[u8]) -> Result<SavedState> {
        require_capability(self.interface.can_serialize_state, "serialize its state")?;
        let refusal = || Error::forbidden("these bytes are not a serialized state");
        let parts = Parts::split(bytes).ok_or_else(refusal)?;
        let handle = self.call("deserializing a state", Modes::ALIVE, |binding| {
            binding.deserialize_state(parts.fmu)
        })?;
        let state = self.saved.insert(handle, parts.mode)?;
        if let Some(host) = parts.host
            && !self.binding.deserialize_host_state(handle, host)
        {
            self.free_state(state)?;
            return Err(refusal());
        }
        Ok(state)
    }

    pub(super) fn free_all_states(&mut self) {
        while let Some(Slot { handle, .. }) = self.saved.states.pop() {
            if !handle.is_null() {
                let _ = self.call("freeing a state", Modes::ALIVE, |binding| {
                    binding.free_state(handle)
                });
            }
        }
    }
}
