//! The C types and functions of FMI 3.0. A C `bool` is a `u8` here, since an FMU may put any byte in one.

use std::ffi::{c_char, c_int, c_void};

use crate::binding::StateHandle;
use crate::caller::functions;

type Text = *const c_char;
type Logger =
    unsafe extern "C" fn(environment: *mut c_void, status: c_int, category: Text, message: Text);

pub(super) type InstantiateModelExchange = unsafe extern "C" fn(
    name: Text,
    token: Text,
    resources: Text,
    visible: u8,
    logging: u8,
    environment: *mut c_void,
    logger: Logger,
) -> *mut c_void;

pub(super) type InstantiateCoSimulation = unsafe extern "C" fn(
    name: Text,
    token: Text,
    resources: Text,
    visible: u8,
    logging: u8,
    event_mode_used: u8,
    early_return_allowed: u8,
    intermediate_variables: *const u32,
    intermediate_variable_count: usize,
    environment: *mut c_void,
    logger: Logger,
    intermediate_update: *const c_void,
) -> *mut c_void;

// Two values of `fmi3IntervalQualifier`.
pub(super) const INTERVAL_UNCHANGED: c_int = 1;
pub(super) const INTERVAL_CHANGED: c_int = 2;

functions! {
    fmi3SetDebugLogging(u8, usize, *const Text);
    fmi3EnterConfigurationMode();
    fmi3ExitConfigurationMode();
    fmi3EnterInitializationMode(u8, f64, f64, u8, f64);
    fmi3ExitInitializationMode();
    fmi3Terminate();
    fmi3Reset();
    fmi3GetFloat32(*const u32, usize, *mut f32, usize);
    fmi3GetFloat64(*const u32, usize, *mut f64, usize);
    fmi3GetInt8(*const u32, usize, *mut i8, usize);
    fmi3GetUInt8(*const u32, usize, *mut u8, usize);
    fmi3GetInt16(*const u32, usize, *mut i16, usize);
    fmi3GetUInt16(*const u32, usize, *mut u16, usize);
    fmi3GetInt32(*const u32, usize, *mut i32, usize);
    fmi3GetUInt32(*const u32, usize, *mut u32, usize);
    fmi3GetInt64(*const u32, usize, *mut i64, usize);
    fmi3GetUInt64(*const u32, usize, *mut u64, usize);
    fmi3GetBoolean(*const u32, usize, *mut u8, usize);
    fmi3GetString(*const u32, usize, *mut Text, usize);
    fmi3GetBinary(*const u32, usize, *mut usize, *mut *const u8, usize);
    fmi3GetClock(*const u32, usize, *mut u8);
    fmi3SetFloat32(*const u32, usize, *const f32, usize);
    fmi3SetFloat64(*const u32, usize, *const f64, usize);
    fmi3SetInt8(*const u32, usize, *const i8, usize);
    fmi3SetUInt8(*const u32, usize, *const u8, usize);
    fmi3SetInt16(*const u32, usize, *const i16, usize);
    fmi3SetUInt16(*const u32, usize, *const u16, usize);
    fmi3SetInt32(*const u32, usize, *const i32, usize);
    fmi3SetUInt32(*const u32, usize, *const u32, usize);
    fmi3SetInt64(*const u32, usize, *const i64, usize);
    fmi3SetUInt64(*const u32, usize, *const u64, usize);
    fmi3SetBoolean(*const u32, usize, *const u8, usize);
    fmi3SetString(*const u32, usize, *const Text, usize);
    fmi3SetBinary(*const u32, usize, *const usize, *const *const u8, usize);
    fmi3SetClock(*const u32, usize, *const u8);
    fmi3GetIntervalDecimal(*const u32, usize, *mut f64, *mut c_int);
    fmi3SetIntervalDecimal(*const u32, usize, *const f64);
    fmi3GetShiftDecimal(*const u32, usize, *mut f64);
    fmi3GetFMUState(*mut StateHandle);
    fmi3SetFMUState(StateHandle);
    fmi3FreeFMUState(*mut StateHandle);
    fmi3SerializedFMUStateSize(StateHandle, *mut usize);
    fmi3SerializeFMUState(StateHandle, *mut u8, usize);
    fmi3DeserializeFMUState(*const u8, usize, *mut StateHandle);
    fmi3GetDirectionalDerivative(*const u32, usize, *const u32, usize, *const f64, usize, *mut f64, usize);
    fmi3EnterEventMode();
    fmi3EvaluateDiscreteStates();
    fmi3UpdateDiscreteStates(*mut u8, *mut u8, *mut u8, *mut u8, *mut u8, *mut f64);
    fmi3EnterContinuousTimeMode();
    fmi3CompletedIntegratorStep(u8, *mut u8, *mut u8);
    fmi3SetTime(f64);
    fmi3SetContinuousStates(*const f64, usize);
    fmi3GetContinuousStates(*mut f64, usize);
    fmi3GetContinuousStateDerivatives(*mut f64, usize);
    fmi3GetEventIndicators(*mut f64, usize);
    fmi3GetNominalsOfContinuousStates(*mut f64, usize);
    fmi3EnterStepMode();
    fmi3GetOutputDerivatives(*const u32, usize, *const i32, *mut f64, usize);
    fmi3DoStep(f64, f64, u8, *mut u8, *mut u8, *mut u8, *mut f64);
}
