//! The C functions of FMI 2.0.
//!
//! Each trusts the host for what the standard asks of it: a pointer that is not null is valid for
//! the length that goes with it, and an instance is called by one thread at a time.

#![allow(non_snake_case, reason = "the standard names the functions")]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::{ptr, slice};

use super::instance::{Fault, Instance, Outcome, ensure};
use super::model::Type;
use super::snapshot::{Mode, Snapshot};

const OK: c_int = 0;
const DISCARD: c_int = 2;
const ERROR: c_int = 3;

#[repr(C)]
#[derive(Clone, Copy)]
struct Callbacks {
    logger: Option<
        unsafe extern "C" fn(*mut c_void, *const c_char, c_int, *const c_char, *const c_char, ...),
    >,
    allocate: *const c_void,
    free: *const c_void,
    step_finished: *const c_void,
    environment: *mut c_void,
}

#[repr(C)]
struct EventInfo {
    flags: [c_int; 5],
    next_event_time: f64,
}

struct Component {
    instance: Instance,
    name: CString,
    callbacks: Callbacks,
    is_logging: bool,
    /// The strings that the host was last given.
    lent: Vec<CString>,
}

fn log(callbacks: &Callbacks, name: &CStr, status: c_int, function: &str, message: &str) {
    let [function, message] =
        [function, message].map(|text| CString::new(text).unwrap_or_default());
    let category = if status == OK {
        c"logAll"
    } else {
        c"logStatusError"
    };
    if let Some(logger) = callbacks.logger {
        // SAFETY: the format asks for two strings, and two follow.
        unsafe {
            logger(
                callbacks.environment,
                name.as_ptr(),
                status,
                category.as_ptr(),
                c"%s: %s".as_ptr(),
                function.as_ptr(),
                message.as_ptr(),
            );
        }
    }
}

/// An array from the host.
#[repr(transparent)]
struct Array<T>(*mut T);

impl<T> Array<T> {
    fn read(&self, length: usize) -> Outcome<&[T]> {
        ensure(length == 0 || !self.0.is_null(), "an array is null")?;
        // SAFETY: it is not null, and the host vouches for the length.
        Ok(if length == 0 {
            &[]
        } else {
            unsafe { slice::from_raw_parts(self.0, length) }
        })
    }

    fn write<'a>(self, length: usize) -> Outcome<&'a mut [T]> {
        self.read(length)?;
        // SAFETY: as for `read`; the host passes its result arrays to this call alone.
        Ok(if length == 0 {
            &mut []
        } else {
            unsafe { slice::from_raw_parts_mut(self.0, length) }
        })
    }
}

fn text<'a>(pointer: *const c_char) -> Outcome<&'a CStr> {
    ensure(!pointer.is_null(), "a string is null")?;
    // SAFETY: it is not null, and the host vouches for the zero byte at its end.
    Ok(unsafe { CStr::from_ptr(pointer) })
}

