//! From a plan to initialized m-agents.

use std::num::NonZeroUsize;
use std::sync::Arc;

use devdess::{Coordinator, Coupling, Grid, Instant, Time};

use super::Simulation;
use super::agent::{Duty, MAgent};
use super::artifacts::Environment;
use super::grouping::Loops;
use super::homes::{self, Demand, Homes};
use super::ledger::Ledger;
use super::model_thread::guarded;
use super::pool::Pool;
use super::recorder::{Recorder, Source};
use super::relay::Relay;
use super::scheduler::Scheduler;
use super::workers::Workers;
use crate::RunOptions;
use crate::distributed::Membership;
use crate::federation::Members;
use crate::plan::cluster_members;
use crate::{Error, Plan, Result, graph};

impl Simulation {
    pub(crate) fn new(mut plan: Plan, options: &RunOptions) -> Result<Self> {
        let mut membership = plan.membership.take();
        let simulation = Self::assemble(plan, options, &mut membership);
        simulation.map_err(|error| match membership {
            Some(Membership { mut mesh, .. }) => {
                let error = mesh.abort(error);
                mesh.leave();
                error
            }
            None => error,
        })
    }

    /// A simulation that is returned has taken `membership`.
    fn assemble(
        mut plan: Plan,
        options: &RunOptions,
        membership: &mut Option<Membership>,
    ) -> Result<Self> {
        let (experiment, federation) = (plan.experiment, plan.federation.take());
        if federation.as_ref().is_some_and(|federation| {
            membership.is_some()
                || options.processes > 1
                || (plan.records_events && federation.len() > 1)
        }) {
            return Err(Error::bad_input(
                "HLA federates cannot be combined with --processes, [nodes] or --record-events",
            ));
        }
        let names: Arc<[Arc<str>]> = plan
            .nodes
            .iter()
            .map(|node| node.name.as_str().into())
            .collect();
        let visible = plan.nodes.iter().filter(|node| !node.is_hidden).count();
        let weights: Vec<_> = plan.nodes.iter().map(|node| node.weight()).collect();
        let demands: Vec<_> = plan.nodes.iter().map(Demand::of).collect();
        let clusters: Vec<_> = cluster_members(&plan)
            .into_iter()
            .map(|(members, _)| members)
            .collect();
        let nodes = std::mem::take(&mut plan.nodes).into_iter();
        let models: Vec<_> = nodes
            .map(|node| (node.name.clone(), node.into_atomic(&experiment, options)))
            .collect();
        let input_counts = || {
            models
                .iter()
                .map(|(_, model)| model.ports().inputs.len())
                .collect::<Vec<_>>()
        };
        let input_counts = if membership.is_some() || options.processes > 1 {
            input_counts()
        } else {
            Vec::new()
        };
        let answers_at_once: Vec<_> = models
            .iter()
            .map(|(_, model)| model.least_delay().max(0.0) == 0.0)
            .collect();
        let is_immediate =
            |coupling: &Coupling| coupling.delay == Time::ZERO && answers_at_once[coupling.to.0];
        let loops = Loops::new(names.len(), &plan.couplings, is_immediate);
        let mut coordinator = Coordinator::new(experiment, models, &plan.couplings)?;

        // The rows at an event need every model at that time, and so one agent.
        let is_whole = options.is_sequential || plan.records_events || visible == 1;
        let count = membership
            .as_ref()
            .map_or(options.processes, |membership| membership.mesh.len());
        let node_of = match membership.as_ref().and_then(|membership| membership.node_of.as_ref()) {
            Some(_) if plan.records_events && count > 1 => {
                return Err(Error::bad_input("`record_events` needs all models in one process, and cannot span nodes"));
            }
            Some(given) => loops.complete(given, &plan.couplings).map_err(|[first, second]| {
                Error::bad_input(format!(
                    "`{}` and `{}` are on a cycle without delay, so they must be on one node; or give a link of that cycle a delay",
                    names[first], names[second]
                ))
            })?,
            None if count > 1 && !is_whole => loops.place(count, &clusters, &weights),
            None => vec![0; names.len()],
        };
        let used = 1 + node_of.iter().copied().max().unwrap_or(0);
        if membership.is_none() && used > 1 {
            let scratch = options.unpack_folder.as_deref();
            *membership = Some(Membership::on_this_machine(
                used,
                scratch,
                &plan.fingerprint,
            )?);
        }
        if let Some(membership) = membership {
            membership.agree_on_files(plan.files())?;
        }

        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let sharers = if options.processes > 1 { used } else { 1 };
        let most_threads = options
            .threads
            .map_or(cores.div_ceil(sharers), NonZeroUsize::get);
        // Whoever names a number of threads may know that small FMUs take long.
        let worth_threads =
            |models: &[usize]| options.threads.is_some() || !homes::is_small(models, &demands);
        let groups = match (&federation, &membership) {
            (Some(federation), _) => federation.groups(),
            _ if is_whole && node_of.iter().all(|&node| node == node_of[0]) => {
                vec![(0..names.len()).collect()]
            }
            // All nodes must make the same agents, whatever their threads.
            (_, Some(_)) => loops.agents(1, &node_of, worth_threads),
            _ => loops.agents(most_threads, &node_of, worth_threads),
        };
        let me = membership
            .as_ref()
            .map_or(0, |membership| membership.mesh.me);
        let elsewhere = |group: &Vec<usize>| Some(node_of[group[0]]).filter(|&node| node != me);
        let homes = match &federation {
            Some(federation) => Homes::for_federates(federation.len(), groups.len())?,
            None => Homes::by_weight(
                &groups,
                |group| node_of[group[0]] == me,
                &demands,
                most_threads,
            )?,
        };

        let agent_of = graph::membership(&groups);
        let at_home =
            |model: usize, call: &mut (dyn FnMut() + Send)| homes.call(agent_of[model], call);
        let initialize = || match (&mut *membership, federation) {
            (Some(membership), _) => {
                membership.initialize(&mut coordinator, &node_of, &at_home)?;
                Ok(None)
            }
            (_, Some(federation)) => {
                Members::start(federation, &mut coordinator, experiment, options, &at_home)
                    .map(Some)
            }
            _ => {
                coordinator.initialize_through(
                    |_| true,
                    |_, value| Ok(value),
                    || Ok(false),
                    at_home,
                )?;
                Ok(None)
            }
        };
        // The first thread leads, so that the calls of its own models need no handing over.
        let initialized = homes.threads[0].call(|| guarded(initialize));
        let lags = coordinator.lags();
        let parts = coordinator.split(&agent_of);
        let members = match initialized {
            Ok(members) => members,
            Err(error) => {
                homes.release(parts);
                return Err(error);
            }
        };

        let links = plan
            .couplings
            .iter()
            .zip(lags)
            .filter(|_| members.is_none());
        let links =
            links.map(|(coupling, lag)| (agent_of[coupling.from.0], agent_of[coupling.to.0], lag));
        let span = [
            Instant::at(experiment.start),
            Instant::after(experiment.stop),
        ];
        let stations = parts
            .iter()
            .map(Coordinator::least_delay)
            .zip(groups.iter().map(elsewhere));
        let environment = Environment::new(stations, links, span[0]);
        let (agents, sources) = agents(parts, &groups, &plan);

        let Homes { threads, of_agents } = homes;
        let mut scheduler = Scheduler::new(
            agents,
            &of_agents,
            threads.len(),
            environment,
            agent_of,
            Arc::clone(&names),
            span,
        );
        let relay = membership.take().map(|membership| {
            Relay::new(
                membership.mesh,
                &mut scheduler,
                sources.clone(),
                input_counts,
            )
        });
        let waker = relay.as_ref().map(|relay| relay.mesh.waker.clone());
        Ok(Self {
            workers: Workers {
                pool: Arc::new(Pool::new(scheduler, threads.len(), waker)),
                threads,
            },
            recorder: Recorder::new(
                sources,
                Arc::clone(&names),
                experiment.scale,
                plan.sources.len(),
            ),
            options: options.clone(),
            unpacked: plan.unpacked,
            members,
            relay,
            experiment,
            groups,
            names,
            visible,
        })
    }
}

