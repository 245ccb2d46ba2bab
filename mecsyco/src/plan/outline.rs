//! The structure of a scenario: its clusters, their lookaheads, and its loops.

use std::collections::{BTreeSet, HashMap};

use devdess::{Atomic, CoSimulationArtifact, Coupling, Ports, Time, graph};
use fmi_bridge::Fmu;
use serde::{Deserialize, Serialize};

use super::System;
use super::models::{ModelKind, PlannedModel};
use super::ports::feedthrough_inputs;

/// The structure of a scenario.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outline {
    /// The models, with copies and sub-scenarios written out.
    pub models: Vec<ModelSummary>,
    /// The links, with ranges written out.
    pub links: Vec<LinkSummary>,
    /// The clusters of Michel and Siron: the groups of models that are joined by links without delay.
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
    /// Its ports. An FMU or a table has ports only for the variables or columns that are used.
    pub ports: Ports,
}

/// A link of an [`Outline`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LinkSummary {
    /// The model and its output.
    pub from: (String, String),
    /// The model and its input.
    pub to: (String, String),
    /// In seconds.
    pub delay: f64,
}

/// A group of models that are joined by links without delay.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cluster {
    /// Their names.
    pub models: Vec<String>,
    /// The least delay on the links that leave it, in seconds, if any does.
    pub lookahead: Option<f64>,
}

/// A group of models in which each feeds every other, directly or through others.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Loop {
    /// Their names.
    pub models: Vec<String>,
    /// The models that lie on a cycle where no link has a delay and every model can answer at once.
    /// They run on one thread.
    pub without_delay: Vec<String>,
    /// The outputs that depend on their own value at the same instant.
    pub algebraic: Vec<String>,
}

impl Outline {
    pub(crate) fn of(system: &System) -> Self {
        // A loop may pass through a hidden model, so those are left out only afterwards.
        let all_models = system.models.list.iter();
        let mut models: Vec<_> = all_models.map(PlannedModel::summary).collect();
        let loops = loops(system, &models);
        models.truncate(system.models.visible_count());
        Self {
            models,
            links: system
                .links
                .iter()
                .map(|link| link.summary.clone())
                .collect(),
            clusters: clusters(system),
            loops,
        }
    }
}

impl LinkSummary {
    /// Its output, as `model.variable`.
    pub(crate) fn source(&self) -> String {
        let (model, output) = &self.from;
        format!("{model}.{output}")
    }

    /// Its input, as `model.variable`.
    pub(crate) fn target(&self) -> String {
        let (model, input) = &self.to;
        format!("{model}.{input}")
    }
}

impl PlannedModel {
    pub(crate) fn summary(&self) -> ModelSummary {
        let kind = match &self.kind {
            ModelKind::Fmu(fmu) => format!("FMU {}", fmu.method()),
            ModelKind::Table(_) => "table".into(),
            ModelKind::Atomic(atomic) => atomic.label.into(),
            ModelKind::Unbuilt => String::new(),
        };
        ModelSummary {
            name: self.name.clone(),
            kind,
            fmu: self.fmu().cloned(),
            is_co_simulation: matches!(&self.kind, ModelKind::Fmu(fmu) if fmu.is_co_simulation),
            ports: self.ports(),
        }
    }

    /// Whether an input can lead to an output at the same time.
    fn answers_at_once(&self) -> bool {
        match &self.kind {
            ModelKind::Fmu(fmu) if fmu.is_co_simulation => {
                CoSimulationArtifact::new(fmu.setup.clone()).least_delay() <= 0.0
            }
            ModelKind::Fmu(_) => true,
            ModelKind::Atomic(atomic) => atomic.least_delay <= 0.0,
            ModelKind::Table(_) | ModelKind::Unbuilt => false,
        }
    }
}

/// A group of models, by their indices, that are joined by couplings without delay.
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
                let (sender, receiver) = edge(coupling);
                edges.push((sender, receiver));
                edges.push((receiver, sender));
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
            let (sender, receiver) = edge(coupling);
            if cluster_of[sender] != cluster_of[receiver] {
                let cluster = &mut clusters[cluster_of[sender]];
                cluster.lookahead = cluster.lookahead.min(coupling.delay);
            }
        }
        clusters
    }
}

