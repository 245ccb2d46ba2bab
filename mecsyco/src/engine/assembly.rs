//! From a system to initialized m-agents on their threads.

use std::sync::Arc;

use devdess::{Coordinator, Instant, Lag, Time, graph};

use super::artifacts::{AgentCoupling, AgentState, Environment};
use super::free_inputs::FreeInputs;
use super::history::History;
use super::homes::{Demand, Homes};
use super::recorder::Recorder;
use super::workers::Workers;
use super::{
    Grouping, MAgent, Placement, Pool, RunSetup, Scheduler, Threading, TimeSource, guarded,
};
use crate::Result;

/// The m-agents of a simulation, ready to run.
pub(super) struct Assembly {
    pub(super) workers: Workers,
    pub(super) recorder: Recorder,
    /// The models of each agent.
    pub(super) groups: Vec<Vec<usize>>,
    /// The tick at which the run begins, which is later than its start if it is resumed.
    pub(super) first_tick: Time,
    /// Only for a run that begins from a saved state or ends in one.
    pub(super) history: Option<History>,
}

impl Assembly {
    pub(super) fn new(setup: &RunSetup, time_source: &mut dyn TimeSource) -> Result<Self> {
        let mut history = setup.keeps_state().then(|| {
            let inputs = FreeInputs::of_whole_run(&setup.system, setup.resumed.as_ref());
            History::new(setup.clone(), inputs)
        });
        let models = setup.models(history.as_ref().map(History::free_inputs))?;
        let demands: Vec<_> = setup.system.models.list.iter().map(Demand::of).collect();
        let placement = time_source.place(&Grouping::new(setup, &models, &demands))?;
        let mut coordinator = setup.couple(models)?;
        let homes = Homes::new(&placement, &demands)?;
        let agent_of = graph::membership(&placement.agents);

        let initialized = initialize(&mut coordinator, time_source, &homes, &agent_of);
        // Also after a failure, since each model must be released on its own thread.
        let lags = coordinator.lags();
        let mut agents = MAgent::for_parts(coordinator.split(&agent_of), &placement.agents, setup);
        let first_tick = initialized.and_then(|()| match &mut history {
            Some(history) => homes.call(0, || resume(history, &mut agents[0])),
            None => Ok(setup.experiment.start),
        });
        let first_tick = match first_tick {
            Ok(tick) => tick,
            Err(error) => {
                homes.release(agents);
                return Err(error);
            }
        };

        let span = Instant::at(first_tick)..Instant::after(setup.last_tick);
        let couplings = couplings_between_agents(setup, &placement, &agent_of, &lags);
        let mut states = Vec::with_capacity(agents.len());
        for (agent, &remote_node) in agents.iter().zip(&placement.remote_nodes) {
            let least_delay = agent.coordinator.least_delay();
            states.push(AgentState::new(least_delay, remote_node, span.start));
        }
        let environment = Environment::new(states, &couplings, span.start);

        let buffers: Vec<_> = agents.iter().map(|agent| agent.results.clone()).collect();
        let recorder = Recorder::new(&buffers, setup);
        let names = Arc::clone(&recorder.names);
        let mut scheduler = Scheduler::new(agents, &homes, environment, agent_of, names, span);
        let waker = time_source.connect(&mut scheduler, &buffers);
        Ok(Self {
            workers: Workers {
                pool: Arc::new(Pool::new(scheduler, homes.threads.len(), waker)),
                threads: homes.threads,
            },
            recorder,
            groups: placement.agents,
            first_tick,
            history,
        })
    }
}

/// Initializes all models under one coordinator, with each call on the thread of its model.
fn initialize(
    coordinator: &mut Coordinator,
    time_source: &mut dyn TimeSource,
    homes: &Homes,
    agent_of: &[usize],
) -> Result<()> {
    let at_home = |model: usize, call: &mut (dyn FnMut() + Send)| homes.call(agent_of[model], call);
    // The first thread leads, so that the calls of its own models need no handing over.
    homes.threads[0].call(|| guarded(|| time_source.initialize(coordinator, &at_home)))
}

/// Puts the only agent into the state that the run goes on from, if any. Returns the first tick.
fn resume(history: &mut History, agent: &mut MAgent) -> Result<Time> {
    let first_tick = guarded(|| history.begin(agent))?;
    // Results have a row at each end.
    agent.rows.add_row_at(first_tick);
    Ok(first_tick)
}

fn couplings_between_agents(
    setup: &RunSetup,
    placement: &Placement,
    agent_of: &[usize],
    lags: &[Lag],
) -> Vec<AgentCoupling> {
    // There the time source carries the events, and no link times are needed.
    if matches!(placement.threading, Threading::Dedicated { .. }) {
        return Vec::new();
    }
    let mut couplings = Vec::new();
    for (coupling, &lag) in setup.system.couplings.iter().zip(lags) {
        let (sender, _) = coupling.from;
        let (receiver, _) = coupling.to;
        couplings.push(AgentCoupling {
            from: agent_of[sender],
            to: agent_of[receiver],
            lag,
        });
    }
    couplings
}
