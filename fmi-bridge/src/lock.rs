//! Locks a mutex whether or not a thread has panicked while it held it.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// The data behind this crate's locks is valid between any two statements, so a panic, such as
/// one in a user's logger, leaves nothing to repair.
pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
