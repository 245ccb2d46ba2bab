//! The C functions of FMI 2.0.
//!
//! Each trusts the host for what the standard asks of it: a pointer that is not null is valid for
//! the length that goes with it, and an instance is called by one thread at a time.

#![allow(non_snake_case, reason = "the standard names the functions")]

mod co_simulation;
mod life_cycle;
mod model_exchange;
mod saved_states;
mod variables;

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::slice;

use super::fault::{Fault, Outcome, ensure};
use super::instance::Instance;
use super::snapshot::Mode;

// The values of `fmi2Status`.
const OK: c_int = 0;
const DISCARD: c_int = 2;
const ERROR: c_int = 3;

type Logger =
    unsafe extern "C" fn(*mut c_void, *const c_char, c_int, *const c_char, *const c_char, ...);

/// `fmi2CallbackFunctions`.
#[repr(C)]
#[derive(Clone, Copy)]
struct Callbacks {
    logger: Option<Logger>,
    allocate: *const c_void,
    free: *const c_void,
    step_finished: *const c_void,
    environment: *mut c_void,
}

/// What an `fmi2Component` points to.
struct Component {
    instance: Instance,
    name: CString,
    callbacks: Callbacks,
    is_logging: bool,
    /// The strings that the host was last given. They must live until its next call.
    returned_strings: Vec<CString>,
}

/// An `fmi2Component`, which may be null.
type Handle<'a> = Option<&'a mut Component>;

/// Runs the body of the FMI function called `function`, and turns its outcome into a status.
#[inline]
fn call(handle: Handle<'_>, function: &str, body: impl FnOnce(&mut Component) -> Outcome) -> c_int {
    let Some(component) = handle else {
        return ERROR;
    };
    match body(component) {
        Ok(()) => OK,
        Err(Fault::Discard) => DISCARD,
        Err(Fault::Error(message)) => {
            component.instance.now.mode = Mode::Error;
            log(
                &component.callbacks,
                &component.name,
                ERROR,
                function,
                &message,
            );
            ERROR
        }
    }
}

/// The same for a function that needs only the instance.
#[inline]
fn call_instance(
    handle: Handle<'_>,
    function: &str,
    body: impl FnOnce(&mut Instance) -> Outcome,
) -> c_int {
    call(handle, function, |component| body(&mut component.instance))
}

fn log(callbacks: &Callbacks, instance_name: &CStr, status: c_int, function: &str, message: &str) {
    let Some(logger) = callbacks.logger else {
        return;
    };
    let function = CString::new(function).unwrap_or_default();
    let message = CString::new(message).unwrap_or_default();
    let category = if status == OK {
        c"logAll"
    } else {
        c"logStatusError"
    };
    // SAFETY: the format asks for two strings, and two follow. A `%` in the message so stays text.
    unsafe {
        logger(
            callbacks.environment,
            instance_name.as_ptr(),
            status,
            category.as_ptr(),
            c"%s: %s".as_ptr(),
            function.as_ptr(),
            message.as_ptr(),
        );
    }
}

/// A pointer from the host to an array, or to a single result.
#[repr(transparent)]
struct Array<T>(*mut T);

impl<T> Array<T> {
    fn as_slice(&self, length: usize) -> Outcome<&[T]> {
        // An empty array may be null.
        if length == 0 {
            return Ok(&[]);
        }
        ensure(!self.0.is_null(), "an array is null")?;
        // SAFETY: the pointer is not null, and the host vouches for the length.
        Ok(unsafe { slice::from_raw_parts(self.0, length) })
    }

    fn into_mut_slice<'a>(self, length: usize) -> Outcome<&'a mut [T]> {
        if length == 0 {
            return Ok(&mut []);
        }
        ensure(!self.0.is_null(), "an array is null")?;
        // SAFETY: as for `as_slice`; the host passes its result arrays to this call alone.
        Ok(unsafe { slice::from_raw_parts_mut(self.0, length) })
    }

    /// Stores a single result.
    fn store(self, value: T) -> Outcome {
        self.into_mut_slice(1)?[0] = value;
        Ok(())
    }
}

fn c_string<'a>(pointer: *const c_char) -> Outcome<&'a CStr> {
    ensure(!pointer.is_null(), "a string is null")?;
    // SAFETY: the pointer is not null, and the host vouches for the zero byte at the end.
    Ok(unsafe { CStr::from_ptr(pointer) })
}
