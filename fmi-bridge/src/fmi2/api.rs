//! The C types and functions of FMI 2.0.

use std::ffi::{c_char, c_int, c_void};

use crate::binding::StateHandle;
use crate::caller::functions;
use crate::log::FormattingLogger;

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

// Two values of `fmi2StatusKind`.
pub(super) const LAST_SUCCESSFUL_TIME: c_int = 2;
pub(super) const TERMINATED: c_int = 3;

functions! {
    fmi2SetDebugLogging(c_int, usize, *const *const c_char);
    fmi2SetupExperiment(c_int, f64, f64, c_int, f64);
    fmi2EnterInitializationMode();
    fmi2ExitInitializationMode();
    fmi2Terminate();
    fmi2Reset();
    fmi2GetReal(*const u32, usize, *mut f64);
    fmi2GetInteger(*const u32, usize, *mut c_int);
    fmi2GetBoolean(*const u32, usize, *mut c_int);
    fmi2GetString(*const u32, usize, *mut *const c_char);
    fmi2SetReal(*const u32, usize, *const f64);
    fmi2SetInteger(*const u32, usize, *const c_int);
    fmi2SetBoolean(*const u32, usize, *const c_int);
    fmi2SetString(*const u32, usize, *const *const c_char);
    fmi2GetFMUstate(*mut StateHandle);
    fmi2SetFMUstate(StateHandle);
    fmi2FreeFMUstate(*mut StateHandle);
    fmi2SerializedFMUstateSize(StateHandle, *mut usize);
    fmi2SerializeFMUstate(StateHandle, *mut u8, usize);
    fmi2DeSerializeFMUstate(*const u8, usize, *mut StateHandle);
    fmi2GetDirectionalDerivative(*const u32, usize, *const u32, usize, *const f64, *mut f64);
    fmi2EnterEventMode();
    fmi2NewDiscreteStates(*mut EventInfo);
    fmi2EnterContinuousTimeMode();
    fmi2CompletedIntegratorStep(c_int, *mut c_int, *mut c_int);
    fmi2SetTime(f64);
    fmi2SetContinuousStates(*const f64, usize);
    fmi2GetDerivatives(*mut f64, usize);
    fmi2GetEventIndicators(*mut f64, usize);
    fmi2GetContinuousStates(*mut f64, usize);
    fmi2GetNominalsOfContinuousStates(*mut f64, usize);
    fmi2SetRealInputDerivatives(*const u32, usize, *const c_int, *const f64);
    fmi2GetRealOutputDerivatives(*const u32, usize, *const c_int, *mut f64);
    fmi2DoStep(f64, f64, c_int);
    fmi2GetRealStatus(c_int, *mut f64);
    fmi2GetBooleanStatus(c_int, *mut c_int);
}
