//! Decides which models share an m-agent, and which a node. No choice here changes a result.

use std::num::NonZeroUsize;

use devdess::{Atomic, Coupling, Time, graph};

use super::RunSetup;
use super::homes::{self, Demand};
use crate::plan::System;
use crate::{Error, Result, RunOptions};

/// Models of which each feeds every other, or one model that is on no cycle.
struct CoupledGroup {
    models: Vec<usize>,
    /// The smallest parts into which it can be split. A coupling is immediate if its events can be
    /// answered at once, and no cycle of immediate couplings leaves a part.
    parts: Vec<Vec<usize>>,
}

/// What a [`TimeSource`](super::TimeSource) needs to know in order to place the models.
pub(crate) struct Grouping<'a> {
    pub(crate) system: &'a System,
    pub(crate) options: &'a RunOptions,
    /// The models themselves, not yet initialized.
    pub(crate) models: &'a [Box<dyn Atomic>],
    /// Each after all that feed it.
    groups: Vec<CoupledGroup>,
    demands: &'a [Demand],
    /// All models are to be in one agent.
    pub(crate) is_whole: bool,
}

impl<'a> Grouping<'a> {
    pub(super) fn new(
        setup: &'a RunSetup,
        models: &'a [Box<dyn Atomic>],
        demands: &'a [Demand],
    ) -> Self {
        let system = &*setup.system;
        let ends = |coupling: &Coupling| (coupling.from.0, coupling.to.0);
        let components = graph::components(models.len(), system.couplings.iter().map(ends));
        let group_of = graph::membership(&components);
        let mut groups = Vec::with_capacity(components.len());
        for models in components {
            let parts = Vec::new();
            groups.push(CoupledGroup { models, parts });
        }

        let is_immediate = |coupling: &&Coupling| {
            let (receiver, _) = coupling.to;
            coupling.delay == Time::ZERO && models[receiver].least_delay().max(0.0) == 0.0
        };
        let immediate = system.couplings.iter().filter(is_immediate).map(ends);
        for part in graph::components(models.len(), immediate) {
            groups[group_of[part[0]]].parts.push(part);
        }

        // The rows at an event need every model at that time, and so does a saved state.
        let needs_one_agent = system.records_events || setup.keeps_state();
        let is_single = system.models.visible_count() == 1;
        Self {
            system,
            options: &setup.options,
            models,
            groups,
            demands,
            is_whole: setup.options.is_sequential || needs_one_agent || is_single,
        }
    }

    /// The most threads for this process, if this many `processes` share the machine.
    pub(crate) fn most_threads(&self, processes: usize) -> usize {
        if let Some(threads) = self.options.threads {
            return threads.get();
        }
        // Asking the system reads several files, which takes longer than a short run.
        if self.is_whole && processes == 1 && self.models.len() == 1 {
            return 1;
        }
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        cores.div_ceil(processes)
    }

    pub(crate) fn agents_in_one_process(&self, threads: usize) -> Vec<Vec<usize>> {
        self.agents(threads, &vec![0; self.models.len()])
    }

    /// The models of each agent, where `node_of` has the node of each model.
    ///
    /// The models of a cycle have to keep in step, which costs least inside one agent. A cycle is split
    /// only if it spans nodes, or if it is so large a share of the whole that the threads cannot be
    /// kept busy otherwise.
    pub(crate) fn agents(&self, threads: usize, node_of: &[usize]) -> Vec<Vec<usize>> {
        if self.is_whole && node_of.iter().all(|&node| node == node_of[0]) {
            return vec![(0..self.models.len()).collect()];
        }
        self.split(|models| {
            let first_node = node_of[models[0]];
            if models.iter().any(|&model| node_of[model] != first_node) {
                return true;
            }
            let is_large_share = threads > 1 && models.len() * threads > self.models.len();
            // Whoever names a number of threads may know that small FMUs take long.
            let is_asked_for = self.options.threads.is_some();
            is_large_share && (is_asked_for || !homes::is_small(models, self.demands))
        })
    }

    /// The groups, with those for which `is_split` holds replaced by their parts.
    fn split(&self, is_split: impl Fn(&[usize]) -> bool) -> Vec<Vec<usize>> {
        let mut units = Vec::new();
        for group in &self.groups {
            if is_split(&group.models) {
                units.extend_from_slice(&group.parts);
            } else {
                units.push(group.models.clone());
            }
        }
        units
    }

    fn weight_of(&self, models: &[usize]) -> usize {
        let planned = &self.system.models.list;
        models.iter().map(|&model| planned[model].weight()).sum()
    }

    /// The node of each model, for at most `nodes` with even shares of the work.
    pub(crate) fn balance(&self, nodes: usize) -> Vec<usize> {
        let planned = &self.system.models.list;
        let total: usize = planned.iter().map(|model| model.weight()).sum();
        let units = self.units_to_balance(nodes, total);
        let mut node_of = vec![0; planned.len()];
        let mut node = 0;
        let mut weight_so_far = 0;
        for (place, unit) in units.iter().enumerate() {
            let weight = self.weight_of(unit);
            // A unit goes to the next node if its middle lies beyond the share of this one, or if
            // a node would otherwise be left without any.
            let is_beyond_share = (2 * weight_so_far + weight) * nodes > 2 * total * (node + 1);
            let is_needed_further_on = units.len() - place < nodes - node;
            if (is_beyond_share || is_needed_further_on) && place > 0 && node + 1 < nodes {
                node += 1;
            }
            for &model in unit {
                node_of[model] = node;
            }
            weight_so_far += weight;
        }
        node_of
    }

    /// The sets of models that stay on one node. Links with a delay are the cheapest to cut, so a
    /// cluster stays whole unless it is a quarter more than a node's share. Then each of its cycles
    /// does, by the same rule.
    fn units_to_balance(&self, nodes: usize, total_weight: usize) -> Vec<Vec<usize>> {
        let is_heavy =
            |models: &[usize]| self.weight_of(models) * nodes > total_weight + total_weight / 4;
        let clusters = self.system.clusters().into_iter();
        let clusters: Vec<_> = clusters.map(|cluster| cluster.models).collect();
        let cluster_of = graph::membership(&clusters);
        let stays_whole: Vec<_> = clusters.iter().map(|models| !is_heavy(models)).collect();

        let mut pieces = self.split(is_heavy);
        pieces.sort_by_key(|piece| (cluster_of[piece[0]], piece[0]));
        let mut units: Vec<Vec<usize>> = Vec::new();
        for mut piece in pieces {
            let cluster = cluster_of[piece[0]];
            match units.last_mut() {
                Some(unit) if cluster_of[unit[0]] == cluster && stays_whole[cluster] => {
                    unit.append(&mut piece);
                }
                _ => units.push(piece),
            }
        }
        units
    }

    /// The node of each model, given those of the models that the user added.
    pub(crate) fn complete(&self, given: &[usize]) -> Result<Vec<usize>> {
        let node_of = self.system.with_hidden_models(given);
        for part in self.groups.iter().flat_map(|group| &group.parts) {
            let first = part[0];
            let is_apart = |&&model: &&usize| node_of[model] != node_of[first];
            if let Some(&apart) = part.iter().find(is_apart) {
                let planned = &self.system.models.list;
                return Err(Error::bad_input(format!(
                    "`{}` and `{}` are on a cycle without delay, so they must be on one node; or \
                     give a link of that cycle a delay",
                    planned[first].name, planned[apart].name
                )));
            }
        }
        Ok(node_of)
    }
}
