//! Writes a plan out as scenario files: whole, or one for each federate.

mod bundle;
mod toml;

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use bundle::Bundle;
use devdess::{Time, ValueType};

use crate::federation::{self, ClusterFederate, Crossing, Federation, Split};
use crate::import::Flat;
use crate::models::builtin::Aggregate;
use crate::models::external::AskHere;
use crate::plan::{ModelKind, PlannedModel, ResolvedLink, System};
use crate::scenario::TopLevel;
use crate::settings::{Data, Table};
use crate::{Error, Result, Scenario, Setting};

/// The keys of a model, with the start values from further out among them.
fn keys_of(model: &PlannedModel) -> Table {
    let mut keys = model.keys.clone();
    if let ModelKind::Fmu(fmu) = &model.kind
        && !fmu.start_values.is_empty()
    {
        keys.remove("start_values");
        keys.set("start_values", Setting::table(fmu.start_values.clone()));
    }
    keys
}

/// Checks a scenario that is to be written out.
fn check(scenario: &Scenario) -> Result<(System, Option<Federation>)> {
    TopLevel::read(&scenario.settings)?;
    federation::plan(scenario, Flat::of(scenario)?, &mut AskHere)
}

fn table<const N: usize>(entries: [(&str, Setting); N]) -> Table {
    Table {
        entries: entries
            .into_iter()
            .map(|(key, setting)| (key.to_owned(), setting))
            .collect(),
        ..Table::default()
    }
}

/// Some models of a plan, as a scenario.
struct Part {
    top: Table,
    models: Vec<(String, Table)>,
    links: Vec<Table>,
}

struct Exporter {
    plan: System,
    /// The keys of each model that the user added.
    models: Vec<Table>,
    bundle: Bundle,
}

impl Exporter {
    fn new(scenario: Scenario, folder: &Path) -> Result<Self> {
        let (plan, _) = check(&scenario)?;
        let models: Vec<_> = plan.models.list[..plan.models.visible_count()]
            .iter()
            .map(keys_of)
            .collect();
        let is_plain = |keys: &Table| {
            ["fmu", "builtin", "command"]
                .iter()
                .any(|kind| keys.has(kind))
        };
        if !models.iter().all(is_plain) {
            return Err(Error::bad_input(
                "a scenario with publishers, subscribers or custom models cannot be written out",
            ));
        }
        Ok(Self {
            plan,
            models,
            bundle: Bundle::new(folder),
        })
    }

    /// The models for which `is_in` holds, without their links.
    fn part(&mut self, is_in: impl Fn(usize) -> bool) -> Result<Part> {
        let plan = &self.plan;
        let mut top = table([
            ("description", plan.description.as_str().into()),
            ("start_time", plan.span().start.into()),
            ("stop_time", plan.span().end.into()),
            ("time_resolution", plan.experiment.scale.resolution().into()),
        ]);
        let conditions: Vec<_> = plan
            .conditions
            .iter()
            .filter(|condition| is_in(condition.model))
            .map(|condition| condition.setting.clone())
            .collect();
        top.entries
            .extend((!conditions.is_empty()).then(|| ("when".into(), conditions.into())));
        // The scenario's own input file is the last of the hidden tables.
        let input = plan
            .models
            .list
            .iter()
            .rposition(|node| node.is_hidden && matches!(node.kind, ModelKind::Table(_)));
        top.entries.extend(
            plan.top_keys
                .get("input_file")
                .filter(|_| input.is_some_and(&is_in))
                .map(|file| ("input_file".into(), file.clone())),
        );
        let columns = plan
            .columns
            .iter()
            .zip(&plan.column_models)
            .filter(|(_, model)| is_in(**model));
        let variables: Vec<_> = columns.map(|(column, _)| column.name.as_str()).collect();
        let record = [
            ("output_interval", plan.output_interval.into()),
            ("record_events", plan.records_events.into()),
            ("variables", variables.into()),
        ];
        top.set("record", Data::Table(table(record)).into());
        self.bundle.adopt(&mut top)?;

        let own = self
            .models
            .iter()
            .enumerate()
            .filter(|(model, _)| is_in(*model));
        let mut models: Vec<_> = own
            .map(|(model, table)| (plan.models.list[model].name.clone(), table.clone()))
            .collect();
        models
            .iter_mut()
            .try_for_each(|(_, table)| self.bundle.adopt(table))?;
        Ok(Part {
            top,
            models,
            links: Vec::new(),
        })
    }

