//! The running models of a template, for one object.

use std::sync::Arc;

use devdess::{
    Context, Coordinator, Envelope, Experiment, Instant, Note, Result, Signal, Statistics, Time,
    TimeScale, Value,
};

use super::template::{self, OBJECT_MODEL, Template};
use crate::engine::RunSetup;
use crate::models::builtin::gateway::Gateway;
use crate::sync::lock;
use crate::{Link, Model, RunOptions, Scenario};

/// A model that is added to each instance, with an input for each result. Like a publisher it never
/// runs, so the events for it come out of the coordinator.
const RESULTS_MODEL: &str = "template results";

/// The latest signal of one result.
pub(super) struct LatestResult {
    since: Time,
    pub(super) signal: Signal,
    /// Whether the population has yet to pass it on.
    pub(super) is_new: bool,
}

impl LatestResult {
    fn new(since: Time, signal: Signal) -> Self {
        Self {
            since,
            signal,
            is_new: true,
        }
    }

    pub(super) fn value_at(&self, time: Time, scale: TimeScale) -> Value {
        self.signal.value_after(scale.seconds(time - self.since))
    }
}

pub(super) struct TemplateInstance {
    /// Instances are numbered from 0, in the order of their creation.
    pub(super) number: usize,
    /// One for each of the template's results.
    pub(super) results: Vec<LatestResult>,
    coordinator: Coordinator,
    model_names: Vec<String>,
    /// The index of the model that stands for the object.
    object_model: usize,
    /// The first instant that its coordinator has not handled.
    first_unhandled: Instant,
}

impl TemplateInstance {
    /// Loads and initializes `scenario`, which the template has made for an object that turns up at `time`.
    pub(super) fn start(
        template: &Template,
        mut scenario: Scenario,
        number: usize,
        time: Time,
        options: &RunOptions,
    ) -> crate::Result<Self> {
        let mut results_model = Gateway::new("results", template.results.clone());
        let initial_results = results_model.share_initial_values();
        scenario.add(RESULTS_MODEL, Model::custom(results_model));
        // The results leave through these links, and an instance writes no rows of its own.
        scenario.record(Vec::<String>::new());
        for port in &template.results {
            scenario.link(Link::new(
                &port.name,
                &format!("{RESULTS_MODEL}.{}", port.name),
            ));
        }

        let mut setup = RunSetup::new(Arc::new(template::plan(&scenario)?), options);
        // The scenario has its start in seconds, which may have been rounded.
        let whole_run = &template.experiment;
        setup.experiment = Experiment::new(whole_run.scale, time, whole_run.stop);
        let mut coordinator = setup.coordinator()?;
        coordinator.initialize()?;

        let mut results = Vec::new();
        for (port, value) in template.results.iter().zip(lock(&initial_results).iter()) {
            let value = value.clone().unwrap_or(port.value_type.zero());
            results.push(LatestResult::new(time, Signal::discrete(value)));
        }

        // The results model goes into a second part, which is dropped.
        let mut model_names = Vec::new();
        let mut part_of = Vec::new();
        let mut object_model = 0;
        for (index, model) in setup.system.models.list.iter().enumerate() {
            model_names.push(model.name.clone());
            part_of.push(if model.name == RESULTS_MODEL { 1 } else { 0 });
            if model.name == OBJECT_MODEL {
                object_model = index;
            }
        }
        Ok(Self {
            number,
            results,
            coordinator: coordinator.split(&part_of).swap_remove(0),
            model_names,
            object_model,
            first_unhandled: Instant::at(time),
        })
    }

    /// Posts an update of its object.
    pub(super) fn post(&mut self, attribute: usize, time: Time, signal: Signal) {
        // After an earlier update at this time, the instance has used up the first microsteps.
        let instant = self.first_unhandled.max(Instant::at(time));
        self.coordinator
            .post(Envelope::new(self.object_model, attribute, instant, signal));
    }

    pub(super) fn next_event(&self) -> Time {
        self.coordinator.next_instant().time
    }

    /// Handles all events up to and including `time`, and updates the results. What its models report
    /// goes to `context`, under the name of the `object`.
    pub(super) fn run_through(
        &mut self,
        time: Time,
        object: &str,
        context: &mut Context,
    ) -> Result<()> {
        while self.next_event() <= time {
            self.first_unhandled = self.coordinator.next_instant();
            self.first_unhandled.microstep += 1;
            self.coordinator.step(Instant::after(time))?;
        }
        for notice in self.coordinator.take_notices() {
            let subject = format!("{object}: {}", self.model_names[notice.model]);
            match notice.note {
                Note::Event(kind, detail) => {
                    context.log_event(kind, format!("{subject}: {detail}"));
                }
                Note::Warning(message) => context.warn(format!("{subject}: {message}")),
                Note::End(time) => context.end_run(time),
                _ => {}
            }
        }
        for envelope in self.coordinator.take_outgoing() {
            self.results[envelope.port] = LatestResult::new(time, envelope.signal);
        }
        Ok(())
    }

    pub(super) fn finish(&mut self, time: Time) -> Result<()> {
        self.coordinator.finish(time)
    }

    pub(super) fn add_work_to(&self, total: &mut Statistics) {
        for (model, name) in self.model_names.iter().enumerate() {
            if name != RESULTS_MODEL {
                let own = self.coordinator.statistics(model);
                total.steps += own.steps;
                total.fmi_calls += own.fmi_calls;
            }
        }
    }
}
