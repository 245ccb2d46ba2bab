//! Keeps a forked process from releasing what belongs to its parent.

use std::ops::{Deref, DerefMut};

/// A value that is never dropped in a fork. Dropping a scenario or a run removes temporary files and
/// kills processes, which the parent still needs.
pub(crate) struct OfProcess<T> {
    /// Nothing only while it is dropped.
    value: Option<T>,
    process_id: u32,
}

impl<T> OfProcess<T> {
    pub(crate) fn new(value: T) -> Self {
        Self {
            value: Some(value),
            process_id: std::process::id(),
        }
    }

    pub(crate) fn is_inherited(&self) -> bool {
        self.process_id != std::process::id()
    }
}

impl<T> Deref for OfProcess<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().expect("it has not been dropped")
    }
}

impl<T> DerefMut for OfProcess<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().expect("it has not been dropped")
    }
}

impl<T> Drop for OfProcess<T> {
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(self.value.take());
        }
    }
}
