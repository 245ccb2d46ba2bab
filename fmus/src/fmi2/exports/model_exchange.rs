//! The functions of model exchange.

use std::ffi::c_int;

use super::{Array, Handle, call_instance};
use crate::fmi2::fault::ensure;
use crate::fmi2::instance::Vector;
use crate::fmi2::snapshot::Mode;

/// `fmi2EventInfo`.
#[repr(C)]
struct EventInfo {
    needs_another_update: c_int,
    terminate: c_int,
    nominals_changed: c_int,
    states_changed: c_int,
    has_next_event_time: c_int,
    next_event_time: f64,
}

#[unsafe(no_mangle)]
extern "C" fn fmi2EnterEventMode(handle: Handle<'_>) -> c_int {
    call_instance(handle, "fmi2EnterEventMode", |instance| {
        instance.check_mode(&[Mode::Event, Mode::ContinuousTime])?;
        instance.check_stop_time(instance.now.values.time)?;
        instance.now.mode = Mode::Event;
        instance.now.is_settled = false;
        instance.now.forbid_earlier_times();
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2NewDiscreteStates(handle: Handle<'_>, info: Array<EventInfo>) -> c_int {
    call_instance(handle, "fmi2NewDiscreteStates", |instance| {
        instance.check_mode(&[Mode::Event])?;
        instance.update();
        let values = &instance.now.values;
        info.store(EventInfo {
            needs_another_update: values.needs_another_update.into(),
            terminate: values.terminate.into(),
            nominals_changed: 0,
            states_changed: values.states_changed.into(),
            has_next_event_time: values.next_event_time.is_some().into(),
            next_event_time: values.next_event_time.unwrap_or(0.0),
        })
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2EnterContinuousTimeMode(handle: Handle<'_>) -> c_int {
    call_instance(handle, "fmi2EnterContinuousTimeMode", |instance| {
        instance.check_mode(&[Mode::Event])?;
        ensure(instance.now.is_settled, "the event iteration has not ended")?;
        instance.now.mode = Mode::ContinuousTime;
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2CompletedIntegratorStep(
    handle: Handle<'_>,
    _is_final: c_int,
    enter_event_mode: Array<c_int>,
    terminate: Array<c_int>,
) -> c_int {
    call_instance(handle, "fmi2CompletedIntegratorStep", |instance| {
        instance.check_mode(&[Mode::ContinuousTime])?;
        instance.check_stop_time(instance.now.values.time)?;
        instance.now.earliest_time = instance.now.last_completed_time;
        instance.now.last_completed_time = instance.now.values.time;
        enter_event_mode.store(instance.asks_for_step_event().into())?;
        terminate.store(0)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2SetTime(handle: Handle<'_>, time: f64) -> c_int {
    call_instance(handle, "fmi2SetTime", |instance| instance.set_time(time))
}

#[unsafe(no_mangle)]
extern "C" fn fmi2SetContinuousStates(
    handle: Handle<'_>,
    states: Array<f64>,
    count: usize,
) -> c_int {
    call_instance(handle, "fmi2SetContinuousStates", |instance| {
        instance.set_states(states.as_slice(count)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetContinuousStates(
    handle: Handle<'_>,
    states: Array<f64>,
    count: usize,
) -> c_int {
    call_instance(handle, "fmi2GetContinuousStates", |instance| {
        instance.get_vector(Vector::States, states.into_mut_slice(count)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetDerivatives(
    handle: Handle<'_>,
    derivatives: Array<f64>,
    count: usize,
) -> c_int {
    call_instance(handle, "fmi2GetDerivatives", |instance| {
        instance.get_vector(Vector::Derivatives, derivatives.into_mut_slice(count)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetEventIndicators(
    handle: Handle<'_>,
    indicators: Array<f64>,
    count: usize,
) -> c_int {
    call_instance(handle, "fmi2GetEventIndicators", |instance| {
        instance.get_vector(Vector::Indicators, indicators.into_mut_slice(count)?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetNominalsOfContinuousStates(
    handle: Handle<'_>,
    nominals: Array<f64>,
    count: usize,
) -> c_int {
    call_instance(handle, "fmi2GetNominalsOfContinuousStates", |instance| {
        ensure(!instance.is_co_simulation, "forbidden in co-simulation")?;
        ensure(
            count == instance.model.states.len(),
            "the vector has the wrong length",
        )?;
        // No model declares a nominal value, and the standard's default is 1.
        nominals.into_mut_slice(count)?.fill(1.0);
        Ok(())
    })
}
