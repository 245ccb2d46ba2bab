//! Makes each cluster of a scenario a federate, by the rule of Michel and Siron: its lookahead is the
//! least delay on the links that leave it.

use std::collections::{BTreeMap, HashMap, HashSet};

use devdess::{Port, Ports, Time, Value, ValueType, graph};
use hla::{Encoding, Fom};

use super::endpoint::{Attribute, Endpoint, Input, Role};
use super::time_mapping::TimeType;
use super::{Federate, Federation, HlaSettings, codec};
use crate::Result;
use crate::plan::System;
use crate::settings::{Keys, Table};

/// The keys of `[hla]` that apply to a split. The others describe one federate.
const SPLIT_KEYS: [&str; 5] = ["rti", "federation", "time_type", "lookahead", "timeout"];

/// A cluster of models as a federate.
pub(crate) struct ClusterFederate {
    /// The name of the federate, of its one object, and of that object's class.
    pub(crate) name: String,
    /// In ascending order.
    pub(crate) models: Vec<usize>,
    pub(crate) lookahead: Time,
}

/// A coupling from one cluster to another. It is an attribute of the sender's one object.
pub(crate) struct Crossing {
    pub(crate) coupling: usize,
    /// The cluster that sends.
    pub(crate) from: usize,
    /// The cluster that receives.
    pub(crate) to: usize,
    /// The output, with the name of the attribute and the type that the coupling converts to.
    pub(crate) port: Port,
    pub(crate) encoding: Encoding,
}

pub(crate) struct Split {
    pub(crate) clusters: Vec<ClusterFederate>,
    pub(crate) crossings: Vec<Crossing>,
    /// The cluster of each model.
    cluster_of: Vec<usize>,
    settings: HlaSettings,
}

impl Split {
    /// `table` is the scenario's `[hla]`.
    pub(crate) fn new(system: &System, table: &Table) -> Result<Self> {
        // Integer time counts ticks, so no stamp is rounded.
        let settings = HlaSettings::read(table, &system.experiment, TimeType::Integer)?;
        for (key, setting) in &table.entries {
            if !SPLIT_KEYS.contains(&key.as_str()) {
                return Err(setting.origin.error(format!(
                    "`{key}` is for a scenario that is one federate; add `federate = \"NAME\"` to [hla]"
                )));
            }
        }
        let clusters = cluster_federates(system, table, &settings)?;
        let models: Vec<_> = clusters
            .iter()
            .map(|cluster| cluster.models.clone())
            .collect();
        let cluster_of = graph::membership(&models);
        Ok(Self {
            crossings: crossings(system, &cluster_of),
            clusters,
            cluster_of,
            settings,
        })
    }

    pub(crate) fn has_integer_time(&self) -> bool {
        self.settings.has_integer_time()
    }

    /// The federates that run `system` as it is. Its couplings stay, so an update is stamped with the
    /// whole delay of its link.
    pub(crate) fn federation(&self, system: &System) -> Federation {
        let mut federates = Vec::new();
        for cluster in &self.clusters {
            federates.push(Federate {
                name: cluster.name.clone(),
                settings: HlaSettings {
                    lookahead: Some(cluster.lookahead),
                    ..self.settings.clone()
                },
                fom: Fom::default(),
                stop: system.experiment.stop,
                endpoints: Vec::new(),
                is_cluster: true,
            });
        }

        // For each federate, the attributes that it publishes or subscribes to, by their sender.
        let mut attributes = vec![BTreeMap::<usize, Vec<Attribute>>::new(); federates.len()];
        for crossing in &self.crossings {
            let (model, port) = system.couplings[crossing.coupling].to;
            let attribute = Attribute {
                name: crossing.port.name.clone(),
                encoding: crossing.encoding,
                input: Input { model, port },
                is_held: false,
            };
            for federate in [crossing.from, crossing.to] {
                let of_sender = attributes[federate].entry(crossing.from).or_default();
                of_sender.push(attribute.clone());
            }
        }
        for (federate, by_sender) in attributes.into_iter().enumerate() {
            for (sender, attributes) in by_sender {
                let role = if sender == federate {
                    Role::Publisher
                } else {
                    Role::Subscriber
                };
                let name = &self.clusters[sender].name;
                federates[federate].endpoints.push(Endpoint {
                    role,
                    class: name.clone(),
                    object: name.clone(),
                    attributes,
                    gateway: None,
                    initial_values: Default::default(),
                });
            }
        }

        let mut federation = Federation {
            federates,
            federate_of: self.cluster_of.clone(),
        };
        federation.fill_in_foms();
        federation
    }
}

