//! The structure of a scenario: its clusters, their lookaheads, and its loops.

use std::collections::HashMap;

use devdess::{Atomic, CoSimulationArtifact, Ports, Time, graph};
use fmi_bridge::Fmu;

use super::System;
use super::models::{ModelKind, PlannedModel};

/// The structure of a scenario.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outline {
    /// The models, with copies and sub-scenarios written out.
    pub models: Vec<ModelSummary>,
    /// The links, with ranges written out.
    pub links: Vec<LinkSummary>,
    /// The clusters of Michel and Siron: the groups of models that links without delay join.
    pub clusters: Vec<Cluster>,
    /// The groups of models in which each feeds every other.
    pub loops: Vec<Loop>,
}

/// A model of an [`Outline`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModelSummary {
    /// Its name.
    pub name: String,
    /// What it is, in a few words.
    pub kind: String,
    /// Its FMU, if it is one.
    pub fmu: Option<Fmu>,
    /// It is an FMU that runs as co-simulation.
    pub is_co_simulation: bool,
    /// Its ports. Those of an FMU or a table are the ones that are used.
    pub ports: Ports,
}

/// A link of an [`Outline`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LinkSummary {
    /// The model and its output.
    pub from: (String, String),
    /// The model and its input.
    pub to: (String, String),
    /// In seconds.
    pub delay: f64,
}

/// Models that links without delay join.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cluster {
    /// Their names.
    pub models: Vec<String>,
    /// The least delay on the links that leave it, in seconds, if any does.
    pub lookahead: Option<f64>,
}

/// Models of which each feeds every other.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Loop {
    /// Their names.
    pub models: Vec<String>,
    /// Those on a cycle where no link has a delay and every model can answer at once. They run on
    /// one thread.
    pub without_delay: Vec<String>,
    /// The outputs that depend on their own value at the same instant.
    pub algebraic: Vec<String>,
}

impl PlannedModel {
    pub(crate) fn summary(&self) -> ModelSummary {
        let kind = match &self.kind {
            ModelKind::Fmu(fmu) => format!("FMU {}", fmu.method()),
            ModelKind::Table(_) => "table".into(),
            ModelKind::Atomic(atomic) => atomic.label.into(),
            ModelKind::Unbuilt => String::new(),
        };
        let is_co_simulation = matches!(&self.kind, ModelKind::Fmu(fmu) if fmu.is_co_simulation);
        ModelSummary {
            name: self.name.clone(),
            kind,
            fmu: self.fmu().cloned(),
            is_co_simulation,
            ports: self.ports(),
        }
    }

    fn answers_at_once(&self) -> bool {
        match &self.kind {
            ModelKind::Fmu(fmu) if fmu.is_co_simulation => {
                CoSimulationArtifact::new(fmu.setup.clone()).least_delay() <= 0.0
            }
            ModelKind::Fmu(_) => true,
            ModelKind::Atomic(atomic) => atomic.least_delay <= 0.0,
            _ => false,
        }
    }
}

impl Outline {
    pub(crate) fn of(plan: &System) -> Self {
        let mut models: Vec<_> = plan.models.list.iter().map(PlannedModel::summary).collect();
        let loops = loops(plan, &models);
        // Hidden models come last.
        models.truncate(
            plan.models
                .list
                .iter()
                .filter(|node| !node.is_hidden)
                .count(),
        );
        Self {
            models,
            links: plan.links.iter().map(|link| link.summary.clone()).collect(),
            clusters: clusters(plan),
            loops,
        }
    }
}

fn names(plan: &System, members: impl IntoIterator<Item = usize>) -> Vec<String> {
    members
        .into_iter()
        .map(|member| &plan.models.list[member])
        .filter(|node| !node.is_hidden)
        .map(|node| node.name.clone())
        .collect()
}

/// Models that couplings without delay join.
pub(crate) struct ClusterMembers {
    pub(crate) models: Vec<usize>,
    /// The least delay on the couplings that leave it, or [`Time::NEVER`].
    pub(crate) lookahead: Time,
}

