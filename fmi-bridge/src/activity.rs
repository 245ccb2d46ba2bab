//! What the instances are doing, for a program that must explain a crash or a hang.

use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering};

use crate::log::{self, Log};

/// The call that an instance is in, kept where another thread can read it.
#[derive(Default)]
pub(crate) struct Trail {
    /// Null between calls.
    function: AtomicPtr<&'static str>,
    time: AtomicU64,
}

impl Trail {
    #[inline]
    pub(crate) fn enter(&self, function: &'static &'static str) {
        self.function
            .store(std::ptr::from_ref(function).cast_mut(), Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn leave(&self) {
        self.function.store(std::ptr::null_mut(), Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn note_time(&self, time: f64) {
        self.time.store(time.to_bits(), Ordering::Relaxed);
    }
}

/// What an instance is doing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Activity {
    /// The name of the instance.
    pub instance: String,
    /// The FMI function that it is in, if any.
    pub function: Option<&'static str>,
    /// The time that it was last given, or NaN before its initialization.
    pub time: f64,
    /// What [`Activity::current`] gives on a thread that has called this instance last.
    pub number: usize,
    /// The errors that it has logged during this call.
    pub errors: Vec<String>,
}

impl Activity {
    /// The number of the instance that this thread has called last. A signal handler may ask.
    pub fn current() -> usize {
        log::current()
    }

    /// What each living instance is doing now.
    pub fn all() -> Vec<Self> {
        let activity = |log: &Log| Self {
            instance: log.name.clone(),
            // SAFETY: the pointer is null or comes from a `'static` reference, in `Trail::enter`.
            function: unsafe { log.trail.function.load(Ordering::Relaxed).as_ref() }.copied(),
            time: f64::from_bits(log.trail.time.load(Ordering::Relaxed)),
            number: log.environment().addr(),
            errors: log.waiting_errors(),
        };
        log::all().iter().map(|log| activity(log)).collect()
    }
}
