//! Writes each cluster of a system as the scenario of an HLA federate.
//!
//! A link between two clusters is cut in two. The sender's half ends at a publisher, and has the
//! factor, the offset, and what is left of the delay after the lookahead. The receiver's half begins
//! at a subscriber. Each federate publishes one object, with an attribute for each such link.

use std::collections::{BTreeMap, HashMap};

use devdess::Time;

use super::FOM_FILE;
use super::exporter::Exporter;
use super::toml::ScenarioFile;
use crate::Setting;
use crate::federation::{ClusterFederate, Crossing, Split};
use crate::plan::ResolvedLink;
use crate::settings::{Data, Table};

pub(super) struct FederateWriter<'a> {
    exporter: &'a Exporter<'a>,
    split: &'a Split,
    /// The `[hla]` of the whole scenario.
    hla: &'a Table,
    crossing_of_coupling: HashMap<usize, &'a Crossing>,
}

impl<'a> FederateWriter<'a> {
    pub(super) fn new(exporter: &'a Exporter<'a>, split: &'a Split, hla: &'a Table) -> Self {
        let mut crossing_of_coupling = HashMap::new();
        for crossing in &split.crossings {
            crossing_of_coupling.insert(crossing.coupling, crossing);
        }
        Self {
            exporter,
            split,
            hla,
            crossing_of_coupling,
        }
    }

    fn cluster(&self, federate: usize) -> &ClusterFederate {
        &self.split.clusters[federate]
    }

    /// The name of a federate, which is also that of its class and its object.
    pub(super) fn name_of(&self, federate: usize) -> &str {
        &self.cluster(federate).name
    }

    pub(super) fn scenario_of(&self, federate: usize) -> ScenarioFile {
        let system = self.exporter.system;
        let members = &self.cluster(federate).models;
        let is_included = |model| members.binary_search(&model).is_ok();
        let mut file = self.exporter.scenario_of(is_included);
        file.top
            .set("hla", Data::Table(self.hla_keys(federate)).into());

        // By the federate whose object they belong to.
        let mut attributes: BTreeMap<usize, Vec<(String, Setting)>> = BTreeMap::new();
        for link in &system.links {
            let Some(crossing) = self.crossing_of_coupling.get(&link.coupling) else {
                let (receiver, _) = system.couplings[link.coupling].to;
                if is_included(receiver) {
                    file.links.push(self.exporter.link(link));
                }
                continue;
            };
            let mut attribute = vec![("continuous", crossing.port.is_continuous)];
            if crossing.from == federate {
                file.links.push(self.half_of_sender(link, crossing));
                // The sender cannot see the receiver, and must be told that it takes no slopes.
                if system.is_held[link.coupling] {
                    attribute.push(("held", true));
                }
            } else if crossing.to == federate {
                file.links.push(self.half_of_receiver(link, crossing));
            } else {
                continue;
            }
            let of_object = attributes.entry(crossing.from).or_default();
            of_object.push((crossing.port.name.clone(), Setting::table(attribute)));
        }

        for (owner, attributes) in attributes {
            let role = if owner == federate {
                "publish"
            } else {
                "subscribe"
            };
            let mut keys = Table::default();
            keys.set(role, self.name_of(owner).into());
            keys.set("object", self.name_of(owner).into());
            keys.set("attributes", Setting::table(attributes));
            file.models.push((self.gateway_name(federate, owner), keys));
        }
        file
    }

    fn hla_keys(&self, federate: usize) -> Table {
        let mut keys = Table::default();
        keys.set("federate", self.name_of(federate).into());
        keys.set("fom", FOM_FILE.into());
        keys.merge(self.hla.clone());
        keys.set("lookahead", self.seconds(self.cluster(federate).lookahead));
        let time_type = if self.split.has_integer_time() {
            "integer"
        } else {
            "float"
        };
        keys.set("time_type", time_type.into());
        let all = 0..self.split.clusters.len();
        let names: Vec<&str> = all.map(|federate| self.name_of(federate)).collect();
        keys.set("federates", names.into());
        keys.set("exchange_initial_values", true.into());
        keys
    }

    /// The name of the model in `federate` that publishes, or subscribes to, the object of `owner`.
    fn gateway_name(&self, federate: usize, owner: usize) -> String {
        let prefix = if owner == federate {
            "hla_from"
        } else {
            "hla_of"
        };
        format!("{prefix}_{}", self.name_of(owner))
    }

    /// The port in `federate` that stands for `crossing`, as `model.variable`.
    fn gateway_port(&self, federate: usize, crossing: &Crossing) -> Setting {
        let gateway = self.gateway_name(federate, crossing.from);
        format!("{gateway}.{}", crossing.port.name).into()
    }

    fn half_of_sender(&self, link: &ResolvedLink, crossing: &Crossing) -> Table {
        let mut keys = self.exporter.link(link);
        keys.set("to", self.gateway_port(crossing.from, crossing));
        keys.remove("aggregate");
        keys.remove("replace");
        // The publisher adds the lookahead to the time of each update.
        let whole_delay = self.exporter.system.couplings[link.coupling].delay;
        let rest = whole_delay - self.cluster(crossing.from).lookahead;
        keys.set("delay", self.seconds(rest));
        keys
    }

    fn half_of_receiver(&self, link: &ResolvedLink, crossing: &Crossing) -> Table {
        let mut keys = self.exporter.link(link);
        keys.set("from", self.gateway_port(crossing.to, crossing));
        keys.remove("delay");
        keys.remove("factor");
        keys.remove("offset");
        keys
    }

    fn seconds(&self, time: Time) -> Setting {
        self.exporter.system.experiment.scale.seconds(time).into()
    }
}