impl System {
    /// The clusters, in the order of their first models.
    pub(crate) fn clusters(&self) -> Vec<ClusterMembers> {
        // With each edge both ways, the strongly connected components are the connected ones.
        let mut edges = Vec::new();
        for coupling in &self.couplings {
            if coupling.delay == Time::ZERO {
                edges.push((coupling.from.0, coupling.to.0));
                edges.push((coupling.to.0, coupling.from.0));
            }
        }
        let components = graph::components(self.models.list.len(), edges);
        let cluster_of = graph::membership(&components);
        let mut clusters = Vec::new();
        for models in components {
            let lookahead = Time::NEVER;
            clusters.push(ClusterMembers { models, lookahead });
        }
        for coupling in &self.couplings {
            let sender = cluster_of[coupling.from.0];
            if sender != cluster_of[coupling.to.0] {
                clusters[sender].lookahead = clusters[sender].lookahead.min(coupling.delay);
            }
        }
        clusters
    }
}

fn clusters(plan: &System) -> Vec<Cluster> {
    let mut clusters = Vec::new();
    for ClusterMembers { models, lookahead } in plan.clusters() {
        let models = names(plan, models);
        if !models.is_empty() {
            let lookahead =
                (lookahead != Time::NEVER).then(|| plan.experiment.scale.seconds(lookahead));
            clusters.push(Cluster { models, lookahead });
        }
    }
    clusters
}

fn loops(plan: &System, models: &[ModelSummary]) -> Vec<Loop> {
    let answers_at_once: Vec<_> = plan
        .models
        .list
        .iter()
        .map(PlannedModel::answers_at_once)
        .collect();
    let immediate: Vec<_> = plan
        .couplings
        .iter()
        .filter(|link| link.delay == Time::ZERO && answers_at_once[link.to.0])
        .collect();
    let mut is_without_delay = vec![false; models.len()];
    for model in graph::cycles(
        models.len(),
        immediate.iter().map(|link| (link.from.0, link.to.0)),
    )
    .concat()
    {
        is_without_delay[model] = true;
    }

    let candidates: Vec<_> = immediate
        .into_iter()
        .filter(|link| is_without_delay[link.from.0] && is_without_delay[link.to.0])
        .collect();
    let into: HashMap<_, _> = candidates
        .iter()
        .enumerate()
        .map(|(index, link)| (link.to, index))
        .collect();
    let mut feeds = Vec::new();
    for (index, link) in candidates.iter().enumerate() {
        let (model, ports) = (link.from.0, &models[link.from.0].ports);
        let inputs = ports.outputs[link.from.1]
            .feedthrough
            .clone()
            .unwrap_or_else(|| (0..ports.inputs.len()).collect());
        feeds.extend(
            inputs
                .into_iter()
                .filter_map(|input| Some((*into.get(&(model, input))?, index))),
        );
    }
    let mut algebraic = vec![std::collections::BTreeSet::new(); models.len()];
    for (model, port) in graph::cycles(candidates.len(), feeds)
        .concat()
        .into_iter()
        .map(|index| candidates[index].from)
    {
        algebraic[model].insert(format!(
            "{}.{}",
            models[model].name, models[model].ports.outputs[port].name
        ));
    }

    let describe = |members: Vec<usize>| Loop {
        without_delay: names(
            plan,
            members
                .iter()
                .copied()
                .filter(|&member| is_without_delay[member]),
        ),
        algebraic: members
            .iter()
            .filter(|&&member| !plan.models.list[member].is_hidden)
            .flat_map(|&member| algebraic[member].clone())
            .collect(),
        models: names(plan, members),
    };
    graph::cycles(
        models.len(),
        plan.couplings.iter().map(|link| (link.from.0, link.to.0)),
    )
    .into_iter()
    .map(describe)
    .collect()
}
