//! Making, initializing and ending an instance.

use std::ffi::{c_char, c_int};

use super::{Callbacks, Component, ERROR, Handle, OK, c_string, call, call_instance, log};
use crate::fmi2::fault::ensure;
use crate::fmi2::instance::Instance;
use crate::fmi2::snapshot::{Mode, Snapshot};
use crate::kit::Model;

/// `fmi2CoSimulation`, a value of `fmi2Type`.
const CO_SIMULATION: c_int = 1;

#[unsafe(no_mangle)]
extern "C" fn fmi2GetTypesPlatform() -> *const c_char {
    c"default".as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetVersion() -> *const c_char {
    c"2.0".as_ptr()
}

fn model_with_guid(guid: *const c_char) -> Option<Model> {
    let name = c_string(guid).ok()?.to_str().ok()?;
    crate::models::build(name)
}

#[unsafe(no_mangle)]
extern "C" fn fmi2Instantiate(
    name: *const c_char,
    interface: c_int,
    guid: *const c_char,
    _resources: *const c_char,
    callbacks: Option<&Callbacks>,
    _visible: c_int,
    logging: c_int,
) -> Option<Box<Component>> {
    let name = c_string(name).ok()?.to_owned();
    let callbacks = *callbacks?;
    let Some(model) = model_with_guid(guid) else {
        let message = "the GUID is not that of this FMU";
        log(&callbacks, &name, ERROR, "fmi2Instantiate", message);
        return None;
    };
    Some(Box::new(Component {
        instance: Instance::new(model, interface == CO_SIMULATION),
        name,
        callbacks,
        is_logging: logging != 0,
        returned_strings: Vec::new(),
    }))
}

#[unsafe(no_mangle)]
extern "C" fn fmi2FreeInstance(component: Option<Box<Component>>) {
    drop(component);
}

#[unsafe(no_mangle)]
extern "C" fn fmi2SetDebugLogging(
    handle: Handle<'_>,
    is_on: c_int,
    _count: usize,
    _categories: *const *const c_char,
) -> c_int {
    call(handle, "fmi2SetDebugLogging", |component| {
        component.is_logging = is_on != 0;
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2SetupExperiment(
    handle: Handle<'_>,
    _has_tolerance: c_int,
    _tolerance: f64,
    start_time: f64,
    has_stop_time: c_int,
    stop_time: f64,
) -> c_int {
    call_instance(handle, "fmi2SetupExperiment", |instance| {
        instance.check_mode(&[Mode::Instantiated])?;
        instance.values_mut().time = start_time;
        instance.now.forbid_earlier_times();
        let stop_time = if has_stop_time == 0 {
            f64::INFINITY
        } else {
            stop_time
        };
        instance.now.stop_time = Some(stop_time);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2EnterInitializationMode(handle: Handle<'_>) -> c_int {
    call_instance(handle, "fmi2EnterInitializationMode", |instance| {
        instance.check_mode(&[Mode::Instantiated])?;
        ensure(
            instance.now.stop_time.is_some(),
            "the experiment has not been set up",
        )?;
        instance.now.mode = Mode::Initialization;
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2ExitInitializationMode(handle: Handle<'_>) -> c_int {
    call(handle, "fmi2ExitInitializationMode", |component| {
        if component.is_logging {
            log(
                &component.callbacks,
                &component.name,
                OK,
                "fmi2ExitInitializationMode",
                "initialized",
            );
        }
        component.instance.exit_initialization_mode()
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2Terminate(handle: Handle<'_>) -> c_int {
    call_instance(handle, "fmi2Terminate", |instance| {
        instance.check_mode(&[
            Mode::Event,
            Mode::ContinuousTime,
            Mode::StepComplete,
            Mode::InputsSet,
            Mode::StepFailed,
        ])?;
        instance.now.mode = Mode::Terminated;
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2Reset(handle: Handle<'_>) -> c_int {
    call_instance(handle, "fmi2Reset", |instance| {
        instance.restore(&Snapshot::new(&instance.model));
        instance.no_restore_before = f64::NEG_INFINITY;
        Ok(())
    })
}
