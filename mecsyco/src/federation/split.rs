//! Makes each cluster of a scenario a federate, by the rule of Michel and Siron. Its lookahead is the
//! least delay on the links that leave it.

use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

use devdess::{Coupling, Port, Time, Value, ValueType, graph};
use hla::Encoding;

use super::endpoint::{Endpoint, Role};
use super::{Federate, Federation, Settings, codec};
use crate::Result;
use crate::plan::System;
use crate::settings::{Keys, Table};

/// A coupling from one cluster to another. It is an attribute of the sender's one object.
pub(crate) struct Crossing {
    pub(crate) coupling: usize,
    pub(crate) from: usize,
    pub(crate) to: usize,
    /// Named as the attribute, and in the type that the coupling converts to.
    pub(crate) port: Port,
    pub(crate) encoding: Encoding,
}

/// A cluster of models as a federate.
pub(crate) struct ClusterFederate {
    /// The name of the federate, of its one object, and of that object's class.
    pub(crate) name: String,
    /// In ascending order.
    pub(crate) models: Vec<usize>,
    pub(crate) lookahead: Time,
}

pub(crate) struct Split {
    pub(crate) clusters: Vec<ClusterFederate>,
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
    let candidates =
        std::iter::once(name.clone()).chain((2..).map(|number| format!("{name}_{number}")));
    candidates
        .into_iter()
        .find(|name| taken.insert(name.to_lowercase()))
        .unwrap_or(name)
}

impl Split {
    /// `table` is the scenario's `[hla]`.
    pub(crate) fn new(plan: &System, table: &Table) -> Result<Self> {
        let (keys, scale) = (Keys::new(table, ""), plan.experiment.scale);
        let settings = Settings::read(table, &plan.experiment, true)?;
        let is_allowed =
            |key: &str| ["rti", "federation", "time_type", "lookahead", "timeout"].contains(&key);
        if let Some((key, setting)) = table.entries.iter().find(|(key, _)| !is_allowed(key)) {
            return Err(setting.origin.error(format!(
                "`{key}` is for a scenario that is one federate; add `federate = \"NAME\"` to [hla]"
            )));
        }
        let chosen = settings
            .lookahead
            .filter(|_| table.get("lookahead").is_some());
        let (mut clusters, mut names) = (Vec::new(), HashSet::new());
        for cluster in plan.clusters() {
            let models = cluster.models;
            let largest = cluster.lookahead;
            let name = identifier(&plan.models.list[models[0]].name, &mut names);
            if let Some(chosen) = chosen.filter(|&chosen| chosen > largest) {
                let [chosen, largest] =
                    [chosen, largest].map(|time| Value::Real(scale.seconds(time)));
                return Err(keys.origin("lookahead").error(format!(
                    "a lookahead of {chosen} s would change the model's timing: a link that leaves `{name}` has a delay of only {largest} s"
                )));
            }
            // One that sends nothing still regulates, so that the others cannot bury it in updates.
            let idle = scale
                .nearest(plan.experiment.span() / 100.0)
                .max(Time::TICK);
            clusters.push(ClusterFederate {
                name,
                models,
                lookahead: if largest == Time::NEVER {
                    idle
                } else {
                    chosen.unwrap_or(largest)
                },
            });
        }
        let cluster_of = graph::membership(
            &clusters
                .iter()
                .map(|cluster| cluster.models.clone())
                .collect::<Vec<_>>(),
        );
        let (mut crossings, mut attributes, mut ports) =
            (Vec::new(), HashSet::new(), BTreeMap::new());
        for (
            coupling,
            Coupling {
                from: (source, output),
                to: (target, input),
                ..
            },
        ) in plan.couplings.iter().enumerate()
        {
            let (from, to, node) = (
                cluster_of[*source],
                cluster_of[*target],
                &plan.models.list[*source],
            );
            if from != to {
                let mut ports_of = |model: usize| {
                    ports
                        .entry(model)
                        .or_insert_with(|| Rc::new(plan.models.list[model].ports()))
                        .clone()
                };
                let mut port = ports_of(*source).outputs[*output].clone();
                if ports_of(*target).inputs[*input].value_type == ValueType::Real {
                    port.value_type = ValueType::Real;
                }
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
        Ok(Self {
            clusters,
            crossings,
            settings,
        })
    }

    pub(crate) fn has_integer_time(&self) -> bool {
        self.settings.clock.is_integer
    }

    /// The couplings stay as they are, so an update is stamped with the whole delay of its link.
    pub(crate) fn federation(&self, plan: &System) -> Federation {
        let federate = |cluster: &ClusterFederate| Federate {
            name: cluster.name.clone(),
            settings: Settings {
                lookahead: Some(cluster.lookahead),
                ..self.settings.clone()
            },
            fom: hla::Fom::default(),
            stop: plan.experiment.stop,
            endpoints: Vec::new(),
            is_cluster: true,
        };
        let federate_of = graph::membership(
            &self
                .clusters
                .iter()
                .map(|cluster| cluster.models.clone())
                .collect::<Vec<_>>(),
        );
        let mut federation = Federation {
            federates: self.clusters.iter().map(federate).collect(),
            federate_of,
            ..Federation::default()
        };

        // By the federate, and by the one whose object it is about.
        let mut objects = BTreeMap::<_, Vec<&Crossing>>::new();
        for crossing in &self.crossings {
            [crossing.from, crossing.to].into_iter().for_each(|owner| {
                objects
                    .entry((owner, crossing.from))
                    .or_default()
                    .push(crossing)
            });
        }
        for ((owner, sender), crossings) in objects {
            let name = &self.clusters[sender].name;
            federation.federates[owner].endpoints.push(Endpoint {
                held: Vec::new(),
                inputs: crossings
                    .iter()
                    .map(|crossing| plan.couplings[crossing.coupling].to)
                    .collect(),
                role: if owner == sender {
                    Role::Publisher
                } else {
                    Role::Subscriber
                },
                class: name.clone(),
                object: name.clone(),
                attributes: crossings
                    .iter()
                    .map(|crossing| (crossing.port.name.clone(), crossing.encoding))
                    .collect(),
                gateway: None,
                initial: Default::default(),
            });
        }
        federation.fill_in_foms();
        federation
    }
}
