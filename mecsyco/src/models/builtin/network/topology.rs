//! The cables and channels of a network, and the route of each channel.

use std::collections::{HashMap, HashSet};

use devdess::{Experiment, Port, Time};
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};

use super::super::{duration, typed_port};
use crate::Result;
use crate::settings::{Keys, Origin};

/// One direction of a cable. The other has the neighbouring index, `index ^ 1`.
#[derive(Clone)]
pub(super) struct Wire {
    pub(super) seconds_per_bit: f64,
    pub(super) latency: Time,
    pub(super) bit_error_rate: f64,
    /// The packets that can wait for it.
    pub(super) capacity: usize,
}

/// A stream of messages from one node to another.
#[derive(Clone)]
pub(super) struct Channel {
    pub(super) port: Port,
    /// The wires from its source to its destination.
    pub(super) route: Vec<usize>,
}

/// Pairs the names of two lists, of which one may be a single name.
fn pair_up(
    first: Vec<String>,
    second: Vec<String>,
    origin: &Origin,
) -> Result<Vec<(String, String)>> {
    let count = first.len().max(second.len());
    if [first.len(), second.len()]
        .iter()
        .any(|&length| length != 1 && length != count)
    {
        return Err(origin.error(format!(
            "cannot pair {} names with {}",
            first.len(),
            second.len()
        )));
    }
    Ok(first
        .into_iter()
        .cycle()
        .zip(second.into_iter().cycle())
        .take(count)
        .collect())
}

#[derive(Default)]
pub(super) struct Topology {
    graph: DiGraph<(), ()>,
    nodes: HashMap<String, NodeIndex>,
    pub(super) wires: Vec<Wire>,
    pub(super) channels: Vec<Channel>,
}

impl Topology {
    pub(super) fn read(keys: &Keys<'_>, experiment: &Experiment) -> Result<Self> {
        let rate = keys.number_that("bit_error_rate", "at least 0 and below 1", |rate| {
            (0.0..1.0).contains(&rate)
        })?;
        let defaults = Wire {
            seconds_per_bit: 1e-7,
            latency: Time::ZERO,
            bit_error_rate: rate.unwrap_or(0.0),
            capacity: 100,
        };
        let latency = experiment.scale.nearest(1e-3).max(Time::TICK);
        let defaults = Self::wire(
            keys,
            &Wire {
                latency,
                ..defaults
            },
            experiment,
        )?;
        keys.required("cables")?;
        keys.required("channels")?;
        let mut topology = Self::default();
        for table in keys.tables("cables")? {
            topology.add_cables(&Keys::new(table, "a cable"), &defaults, experiment)?;
        }
        let mut names = HashSet::new();
        for table in keys.tables("channels")? {
            let known = topology.channels.len();
            topology.add_channels(&Keys::new(table, "a channel"))?;
            if let Some(twice) = topology.channels[known..]
                .iter()
                .find(|channel| !names.insert(channel.port.name.clone()))
            {
                return Err(table.origin.error(format!(
                    "there are two channels called `{}`",
                    twice.port.name
                )));
            }
        }
        Ok(topology)
    }

    fn wire(keys: &Keys<'_>, defaults: &Wire, experiment: &Experiment) -> Result<Wire> {
        let scale = experiment.scale;
        Ok(Wire {
            seconds_per_bit: keys
                .positive("bandwidth")?
                .map_or(defaults.seconds_per_bit, f64::recip),
            latency: scale.nearest(duration(
                keys,
                "latency",
                Some(scale.seconds(defaults.latency)),
                experiment,
            )?),
            capacity: keys.count("queue", 1_000_000)?.unwrap_or(defaults.capacity),
            bit_error_rate: defaults.bit_error_rate,
        })
    }

    fn add_cables(
        &mut self,
        keys: &Keys<'_>,
        defaults: &Wire,
        experiment: &Experiment,
    ) -> Result<()> {
        let (from, to) = (keys.required("from")?, keys.required("to")?);
        let mut wire = Self::wire(keys, defaults, experiment)?;
        if !keys.flag("noisy")?.unwrap_or(true) {
            wire.bit_error_rate = 0.0;
        }
        keys.finish()?;
        for (from, to) in pair_up(from.names("from")?, to.names("to")?, &to.origin)? {
            let [a, b] = [from, to].map(|name| {
                *self
                    .nodes
                    .entry(name)
                    .or_insert_with(|| self.graph.add_node(()))
            });
            self.graph.extend_with_edges([(a, b), (b, a)]);
            self.wires.extend([wire.clone(), wire.clone()]);
        }
        Ok(())
    }

    fn add_channels(&mut self, keys: &Keys<'_>) -> Result<()> {
        let (names, from, to) = (
            keys.required("name")?.names("name")?,
            keys.required("from")?,
            keys.required("to")?,
        );
        let mut port = typed_port(keys, "")?.feedthrough([]);
        port.is_continuous = false;
        keys.finish()?;
        let sources = pair_up(names.clone(), from.names("from")?, &from.origin)?;
        for ((name, source), (_, destination)) in
            sources
                .into_iter()
                .zip(pair_up(names, to.names("to")?, &to.origin)?)
        {
            let route = self.route(
                self.node(&source, &from.origin)?,
                self.node(&destination, &to.origin)?,
            );
            let route = route.filter(|route| !route.is_empty());
            let route = route.ok_or_else(|| {
                to.origin
                    .error(format!("no cables lead from `{source}` to `{destination}`"))
            })?;
            port.name = name;
            self.channels.push(Channel {
                port: port.clone(),
                route,
            });
        }
        Ok(())
    }

    fn node(&self, name: &str, origin: &Origin) -> Result<NodeIndex> {
        self.nodes.get(name).copied().ok_or_else(|| {
            let mut names: Vec<_> = self.nodes.keys().map(String::as_str).collect();
            names.sort_unstable();
            origin.error(format!(
                "no cable ends at `{name}`{}",
                crate::names::hint(name, names)
            ))
        })
    }

    /// The route with the fewest hops. Among such, the order of the cables decides.
    fn route(&self, from: NodeIndex, to: NodeIndex) -> Option<Vec<usize>> {
        let (_, nodes) = petgraph::algo::astar(&self.graph, from, |node| node == to, |_| 1, |_| 0)?;
        nodes
            .windows(2)
            .map(|hop| self.graph.find_edge(hop[0], hop[1]).map(EdgeIndex::index))
            .collect()
    }
}
