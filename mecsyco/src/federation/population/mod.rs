//! A model that runs one instance of a template for each object of a class (Come 2015, section 5).
//!
//! Objects may turn up at any time during the run. An object gets its instance at the time of its first
//! update, and the objects of one time get theirs in the order of their names. So the results do not
//! depend on when the RTI happens to tell of an object.

mod instance;
mod outputs;
mod template;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Arc;

use devdess::{
    Atomic, Context, Error, EventKind, Experiment, Outputs, Port, Ports, Result, Signal,
    Statistics, Time, Value, ValueType,
};

use self::instance::TemplateInstance;
use self::outputs::OutputLayout;
pub(super) use self::template::Template;
use crate::RunOptions;
use crate::models::{ModelFactory, Runtime};

/// Keeps a federate that creates objects without end from filling the memory.
const MAX_OBJECTS: usize = 100_000;

/// A new value for one attribute of one object.
struct ObjectUpdate {
    object: Arc<str>,
    attribute: usize,
    signal: Signal,
}

/// The signal for the one input of a population. A model's ports are fixed before any object is known,
/// so the object and the attribute travel in the value, as `[object, attribute, value]`.
pub(super) fn pack_update(object: &str, attribute: usize, mut signal: Signal) -> Signal {
    let parts = [
        object.into(),
        Value::Integer(attribute as i64),
        signal.value,
    ];
    signal.value = Value::Array(parts.into());
    signal
}

fn unpack_update(mut signal: Signal) -> Option<ObjectUpdate> {
    let packed = signal.value.clone();
    let [Value::String(object), Value::Integer(attribute), value] = packed.elements() else {
        return None;
    };
    signal.value = value.clone();
    Some(ObjectUpdate {
        object: Arc::clone(object),
        attribute: *attribute as usize,
        signal,
    })
}

impl ModelFactory for Template {
    fn interface(&self) -> crate::Result<(Ports, f64)> {
        let population = self.build(&RunOptions::default())?;
        Ok((population.ports(), population.least_delay()))
    }

    fn runtime(&self) -> Runtime {
        // A template may hold FMUs.
        Runtime::Foreign
    }

    fn build(&self, options: &RunOptions) -> crate::Result<Box<dyn Atomic>> {
        Ok(Box::new(Population {
            template: self.clone(),
            outputs: OutputLayout::new(&self.results, self.linkable_instances),
            options: options.clone(),
            instances: BTreeMap::new(),
            updates: Vec::new(),
            next_event: self.experiment.start,
            ready: Outputs::default(),
        }))
    }
}

struct Population {
    template: Template,
    outputs: OutputLayout,
    options: RunOptions,
    /// By the names of their objects, which is the order in which they run and are summed.
    instances: BTreeMap<Arc<str>, TemplateInstance>,
    /// Those that have arrived since the last internal event.
    updates: Vec<ObjectUpdate>,
    next_event: Time,
    ready: Outputs,
}

impl Population {
    /// Posts each update to the instance of its object, which is made if there is none yet.
    fn deliver_updates(&mut self, time: Time, context: &mut Context) -> Result<()> {
        let mut updates = std::mem::take(&mut self.updates);
        // The sort is stable, so the updates of one object keep their order.
        updates.sort_by(|one, other| one.object.cmp(&other.object));
        for of_object in updates.chunk_by(|one, next| one.object == next.object) {
            let object = &of_object[0].object;
            if !self.instances.contains_key(object) {
                self.add_instance(object, of_object, time, context)?;
            }
        }
        for update in updates {
            if let Some(instance) = self.instances.get_mut(&update.object) {
                instance.post(update.attribute, time, update.signal);
            }
        }
        Ok(())
    }

