//! Makes each cluster of a scenario a federate, by the rule of Michel and Siron. Its lookahead is the
//! least delay on the links that leave it, and each of those keeps the rest of its delay.

use std::collections::{BTreeMap, HashSet};

use devdess::{Coupling, Port, Time, Value};
use hla::Encoding;

use super::endpoint::{Endpoint, Role};
use super::gateway::Gateway;
use super::{Federate, Federation, Settings, codec};
use crate::plan::{AtomicNode, Kind, Node, cluster_members};
use crate::scenario::{Keys, Table};
use crate::{Plan, Result, graph};

/// A coupling from one cluster to another. It is an attribute of the sender's one object.
pub(crate) struct Crossing {
    pub(crate) coupling: usize,
    pub(crate) from: usize,
    pub(crate) to: usize,
    /// Named as the attribute.
    pub(crate) port: Port,
    pub(crate) encoding: Encoding,
}

pub(crate) struct Split {
    /// The name, the models and the lookahead of each federate. The name is also that of its class and its object.
    pub(crate) clusters: Vec<(String, Vec<usize>, Time)>,
    pub(crate) crossings: Vec<Crossing>,
    settings: Settings,
}

/// A name that any RTI takes, and that is not in `taken`.
fn identifier(text: &str, taken: &mut HashSet<String>) -> String {
    let mut name = text.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    if !name.starts_with(|letter: char| letter.is_ascii_alphabetic())
        || name.to_lowercase().starts_with("hla")
    {
        name.insert(0, 'm');
    }
    let candidates = std::iter::once(name.clone()).chain((2..).map(|number| format!("{name}_{number}")));
    candidates.into_iter().find(|name| taken.insert(name.to_lowercase())).unwrap_or(name)
}

impl Split {
    /// `table` is the scenario's `[hla]`.
    pub(crate) fn new(plan: &Plan, table: &Table) -> Result<Self> {
        let (keys, scale) = (Keys::new(table, ""), plan.experiment.scale);
        let settings = Settings::read(table, &plan.experiment, true)?;
        let is_allowed =
            |key: &str| ["rti", "federation", "time_type", "lookahead", "timeout"].contains(&key);
        if let Some((key, setting)) = table.entries.iter().find(|(key, _)| !is_allowed(key)) {
            return Err(setting.origin.error(format!(
                "`{key}` is for a scenario that is one federate; add `federate = \"NAME\"` to [hla]"
            )));
        }
        let chosen = settings.lookahead.filter(|_| table.get("lookahead").is_some());
        let (mut clusters, mut names) = (Vec::new(), HashSet::new());
        for (models, largest) in cluster_members(plan) {
            let name = identifier(&plan.nodes[models[0]].name, &mut names);
            if let Some(chosen) = chosen.filter(|&chosen| chosen > largest) {
                let [chosen, largest] = [chosen, largest].map(|time| Value::Real(scale.seconds(time)));
                return Err(keys.origin("lookahead").error(format!(
                    "a lookahead of {chosen} s would change the model's timing: a link that leaves `{name}` has a delay of only {largest} s"
                )));
            }
            // One that sends nothing still regulates, so that the others cannot bury it in updates.
            let idle = scale.nearest(plan.experiment.span() / 100.0).max(Time::TICK);
            clusters.push((
                name,
                models,
                if largest == Time::NEVER { idle } else { chosen.unwrap_or(largest) },
            ));
        }
        let cluster_of =
            graph::membership(&clusters.iter().map(|cluster| cluster.1.clone()).collect::<Vec<_>>());
        let (mut crossings, mut attributes, mut ports) = (Vec::new(), HashSet::new(), BTreeMap::new());
        for (coupling, Coupling { from: (source, output), to: (target, _), .. }) in
            plan.couplings.iter().enumerate()
        {
            let (from, to, node) = (cluster_of[*source], cluster_of[*target], &plan.nodes[*source]);
            if from != to {
                let mut port =
                    ports.entry(source).or_insert_with(|| node.summary().ports.outputs)[*output].clone();
                port.name = identifier(&format!("{}_{}", node.name, port.name), &mut attributes);
                crossings.push(Crossing {
                    coupling,
                    from,
                    to,
                    encoding: codec::encoding(port.value_type),
                    port,
                });
            }
        }
        Ok(Self { clusters, crossings, settings })
    }

    pub(crate) fn has_integer_time(&self) -> bool {
        self.settings.clock.is_integer
    }

    /// Each crossing then goes through a publisher and a subscriber. The coupling between those two
    /// carries only the initial value, since a publisher never runs.
    pub(crate) fn federation(&self, plan: &Plan) -> Federation {
        let federate = |(name, _, lookahead): &(String, _, Time)| Federate {
            name: name.clone(),
            settings: Settings { lookahead: Some(*lookahead), ..self.settings.clone() },
            fom: hla::Fom::default(),
            stop: plan.experiment.stop,
            endpoints: Vec::new(),
        };
        let federate_of =
            graph::membership(&self.clusters.iter().map(|cluster| cluster.1.clone()).collect::<Vec<_>>());
        let mut federation = Federation {
            federates: self.clusters.iter().map(federate).collect(),
            federate_of,
            ..Federation::default()
        };

        // By the federate, and by the one whose object it is about.
        let mut gateways = BTreeMap::<_, Vec<&Crossing>>::new();
        for crossing in &self.crossings {
            [crossing.from, crossing.to]
                .into_iter()
                .for_each(|owner| gateways.entry((owner, crossing.from)).or_default().push(crossing));
        }
        let (mut nodes, mut ends) = (Vec::new(), vec![[(0, 0); 2]; plan.couplings.len()]);
        for ((owner, sender), crossings) in gateways {
            let (model, name) = (plan.nodes.len() + nodes.len(), &self.clusters[sender].0);
            let gateway =
                Gateway::new("gateway", crossings.iter().map(|crossing| crossing.port.clone()).collect());
            federation.federates[owner].endpoints.push(Endpoint {
                model,
                role: if owner == sender { Role::Publisher } else { Role::Subscriber },
                class: name.clone(),
                object: name.clone(),
                attributes: crossings
                    .iter()
                    .map(|crossing| (crossing.port.name.clone(), crossing.encoding))
                    .collect(),
                initial: gateway.initial.clone(),
            });
            federation.federate_of.push(owner);
            crossings.iter().enumerate().for_each(|(port, crossing)| {
                ends[crossing.coupling][usize::from(owner != sender)] = (model, port)
            });
            let kind = Kind::Atomic(AtomicNode::new(Box::new(gateway), "gateway"));
            nodes.push(Node {
                name: name.clone(),
                kind,
                time_unit: 1.0,
                is_hidden: true,
                origin: Default::default(),
            });
        }
        let mut couplings = plan.couplings.clone();
        for crossing in &self.crossings {
            let ([publisher, subscriber], lookahead) =
                (ends[crossing.coupling], self.clusters[crossing.from].2);
            let last = &mut couplings[crossing.coupling];
            let [mut first, mut second] =
                [Coupling::new(last.from, publisher), Coupling::new(publisher, subscriber)];
            (first.delay, second.delay) = (last.delay - lookahead, lookahead);
            (last.from, last.delay) = (subscriber, Time::ZERO);
            couplings.extend([first, second]);
        }
        federation.rewiring = Some((nodes, couplings));
        federation.fill_in_foms();
        federation
    }
}