    /// A link with the conversion of its units spelt out.
    fn link(&self, link: &ResolvedLink) -> Table {
        let (coupling, summary) = (&self.plan.couplings[link.coupling], &link.summary);
        let delay = Some(summary.delay).filter(|&delay| delay > 0.0);
        let [from, to] =
            [&summary.from, &summary.to].map(|(model, port)| format!("{model}.{port}"));
        let mut table = table([("from", from.into()), ("to", to.into())]);
        let port = |(model, port): (usize, usize), is_input: bool| {
            let ports = self.plan.models.list[model].ports();
            if is_input {
                ports.inputs
            } else {
                ports.outputs
            }
            .swap_remove(port)
        };
        let (output, input) = (port(coupling.from, false), port(coupling.to, true));
        let is_truth_as_number =
            (output.value_type, input.value_type) == (ValueType::Boolean, ValueType::Real);
        let aggregate = Aggregate::NAMES
            .iter()
            .find(|(_, aggregate)| Some(*aggregate) == link.aggregate);
        let has_table = self
            .models
            .get(coupling.to.0)
            .is_some_and(|model| model.get("input_file").is_some());
        let optional = [
            ("delay", delay.map(Setting::from)),
            (
                "factor",
                (coupling.factor != 1.0 || is_truth_as_number).then(|| coupling.factor.into()),
            ),
            (
                "offset",
                (coupling.offset != 0.0).then(|| coupling.offset.into()),
            ),
            (
                "convert_units",
                (output.unit.is_some() && (input.unit.is_some() || aggregate.is_some()))
                    .then(|| false.into()),
            ),
            ("aggregate", aggregate.map(|(name, _)| (*name).into())),
            (
                "replace",
                (has_table && aggregate.is_none()).then(|| true.into()),
            ),
        ];
        table.entries.extend(
            optional
                .into_iter()
                .filter_map(|(key, setting)| Some((key.to_owned(), setting?))),
        );
        table
    }

    fn split(&self) -> Result<Split> {
        Split::new(
            &self.plan,
            &self
                .plan
                .top_keys
                .get("hla")
                .map(|table| table.as_table("hla").cloned())
                .transpose()?
                .unwrap_or_default(),
        )
    }

