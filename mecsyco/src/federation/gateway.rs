//! A model that passes each input on to the output of the same number.

use std::sync::{Arc, Mutex};

use devdess::{
    Atomic, Context, EventKind, Experiment, Outputs, Port, Ports, Result, Signal, Statistics, Time, Value,
};

use crate::lock;

/// The initial value of each port, which its federate may read and write too.
pub(super) type InitialValues = Arc<Mutex<Vec<Option<Value>>>>;

pub(super) struct Gateway {
    label: &'static str,
    ports: Vec<Port>,
    pub(super) initial: InitialValues,
    /// Each signal is listed in the events file.
    pub(super) logs: bool,
    next: Time,
    ready: Outputs,
    steps: u64,
}

impl Gateway {
    pub(super) fn new(label: &'static str, ports: Vec<Port>) -> Self {
        let initial = Arc::new(Mutex::new(vec![None; ports.len()]));
        Self { label, ports, initial, logs: false, next: Time::NEVER, ready: Outputs::default(), steps: 0 }
    }
}

impl Atomic for Gateway {
    fn ports(&self) -> Ports {
        let outputs = self.ports.iter().cloned().enumerate().map(|(index, port)| port.feedthrough([index]));
        Ports { inputs: self.ports.clone(), outputs: outputs.collect() }
    }

    fn init(&mut self, _: &Experiment) -> Result<()> {
        Ok(())
    }

    fn initial_output(&mut self, port: usize) -> Result<Option<Value>> {
        Ok(lock(&self.initial)[port].clone())
    }

    fn set_initial_input(&mut self, port: usize, value: Value) -> Result<()> {
        lock(&self.initial)[port] = Some(value);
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
            context.log_event(EventKind::Input, format!("{} = {}", self.ports[*port].name, signal.value));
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
