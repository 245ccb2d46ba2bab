//! Says which system a state belongs to, in words that an error can quote.

use std::collections::{BTreeMap, HashSet};
use std::env::consts::{ARCH, OS};
use std::fmt::Write;
use std::path::Path;

use devdess::{Coupling, Experiment, Ports, Value};
use serde::{Deserialize, Serialize};

use crate::checksum::add_file;
use crate::models::Runtime;
use crate::models::builtin::table::Series;
use crate::plan::{FmuModel, ModelKind, PlannedModel, System};
use crate::settings::{Data, Table};

/// The keys of a model that say where its files are, or how long to wait for it. What is in the
/// files of an FMU or a table, and the start values of an FMU, are facts of their own.
const INCIDENTAL_KEYS: [&str; 4] = ["fmu", "input_file", "working_folder", "reply_timeout"];

/// What something is, by the words for that thing.
type Facts = BTreeMap<String, String>;

#[derive(Serialize, Deserialize)]
pub(super) struct Signature {
    /// What decides the past of the run. A system that differs in this is another one.
    ///
    /// Files hold these texts, so their wording must never change, and a new fact must be left out
    /// wherever it has the value that older releases imply.
    system: Facts,
    /// What the snapshot also depends on. A run that differs in this must be replayed.
    layout: Facts,
}

impl Signature {
    /// The signature of a state at `time`, in seconds.
    pub(super) fn of(system: &System, experiment: &Experiment, time: f64) -> Self {
        let ports: Vec<_> = system.models.list.iter().map(PlannedModel::ports).collect();
        Self {
            system: system_facts(system, &ports, time),
            layout: layout_facts(system, &ports, experiment),
        }
    }

    /// Adds the content of the FMUs, which may be built anew between two processes. That takes long,
    /// and runs in one process do without it.
    pub(super) fn with_files(mut self, system: &System) -> Self {
        let mut hasher = crc32fast::Hasher::new();
        let mut seen = HashSet::new();
        for fmu in system.models.list.iter().filter_map(PlannedModel::fmu) {
            if seen.insert(fmu.name()) {
                add_fmu(Path::new(fmu.name()), &mut hasher);
            }
        }
        let sum = hasher.finalize().to_string();
        self.layout.insert("another build of an FMU".into(), sum);
        self
    }

    /// For the signature of a saved state: how the `present` system differs, if it is another.
    pub(super) fn other_system(&self, present: &Self) -> Option<String> {
        let subject = first_difference(&self.system, &present.system)?;
        Some(
            match (self.system.get(subject), present.system.get(subject)) {
                (Some(then), Some(now)) => format!("{subject} was {then}, and here it is {now}"),
                (Some(then), None) => format!("{subject} was {then}, and here there is none"),
                (None, _) => format!("{subject} was not in it"),
            },
        )
    }

    /// For the signature of a saved state: why its snapshot does not fit the `present` run.
    pub(super) fn other_layout(&self, present: &Self) -> Option<String> {
        let subject = first_difference(&self.layout, &present.layout)?;
        Some(format!("the state was saved with {subject}"))
    }
}

/// An unpacked FMU counts by its description and its binaries.
fn add_fmu(path: &Path, hasher: &mut crc32fast::Hasher) {
    if !path.is_dir() {
        return add_file_or_folder(path, hasher);
    }
    add_file_or_folder(&path.join("modelDescription.xml"), hasher);
    add_file_or_folder(&path.join("binaries"), hasher);
}

/// What cannot be read is left out. The sum then differs, which only leads to a replay.
fn add_file_or_folder(path: &Path, hasher: &mut crc32fast::Hasher) {
    if let Ok(entries) = path.read_dir() {
        let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
        paths.sort();
        for path in paths {
            add_file_or_folder(&path, hasher);
        }
    } else {
        add_file(path, hasher);
    }
}

fn first_difference<'a>(one: &'a Facts, other: &'a Facts) -> Option<&'a String> {
    let mut subjects = one.keys().chain(other.keys());
    subjects.find(|subject| one.get(*subject) != other.get(*subject))
}

