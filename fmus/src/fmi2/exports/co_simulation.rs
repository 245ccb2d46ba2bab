//! The functions of co-simulation.

use std::ffi::{c_char, c_int};

use super::{Array, Handle, call_instance};
use crate::fmi2::fault::{Fault, Outcome, error};
use crate::fmi2::instance::Instance;
use crate::fmi2::snapshot::Mode;

// The values of `fmi2StatusKind` that have an answer here.
const LAST_SUCCESSFUL_TIME: c_int = 2;
const TERMINATED: c_int = 3;

#[unsafe(no_mangle)]
extern "C" fn fmi2SetRealInputDerivatives(
    handle: Handle<'_>,
    references: Array<u32>,
    count: usize,
    orders: Array<c_int>,
    values: Array<f64>,
) -> c_int {
    call_instance(handle, "fmi2SetRealInputDerivatives", |instance| {
        let references = references.as_slice(count)?;
        let orders = orders.as_slice(count)?;
        let values = values.as_slice(count)?;
        for index in 0..count {
            instance.set_input_derivative(references[index], orders[index], values[index])?;
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetRealOutputDerivatives(
    handle: Handle<'_>,
    references: Array<u32>,
    count: usize,
    orders: Array<c_int>,
    values: Array<f64>,
) -> c_int {
    call_instance(handle, "fmi2GetRealOutputDerivatives", |instance| {
        let references = references.as_slice(count)?;
        let orders = orders.as_slice(count)?;
        let values = values.into_mut_slice(count)?;
        for index in 0..count {
            values[index] = instance.output_derivative(references[index], orders[index])?;
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2DoStep(handle: Handle<'_>, time: f64, step: f64, is_final: c_int) -> c_int {
    call_instance(handle, "fmi2DoStep", |instance| {
        instance.do_step(time, step, is_final != 0)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2CancelStep(handle: Handle<'_>) -> c_int {
    call_instance(handle, "fmi2CancelStep", |_| {
        error("no step is in progress")
    })
}

/// Answers a question about the last step. The standard asks for `fmi2Discard` where there is no answer.
fn report_status<T>(instance: &Instance, answer: Option<T>, value: Array<T>) -> Outcome {
    instance.check_mode(&[
        Mode::StepComplete,
        Mode::InputsSet,
        Mode::StepFailed,
        Mode::Terminated,
    ])?;
    match answer {
        Some(answer) => value.store(answer),
        None => Err(Fault::Discard),
    }
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetStatus(handle: Handle<'_>, _kind: c_int, value: Array<c_int>) -> c_int {
    call_instance(handle, "fmi2GetStatus", |instance| {
        report_status(instance, None, value)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetRealStatus(handle: Handle<'_>, kind: c_int, value: Array<f64>) -> c_int {
    call_instance(handle, "fmi2GetRealStatus", |instance| {
        let answer = (kind == LAST_SUCCESSFUL_TIME).then_some(instance.now.values.time);
        report_status(instance, answer, value)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetIntegerStatus(handle: Handle<'_>, _kind: c_int, value: Array<c_int>) -> c_int {
    call_instance(handle, "fmi2GetIntegerStatus", |instance| {
        report_status(instance, None, value)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetBooleanStatus(handle: Handle<'_>, kind: c_int, value: Array<c_int>) -> c_int {
    call_instance(handle, "fmi2GetBooleanStatus", |instance| {
        let answer = (kind == TERMINATED).then_some(instance.now.values.terminate.into());
        report_status(instance, answer, value)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetStringStatus(
    handle: Handle<'_>,
    _kind: c_int,
    value: Array<*const c_char>,
) -> c_int {
    call_instance(handle, "fmi2GetStringStatus", |instance| {
        report_status(instance, None, value)
    })
}
