//! A model that passes each input on to the output of the same number.

use std::sync::{Arc, Mutex};

use devdess::{
    Atomic, Context, EventKind, Experiment, Outputs, Port, Ports, Result, Signal, Statistics, Time,
    Value,
};

use super::typed_port;
use crate::models::{ModelFactory, Prototype};
use crate::settings::Keys;
use crate::sync::lock;

/// The initial value of each port, which its federate may read and write too.
pub(crate) type InitialValues = Arc<Mutex<Vec<Option<Value>>>>;

#[derive(Clone)]
pub(crate) struct Gateway {
    label: &'static str,
    ports: Vec<Port>,
    pub(crate) initial: Vec<Option<Value>>,
    /// Takes the place of `initial`, if somebody else must see those values or set them.
    pub(crate) shared_initial: Option<InitialValues>,
    /// Each signal is listed in the events file.
    pub(crate) logs: bool,
    next: Time,
    ready: Outputs,
    steps: u64,
}

impl Gateway {
    /// The built-in `connectors`. A key with the name of a port is its initial value.
    pub(super) fn connectors(
        keys: &Keys<'_>,
        _: &Experiment,
    ) -> crate::Result<Arc<dyn ModelFactory>> {
        let (mut ports, mut initial) = (Vec::new(), Vec::new());
        for (name, table) in &keys.required("ports")?.as_table("ports")?.entries {
            let own = Keys::new(table.as_table(name)?, format!("the port `{name}`"));
            let port = typed_port(&own, name)?;
            own.finish()?;
            let typed = |setting: &crate::Setting| {
                port.value_type
                    .parse(&setting.value(name)?.to_string())
                    .map_err(|cause| setting.origin.error(format!("`{name}`: {cause}")))
            };
            initial.push(
                keys.get_named(name)
                    .filter(|_| !["builtin", "ports"].contains(&name.as_str()))
                    .map(typed)
                    .transpose()?,
            );
            ports.push(port);
        }
        Ok(Prototype::factory(Self {
            initial,
            ..Self::new("connectors", ports)
        }))
    }

    pub(crate) fn new(label: &'static str, ports: Vec<Port>) -> Self {
        let initial = vec![None; ports.len()];
        Self {
            label,
            ports,
            initial,
            shared_initial: None,
            logs: false,
            next: Time::NEVER,
            ready: Outputs::default(),
            steps: 0,
        }
    }
}

impl Gateway {
    /// From now on the initial values are those that are returned.
    pub(crate) fn share_initial_values(&mut self) -> InitialValues {
        let shared = Arc::new(Mutex::new(self.initial.clone()));
        self.shared_initial = Some(Arc::clone(&shared));
        shared
    }
}

impl Atomic for Gateway {
    fn ports(&self) -> Ports {
        let outputs = self
            .ports
            .iter()
            .cloned()
            .enumerate()
            .map(|(index, port)| port.feedthrough([index]));
        Ports {
            inputs: self.ports.clone(),
            outputs: outputs.collect(),
        }
    }

    fn init(&mut self, _: &Experiment) -> Result<()> {
        Ok(())
    }

    fn initial_output(&mut self, port: usize) -> Result<Option<Value>> {
        Ok(match &self.shared_initial {
            Some(shared) => lock(shared)[port].clone(),
            None => self.initial[port].clone(),
        })
    }

    fn set_initial_input(&mut self, port: usize, value: Value) -> Result<()> {
        match &self.shared_initial {
            Some(shared) => lock(shared)[port] = Some(value),
            None => self.initial[port] = Some(value),
        }
        Ok(())
    }

    fn next_internal_event_time(&self) -> Time {
        self.next
    }

    fn process_external_event(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        (self.next, self.steps) = (time, self.steps + 1);
        self.ready.send(port, signal);
        Ok(())
    }

    fn process_internal_event(&mut self, _: Time, context: &mut Context) -> Result<()> {
        self.next = Time::NEVER;
        for (port, signal) in self.ready.events().iter().filter(|_| self.logs) {
            context.log_event(
                EventKind::Input,
                format!("{} = {}", self.ports[*port].name, signal.value),
            );
        }
        Ok(())
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        outputs.append(&mut self.ready);
    }

    fn statistics(&self) -> Statistics {
        Statistics::new(self.label, self.steps)
    }
}