    fn add_instance(
        &mut self,
        object: &Arc<str>,
        first_updates: &[ObjectUpdate],
        time: Time,
        context: &mut Context,
    ) -> Result<()> {
        let number = self.instances.len();
        if number >= MAX_OBJECTS {
            let message = format!("there are {MAX_OBJECTS} objects, which is the limit");
            return Err(Error::new(message));
        }
        let scenario = self.template.scenario_for(object, first_updates, time);
        let instance =
            TemplateInstance::start(&self.template, scenario, number, time, &self.options)
                .map_err(|cause| for_object(object, cause))?;
        context.log_event(
            EventKind::Input,
            format!("{object} is instance {}", number + 1),
        );
        self.instances.insert(Arc::clone(object), instance);
        Ok(())
    }

    /// Runs all instances through `time`, and sends the results that have changed on their own outputs.
    /// Returns for each result whether it has changed in any instance.
    fn run_instances(&mut self, time: Time, context: &mut Context) -> Result<Vec<bool>> {
        let mut has_changed = vec![false; self.template.results.len()];
        for (object, instance) in &mut self.instances {
            instance
                .run_through(time, object, context)
                .map_err(|cause| for_object(object, cause))?;
            for (result, latest) in instance.results.iter_mut().enumerate() {
                if !latest.is_new {
                    continue;
                }
                latest.is_new = false;
                has_changed[result] = true;
                if let Some(output) = self.outputs.of_instance(instance.number, result) {
                    self.ready.send(output, latest.signal.clone());
                }
            }
        }
        Ok(has_changed)
    }

    /// Sends one result of all instances together: as a text, as a sum, or both.
    fn send_totals(&mut self, result: usize, time: Time) {
        let scale = self.template.experiment.scale;
        let all = || {
            self.instances
                .values()
                .map(|instance| &instance.results[result])
        };
        if let Some(output) = self.outputs.of_text(result) {
            let words: Vec<_> = all()
                .map(|latest| latest.value_at(time, scale).to_string())
                .collect();
            self.ready
                .send(output, Signal::discrete(words.join(" ").as_str()));
        }
        if let Some(output) = self.outputs.of_sum(result) {
            let mut sum = 0.0;
            let mut slope = 0.0;
            for latest in all() {
                sum += latest.value_at(time, scale).as_f64().unwrap_or(0.0);
                slope += latest.signal.slope;
            }
            // A term may have jumped, or be new, so a receiver must not take the sum for smooth.
            self.ready
                .send(output, Signal::continuous(sum, slope).jump(true));
        }
    }
}

fn for_object(object: &str, cause: impl Display) -> Error {
    Error::new(format!("for the object `{object}`, {cause}"))
}

impl Atomic for Population {
    fn ports(&self) -> Ports {
        Ports {
            inputs: vec![Port::discrete("updates", ValueType::Binary)],
            outputs: self.outputs.ports.clone(),
        }
    }

    fn init(&mut self, _: &Experiment) -> Result<()> {
        self.next_event = Time::NEVER;
        Ok(())
    }

    fn next_internal_event_time(&self) -> Time {
        self.next_event
    }

    /// Only collects, so that all updates of one instant can be handled in the order of their objects.
    fn process_external_event(&mut self, time: Time, _: usize, signal: Signal) -> Result<()> {
        if let Some(update) = unpack_update(signal) {
            self.updates.push(update);
            self.next_event = time;
        }
        Ok(())
    }

    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        let count_before = self.instances.len();
        self.deliver_updates(time, context)?;
        let has_changed = self.run_instances(time, context)?;

        if self.instances.len() > count_before {
            let count = Signal::discrete(self.instances.len() as i64);
            self.ready.send(OutputLayout::COUNT, count);
        }
        for (result, has_changed) in has_changed.into_iter().enumerate() {
            if has_changed {
                self.send_totals(result, time);
            }
        }
        let next_events = self.instances.values().map(TemplateInstance::next_event);
        self.next_event = next_events.min().unwrap_or(Time::NEVER);
        Ok(())
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        outputs.append(&mut self.ready);
    }

    fn finish(&mut self) -> Result<()> {
        for instance in self.instances.values_mut() {
            instance.finish(self.template.experiment.stop)?;
        }
        Ok(())
    }

    fn statistics(&self) -> Statistics {
        let mut total = Statistics::new("population", 0);
        for instance in self.instances.values() {
            instance.add_work_to(&mut total);
        }
        total
    }
}
