//! The structure of a scenario: its clusters, their lookaheads, and its loops.

use std::collections::HashMap;

use devdess::{Atomic, CoSimulationArtifact, ModelExchangeArtifact, Ports, Time};
use fmi_bridge::Fmu;
use petgraph::unionfind::UnionFind;

use super::Plan;
use super::models::{Kind, Node};
use crate::graph;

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

impl Node {
    pub(crate) fn summary(&self) -> ModelSummary {
        let (kind, ports) = match &self.kind {
            Kind::Fmu(fmu) => (
                format!("FMU {}", fmu.method()),
                ModelExchangeArtifact::new(fmu.setup.clone()).ports(),
            ),
            Kind::Table(table) => ("table".into(), table.ports()),
            Kind::Atomic(atomic) => (atomic.label.into(), atomic.ports.clone()),
            Kind::Unbuilt(_) => Default::default(),
        };
        let is_co_simulation = matches!(&self.kind, Kind::Fmu(fmu) if fmu.is_co_simulation);
        ModelSummary {
            name: self.name.clone(),
            kind,
            fmu: self.fmu().cloned(),
            is_co_simulation,
            ports,
        }
    }

    fn answers_at_once(&self) -> bool {
        match &self.kind {
            Kind::Fmu(fmu) if fmu.is_co_simulation => {
                CoSimulationArtifact::new(fmu.setup.clone()).least_delay() <= 0.0
            }
            Kind::Fmu(_) => true,
            Kind::Atomic(atomic) => atomic.model.least_delay() <= 0.0,
            _ => false,
        }
    }
}

impl Outline {
    pub(super) fn of(plan: &Plan) -> Self {
        let mut models: Vec<_> = plan.nodes.iter().map(Node::summary).collect();
        let loops = loops(plan, &models);
        // Hidden models come last.
        models.truncate(plan.nodes.iter().filter(|node| !node.is_hidden).count());
        Self {
            models,
            links: plan.links.iter().map(|link| link.summary.clone()).collect(),
            clusters: clusters(plan),
            loops,
        }
    }
}

fn names(plan: &Plan, members: impl IntoIterator<Item = usize>) -> Vec<String> {
    members
        .into_iter()
        .map(|member| &plan.nodes[member])
        .filter(|node| !node.is_hidden)
        .map(|node| node.name.clone())
        .collect()
}

/// The models of each cluster, and its lookahead.
pub(crate) fn cluster_members(plan: &Plan) -> Vec<(Vec<usize>, Time)> {
    let mut sets = UnionFind::new(plan.nodes.len());
    for coupling in plan
        .couplings
        .iter()
        .filter(|coupling| coupling.delay == Time::ZERO)
    {
        sets.union(coupling.from.0, coupling.to.0);
    }
    let (labels, mut places, mut clusters) = (sets.into_labeling(), HashMap::new(), Vec::new());
    for (model, label) in labels.iter().enumerate() {
        let place = *places.entry(label).or_insert(clusters.len());
        clusters.resize(clusters.len().max(place + 1), (Vec::new(), Time::NEVER));
        clusters[place].0.push(model);
    }
    for coupling in plan
        .couplings
        .iter()
        .filter(|coupling| labels[coupling.from.0] != labels[coupling.to.0])
    {
        let lookahead = &mut clusters[places[&labels[coupling.from.0]]].1;
        *lookahead = coupling.delay.min(*lookahead);
    }
    clusters
}

fn clusters(plan: &Plan) -> Vec<Cluster> {
    let cluster = |(members, lookahead)| Cluster {
        models: names(plan, members),
        lookahead: (lookahead != Time::NEVER).then(|| plan.experiment.scale.seconds(lookahead)),
    };
    cluster_members(plan)
        .into_iter()
        .map(cluster)
        .filter(|cluster| !cluster.models.is_empty())
        .collect()
}

fn loops(plan: &Plan, models: &[ModelSummary]) -> Vec<Loop> {
    let answers_at_once: Vec<_> = plan.nodes.iter().map(Node::answers_at_once).collect();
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
            .filter(|&&member| !plan.nodes[member].is_hidden)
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
