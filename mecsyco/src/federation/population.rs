//! One instance of a template for each object of a class that turns up during the run (Come, section 5).
//!
//! An object gets its instance at the time of its first update, and those of one time in the order of
//! their names. When the RTI happens to tell of it plays no part.

use std::collections::BTreeMap;
use std::sync::Arc;

use devdess::{
    Atomic, Context, Coordinator, Envelope, Error, EventKind, Experiment, Instant, Note, Outputs,
    Port, Ports, Result, Signal, Statistics, Time, Value, ValueType,
};

use crate::engine::RunSetup;
use crate::import::Flat;
use crate::models::builtin::gateway::Gateway;
use crate::models::external::AskHere;
use crate::models::{ModelFactory, Runtime};
use crate::plan::System;
use crate::settings::Keys;
use crate::sync::lock;
use crate::{Link, Model, RunOptions, Scenario};

const MAX_OBJECTS: usize = 100_000;
/// The name by which a template knows its object.
const OBJECT: &str = "object";

struct Instance {
    /// In the order of their creation, from 0.
    number: usize,
    coordinator: Coordinator,
    names: Vec<String>,
    /// The index of the model that stands for the object.
    object: usize,
    /// It has done nothing from this instant on.
    free_from: Instant,
    /// The latest signal of each result, and its time.
    latest: Vec<(Time, Signal)>,
}

/// What each object of a class gets an instance of.
#[derive(Clone)]
pub(super) struct Template {
    scenario: Scenario,
    /// The attributes, and then the name.
    object_ports: Vec<Port>,
    /// The variables that the template records.
    results: Vec<Port>,
    /// The instances whose results are outputs of their own.
    linkable: usize,
    experiment: Experiment,
}

struct Population {
    template: Template,
    options: RunOptions,
    instances: BTreeMap<Arc<str>, Instance>,
    /// The object, the attribute and the signal of each update that waits.
    updates: Vec<(Arc<str>, usize, Signal)>,
    next: Time,
    ready: Outputs,
}

/// Makes a signal one for the only input of a population.
pub(super) fn address(signal: &mut Signal, object: &str, attribute: usize) {
    signal.value = Value::Array(
        [
            object.into(),
            Value::Integer(attribute as i64),
            signal.value.clone(),
        ]
        .into(),
    );
}

impl ModelFactory for Template {
    fn interface(&self) -> crate::Result<(Ports, f64)> {
        let population = self.build(&RunOptions::default())?;
        Ok((population.ports(), population.least_delay()))
    }

    fn runtime(&self) -> Runtime {
        Runtime::Foreign
    }

    fn build(&self, options: &RunOptions) -> crate::Result<Box<dyn Atomic>> {
        Ok(Box::new(Population {
            template: self.clone(),
            options: options.clone(),
            instances: BTreeMap::new(),
            updates: Vec::new(),
            next: self.experiment.start,
            ready: Outputs::default(),
        }))
    }
}

fn plan(scenario: &Scenario) -> crate::Result<System> {
    let (system, _) = super::plan(scenario, Flat::of(scenario)?, &mut AskHere)?;
    Ok(system)
}

impl Template {
    pub(super) fn read(
        keys: &Keys<'_>,
        attributes: &Gateway,
        experiment: &Experiment,
        refuses_programs: bool,
    ) -> crate::Result<Self> {
        let mut object_ports = attributes.ports().inputs;
        if object_ports.iter().any(|port| port.name == "name") {
            return Err(keys.origin("attributes").error(
                "an attribute of a template cannot be called `name`, which is the object's",
            ));
        }
        object_ports.push(Port::discrete("name", ValueType::String));
        let path = keys.required("template")?.path("template")?;
        let linkable = keys.count("instances", 10_000)?.unwrap_or(0);
        let mut scenario =
            Scenario::open(path).map_err(|error| keys.origin("template").wrap(error))?;
        scenario.refuses_programs = refuses_programs;
        scenario.is_template = true;
        let mut population = Self {
            scenario,
            linkable,
            experiment: *experiment,
            results: Vec::new(),
            object_ports,
        };
        let port = |column: &crate::Column| {
            let mut port = Port::discrete(&column.name, column.value_type);
            (port.unit, port.is_continuous) = (
                (!column.unit.is_empty()).then(|| column.unit.as_str().into()),
                column.is_continuous,
            );
            port.feedthrough([])
        };
        population.results = plan(&population.scenario(experiment.start, &[]))?
            .columns
            .iter()
            .filter(|column| column.dimensions.is_empty())
            .map(port)
            .collect();
        Ok(population)
    }

