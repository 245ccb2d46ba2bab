//! The C types and functions of FMI 2.0.

use std::ffi::{c_char, c_int, c_void};

use crate::binding::StateHandle;
use crate::caller::functions;
use crate::log::FormattingLogger;
use crate::wine::{Argument, Pass};

pub(super) type Instantiate = unsafe extern "C" fn(
    name: *const c_char,
    interface: c_int,
    guid: *const c_char,
    resources: *const c_char,
    callbacks: *const Callbacks,
    visible: c_int,
    logging: c_int,
) -> *mut c_void;

#[repr(C)]
pub(super) struct Callbacks {
    pub(super) logger: FormattingLogger,
    pub(super) allocate: unsafe extern "C" fn(usize, usize) -> *mut c_void,
    pub(super) free: unsafe extern "C" fn(*mut c_void),
    /// Null, which obliges the FMU to finish each step before it returns.
    pub(super) step_finished: *const c_void,
    pub(super) environment: *mut c_void,
}

#[repr(C)]
#[derive(Debug, Default)]
pub(super) struct EventInfo {
    pub(super) new_discrete_states_needed: c_int,
    pub(super) terminate_simulation: c_int,
    pub(super) nominals_changed: c_int,
    pub(super) states_changed: c_int,
    pub(super) next_event_time_defined: c_int,
    pub(super) next_event_time: f64,
}

impl Pass<()> for *mut EventInfo {
    fn pass(self, (): ()) -> Argument {
        Argument::Output(self.cast(), size_of::<EventInfo>())
    }
}

// Two values of `fmi2StatusKind`.
pub(super) const LAST_SUCCESSFUL_TIME: c_int = 2;
pub(super) const TERMINATED: c_int = 3;

functions! {
    Other fmi2SetDebugLogging(on: c_int, count: usize, categories: *const *const c_char [count]);
    Other fmi2SetupExperiment(has_tolerance: c_int, tolerance: f64, start: f64, has_stop: c_int, stop: f64);
    Other fmi2EnterInitializationMode();
    Start fmi2ExitInitializationMode();
    Other fmi2Terminate();
    Other fmi2Reset();
    Get fmi2GetReal(references: *const u32 [count], count: usize, values: *mut f64 [count]);
    Get fmi2GetInteger(references: *const u32 [count], count: usize, values: *mut c_int [count]);
    Get fmi2GetBoolean(references: *const u32 [count], count: usize, values: *mut c_int [count]);
    Get fmi2GetString(references: *const u32 [count], count: usize, values: *mut *const c_char [count]);
    Set fmi2SetReal(references: *const u32 [count], count: usize, values: *const f64 [count]);
    Set fmi2SetInteger(references: *const u32 [count], count: usize, values: *const c_int [count]);
    Set fmi2SetBoolean(references: *const u32 [count], count: usize, values: *const c_int [count]);
    Set fmi2SetString(references: *const u32 [count], count: usize, values: *const *const c_char [count]);
    Save fmi2GetFMUstate(state: *mut StateHandle);
    Set fmi2SetFMUstate(state: StateHandle);
    Free fmi2FreeFMUstate(state: *mut StateHandle);
    Other fmi2SerializedFMUstateSize(state: StateHandle, size: *mut usize);
    Other fmi2SerializeFMUstate(state: StateHandle, bytes: *mut u8 [size], size: usize);
    Other fmi2DeSerializeFMUstate(bytes: *const u8 [size], size: usize, state: *mut StateHandle);
    Other fmi2GetDirectionalDerivative(
        unknowns: *const u32 [rows], rows: usize, knowns: *const u32 [columns],
        columns: usize, seed: *const f64 [columns], result: *mut f64 [rows]
    );
    Set fmi2EnterEventMode();
    Other fmi2NewDiscreteStates(info: *mut EventInfo);
    Set fmi2EnterContinuousTimeMode();
    Other fmi2CompletedIntegratorStep(is_final: c_int, event: *mut c_int, terminate: *mut c_int);
    Set fmi2SetTime(time: f64);
    Set fmi2SetContinuousStates(values: *const f64 [count], count: usize);
    Get fmi2GetDerivatives(values: *mut f64 [count], count: usize);
    Get fmi2GetEventIndicators(values: *mut f64 [count], count: usize);
    Get fmi2GetContinuousStates(values: *mut f64 [count], count: usize);
    Get fmi2GetNominalsOfContinuousStates(values: *mut f64 [count], count: usize);
    Set fmi2SetRealInputDerivatives(
        references: *const u32 [count], count: usize,
        orders: *const c_int [count], values: *const f64 [count]
    );
    Get fmi2GetRealOutputDerivatives(
        references: *const u32 [count], count: usize,
        orders: *const c_int [count], values: *mut f64 [count]
    );
    Step fmi2DoStep(time: f64, step: f64, is_final: c_int);
    Other fmi2GetRealStatus(kind: c_int, value: *mut f64);
    Other fmi2GetBooleanStatus(kind: c_int, value: *mut c_int);
}