/// An agent for each part, and where the recorder finds its results.
fn agents(
    parts: Vec<Coordinator>,
    groups: &[Vec<usize>],
    plan: &Plan,
) -> (Vec<MAgent>, Vec<Source>) {
    let (experiment, records_events) = (plan.experiment, plan.records_events);
    let mut columns_of = vec![Vec::new(); groups.iter().map(Vec::len).sum()];
    plan.sources
        .iter()
        .enumerate()
        .for_each(|(column, &model)| columns_of[model].push(column));
    let only_model = plan
        .sources
        .first()
        .copied()
        .filter(|&model| columns_of[model].len() == plan.sources.len());
    let grid = Grid::new(experiment.scale, experiment.start, plan.output_interval);
    let agent = |(index, (part, group)): (usize, (Coordinator, &Vec<usize>))| {
        let models: Vec<_> = group
            .iter()
            .copied()
            .filter(|&model| !columns_of[model].is_empty())
            .collect();
        let writes_rows = !models.is_empty() || (plan.sources.is_empty() && index == 0);
        let columns = writes_rows.then(|| {
            models
                .iter()
                .flat_map(|&model| columns_of[model].iter().copied())
                .collect()
        });
        let ledger = Arc::new(Ledger::new(groups.len()));
        let duty = writes_rows.then_some(Duty {
            models,
            grid,
            records_events,
            only_model,
        });
        (
            MAgent::new(part, Arc::clone(&ledger), experiment, duty),
            Source { ledger, columns },
        )
    };
    parts.into_iter().zip(groups).enumerate().map(agent).unzip()
}
