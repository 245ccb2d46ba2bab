//! The C types and functions of FMI 1.0, whose Boolean is one byte.

use std::ffi::{c_char, c_int, c_void};

use crate::caller::functions;
use crate::log::FormattingLogger;

type Text = *const c_char;

#[repr(C)]
pub(super) struct ModelCallbacks {
    pub(super) logger: FormattingLogger,
    pub(super) allocate: unsafe extern "C" fn(usize, usize) -> *mut c_void,
    pub(super) free: unsafe extern "C" fn(*mut c_void),
}

#[repr(C)]
pub(super) struct SlaveCallbacks {
    pub(super) model: ModelCallbacks,
    /// Null, which obliges the FMU to finish each step before it returns.
    pub(super) step_finished: *const c_void,
}

pub(super) type InstantiateModel = unsafe extern "C" fn(
    name: Text,
    guid: Text,
    callbacks: ModelCallbacks,
    logging: u8,
) -> *mut c_void;

pub(super) type InstantiateSlave = unsafe extern "C" fn(
    name: Text,
    guid: Text,
    location: Text,
    mime_type: Text,
    timeout: f64,
    visible: u8,
    interactive: u8,
    callbacks: SlaveCallbacks,
    logging: u8,
) -> *mut c_void;

#[repr(C)]
#[derive(Debug, Default)]
pub(super) struct EventInfo {
    pub(super) has_converged: u8,
    pub(super) references_changed: u8,
    pub(super) states_changed: u8,
    pub(super) terminate: u8,
    pub(super) has_time_event: u8,
    pub(super) next_event_time: f64,
}

functions! {
    fmiSetDebugLogging(u8);
    fmiGetReal(*const u32, usize, *mut f64);
    fmiGetInteger(*const u32, usize, *mut c_int);
    fmiGetBoolean(*const u32, usize, *mut u8);
    fmiGetString(*const u32, usize, *mut Text);
    fmiSetReal(*const u32, usize, *const f64);
    fmiSetInteger(*const u32, usize, *const c_int);
    fmiSetBoolean(*const u32, usize, *const u8);
    fmiSetString(*const u32, usize, *const Text);
    fmiInitialize(u8, f64, *mut EventInfo);
    fmiTerminate();
    fmiEventUpdate(u8, *mut EventInfo);
    fmiCompletedIntegratorStep(*mut u8);
    fmiSetTime(f64);
    fmiSetContinuousStates(*const f64, usize);
    fmiGetContinuousStates(*mut f64, usize);
    fmiGetDerivatives(*mut f64, usize);
    fmiGetEventIndicators(*mut f64, usize);
    fmiGetNominalContinuousStates(*mut f64, usize);
    fmiGetStateValueReferences(*mut u32, usize);
    fmiInitializeSlave(f64, u8, f64);
    fmiTerminateSlave();
    fmiResetSlave();
    fmiSetRealInputDerivatives(*const u32, usize, *const c_int, *const f64);
    fmiGetRealOutputDerivatives(*const u32, usize, *const c_int, *mut f64);
    fmiDoStep(f64, f64, u8);
}
