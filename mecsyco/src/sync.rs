//! Locking that outlives a panic.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A thread that has panicked is reported on its own, so its lock is still of use.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