    fn federate(&mut self, split: &Split, index: usize) -> Result<Part> {
        let ClusterFederate {
            name,
            models: members,
            lookahead,
        } = &split.clusters[index];
        let mut part = self.part(|model| members.binary_search(&model).is_ok())?;
        let seconds = |time: Time| Setting::from(self.plan.experiment.scale.seconds(time));
        let mut hla = table([
            ("federate", name.as_str().into()),
            ("fom", "fom.xml".into()),
        ]);
        self.plan
            .top_keys
            .get("hla")
            .iter()
            .flat_map(|given| given.as_table("hla"))
            .for_each(|given| hla.merge(given.clone()));
        hla.merge(table([
            ("lookahead", seconds(*lookahead)),
            (
                "time_type",
                if split.has_integer_time() {
                    "integer"
                } else {
                    "float"
                }
                .into(),
            ),
            (
                "federates",
                split
                    .clusters
                    .iter()
                    .map(|cluster| cluster.name.as_str())
                    .collect::<Vec<_>>()
                    .into(),
            ),
            ("exchange_initial_values", true.into()),
        ]));
        part.top.set("hla", Data::Table(hla).into());

        let gateway = |sender: usize| {
            format!(
                "{}_{}",
                if sender == index {
                    "hla_from"
                } else {
                    "hla_of"
                },
                split.clusters[sender].name
            )
        };
        let mut attributes = BTreeMap::<_, Vec<_>>::new();
        let crossings: HashMap<_, _> = split
            .crossings
            .iter()
            .map(|crossing| (crossing.coupling, crossing))
            .collect();
        for link in &self.plan.links {
            let coupling = &self.plan.couplings[link.coupling];
            let Some(Crossing { from, to, port, .. }) = crossings.get(&link.coupling) else {
                part.links.extend(
                    members
                        .binary_search(&coupling.to.0)
                        .is_ok()
                        .then(|| self.link(link)),
                );
                continue;
            };
            let end = format!("{}.{}", gateway(*from), port.name);
            let mut half = self.link(link);
            let (end_key, other_keys) = match (*from == index, *to == index) {
                (true, _) => ("to", &["aggregate", "replace"][..]),
                (_, true) => ("from", &["delay", "factor", "offset"][..]),
                _ => continue,
            };
            half.set(end_key, end.into());
            half.entries
                .retain(|(key, _)| !other_keys.contains(&key.as_str()));
            if *from == index {
                half.set("delay", seconds(coupling.delay - *lookahead));
            }
            part.links.push(half);
            let held =
                (*from == index && self.plan.is_held[link.coupling]).then_some(("held", true));
            let keys = Setting::table([("continuous", port.is_continuous)].into_iter().chain(held));
            attributes
                .entry(*from)
                .or_default()
                .push((port.name.clone(), keys));
        }
        for (sender, attributes) in attributes {
            let (role, class) = (
                if sender == index {
                    "publish"
                } else {
                    "subscribe"
                },
                split.clusters[sender].name.as_str(),
            );
            part.models.push((
                gateway(sender),
                table([
                    (role, class.into()),
                    ("object", class.into()),
                    ("attributes", Setting::table(attributes)),
                ]),
            ));
        }
        Ok(part)
    }

    fn add(&mut self, name: String, part: &Part) {
        self.bundle
            .add(name, toml::scenario(&part.top, &part.models, &part.links));
    }
}

fn folder_and_name(path: &Path) -> (&Path, String) {
    (
        path.parent().unwrap_or(Path::new("")),
        path.file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned(),
    )
}

/// Each of these checks the scenario, changes no file that exists, and returns the files that it wrote.
/// FMUs and tables are copied to a folder `resources` beside the scenarios.
impl Scenario {
    /// Writes it as one TOML file, with its copies, sub-scenarios and ranges written out.
    pub fn write(self, path: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let (folder, name) = folder_and_name(path.as_ref());
        let mut exporter = Exporter::new(self, folder)?;
        let mut part = exporter.part(|_| true)?;
        part.links
            .extend(exporter.plan.links.iter().map(|link| exporter.link(link)));
        exporter.add(name, &part);
        exporter.bundle.write()
    }

    /// Writes each of its clusters as an HLA federate, and their FOM. Together they give its results.
    pub fn write_federates(self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let mut exporter = Exporter::new(self, folder.as_ref())?;
        let split = exporter.split()?;
        for (index, cluster) in split.clusters.iter().enumerate() {
            let part = exporter.federate(&split, index)?;
            exporter.add(format!("{}.toml", cluster.name), &part);
        }
        exporter.bundle.add(
            "fom.xml".into(),
            split.federation(&exporter.plan).generated_fom().to_xml(),
        );
        exporter.bundle.write()
    }

    /// Writes an IEEE 1516-2010 FOM with what its federates, or else its clusters, exchange.
    pub fn write_fom(self, path: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let (folder, name) = folder_and_name(path.as_ref());
        let (plan, federation) = check(&self)?;
        let federation = federation.map_or_else(
            || Ok::<_, Error>(Split::new(&plan, &Table::default())?.federation(&plan)),
            Ok,
        )?;
        let mut bundle = Bundle::new(folder);
        bundle.add(name, federation.generated_fom().to_xml());
        bundle.write()
    }
}