/// Defines functions that take an instance and return a status.
macro_rules! export {
    ($(fn $name:ident($component:ident $(, $argument:ident: $type:ty)*) $body:block)*) => {$(
        #[unsafe(no_mangle)]
        #[allow(clippy::too_many_arguments, reason = "the standard gives the arguments")]
        extern "C" fn $name(component: Option<&mut Component> $(, $argument: $type)*) -> c_int {
            #[inline]
            fn body($component: &mut Component $(, $argument: $type)*) -> Outcome $body
            let Some(component) = component else { return ERROR };
            match body(component $(, $argument)*) {
                Ok(()) => OK,
                Err(Fault::Discard) => DISCARD,
                Err(Fault::Error(message)) => {
                    component.instance.now.mode = Mode::Error;
                    log(&component.callbacks, &component.name, ERROR, stringify!($name), &message);
                    ERROR
                }
            }
        }
    )*};
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetTypesPlatform() -> *const c_char {
    c"default".as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetVersion() -> *const c_char {
    c"2.0".as_ptr()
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
    let (name, callbacks) = (text(name).ok()?.to_owned(), *callbacks?);
    let Some(model) = text(guid)
        .ok()
        .and_then(|guid| crate::models::build(guid.to_str().ok()?))
    else {
        log(
            &callbacks,
            &name,
            ERROR,
            "fmi2Instantiate",
            "the GUID is not that of this FMU",
        );
        return None;
    };
    let instance = Instance::new(model, interface == 1);
    Some(Box::new(Component {
        instance,
        name,
        callbacks,
        is_logging: logging != 0,
        lent: Vec::new(),
    }))
}

#[unsafe(no_mangle)]
extern "C" fn fmi2FreeInstance(_component: Option<Box<Component>>) {}

fn get<T>(
    c: &mut Component,
    value_type: Type,
    references: &[u32],
    values: Array<T>,
    convert: impl Fn(f64) -> T,
) -> Outcome {
    c.instance.allow_reading()?;
    for (value, &reference) in values.write(references.len())?.iter_mut().zip(references) {
        *value = convert(c.instance.get(reference, value_type)?);
    }
    Ok(())
}

fn set<T: Copy + Into<f64>>(
    c: &mut Component,
    value_type: Type,
    references: &[u32],
    values: Array<T>,
) -> Outcome {
    let mut pairs = references.iter().zip(values.read(references.len())?);
    pairs.try_for_each(|(&reference, &value)| c.instance.set(reference, value_type, value.into()))
}

fn saved<'a>(c: &Component, state: Option<&'a Snapshot>) -> Outcome<&'a Snapshot> {
    ensure(
        c.instance.model.can_save_state,
        "this model cannot save its state",
    )?;
    state.ok_or_else(|| "the state is null".into())
}

/// Answers a question about the last step, if it is the one that has an answer of this type.
fn status<T>(c: &Component, is_answerable: bool, value: Array<T>, answer: T) -> Outcome {
    c.instance.allow(&[
        Mode::StepComplete,
        Mode::InputsSet,
        Mode::StepFailed,
        Mode::Terminated,
    ])?;
    if !is_answerable {
        return Err(Fault::Discard);
    }
    value.write(1)?[0] = answer;
    Ok(())
}

