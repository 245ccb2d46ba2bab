//! Deletes the keys for thread-specific data that a binary leaves behind.
//!
//! A process has 1,024 such keys. The FMUs of OpenModelica make one for each instance, never delete
//! it, and do not notice when they get none. So a copy's calls to make and delete keys are led
//! through this module, which deletes the rest when the copy is restored or unloaded.

use std::ffi::{c_int, c_void};
use std::ops::Range;
use std::sync::Mutex;

use libc::pthread_key_t;

use crate::lock::lock;

pub(super) const CREATE: &str = "pthread_key_create";
pub(super) const DELETE: &str = "pthread_key_delete";

type Destructor = Option<unsafe extern "C" fn(*mut c_void)>;

/// A key belongs to the copy in which its variable or its destructor lies.
struct Key {
    number: pthread_key_t,
    variable: usize,
    destructor: usize,
}

static KEYS: Mutex<Vec<Key>> = Mutex::new(Vec::new());

/// Stands in for `pthread_key_create`.
pub(super) unsafe extern "C" fn create(
    variable: *mut pthread_key_t,
    destructor: Destructor,
) -> c_int {
    // SAFETY: these are the FMU's own arguments to this very function.
    let status = unsafe { libc::pthread_key_create(variable, destructor) };
    if status == 0 {
        lock(&KEYS).push(Key {
            // SAFETY: the call has just written the key there.
            number: unsafe { *variable },
            variable: variable.addr(),
            destructor: destructor.map_or(0, |function| function as usize),
        });
    }
    status
}

/// Stands in for `pthread_key_delete`.
pub(super) unsafe extern "C" fn delete(number: pthread_key_t) -> c_int {
    lock(&KEYS).retain(|key| key.number != number);
    // SAFETY: this is the FMU's own argument to this very function.
    unsafe { libc::pthread_key_delete(number) }
}

/// Deletes the keys of the library at `addresses`, which must have forgotten them or be about to.
pub(super) fn delete_those_of(addresses: &Range<usize>) {
    let is_its_own =
        |key: &mut Key| addresses.contains(&key.variable) || addresses.contains(&key.destructor);
    for key in lock(&KEYS).extract_if(.., is_its_own) {
        // SAFETY: the key exists, since `delete` would have taken it off the list.
        unsafe { libc::pthread_key_delete(key.number) };
    }
}

/// Whether the process can still make `count` keys.
pub(super) fn are_left(count: usize) -> bool {
    let mut made = Vec::new();
    for _ in 0..count {
        let mut number = 0;
        // SAFETY: the pointer is to a live key.
        if unsafe { libc::pthread_key_create(&mut number, None) } == 0 {
            made.push(number);
        }
    }
    for &number in &made {
        // SAFETY: the key was made above, and nothing else knows it.
        unsafe { libc::pthread_key_delete(number) };
    }
    made.len() == count
}
