//! The cables and channels of a network, and the route of each channel.

use std::collections::{HashMap, HashSet};

use devdess::{Experiment, Port, Time};
use petgraph::graph::{DiGraph, NodeIndex};

use crate::Result;
use crate::models::builtin::keys::{discrete_port, duration};
use crate::settings::{Keys, Origin};

const MAX_QUEUE: usize = 1_000_000;

/// One direction of a cable. The two wires of a cable have the indices `2 n` and `2 n + 1`.
#[derive(Clone)]
pub(super) struct Wire {
    pub(super) seconds_per_bit: f64,
    pub(super) latency: Time,
    pub(super) bit_error_rate: f64,
    /// How many packets can wait for it.
    pub(super) capacity: usize,
}

/// A stream of messages from one node to another.
pub(super) struct Channel {
    pub(super) port: Port,
    /// The wires from its source to its destination.
    pub(super) route: Vec<usize>,
}

#[derive(Default)]
pub(super) struct Topology {
    /// Its edges have the same indices as `wires`.
    graph: DiGraph<(), ()>,
    nodes: HashMap<String, NodeIndex>,
    pub(super) wires: Vec<Wire>,
    pub(super) channels: Vec<Channel>,
}

impl Wire {
    /// A wire with the keys of a network or a cable, and otherwise like this one.
    fn with_keys(&self, keys: &Keys<'_>, experiment: &Experiment) -> Result<Self> {
        let scale = experiment.scale;
        let bandwidth = keys.positive("bandwidth")?;
        let latency = duration(
            keys,
            "latency",
            Some(scale.seconds(self.latency)),
            experiment,
        )?;
        Ok(Self {
            seconds_per_bit: bandwidth.map_or(self.seconds_per_bit, f64::recip),
            latency: scale.nearest(latency),
            capacity: keys.count("queue", MAX_QUEUE)?.unwrap_or(self.capacity),
            bit_error_rate: self.bit_error_rate,
        })
    }
}

impl Channel {
    /// The next wire of an acknowledgement that has crossed `hops` wires on its way back.
    pub(super) fn wire_back(&self, hops: usize) -> usize {
        let forward = self.route[self.route.len() - 1 - hops];
        // The other wire of the same cable.
        forward ^ 1
    }
}

impl Topology {
    pub(super) fn read(keys: &Keys<'_>, experiment: &Experiment) -> Result<Self> {
        let is_rate = |rate: f64| (0.0..1.0).contains(&rate);
        let rate = keys.number_that("bit_error_rate", "at least 0 and below 1", is_rate)?;
        let standard_wire = Wire {
            seconds_per_bit: 1e-7,
            latency: experiment.scale.nearest(1e-3).max(Time::TICK),
            bit_error_rate: rate.unwrap_or(0.0),
            capacity: 100,
        };
        let default_wire = standard_wire.with_keys(keys, experiment)?;
        keys.required("cables")?;
        keys.required("channels")?;

        let mut topology = Self::default();
        for table in keys.tables("cables")? {
            topology.add_cables(&Keys::new(table, "a cable"), &default_wire, experiment)?;
        }
        let mut names = HashSet::new();
        for table in keys.tables("channels")? {
            for channel in topology.read_channels(&Keys::new(table, "a channel"))? {
                let name = &channel.port.name;
                if !names.insert(name.clone()) {
                    let message = format!("there are two channels called `{name}`");
                    return Err(table.origin.error(message));
                }
                topology.channels.push(channel);
            }
        }
        Ok(topology)
    }

    fn add_cables(
        &mut self,
        keys: &Keys<'_>,
        default_wire: &Wire,
        experiment: &Experiment,
    ) -> Result<()> {
        let from = keys.required("from")?;
        let to = keys.required("to")?;
        let mut wire = default_wire.with_keys(keys, experiment)?;
        if !keys.flag("noisy")?.unwrap_or(true) {
            wire.bit_error_rate = 0.0;
        }
        keys.finish()?;
        for (from_name, to_name) in pair_up(&from.names("from")?, &to.names("to")?, &to.origin)? {
            let from_node = self.add_node(from_name);
            let to_node = self.add_node(to_name);
            self.graph.add_edge(from_node, to_node, ());
            self.wires.push(wire.clone());
            self.graph.add_edge(to_node, from_node, ());
            self.wires.push(wire.clone());
        }
        Ok(())
    }

    /// The node called `name`, which is added if it is new.
    fn add_node(&mut self, name: String) -> NodeIndex {
        let entry = self.nodes.entry(name);
        *entry.or_insert_with(|| self.graph.add_node(()))
    }

    /// The channels of one table, whose names may be ranges.
    fn read_channels(&self, keys: &Keys<'_>) -> Result<Vec<Channel>> {
        let names = keys.required("name")?.names("name")?;
        let from = keys.required("from")?;
        let to = keys.required("to")?;
        let unnamed_port = discrete_port(keys, "")?.feedthrough([]);
        keys.finish()?;
        let sources = pair_up(&names, &from.names("from")?, &from.origin)?;
        let destinations = pair_up(&names, &to.names("to")?, &to.origin)?;

        let mut channels = Vec::new();
        for ((name, source), (_, destination)) in sources.into_iter().zip(destinations) {
            let first_node = self.find_node(&source, &from.origin)?;
            let last_node = self.find_node(&destination, &to.origin)?;
            let Some(route) = self.route(first_node, last_node) else {
                let message = format!("no cables lead from `{source}` to `{destination}`");
                return Err(to.origin.error(message));
            };
            let mut port = unnamed_port.clone();
            port.name = name;
            channels.push(Channel { port, route });
        }
        Ok(channels)
    }

    fn find_node(&self, name: &str, origin: &Origin) -> Result<NodeIndex> {
        if let Some(&node) = self.nodes.get(name) {
            return Ok(node);
        }
        let mut known: Vec<_> = self.nodes.keys().map(String::as_str).collect();
        known.sort_unstable();
        let hint = crate::names::hint(name, known);
        Err(origin.error(format!("no cable ends at `{name}`{hint}")))
    }

    /// The wires of the route with the fewest hops, of which there must be at least one. Among
    /// equally short routes, the order of the cables decides.
    fn route(&self, from: NodeIndex, to: NodeIndex) -> Option<Vec<usize>> {
        if from == to {
            return None;
        }
        let (_, nodes) = petgraph::algo::astar(&self.graph, from, |node| node == to, |_| 1, |_| 0)?;
        let mut wires = Vec::new();
        for hop in nodes.windows(2) {
            wires.push(self.graph.find_edge(hop[0], hop[1])?.index());
        }
        Some(wires)
    }
}

/// Pairs the names of two lists. A list of one name goes with every name of the other.
fn pair_up(first: &[String], second: &[String], origin: &Origin) -> Result<Vec<(String, String)>> {
    let count = first.len().max(second.len());
    let fits = |names: &[String]| names.len() == 1 || names.len() == count;
    if !fits(first) || !fits(second) {
        return Err(origin.error(format!(
            "cannot pair {} names with {}",
            first.len(),
            second.len()
        )));
    }
    let firsts = first.iter().cloned().cycle();
    let seconds = second.iter().cloned().cycle();
    Ok(firsts.zip(seconds).take(count).collect())
}
