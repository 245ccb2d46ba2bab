//! Decides on which thread each m-agent lives. No choice here changes a result.
//!
//! An FMU stays on the thread that loads it, so the choice falls before its cost can be measured, and
//! goes by its description.

use std::cmp::Reverse;

use super::model_thread::ModelThread;
use super::{MAgent, Placement, Threading};
use crate::Result;
use crate::models::Runtime;
use crate::plan::{ModelKind, PlannedModel};

/// A loop whose FMUs have fewer variables than this in all takes about as long for a step as two threads
/// take to hand it over.
const SMALL_LOOP_VARIABLES: usize = 100;
/// A co-simulation FMU hides its states, so this many of its variables count as one unit of weight.
const VARIABLES_PER_WEIGHT: usize = 10;

/// What a model asks of the threads.
pub(super) struct Demand {
    /// It runs code that is not ours in this process, and so gets all its calls on one thread.
    stays: bool,
    /// A guess at its share of the work.
    weight: usize,
    /// The variables that it computes, if their number says anything about its cost.
    variables: Option<usize>,
}

impl Demand {
    pub(super) fn of(model: &PlannedModel) -> Self {
        let mut demand = Self {
            stays: false,
            weight: model.weight(),
            variables: Some(0),
        };
        match &model.kind {
            ModelKind::Fmu(fmu) if fmu.is_isolated => demand.variables = None,
            ModelKind::Fmu(fmu) => {
                let description = fmu.setup.fmu.description();
                demand.stays = true;
                demand.variables = Some(description.variables.len());
                if fmu.is_co_simulation {
                    demand.weight += description.variables.len() / VARIABLES_PER_WEIGHT;
                    let interface = description.co_simulation.as_ref();
                    if interface.is_some_and(|interface| interface.needs_execution_tool) {
                        demand.variables = None;
                    }
                }
            }
            ModelKind::Atomic(atomic) => match atomic.factory.runtime() {
                Runtime::BuiltIn => {}
                Runtime::OwnProcess => demand.variables = None,
                Runtime::Foreign => {
                    demand.stays = true;
                    demand.variables = None;
                }
            },
            _ => {}
        }
        demand
    }
}

/// Whether these models of a loop are so cheap that they run faster on one thread than on several.
pub(super) fn is_small(models: &[usize], demands: &[Demand]) -> bool {
    let variables: Option<usize> = models.iter().map(|&model| demands[model].variables).sum();
    variables.is_some_and(|variables| variables < SMALL_LOOP_VARIABLES)
}

/// The threads of a simulation, and who lives on each.
pub(super) struct Homes {
    pub(super) threads: Vec<ModelThread>,
    /// The thread of each agent, unless any may run it or it does not run here.
    pub(super) of_agents: Vec<Option<usize>>,
}

impl Homes {
    /// Starts the threads for the agents of this node.
    pub(super) fn new(placement: &Placement, demands: &[Demand]) -> Result<Self> {
        match placement.threading {
            Threading::Pooled { most_threads } => Self::pooled(placement, demands, most_threads),
            Threading::Dedicated { agents } => {
                let mut of_agents: Vec<_> = (0..agents).map(Some).collect();
                of_agents.resize(placement.agents.len(), None);
                let threads = ModelThread::start_several(agents, agents)?;
                Ok(Self { threads, of_agents })
            }
        }
    }

    fn pooled(placement: &Placement, demands: &[Demand], most_threads: usize) -> Result<Self> {
        let mut own_agents = 0;
        let mut weights = Vec::new();
        for (models, remote_node) in placement.agents.iter().zip(&placement.remote_nodes) {
            if remote_node.is_some() {
                weights.push(None);
            } else {
                own_agents += 1;
                weights.push(fixed_weight(models, demands));
            }
        }
        let threads = ModelThread::start_several(most_threads.min(own_agents).max(1), 1)?;
        Ok(Self {
            of_agents: choose(&weights, threads.len()),
            threads,
        })
    }

    /// Does `work` on the thread of an agent, or here if it has none.
    pub(super) fn call<T: Send>(&self, agent: usize, work: impl FnOnce() -> T + Send) -> T {
        match self.of_agents[agent] {
            Some(thread) => self.threads[thread].call(work),
            None => work(),
        }
    }

    /// For a simulation that has failed to start: drops each agent on its thread, and joins the threads.
    pub(super) fn release(self, agents: Vec<MAgent>) {
        for (index, agent) in agents.into_iter().enumerate() {
            self.call(index, move || drop(agent));
        }
        for thread in self.threads {
            thread.join();
        }
    }
}

/// The weight of an agent with these models, or `None` if it is free to move between threads.
fn fixed_weight(models: &[usize], demands: &[Demand]) -> Option<usize> {
    let stays = models.iter().any(|&model| demands[model].stays);
    stays.then(|| models.iter().map(|&model| demands[model].weight).sum())
}

/// The thread of each agent that has a weight. The heaviest goes first, each to the thread with the least
/// so far, which is within 4/3 of the best that can be done (Graham, 1969). Agents that weigh the same are so
/// dealt out in turn.
fn choose(weights: &[Option<usize>], threads: usize) -> Vec<Option<usize>> {
    let mut agents: Vec<_> = (0..weights.len()).collect();
    agents.sort_by_key(|&agent| Reverse(weights[agent]));
    let mut loads = vec![0; threads];
    let mut homes = vec![None; weights.len()];
    for agent in agents {
        let Some(weight) = weights[agent] else {
            continue;
        };
        let lightest = (0..threads)
            .min_by_key(|&thread| loads[thread])
            .unwrap_or(0);
        loads[lightest] += weight;
        homes[agent] = Some(lightest);
    }
    homes
}

#[cfg(test)]
mod tests {
    use super::choose;

    #[test]
    fn equal_agents_take_turns_and_free_ones_get_no_thread() {
        let weights = [Some(5), None, Some(5), Some(5), Some(5)];
        assert_eq!(
            choose(&weights, 3),
            [Some(0), None, Some(1), Some(2), Some(0)]
        );
    }

    #[test]
    fn a_heavy_agent_has_a_thread_to_itself() {
        let weights = [Some(2), Some(3), Some(9), Some(4)];
        assert_eq!(choose(&weights, 2), [Some(1), Some(1), Some(0), Some(1)]);
    }
}
