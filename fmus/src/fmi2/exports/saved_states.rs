//! Saving and restoring an instance. An `fmi2FMUstate` points to a [`Snapshot`].

use std::ffi::c_int;

use super::{Array, Handle, call_instance};
use crate::fmi2::fault::{Outcome, ensure, error};
use crate::fmi2::instance::Instance;
use crate::fmi2::snapshot::Snapshot;

fn check_can_save(instance: &Instance) -> Outcome {
    ensure(
        instance.model.can_save_state,
        "this model cannot save its state",
    )
}

/// A state that the host has passed, if the model has states and this one is not null.
fn checked<'a>(instance: &Instance, state: Option<&'a Snapshot>) -> Outcome<&'a Snapshot> {
    check_can_save(instance)?;
    match state {
        Some(state) => Ok(state),
        None => error("the state is null"),
    }
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetFMUstate(handle: Handle<'_>, state: Array<Option<Box<Snapshot>>>) -> c_int {
    call_instance(handle, "fmi2GetFMUstate", |instance| {
        check_can_save(instance)?;
        // The host passes null or an earlier state, which storing frees.
        state.store(Some(Box::new(instance.now.clone())))
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2SetFMUstate(handle: Handle<'_>, state: Option<&Snapshot>) -> c_int {
    call_instance(handle, "fmi2SetFMUstate", |instance| {
        let state = checked(instance, state)?;
        ensure(
            state.values.time >= instance.no_restore_before,
            "the host promised to restore no state so old",
        )?;
        instance.restore(state);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2FreeFMUstate(handle: Handle<'_>, state: Array<Option<Box<Snapshot>>>) -> c_int {
    call_instance(handle, "fmi2FreeFMUstate", |_| state.store(None))
}

#[unsafe(no_mangle)]
extern "C" fn fmi2SerializedFMUstateSize(
    handle: Handle<'_>,
    state: Option<&Snapshot>,
    size: Array<usize>,
) -> c_int {
    call_instance(handle, "fmi2SerializedFMUstateSize", |instance| {
        size.store(checked(instance, state)?.to_bytes().len())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2SerializeFMUstate(
    handle: Handle<'_>,
    state: Option<&Snapshot>,
    buffer: Array<u8>,
    size: usize,
) -> c_int {
    call_instance(handle, "fmi2SerializeFMUstate", |instance| {
        let bytes = checked(instance, state)?.to_bytes();
        ensure(size >= bytes.len(), "the buffer is too small")?;
        buffer.into_mut_slice(bytes.len())?.copy_from_slice(&bytes);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2DeSerializeFMUstate(
    handle: Handle<'_>,
    bytes: Array<u8>,
    size: usize,
    state: Array<*mut Snapshot>,
) -> c_int {
    call_instance(handle, "fmi2DeSerializeFMUstate", |instance| {
        let Some(snapshot) = Snapshot::from_bytes(&instance.model, bytes.as_slice(size)?) else {
            return error("these bytes are no state of this model");
        };
        // Here the host's variable may hold anything, so it is a raw pointer, which storing does not free.
        state.store(Box::into_raw(Box::new(snapshot)))
    })
}
