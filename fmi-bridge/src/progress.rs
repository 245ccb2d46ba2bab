//! The call that an instance is in, kept where another thread can read it without a lock.

use std::ptr;
use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering};

/// The name of an FMI function. The second reference makes it one word, which can be stored atomically.
pub(crate) type FunctionName = &'static &'static str;

pub(crate) struct Progress {
    /// Null between calls.
    function: AtomicPtr<&'static str>,
    /// The bits of the time that the instance was last given.
    time: AtomicU64,
}

impl Progress {
    pub(crate) fn new() -> Self {
        Self {
            function: AtomicPtr::default(),
            time: AtomicU64::new(f64::NAN.to_bits()),
        }
    }

    #[inline]
    pub(crate) fn enter(&self, function: FunctionName) {
        let pointer = ptr::from_ref(function).cast_mut();
        self.function.store(pointer, Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn leave(&self) {
        self.function.store(ptr::null_mut(), Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn note_time(&self, time: f64) {
        self.time.store(time.to_bits(), Ordering::Relaxed);
    }

    pub(crate) fn function(&self) -> Option<&'static str> {
        let pointer = self.function.load(Ordering::Relaxed);
        // SAFETY: the pointer is null or comes from a `'static` reference, in `enter`.
        unsafe { pointer.as_ref() }.copied()
    }

    pub(crate) fn time(&self) -> f64 {
        f64::from_bits(self.time.load(Ordering::Relaxed))
    }
}
