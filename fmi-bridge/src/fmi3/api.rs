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
    Other fmi3SetDebugLogging(on: u8, count: usize, categories: *const Text [count]);
    Other fmi3EnterConfigurationMode();
    Other fmi3ExitConfigurationMode();
    Other fmi3EnterInitializationMode(has_tolerance: u8, tolerance: f64, start: f64, has_stop: u8, stop: f64);
    Start fmi3ExitInitializationMode();
    Other fmi3Terminate();
    Other fmi3Reset();
    Get fmi3GetFloat32(references: *const u32 [count], count: usize, values: *mut f32 [length], length: usize);
    Get fmi3GetFloat64(references: *const u32 [count], count: usize, values: *mut f64 [length], length: usize);
    Get fmi3GetInt8(references: *const u32 [count], count: usize, values: *mut i8 [length], length: usize);
    Get fmi3GetUInt8(references: *const u32 [count], count: usize, values: *mut u8 [length], length: usize);
    Get fmi3GetInt16(references: *const u32 [count], count: usize, values: *mut i16 [length], length: usize);
    Get fmi3GetUInt16(references: *const u32 [count], count: usize, values: *mut u16 [length], length: usize);
    Get fmi3GetInt32(references: *const u32 [count], count: usize, values: *mut i32 [length], length: usize);
    Get fmi3GetUInt32(references: *const u32 [count], count: usize, values: *mut u32 [length], length: usize);
    Get fmi3GetInt64(references: *const u32 [count], count: usize, values: *mut i64 [length], length: usize);
    Get fmi3GetUInt64(references: *const u32 [count], count: usize, values: *mut u64 [length], length: usize);
    Get fmi3GetBoolean(references: *const u32 [count], count: usize, values: *mut u8 [length], length: usize);
    Get fmi3GetString(references: *const u32 [count], count: usize, values: *mut Text [length], length: usize);
    Get fmi3GetBinary(
        references: *const u32 [count], count: usize, sizes: *mut usize [length],
        values: *mut *const u8 [sizes, length], length: usize
    );
    Other fmi3GetClock(references: *const u32 [count], count: usize, values: *mut u8 [count]);
    Set fmi3SetFloat32(references: *const u32 [count], count: usize, values: *const f32 [length], length: usize);
    Set fmi3SetFloat64(references: *const u32 [count], count: usize, values: *const f64 [length], length: usize);
    Set fmi3SetInt8(references: *const u32 [count], count: usize, values: *const i8 [length], length: usize);
    Set fmi3SetUInt8(references: *const u32 [count], count: usize, values: *const u8 [length], length: usize);
    Set fmi3SetInt16(references: *const u32 [count], count: usize, values: *const i16 [length], length: usize);
    Set fmi3SetUInt16(references: *const u32 [count], count: usize, values: *const u16 [length], length: usize);
    Set fmi3SetInt32(references: *const u32 [count], count: usize, values: *const i32 [length], length: usize);
    Set fmi3SetUInt32(references: *const u32 [count], count: usize, values: *const u32 [length], length: usize);
    Set fmi3SetInt64(references: *const u32 [count], count: usize, values: *const i64 [length], length: usize);
    Set fmi3SetUInt64(references: *const u32 [count], count: usize, values: *const u64 [length], length: usize);
    Set fmi3SetBoolean(references: *const u32 [count], count: usize, values: *const u8 [length], length: usize);
    Set fmi3SetString(references: *const u32 [count], count: usize, values: *const Text [length], length: usize);
    Set fmi3SetBinary(
        references: *const u32 [count], count: usize, sizes: *const usize [length],
        values: *const *const u8 [sizes, length], length: usize
    );
    Set fmi3SetClock(references: *const u32 [count], count: usize, values: *const u8 [count]);
    Other fmi3GetIntervalDecimal(
        references: *const u32 [count], count: usize,
        values: *mut f64 [count], qualifiers: *mut c_int [count]
    );
    Set fmi3SetIntervalDecimal(references: *const u32 [count], count: usize, values: *const f64 [count]);
    Other fmi3GetShiftDecimal(references: *const u32 [count], count: usize, values: *mut f64 [count]);
    Save fmi3GetFMUState(state: *mut StateHandle);
    Set fmi3SetFMUState(state: StateHandle);
    Free fmi3FreeFMUState(state: *mut StateHandle);
    Other fmi3SerializedFMUStateSize(state: StateHandle, size: *mut usize);
    Other fmi3SerializeFMUState(state: StateHandle, bytes: *mut u8 [size], size: usize);
    Other fmi3DeserializeFMUState(bytes: *const u8 [size], size: usize, state: *mut StateHandle);
    Other fmi3GetDirectionalDerivative(
        unknowns: *const u32 [rows], rows: usize, knowns: *const u32 [columns], columns: usize,
        seed: *const f64 [seeds], seeds: usize, result: *mut f64 [results], results: usize
    );
    Set fmi3EnterEventMode();
    Set fmi3EvaluateDiscreteStates();
    Other fmi3UpdateDiscreteStates(
        again: *mut u8, terminate: *mut u8, nominals: *mut u8,
        states: *mut u8, has_time: *mut u8, time: *mut f64
    );
    Set fmi3EnterContinuousTimeMode();
    Other fmi3CompletedIntegratorStep(is_final: u8, event: *mut u8, terminate: *mut u8);
    Set fmi3SetTime(time: f64);
    Set fmi3SetContinuousStates(values: *const f64 [count], count: usize);
    Get fmi3GetContinuousStates(values: *mut f64 [count], count: usize);
    Get fmi3GetContinuousStateDerivatives(values: *mut f64 [count], count: usize);
    Get fmi3GetEventIndicators(values: *mut f64 [count], count: usize);
    Get fmi3GetNominalsOfContinuousStates(values: *mut f64 [count], count: usize);
    Set fmi3EnterStepMode();
    Get fmi3GetOutputDerivatives(
        references: *const u32 [count], count: usize, orders: *const i32 [count],
        values: *mut f64 [length], length: usize
    );
    Step fmi3DoStep(
        time: f64, step: f64, is_final: u8, event: *mut u8,
        terminate: *mut u8, early: *mut u8, reached: *mut f64
    );
}