fn system_facts(system: &System, ports: &[Ports], time: f64) -> Facts {
    let mut facts = Facts::new();
    let start = system.experiment.scale.seconds(system.experiment.start);
    facts.insert("its start time".into(), format!("{} s", Value::Real(start)));

    // A lone FMU is named after its file, which may be renamed.
    let is_bare = system.models.is_bare;
    let qualified = |model: usize, name: &str| {
        if is_bare {
            return format!("`{name}`");
        }
        format!("`{}.{name}`", system.models.list[model].name)
    };
    for (index, model) in system.models.list.iter().enumerate() {
        if model.is_hidden {
            continue;
        }
        let subject = if is_bare {
            "the model".to_owned()
        } else {
            format!("the model `{}`", model.name)
        };
        facts.insert(subject, describe_model(model, &ports[index]));
        if let ModelKind::Fmu(fmu) = &model.kind {
            let variables = &fmu.setup.fmu.description().variables;
            for (variable, value) in fmu.structure.iter().chain(&fmu.setup.start_values) {
                let variable = &variables[*variable];
                if variable.start.as_ref() != Some(value) {
                    let name = qualified(index, &variable.name);
                    facts.insert(format!("the start value of {name}"), value.to_string());
                }
            }
        }
    }

    for coupling in &system.couplings {
        let (sender, output) = coupling.from;
        let (receiver, input) = coupling.to;
        let source = match &system.models.list[sender].kind {
            ModelKind::Table(table) => describe_past(table.series(output), time),
            _ => qualified(sender, &ports[sender].outputs[output].name),
        };
        let input = qualified(receiver, &ports[receiver].inputs[input].name);
        let source = source + &describe_link(coupling, system);
        facts.insert(format!("the source of {input}"), source);
    }
    facts
}

fn describe_model(model: &PlannedModel, ports: &Ports) -> String {
    let mut text = match &model.kind {
        ModelKind::Fmu(fmu) => describe_fmu(fmu),
        // A later release may give a built-in model more ports.
        ModelKind::Atomic(atomic) if atomic.factory.runtime() == Runtime::BuiltIn => {
            format!("a {} {}", atomic.label, describe_keys(&model.keys))
        }
        ModelKind::Atomic(atomic) => {
            let all = ports.inputs.iter().chain(&ports.outputs);
            let names: Vec<_> = all.map(|port| port.name.as_str()).collect();
            let keys = describe_keys(&model.keys);
            format!(
                "a {} {keys} with the ports {}",
                atomic.label,
                names.join(" ")
            )
        }
        _ => "a table".to_owned(),
    };
    if model.time_unit != 1.0 {
        let _ = write!(text, ", in units of {} s", Value::Real(model.time_unit));
    }
    text
}

fn describe_fmu(fmu: &FmuModel) -> String {
    let description = fmu.setup.fmu.description();
    let interface = if fmu.is_co_simulation {
        "co-simulation"
    } else {
        "model exchange"
    };
    format!(
        "the FMU `{}` ({}) as {interface}",
        description.model_name, description.token
    )
}

fn describe_link(coupling: &Coupling, system: &System) -> String {
    let delay = system.experiment.scale.seconds(coupling.delay);
    let mut text = String::new();
    for (key, value, usual) in [
        ("delay", delay, 0.0),
        ("factor", coupling.factor, 1.0),
        ("offset", coupling.offset, 0.0),
    ] {
        if value != usual {
            let _ = write!(text, ", {key} = {}", rounded(value));
        }
    }
    text
}

/// A column of a table up to `time`. What comes later may be changed or added before a run is resumed.
fn describe_past(series: &Series, time: f64) -> String {
    // The first row also holds before its time.
    let rows = series.times.partition_point(|&row| row <= time).max(1);
    let sum = checksum(&rows_as_text(series, rows));
    let mut text = format!("a table with {rows} rows up to the saved time (checksum {sum})");
    if series.port.is_continuous {
        // The last of those rows slopes towards the next, which thereby is part of the past.
        let _ = write!(
            text,
            ", interpolated to {}",
            rounded(interpolate(series, rows - 1, time))
        );
    }
    text
}

