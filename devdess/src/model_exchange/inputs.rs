//! The input ports of the wrapper.

use std::sync::Arc;

use super::system::{System, derivative_dependencies};
use crate::{Context, EventKind, FmuSetup, Result, Signal, Time, Value};

struct Input {
    variable: usize,
    name: Arc<str>,
    /// Its index among the continuous inputs of the system.
    line: Option<usize>,
    /// The value of a discrete input.
    value: Value,
    /// The derivatives that are known to depend on it.
    influenced: Vec<usize>,
    until: Time,
}

pub(super) struct Inputs {
    ports: Vec<Input>,
    /// The derivatives that may depend on any input.
    influenced_by_all: Vec<usize>,
    /// The signals that have arrived at this instant.
    pending: Vec<(usize, Signal)>,
    /// The derivatives whose inputs the last [`Inputs::apply`] turned.
    pub(super) turned: Vec<usize>,
}

impl Inputs {
    pub(super) fn new(setup: &FmuSetup, values: Vec<Value>, system: &mut System) -> Self {
        let description = setup.fmu.description();
        let input = |(&variable, value): (&usize, Value)| {
            let declared = &description.variables[variable];
            let line = value
                .as_f64()
                .filter(|_| declared.is_continuous())
                .map(|value| system.inputs.add(variable, value));
            Input {
                variable,
                name: declared.name.as_str().into(),
                line,
                value,
                influenced: Vec::new(),
                until: Time::NEVER,
            }
        };
        let mut ports: Vec<_> = setup.inputs.iter().zip(values).map(input).collect();
        let mut continuous: Vec<_> = ports.iter_mut().filter(|port| port.line.is_some()).collect();
        let knowns: Vec<_> = continuous.iter().map(|port| Some(port.variable)).collect();
        let mut influenced_by_all = Vec::new();
        for (derivative, list) in derivative_dependencies(description, &knowns).into_iter().enumerate() {
            match list {
                Some(list) => list.into_iter().for_each(|line| continuous[line].influenced.push(derivative)),
                None => influenced_by_all.push(derivative),
            }
        }
        Self { ports, influenced_by_all, pending: Vec::new(), turned: Vec::new() }
    }

    /// Of several signals for one port at one instant, the last counts.
    pub(super) fn receive(&mut self, port: usize, signal: Signal) {
        let replaced = self.pending.pop_if(|(earlier, _)| *earlier == port);
        let is_jump = signal.is_jump || replaced.is_some_and(|(_, earlier)| earlier.is_jump);
        self.pending.push((port, signal.jump(is_jump)));
    }

    #[inline]
    pub(super) fn has_pending(&self) -> bool {
        !self.pending.is_empty()
    }

    /// The first time at which a source has promised to send again.
    pub(super) fn next_promise(&self) -> Time {
        self.ports.iter().map(|port| port.until).min().unwrap_or(Time::NEVER)
    }

    /// Logs the pending signals that are events, at `seconds`, and returns whether there are any.
    pub(super) fn log_events(&self, system: &System, seconds: f64, context: &mut Context) -> bool {
        let is_event = |(port, signal): &&(usize, Signal)| match self.ports[*port].line {
            Some(line) => signal.is_jump && signal.value != Value::Real(system.inputs.value(line, seconds)),
            None => signal.value != self.ports[*port].value,
        };
        let mut any = false;
        for (port, _) in self.pending.iter().filter(is_event) {
            context.log_event(EventKind::Input, Arc::clone(&self.ports[*port].name));
            any = true;
        }
        any
    }

    /// Passes the pending signals of the tick `time`, at `seconds`, to the FMU. It must be in event
    /// mode if any is an event.
    pub(super) fn apply(&mut self, system: &mut System, time: Time, seconds: f64) -> Result<()> {
        self.turned.clear();
        self.ports.iter_mut().filter(|port| port.until < time).for_each(|port| port.until = Time::NEVER);
        let mut has_turned = false;
        for (port, signal) in self.pending.drain(..) {
            let port = &mut self.ports[port];
            port.until = signal.until.filter(|&until| until > time).unwrap_or(Time::NEVER);
            if let (Some(line), Some(value)) = (port.line, signal.value.as_f64()) {
                system.redirect_input(line, seconds, value, signal.slope);
                self.turned.extend_from_slice(&port.influenced);
                has_turned = true;
            } else if signal.value != port.value {
                system.instance.set(&[port.variable], std::slice::from_ref(&signal.value))?;
                port.value = signal.value;
            }
        }
        if has_turned {
            self.turned.extend_from_slice(&self.influenced_by_all);
            self.turned.sort_unstable();
            self.turned.dedup();
        }
        Ok(system.update_inputs()?)
    }
}
