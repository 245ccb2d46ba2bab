//! What a plan keeps in place of a model, so that it can be run again.

use std::sync::Arc;

use devdess::{Atomic, Ports, Rescaled};

use crate::{Result, RunOptions};

/// Makes a fresh DEVS model for each run.
pub(crate) trait ModelFactory: Send + Sync {
    /// The ports and the least delay of those models, which planning needs.
    fn interface(&self) -> Result<(Ports, f64)>;

    fn runtime(&self) -> Runtime;

    fn build(&self, options: &RunOptions) -> Result<Box<dyn Atomic>>;
}

/// Whose code a model runs, and where. That decides which threads may call it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Runtime {
    /// A built-in model. It is cheap, and can move between threads.
    BuiltIn,
    /// A program, in a process of its own.
    OwnProcess,
    /// A custom model, in this process. It may hold FMUs, and so stays on one thread.
    Foreign,
}

/// A built-in model that has not run, of which each run gets a copy.
pub(crate) struct Prototype<M> {
    model: M,
}

impl<M: Atomic + Clone + Sync + 'static> Prototype<M> {
    pub(crate) fn factory(model: M) -> Arc<dyn ModelFactory> {
        Arc::new(Self { model })
    }
}

impl<M: Atomic + Clone + Sync + 'static> ModelFactory for Prototype<M> {
    fn interface(&self) -> Result<(Ports, f64)> {
        Ok((self.model.ports(), self.model.least_delay()))
    }

    fn runtime(&self) -> Runtime {
        Runtime::BuiltIn
    }

    fn build(&self, _: &RunOptions) -> Result<Box<dyn Atomic>> {
        Ok(Box::new(self.model.clone()))
    }
}

/// Wraps a model for which a time of 1 is `time_unit` seconds.
pub(crate) fn with_time_unit(model: Box<dyn Atomic>, time_unit: f64) -> Box<dyn Atomic> {
    if time_unit == 1.0 {
        model
    } else {
        Box::new(Rescaled::new(model, time_unit))
    }
}