export! {
    fn fmi2SetDebugLogging(c, on: c_int, _count: usize, _categories: *const *const c_char) {
        c.is_logging = on != 0;
        Ok(())
    }
    fn fmi2SetupExperiment(c, _has_tolerance: c_int, _tolerance: f64, start: f64, has_stop: c_int, stop: f64) {
        c.instance.allow(&[Mode::Instantiated])?;
        c.instance.values().time = start;
        c.instance.now.earliest_times = [start; 2];
        c.instance.now.stop_time = if has_stop == 0 { f64::INFINITY } else { stop };
        Ok(())
    }
    fn fmi2EnterInitializationMode(c) {
        c.instance.allow(&[Mode::Instantiated])?;
        ensure(!c.instance.now.stop_time.is_nan(), "the experiment has not been set up")?;
        c.instance.now.mode = Mode::Initialization;
        Ok(())
    }
    fn fmi2ExitInitializationMode(c) {
        if c.is_logging {
            log(&c.callbacks, &c.name, OK, "fmi2ExitInitializationMode", "initialized");
        }
        c.instance.exit_initialization_mode()
    }
    fn fmi2Terminate(c) {
        c.instance.allow(&[Mode::Event, Mode::ContinuousTime, Mode::StepComplete, Mode::InputsSet, Mode::StepFailed])?;
        c.instance.now.mode = Mode::Terminated;
        Ok(())
    }
    fn fmi2Reset(c) {
        c.instance.restore(&Snapshot::new(&c.instance.model));
        c.instance.final_until = f64::NEG_INFINITY;
        Ok(())
    }

    fn fmi2GetReal(c, references: Array<u32>, count: usize, values: Array<f64>) {
        get(c, Type::Real, references.read(count)?, values, |number| number)
    }
    fn fmi2GetInteger(c, references: Array<u32>, count: usize, values: Array<c_int>) {
        get(c, Type::Integer, references.read(count)?, values, |number| number as c_int)
    }
    fn fmi2GetBoolean(c, references: Array<u32>, count: usize, values: Array<c_int>) {
        get(c, Type::Boolean, references.read(count)?, values, |number| (number != 0.0).into())
    }
    fn fmi2GetString(c, references: Array<u32>, count: usize, values: Array<*const c_char>) {
        c.instance.allow_reading()?;
        c.lent.clear();
        for (value, &reference) in values.write(count)?.iter_mut().zip(references.read(count)?) {
            let place = c.instance.get(reference, Type::String)? as usize;
            c.lent.push(CString::new(c.instance.now.values.texts[place].as_str()).unwrap_or_default());
            *value = c.lent.last().map_or(ptr::null(), |text| text.as_ptr());
        }
        Ok(())
    }
    fn fmi2SetReal(c, references: Array<u32>, count: usize, values: Array<f64>) {
        set(c, Type::Real, references.read(count)?, values)
    }
    fn fmi2SetInteger(c, references: Array<u32>, count: usize, values: Array<c_int>) {
        set(c, Type::Integer, references.read(count)?, values)
    }
    fn fmi2SetBoolean(c, references: Array<u32>, count: usize, values: Array<c_int>) {
        set(c, Type::Boolean, references.read(count)?, values)
    }
    fn fmi2SetString(c, references: Array<u32>, count: usize, values: Array<*const c_char>) {
        for (&reference, &value) in references.read(count)?.iter().zip(values.read(count)?) {
            let variable = c.instance.settable(reference, Type::String)?;
            let values = c.instance.values();
            let place = values[variable] as usize;
            values.texts[place] = text(value)?.to_string_lossy().into_owned();
        }
        Ok(())
    }

    fn fmi2GetFMUstate(c, state: Array<Option<Box<Snapshot>>>) {
        state.write(1)?[0] = Some(Box::new(saved(c, Some(&c.instance.now))?.clone()));
        Ok(())
    }
    fn fmi2SetFMUstate(c, state: Option<&Snapshot>) {
        let state = saved(c, state)?;
        ensure(state.values.time >= c.instance.final_until, "the host promised to restore no state so old")?;
        c.instance.restore(state);
        Ok(())
    }
    fn fmi2FreeFMUstate(_c, state: Array<Option<Box<Snapshot>>>) {
        state.write(1)?[0] = None;
        Ok(())
    }
    fn fmi2SerializedFMUstateSize(c, state: Option<&Snapshot>, size: Array<usize>) {
        size.write(1)?[0] = saved(c, state)?.to_bytes().len();
        Ok(())
    }
    fn fmi2SerializeFMUstate(c, state: Option<&Snapshot>, buffer: Array<u8>, size: usize) {
        let bytes = saved(c, state)?.to_bytes();
        ensure(size >= bytes.len(), "the buffer is too small")?;
        buffer.write(bytes.len())?.copy_from_slice(&bytes);
        Ok(())
    }
    fn fmi2DeSerializeFMUstate(c, bytes: Array<u8>, size: usize, state: Array<*mut Snapshot>) {
        let snapshot = Snapshot::from_bytes(&c.instance.model, bytes.read(size)?).ok_or("these bytes are no state of this model")?;
        state.write(1)?[0] = Box::into_raw(Box::new(snapshot));
        Ok(())
    }
    fn fmi2GetDirectionalDerivative(
        c, unknowns: Array<u32>, rows: usize, knowns: Array<u32>, columns: usize, seed: Array<f64>, results: Array<f64>
    ) {
        c.instance.allow_reading()?;
        for (result, &unknown) in results.write(rows)?.iter_mut().zip(unknowns.read(rows)?) {
            *result = c.instance.directional_derivative(unknown, knowns.read(columns)?, seed.read(columns)?)?;
        }
        Ok(())
    }

    fn fmi2EnterEventMode(c) {
        c.instance.allow(&[Mode::Event, Mode::ContinuousTime])?;
        c.instance.check_stop_time(c.instance.now.values.time)?;
        let now = &mut c.instance.now;
        (now.mode, now.is_settled, now.earliest_times) = (Mode::Event, false, [now.values.time; 2]);
        Ok(())
    }
    fn fmi2NewDiscreteStates(c, info: Array<EventInfo>) {
        c.instance.allow(&[Mode::Event])?;
        c.instance.update();
        let values = &c.instance.now.values;
        let next = values.next_event_time;
        let flags = [values.needs_another_update, values.terminate, false, values.states_changed, next.is_some()];
        info.write(1)?[0] = EventInfo { flags: flags.map(c_int::from), next_event_time: next.unwrap_or(0.0) };
        Ok(())
    }
    fn fmi2EnterContinuousTimeMode(c) {
        c.instance.allow(&[Mode::Event])?;
        ensure(c.instance.now.is_settled, "the event iteration has not ended")?;
        c.instance.now.mode = Mode::ContinuousTime;
        Ok(())
    }
    fn fmi2CompletedIntegratorStep(c, _is_final: c_int, event: Array<c_int>, terminate: Array<c_int>) {
        c.instance.allow(&[Mode::ContinuousTime])?;
        c.instance.check_stop_time(c.instance.now.values.time)?;
        let now = &mut c.instance.now;
        now.earliest_times = [now.earliest_times[1], now.values.time];
        event.write(1)?[0] = c.instance.model.step_event.as_ref().is_some_and(|asks| asks(&now.values) > 0.0).into();
        terminate.write(1)?[0] = 0;
        Ok(())
    }
    fn fmi2SetTime(c, time: f64) {
        c.instance.set_time(time)
    }
    fn fmi2SetContinuousStates(c, states: Array<f64>, count: usize) {
        c.instance.set_states(states.read(count)?)
    }
    fn fmi2GetContinuousStates(c, states: Array<f64>, count: usize) {
        c.instance.get_vector(|model| &model.states, states.write(count)?)
    }
    fn fmi2GetDerivatives(c, derivatives: Array<f64>, count: usize) {
        c.instance.get_vector(|model| &model.derivatives, derivatives.write(count)?)
    }
    fn fmi2GetEventIndicators(c, indicators: Array<f64>, count: usize) {
        c.instance.get_vector(|model| &model.indicators, indicators.write(count)?)
    }
    fn fmi2GetNominalsOfContinuousStates(c, nominals: Array<f64>, count: usize) {
        let model = &c.instance.model;
        ensure(!c.instance.co_simulation, "forbidden in co-simulation")?;
        ensure(count == model.states.len(), "the vector has the wrong length")?;
        for (nominal, state) in nominals.write(count)?.iter_mut().zip(&model.states) {
            *nominal = model.variables[state.0].nominal;
        }
        Ok(())
    }

    fn fmi2SetRealInputDerivatives(c, references: Array<u32>, count: usize, orders: Array<c_int>, values: Array<f64>) {
        let mut all = references.read(count)?.iter().zip(orders.read(count)?).zip(values.read(count)?);
        all.try_for_each(|((&reference, &order), &value)| c.instance.set_input_derivative(reference, order, value))
    }
    fn fmi2GetRealOutputDerivatives(c, references: Array<u32>, count: usize, orders: Array<c_int>, values: Array<f64>) {
        for ((&reference, &order), value) in references.read(count)?.iter().zip(orders.read(count)?).zip(values.write(count)?) {
            *value = c.instance.output_derivative(reference, order)?;
        }
        Ok(())
    }
    fn fmi2DoStep(c, time: f64, step: f64, is_final: c_int) {
        c.instance.do_step(time, step, is_final != 0)
    }
    fn fmi2CancelStep(_c) {
        Err("no step is in progress".into())
    }
    fn fmi2GetStatus(c, _kind: c_int, value: Array<c_int>) {
        status(c, false, value, OK)
    }
    fn fmi2GetRealStatus(c, kind: c_int, value: Array<f64>) {
        status(c, kind == 2, value, c.instance.now.values.time)
    }
    fn fmi2GetIntegerStatus(c, _kind: c_int, value: Array<c_int>) {
        status(c, false, value, 0)
    }
    fn fmi2GetBooleanStatus(c, kind: c_int, value: Array<c_int>) {
        status(c, kind == 3, value, c.instance.now.values.terminate.into())
    }
    fn fmi2GetStringStatus(c, _kind: c_int, value: Array<*const c_char>) {
        status(c, false, value, ptr::null())
    }
}