    /// The template, for an object that turns up at `start` with these values.
    fn scenario(&self, start: Time, values: &[(usize, Value)]) -> Scenario {
        let (mut scenario, scale) = (self.scenario.clone(), self.experiment.scale);
        let mut object = Gateway::new("object", self.object_ports.clone());
        values
            .iter()
            .for_each(|(port, value)| object.initial[*port] = Some(value.clone()));
        scenario
            .add(OBJECT, Model::custom(object))
            .set("time_resolution", scale.resolution());
        scenario
            .set("start_time", scale.seconds(start))
            .set("stop_time", scale.seconds(self.experiment.stop));
        scenario
    }
}

impl Population {
    fn instantiate(&self, name: &Arc<str>, time: Time) -> crate::Result<Instance> {
        let own = self
            .updates
            .iter()
            .filter(|update| update.0 == *name)
            .map(|(_, port, signal)| (*port, signal.value.clone()));
        let values: Vec<_> = own
            .chain([(
                self.template.object_ports.len() - 1,
                Value::String(Arc::clone(name)),
            )])
            .collect();
        let mut scenario = self.template.scenario(time, &values);
        // Like a publisher, it never runs, so what it is sent comes out of the coordinator.
        let mut sink = Gateway::new("results", self.template.results.clone());
        let initial = sink.share_initial_values();
        scenario
            .add("template results", Model::custom(sink))
            .record(Vec::<String>::new());
        self.template.results.iter().for_each(|port| {
            _ = scenario.link(Link::new(
                &port.name,
                &format!("template results.{}", port.name),
            ))
        });

        let mut setup = RunSetup::new(Arc::new(plan(&scenario)?), &self.options);
        let names: Vec<_> = setup
            .system
            .models
            .list
            .iter()
            .map(|model| model.name.clone())
            .collect();
        let experiment = &self.template.experiment;
        setup.experiment = Experiment::new(experiment.scale, time, experiment.stop);
        let mut whole = setup.coordinator()?;
        whole.initialize()?;
        let parts: Vec<_> = names
            .iter()
            .map(|name| usize::from(name == "template results"))
            .collect();
        let first = |(port, value): (&Port, &Option<Value>)| {
            (
                time,
                Signal::discrete(value.clone().unwrap_or(port.value_type.zero())),
            )
        };
        let latest = self
            .template
            .results
            .iter()
            .zip(&*lock(&initial))
            .map(first)
            .collect();
        Ok(Instance {
            number: self.instances.len(),
            coordinator: whole.split(&parts).swap_remove(0),
            object: names.iter().position(|name| name == OBJECT).unwrap_or(0),
            free_from: Instant::at(time),
            names,
            latest,
        })
    }

    fn is_summed(port: &Port) -> bool {
        !matches!(port.value_type, ValueType::String | ValueType::Binary)
    }

    /// The results that `all` has. A text cannot follow a slope, so these are the discrete ones.
    fn listed(results: &[Port]) -> impl Iterator<Item = &Port> {
        results.iter().filter(|port| !port.is_continuous)
    }

    /// The first output of the instance with this number. The sums follow the last that is linkable.
    fn first_output(&self, number: usize) -> usize {
        1 + Self::listed(&self.template.results).count() + self.template.results.len() * number
    }

    /// Sends the text and the sum of one result over all instances.
    fn summarize(&mut self, result: usize, time: Time) {
        let now = |instance: &Instance| {
            let (since, signal) = &instance.latest[result];
            (
                signal.value_after(self.template.experiment.scale.seconds(time - *since)),
                signal.slope,
            )
        };
        let all: Vec<_> = self.instances.values().map(now).collect();
        if !self.template.results[result].is_continuous {
            let words: Vec<_> = all.iter().map(|(value, _)| value.to_string()).collect();
            self.ready.send(
                1 + Self::listed(&self.template.results[..result]).count(),
                Signal::discrete(words.join(" ").as_str()),
            );
        }
        if Self::is_summed(&self.template.results[result]) {
            let (sum, slope) = all.iter().fold((0.0, 0.0), |sum, (value, slope)| {
                (sum.0 + value.as_f64().unwrap_or(0.0), sum.1 + slope)
            });
            let place = self.template.results[..result]
                .iter()
                .filter(|port| Self::is_summed(port))
                .count();
            self.ready.send(
                self.first_output(self.template.linkable) + place,
                Signal::continuous(sum, slope).jump(true),
            );
        }
    }
}

impl Instance {
    /// Runs through `time`, and returns the results that have changed.
    fn run(&mut self, object: &str, time: Time, context: &mut Context) -> Result<Vec<usize>> {
        let mut changed = Vec::new();
        while self.coordinator.next_instant().time <= time {
            let instant = self.coordinator.next_instant();
            self.free_from = Instant {
                microstep: instant.microstep + 1,
                ..instant
            };
            self.coordinator.step(Instant::after(time))?;
        }
        for notice in self.coordinator.take_notices() {
            let subject = format!("{object}: {}", self.names[notice.model]);
            match notice.note {
                Note::Event(kind, detail) => {
                    context.log_event(kind, format!("{subject}: {detail}"))
                }
                Note::Warning(message) => context.warn(format!("{subject}: {message}")),
                Note::End(time) => context.end_run(time),
                _ => {}
            }
        }
        for envelope in self.coordinator.take_outgoing() {
            changed.push(envelope.port);
            self.latest[envelope.port] = (time, envelope.signal);
        }
        Ok(changed)
    }
}

