//! A whole run on the calling thread.
//!
//! A [`Simulation`](crate::Simulation) starts a thread and hands calls over to it, which takes longer
//! than all the rest of a short run. A caller that has a thread to spare can do without that.

use std::io;
use std::sync::Arc;

use devdess::Instant;

use super::Run;
use crate::engine::free_inputs::FreeInputs;
use crate::engine::history::History;
use crate::engine::recorder::Recorder;
use crate::engine::{RunSetup, guarded};
use crate::{Ending, Observer, Result, Summary};

/// A run whose models are initialized. It gives the bytes of a `Simulation`.
pub(crate) struct WholeRun(Run);

/// Lets another thread save the finished rows of a run whose own thread has crashed or hangs.
pub(crate) struct Rescue(Recorder);

impl WholeRun {
    pub(crate) fn new(setup: RunSetup) -> Result<Self> {
        // With no ports to set, the models need not hold back for inputs that may come.
        let models = guarded(|| setup.models(None))?;
        let history = History::new(setup, FreeInputs::default());
        Run::initialize(history, models).map(Self)
    }

    pub(crate) fn rescue(&self) -> Rescue {
        let Self(run) = self;
        let buffers = [Arc::clone(&run.agent.results)];
        Rescue(Recorder::new(&buffers, &run.history.setup))
    }

    pub(crate) fn run(self, observer: &mut dyn Observer) -> Summary {
        let Self(mut run) = self;
        let last_tick = run.history.setup.last_tick;
        let is_advanced = run.advance(last_tick, observer).is_ok();
        if is_advanced && !run.has_ended() && run.time < last_tick {
            return run.conclude(Ending::Interrupted, observer);
        }
        // A failure is kept in the run, and becomes its ending.
        run.finish(observer)
    }
}

impl Rescue {
    /// Passes on what the run itself has not fetched.
    pub(crate) fn pass_on(&mut self, observer: &mut dyn Observer) -> io::Result<()> {
        self.0.pass_on(Instant::NEVER, observer)
    }
}
