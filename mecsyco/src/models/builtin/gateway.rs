//! A model that passes each input on to the output of the same number.

use std::sync::{Arc, Mutex};

use devdess::{
    Atomic, Context, EventKind, Experiment, ModelState, Outputs, Port, Ports, Result, Signal,
    Statistics, Time, Value,
};
use serde::{Deserialize, Serialize};

use super::Factory;
use super::keys::{typed_port, value_for_port};
use crate::models::Prototype;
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
    shared_initial: Option<InitialValues>,
    /// Each signal is listed in the events file.
    pub(crate) logs: bool,
    state: GatewayState,
}

/// All that changes once the run has started.
#[derive(Clone, Serialize, Deserialize)]
struct GatewayState {
    next_event: Time,
    unsent: Outputs,
    signals_received: u64,
}

/// The built-in `connectors`. A key with the name of a port is its initial value.
pub(super) fn read_connectors(keys: &Keys<'_>, _: &Experiment) -> crate::Result<Factory> {
    let mut ports = Vec::new();
    let mut initial = Vec::new();
    for (name, table) in &keys.required("ports")?.as_table("ports")?.entries {
        let port_keys = Keys::new(table.as_table(name)?, format!("the port `{name}`"));
        let port = typed_port(&port_keys, name)?;
        port_keys.finish()?;
        let is_reserved = name == "builtin" || name == "ports";
        initial.push(match keys.get_named(name) {
            Some(setting) if !is_reserved => Some(value_for_port(setting, name, &port)?),
            _ => None,
        });
        ports.push(port);
    }
    let mut gateway = Gateway::new("connectors", ports);
    gateway.initial = initial;
    Ok(Prototype::factory(gateway))
}

impl Gateway {
    pub(crate) fn new(label: &'static str, ports: Vec<Port>) -> Self {
        Self {
            label,
            initial: vec![None; ports.len()],
            ports,
            shared_initial: None,
            logs: false,
            state: GatewayState {
                next_event: Time::NEVER,
                unsent: Outputs::default(),
                signals_received: 0,
            },
        }
    }

    /// Moves the initial values to where the caller can read and write them too.
    pub(crate) fn share_initial_values(&mut self) -> InitialValues {
        let shared = Arc::new(Mutex::new(self.initial.clone()));
        self.shared_initial = Some(Arc::clone(&shared));
        shared
    }
}

impl Atomic for Gateway {
    fn ports(&self) -> Ports {
        let mut outputs = Vec::with_capacity(self.ports.len());
        for (index, port) in self.ports.iter().enumerate() {
            outputs.push(port.clone().feedthrough([index]));
        }
        Ports {
            inputs: self.ports.clone(),
            outputs,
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
        self.state.next_event
    }

    fn process_external_event(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        self.state.next_event = time;
        self.state.signals_received += 1;
        self.state.unsent.send(port, signal);
        Ok(())
    }

    fn process_internal_event(&mut self, _: Time, context: &mut Context) -> Result<()> {
        self.state.next_event = Time::NEVER;
        if self.logs {
            for (port, signal) in self.state.unsent.events() {
                let detail = format!("{} = {}", self.ports[*port].name, signal.value);
                context.log_event(EventKind::Input, detail);
            }
        }
        Ok(())
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        outputs.append(&mut self.state.unsent);
    }

    fn save(&mut self) -> Result<Option<ModelState>> {
        ModelState::new(&self.state).map(Some)
    }

    fn restore(&mut self, state: &ModelState) -> Result<()> {
        self.state = state.fields()?;
        Ok(())
    }

    fn statistics(&self) -> Statistics {
        Statistics::new(self.label, self.state.signals_received)
    }
}