impl Atomic for Population {
    fn ports(&self) -> Ports {
        let named = |group: &str, port: &Port| format!("{group}.{}", port.name);
        let mut outputs = vec![Port::discrete("count", ValueType::Integer)];
        outputs.extend(
            Self::listed(&self.template.results)
                .map(|port| Port::discrete(named("all", port), ValueType::String)),
        );
        for number in 1..=self.template.linkable {
            outputs.extend(self.template.results.iter().map(|port| {
                let mut own = port.clone();
                own.name = named(&number.to_string(), port);
                own
            }));
        }
        outputs.extend(
            self.template
                .results
                .iter()
                .filter(|port| Self::is_summed(port))
                .map(|port| Port::continuous(named("sum", port))),
        );
        Ports {
            inputs: vec![Port::discrete("updates", ValueType::Binary)],
            outputs: outputs
                .into_iter()
                .map(|port| port.feedthrough([]))
                .collect(),
        }
    }

    fn init(&mut self, _: &Experiment) -> Result<()> {
        self.next = Time::NEVER;
        Ok(())
    }

    fn next_internal_event_time(&self) -> Time {
        self.next
    }

    fn process_external_event(&mut self, time: Time, _: usize, mut signal: Signal) -> Result<()> {
        if let [Value::String(object), Value::Integer(attribute), value] =
            signal.value.clone().elements()
        {
            signal.value = value.clone();
            self.updates
                .push((Arc::clone(object), *attribute as usize, signal));
            self.next = time;
        }
        Ok(())
    }

    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        let known = self.instances.len();
        self.updates.sort_by(|a, b| a.0.cmp(&b.0));
        for name in self.updates.iter().map(|update| &update.0) {
            if self.instances.len() >= MAX_OBJECTS {
                return Err(Error::new(format!(
                    "there are {MAX_OBJECTS} objects, which is the limit"
                )));
            }
            if !self.instances.contains_key(name) {
                let instance = self
                    .instantiate(name, time)
                    .map_err(|error| Error::new(format!("for the object `{name}`, {error}")))?;
                context.log_event(
                    EventKind::Input,
                    format!("{name} is instance {}", instance.number + 1),
                );
                self.instances.insert(Arc::clone(name), instance);
            }
        }
        for (name, port, signal) in self.updates.drain(..) {
            if let Some(instance) = self.instances.get_mut(&name) {
                instance.coordinator.post(Envelope::new(
                    instance.object,
                    port,
                    instance.free_from.max(Instant::at(time)),
                    signal,
                ));
            }
        }
        let (mut has_changed, first) = (
            vec![false; self.template.results.len()],
            self.first_output(0),
        );
        for (name, instance) in &mut self.instances {
            let changed = instance
                .run(name, time, context)
                .map_err(|error| Error::new(format!("for the object `{name}`, {error}")))?;
            for result in (0..has_changed.len())
                .filter(|result| instance.number >= known || changed.contains(result))
                .collect::<Vec<_>>()
            {
                has_changed[result] = true;
                if instance.number < self.template.linkable {
                    self.ready.send(
                        first + self.template.results.len() * instance.number + result,
                        instance.latest[result].1.clone(),
                    );
                }
            }
        }
        if self.instances.len() > known {
            self.ready
                .send(0, Signal::discrete(self.instances.len() as i64));
        }
        (0..has_changed.len())
            .filter(|&result| has_changed[result])
            .for_each(|result| self.summarize(result, time));
        self.next = self
            .instances
            .values()
            .map(|instance| instance.coordinator.next_instant().time)
            .min()
            .unwrap_or(Time::NEVER);
        Ok(())
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        outputs.append(&mut self.ready);
    }

    fn finish(&mut self) -> Result<()> {
        self.instances
            .values_mut()
            .try_for_each(|instance| instance.coordinator.finish(self.template.experiment.stop))
    }

    fn statistics(&self) -> Statistics {
        let mut total = Statistics::new("population", 0);
        for instance in self.instances.values() {
            for own in (0..instance.names.len())
                .filter(|&model| instance.names[model] != "template results")
                .map(|model| instance.coordinator.statistics(model))
            {
                (total.steps, total.fmi_calls) =
                    (total.steps + own.steps, total.fmi_calls + own.fmi_calls);
            }
        }
        total
    }
}
