//! The C types and functions of FMI 1.0, whose Boolean is one byte.

use std::ffi::{c_char, c_int, c_void};
use std::fmt;

use crate::caller::functions;
use crate::log::FormattingLogger;
use crate::wine::Plain;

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
#[derive(Default)]
pub(super) struct EventInfo {
    pub(super) has_converged: u8,
    pub(super) references_changed: u8,
    pub(super) states_changed: u8,
    pub(super) terminate: u8,
    pub(super) has_time_event: u8,
    unused: [u8; 3],
    pub(super) next_event_time: f64,
}

// SAFETY: it consists of numbers, and `unused` takes the place of the padding.
unsafe impl Plain for EventInfo {}

impl fmt::Debug for EventInfo {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("EventInfo")
            .field("has_converged", &self.has_converged)
            .field("references_changed", &self.references_changed)
            .field("states_changed", &self.states_changed)
            .field("terminate", &self.terminate)
            .field("has_time_event", &self.has_time_event)
            .field("next_event_time", &self.next_event_time)
            .finish()
    }
}

functions! {
    Other fmiSetDebugLogging(on: u8);
    Get fmiGetReal(references: *const u32 [count], count: usize, values: *mut f64 [count]);
    Get fmiGetInteger(references: *const u32 [count], count: usize, values: *mut c_int [count]);
    Get fmiGetBoolean(references: *const u32 [count], count: usize, values: *mut u8 [count]);
    Get fmiGetString(references: *const u32 [count], count: usize, values: *mut Text [count]);
    Set fmiSetReal(references: *const u32 [count], count: usize, values: *const f64 [count]);
    Set fmiSetInteger(references: *const u32 [count], count: usize, values: *const c_int [count]);
    Set fmiSetBoolean(references: *const u32 [count], count: usize, values: *const u8 [count]);
    Set fmiSetString(references: *const u32 [count], count: usize, values: *const Text [count]);
    Start fmiInitialize(has_tolerance: u8, tolerance: f64, info: *mut EventInfo);
    Other fmiTerminate();
    Other fmiEventUpdate(stepwise: u8, info: *mut EventInfo);
    Other fmiCompletedIntegratorStep(event: *mut u8);
    Set fmiSetTime(time: f64);
    Set fmiSetContinuousStates(values: *const f64 [count], count: usize);
    Get fmiGetContinuousStates(values: *mut f64 [count], count: usize);
    Get fmiGetDerivatives(values: *mut f64 [count], count: usize);
    Get fmiGetEventIndicators(values: *mut f64 [count], count: usize);
    Get fmiGetNominalContinuousStates(values: *mut f64 [count], count: usize);
    Get fmiGetStateValueReferences(values: *mut u32 [count], count: usize);
    Start fmiInitializeSlave(start: f64, has_stop: u8, stop: f64);
    Other fmiTerminateSlave();
    Other fmiResetSlave();
    Set fmiSetRealInputDerivatives(
        references: *const u32 [count], count: usize,
        orders: *const c_int [count], values: *const f64 [count]
    );
    Get fmiGetRealOutputDerivatives(
        references: *const u32 [count], count: usize,
        orders: *const c_int [count], values: *mut f64 [count]
    );
    Step fmiDoStep(time: f64, step: f64, is_final: u8);
}