/// Names each cluster after its first model, and chooses its lookahead.
fn cluster_federates(
    system: &System,
    table: &Table,
    settings: &HlaSettings,
) -> Result<Vec<ClusterFederate>> {
    let scale = system.experiment.scale;
    let chosen = settings.lookahead.filter(|_| table.has("lookahead"));
    let mut names = Identifiers::default();
    let mut federates = Vec::new();
    for cluster in system.clusters() {
        let name = names.make(&system.models.list[cluster.models[0]].name);
        let lookahead = match chosen {
            // A cluster that sends nothing still regulates, so that the others cannot run far ahead and
            // bury it in updates. A hundredth of the run is what they may be ahead.
            _ if cluster.lookahead == Time::NEVER => scale
                .nearest(system.experiment.span() / 100.0)
                .max(Time::TICK),
            Some(chosen) if chosen > cluster.lookahead => {
                let chosen = Value::Real(scale.seconds(chosen));
                let largest = Value::Real(scale.seconds(cluster.lookahead));
                return Err(Keys::new(table, "[hla]").origin("lookahead").error(format!(
                    "a lookahead of {chosen} s would change the model's timing: a link that leaves \
                     `{name}` has a delay of only {largest} s"
                )));
            }
            Some(chosen) => chosen,
            None => cluster.lookahead,
        };
        federates.push(ClusterFederate {
            name,
            models: cluster.models,
            lookahead,
        });
    }
    Ok(federates)
}

fn crossings(system: &System, cluster_of: &[usize]) -> Vec<Crossing> {
    let models = &system.models.list;
    // Listing the ports of a large FMU takes long, so it is done once for each model.
    let mut ports = HashMap::<usize, Ports>::new();
    let mut attribute_names = Identifiers::default();
    let mut crossings = Vec::new();
    for (index, coupling) in system.couplings.iter().enumerate() {
        let (sender, output) = coupling.from;
        let (receiver, input) = coupling.to;
        if cluster_of[sender] == cluster_of[receiver] {
            continue;
        }
        for model in [sender, receiver] {
            ports.entry(model).or_insert_with(|| models[model].ports());
        }
        let mut port = ports[&sender].outputs[output].clone();
        // The coupling has converted the value by the time that it is published.
        if ports[&receiver].inputs[input].value_type == ValueType::Real {
            port.value_type = ValueType::Real;
        }
        port.name = attribute_names.make(&format!("{}_{}", models[sender].name, port.name));
        crossings.push(Crossing {
            coupling: index,
            from: cluster_of[sender],
            to: cluster_of[receiver],
            encoding: codec::encoding(port.value_type),
            port,
        });
    }
    crossings
}

/// Makes names that any RTI takes, and of which no two differ only in case.
#[derive(Default)]
struct Identifiers {
    /// In lower case.
    taken: HashSet<String>,
}

impl Identifiers {
    fn make(&mut self, text: &str) -> String {
        let mut stem = text.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        // The standard keeps the names that start with "HLA" for itself.
        let is_reserved = stem.to_lowercase().starts_with("hla");
        if is_reserved || !stem.starts_with(|letter: char| letter.is_ascii_alphabetic()) {
            stem.insert(0, 'm');
        }
        let mut name = stem.clone();
        let mut number = 1;
        while self.taken.contains(&name.to_lowercase()) {
            number += 1;
            name = format!("{stem}_{number}");
        }
        self.taken.insert(name.to_lowercase());
        name
    }
}