/// The edge of a coupling in the graph of the models: its sender and its receiver.
fn edge(coupling: &Coupling) -> (usize, usize) {
    let (sender, _) = coupling.from;
    let (receiver, _) = coupling.to;
    (sender, receiver)
}

fn clusters(system: &System) -> Vec<Cluster> {
    let mut clusters = Vec::new();
    for members in system.clusters() {
        let mut models = Vec::new();
        for index in members.models {
            let model = &system.models.list[index];
            if !model.is_hidden {
                models.push(model.name.clone());
            }
        }
        // An input file that drives nothing is a cluster by itself.
        if models.is_empty() {
            continue;
        }
        let sends = members.lookahead != Time::NEVER;
        let lookahead = sends.then(|| system.experiment.scale.seconds(members.lookahead));
        clusters.push(Cluster { models, lookahead });
    }
    clusters
}

/// `models` are the summaries of all models, hidden ones included.
fn loops(system: &System, models: &[ModelSummary]) -> Vec<Loop> {
    let mut immediate = immediate_couplings(system);
    let mut is_without_delay = vec![false; models.len()];
    let cycles = graph::cycles(models.len(), immediate.iter().copied().map(edge));
    for model in cycles.into_iter().flatten() {
        is_without_delay[model] = true;
    }

    // An algebraic loop can only lie on those cycles.
    immediate.retain(|coupling| {
        let (sender, receiver) = edge(coupling);
        is_without_delay[sender] && is_without_delay[receiver]
    });
    let mut algebraic = algebraic_outputs(&immediate, models);

    let mut loops = Vec::new();
    for members in graph::cycles(models.len(), system.couplings.iter().map(edge)) {
        let mut found = Loop {
            models: Vec::new(),
            without_delay: Vec::new(),
            algebraic: Vec::new(),
        };
        for index in members {
            let model = &system.models.list[index];
            if model.is_hidden {
                continue;
            }
            found.models.push(model.name.clone());
            if is_without_delay[index] {
                found.without_delay.push(model.name.clone());
            }
            for output in algebraic.remove(&index).unwrap_or_default() {
                found.algebraic.push(format!("{}.{output}", model.name));
            }
        }
        loops.push(found);
    }
    loops
}

/// The couplings without delay into models that can answer at once.
fn immediate_couplings(system: &System) -> Vec<&Coupling> {
    let models = system.models.list.iter();
    let answers_at_once: Vec<bool> = models.map(PlannedModel::answers_at_once).collect();
    let mut immediate = Vec::new();
    for coupling in &system.couplings {
        let (receiver, _) = coupling.to;
        if coupling.delay == Time::ZERO && answers_at_once[receiver] {
            immediate.push(coupling);
        }
    }
    immediate
}

/// By model, the names of the outputs that depend on their own value through `couplings`.
fn algebraic_outputs<'a>(
    couplings: &[&Coupling],
    models: &'a [ModelSummary],
) -> HashMap<usize, BTreeSet<&'a str>> {
    let mut coupling_into = HashMap::new();
    for (index, coupling) in couplings.iter().enumerate() {
        coupling_into.insert(coupling.to, index);
    }
    // In this graph the vertices are the couplings. One leads to another if it ends at an input that
    // feeds through to the output at which the other begins.
    let mut edges = Vec::new();
    for (index, coupling) in couplings.iter().enumerate() {
        let (sender, output) = coupling.from;
        for input in feedthrough_inputs(&models[sender].ports, output) {
            if let Some(&upstream) = coupling_into.get(&(sender, input)) {
                edges.push((upstream, index));
            }
        }
    }
    let mut outputs: HashMap<usize, BTreeSet<&str>> = HashMap::new();
    for index in graph::cycles(couplings.len(), edges).into_iter().flatten() {
        let (sender, output) = couplings[index].from;
        let name = &models[sender].ports.outputs[output].name;
        outputs.entry(sender).or_default().insert(name);
    }
    outputs
}
