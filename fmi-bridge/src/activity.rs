//! What the instances are doing, for a program that must explain a crash or a hang.

use crate::log::{self, Log};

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
        log::all().iter().map(|log| Self::of(log)).collect()
    }

    fn of(log: &Log) -> Self {
        Self {
            instance: log.name.clone(),
            function: log.progress.function(),
            time: log.progress.time(),
            number: log.environment().addr(),
            errors: log.waiting_errors(),
        }
    }
}
