//! The seam between the engine and whatever else grants it time.

use std::sync::Arc;

use devdess::{Coordinator, Time};

use super::{AtHome, Grouping, ModelWork, ResultBuffer, Scheduler, Supervisor, Waker};
use crate::{Ending, Error, FederateStatistics, Result};

/// Decides how far the m-agents of this process may go, and carries their events to and from
/// models that run elsewhere.
///
/// The engine calls the functions in the order in which they stand here. [`Alone`] is the source of
/// a run in one process. `distributed` has the one for several nodes, and `federation` the one
/// for HLA.
pub(crate) trait TimeSource: Send {
    /// Shares the models among m-agents, and says which of those run in this process.
    fn place(&mut self, grouping: &Grouping<'_>) -> Result<Placement>;

    /// Initializes the models of this process, and exchanges initial values with the others.
    fn initialize(&mut self, coordinator: &mut Coordinator, at_home: AtHome<'_>) -> Result<()>;

    /// Takes the place of all that follows if the run cannot start. Returns the error to report.
    fn abort(self: Box<Self>, error: Error) -> Error {
        error
    }

    /// Sees the agents before they run. Returns the means to tell it that they have news, if it
    /// wants to hear of that.
    fn connect(&mut self, _: &mut Scheduler, _: &[Arc<ResultBuffer>]) -> Option<Waker> {
        None
    }

    /// Whether the observer of this process gets the rows and the events.
    fn collects_results(&self) -> bool {
        true
    }

    /// Has the agents run to the end, and returns once none works any more.
    fn run(&mut self, supervisor: &mut Supervisor<'_>) -> Outcome;

    /// Called last, when the models have been released.
    fn leave(self: Box<Self>) {}
}

/// Which models make up each m-agent, and where it runs.
pub(crate) struct Placement {
    /// The models of each agent. A coupling whose events can be answered at once leads to the
    /// same agent or to a later one.
    pub(crate) agents: Vec<Vec<usize>>,
    /// For each agent, the node that runs it, if that is not this process.
    pub(crate) remote_nodes: Vec<Option<usize>>,
    pub(crate) threading: Threading,
}

impl Placement {
    /// These agents, all in this process.
    pub(crate) fn here(agents: Vec<Vec<usize>>, threading: Threading) -> Self {
        Self {
            remote_nodes: vec![None; agents.len()],
            agents,
            threading,
        }
    }
}

/// How the agents of this process get their threads and their safe times.
#[derive(Clone, Copy)]
pub(crate) enum Threading {
    /// At most this many threads share them, and the link times say what is safe.
    Pooled { most_threads: usize },
    /// Each of the first `agents` has a thread of its own, on which the time source drives it and
    /// carries its events. The other agents never run.
    Dedicated { agents: usize },
}

/// How a run has ended.
pub(crate) struct Outcome {
    pub(crate) ending: Ending,
    pub(crate) reached: Time,
    pub(crate) wall_seconds: f64,
    pub(crate) processes: usize,
    /// The work of the models that ran on other nodes.
    pub(crate) remote_work: Vec<ModelWork>,
    pub(crate) federates: Vec<FederateStatistics>,
}

/// The time source of a run in one process: nothing but the agents' own promises holds them back.
pub(crate) struct Alone;

impl TimeSource for Alone {
    fn place(&mut self, grouping: &Grouping<'_>) -> Result<Placement> {
        let most_threads = grouping.most_threads(1);
        Ok(Placement::here(
            grouping.agents_in_one_process(most_threads),
            Threading::Pooled { most_threads },
        ))
    }

    fn initialize(&mut self, coordinator: &mut Coordinator, at_home: AtHome<'_>) -> Result<()> {
        coordinator.initialize_through(|_| true, |_, value| Ok(value), || Ok(false), at_home)?;
        Ok(())
    }

    fn run(&mut self, supervisor: &mut Supervisor<'_>) -> Outcome {
        supervisor.start_threads();
        let recorded = supervisor.record();
        supervisor.halt(recorded)
    }
}