/// The value of a column at a `time` that is before the row after `row`.
fn interpolate(series: &Series, row: usize, time: f64) -> f64 {
    let number = |row: usize| series.values[row].as_f64().unwrap_or(0.0);
    let start = series.times[row];
    match series.times.get(row + 1) {
        Some(&end) if time > start => {
            number(row) + (number(row + 1) - number(row)) * (time - start) / (end - start)
        }
        _ => number(row),
    }
}

/// A computed number, such as the factor between two units, without the digits that its rounding decides.
fn rounded(number: f64) -> Value {
    Value::Real(format!("{number:.9e}").parse().unwrap_or(number))
}

fn rows_as_text(series: &Series, count: usize) -> String {
    let mut text = String::new();
    for (&time, value) in series.times.iter().zip(series.values.iter()).take(count) {
        let _ = writeln!(text, "{} {value}", Value::Real(time));
    }
    text
}

fn checksum(text: &str) -> String {
    format!("{:08x}", crc32fast::hash(text.as_bytes()))
}

/// The keys of a model that bear on what it computes.
fn describe_keys(table: &Table) -> String {
    describe_entries(table, &INCIDENTAL_KEYS)
}

/// The keys but for those `left_out`, in the order of the alphabet, with each number in one spelling.
fn describe_entries(table: &Table, left_out: &[&str]) -> String {
    let mut keys = Vec::new();
    for (key, setting) in &table.entries {
        if !left_out.contains(&key.as_str()) {
            keys.push(format!("{key} = {}", describe_setting(setting)));
        }
    }
    keys.sort_unstable();
    format!("{{{}}}", keys.join(", "))
}

fn describe_setting(setting: &crate::Setting) -> String {
    match &setting.data {
        Data::Table(table) => describe_entries(table, &[]),
        Data::List(items) => {
            let items: Vec<_> = items.iter().map(describe_setting).collect();
            format!("[{}]", items.join(", "))
        }
        Data::Path(path) => path.file_name().unwrap_or_default().display().to_string(),
        Data::Value(_) | Data::Word(_) => {
            let value = setting.value("");
            value.map(|value| value.to_string()).unwrap_or_default()
        }
    }
}

/// Each subject completes "the state was saved with".
fn layout_facts(system: &System, ports: &[Ports], experiment: &Experiment) -> Facts {
    let mut order = String::new();
    let mut settings = describe_keys(&system.fmu_keys);
    let mut recorded = system.records_events.to_string();
    let mut tables = String::new();
    for (model, ports) in system.models.list.iter().zip(ports) {
        if !model.is_hidden && !system.models.is_bare {
            order += &model.name;
        }
        for port in ports.inputs.iter().chain(&ports.outputs) {
            let _ = write!(order, " {} {}", port.name, port.is_continuous);
        }
        let _ = write!(recorded, "{:?}", model.recorded());
        match &model.kind {
            ModelKind::Fmu(fmu) => {
                let mut keys = model.keys.clone();
                keys.remove("start_values");
                settings += &describe_keys(&keys);
                for threshold in &fmu.setup.thresholds {
                    let _ = write!(settings, " {threshold}");
                }
            }
            ModelKind::Table(table) => {
                for output in 0..ports.outputs.len() {
                    tables += &checksum(&rows_as_text(table.series(output), usize::MAX));
                }
            }
            _ => {}
        }
    }
    for coupling in &system.couplings {
        let _ = write!(order, " {:?}{:?}", coupling.from, coupling.to);
    }
    let resolution = experiment.scale.resolution();
    let span = format!("{} {}", experiment.stop.ticks(), experiment.span());
    let facts = [
        (
            "another release of mecsyco",
            env!("SOURCE_CHECKSUM").to_owned(),
        ),
        ("another kind of computer", format!("{OS} {ARCH}")),
        ("another time resolution", resolution.to_string()),
        ("another stop time", span),
        ("the models or links in another order", checksum(&order)),
        ("other settings of the solvers", checksum(&settings)),
        ("other variables to record", checksum(&recorded)),
        ("other inputs after its time", checksum(&tables)),
    ];
    Facts::from(facts.map(|(subject, fact)| (subject.to_owned(), fact)))
}
