//! The DEVS model that stands in for one in another process.

use devdess::{
    Atomic, Context, Error, Experiment, ModelState, Note, Outputs, Ports, Result, Sample, Signal,
    Statistics, Time, TimeScale, Value,
};

use super::messages::{Reply, Request};
use super::peer::Peer;

/// How to talk to one kind of process.
pub(super) trait Protocol: Send {
    /// Starts the process, and readies its model for `experiment`.
    fn start(&mut self, experiment: &Experiment) -> Result<Box<dyn Peer>>;

    /// Encodes a request, sends it, and decodes the answer.
    fn exchange(&mut self, process: &mut dyn Peer, request: Request) -> Result<Reply>;

    fn statistics(&self) -> Statistics;
}

/// What the coordinator must know of a model before its process runs.
#[derive(Clone)]
pub(super) struct Interface {
    pub(super) ports: Ports,
    /// In seconds.
    pub(super) least_delay: f64,
    pub(super) can_probe: bool,
}

pub(super) struct StandIn<P> {
    protocol: P,
    interface: Interface,
    /// From `init` until `finish`.
    process: Option<Box<dyn Peer>>,
    scale: TimeScale,
    next_event: Time,
    unsent: Outputs,
}

impl<P: Protocol> StandIn<P> {
    pub(super) fn new(protocol: P, interface: Interface) -> Self {
        Self {
            protocol,
            interface,
            process: None,
            scale: TimeScale::NANOSECONDS,
            next_event: Time::NEVER,
            unsent: Outputs::default(),
        }
    }

    fn ask(&mut self, request: Request) -> Result<Reply> {
        let Some(process) = self.process.as_deref_mut() else {
            return Err(Error::new("its process is not running"));
        };
        if let Some(time) = request.time() {
            process.set_time(self.scale.seconds(time));
        }
        let reply = self.protocol.exchange(process, request)?;
        if let Some(time) = reply.next_event {
            self.next_event = time;
        }
        Ok(reply)
    }
}

fn report(notes: Vec<Note>, context: &mut Context) {
    for note in notes {
        match note {
            Note::Event(kind, detail) => context.log_event(kind, detail),
            Note::Warning(message) => context.warn(message),
            Note::End(time) => context.end_run(time),
            other => context.warn(format!("{other:?}")),
        }
    }
}

impl<P: Protocol> Atomic for StandIn<P> {
    fn ports(&self) -> Ports {
        self.interface.ports.clone()
    }

    fn least_delay(&self) -> f64 {
        self.interface.least_delay
    }

    fn init(&mut self, experiment: &Experiment) -> Result<()> {
        self.scale = experiment.scale;
        self.process = Some(self.protocol.start(experiment)?);
        Ok(())
    }

    fn initial_output(&mut self, port: usize) -> Result<Option<Value>> {
        let mut reply = self.ask(Request::InitialOutput { port })?;
        Ok(reply.values.pop())
    }

    fn set_initial_input(&mut self, port: usize, value: Value) -> Result<()> {
        self.ask(Request::InitialInput { port, value })?;
        Ok(())
    }

    fn start(&mut self) -> Result<()> {
        self.ask(Request::Start)?;
        Ok(())
    }

    fn next_internal_event_time(&self) -> Time {
        self.next_event
    }

    fn process_external_event(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        self.ask(Request::External { time, port, signal })?;
        Ok(())
    }

    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        let horizon = context.horizon();
        let mut reply = self.ask(Request::Internal { time, horizon })?;
        self.unsent.append(&mut reply.outputs);
        report(reply.notes, context);
        Ok(())
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        outputs.append(&mut self.unsent);
    }

    fn observe(&mut self, time: Time, row: &mut Vec<Value>, context: &mut Context) -> Result<()> {
        let reply = self.ask(Request::Observe { time })?;
        row.extend(reply.values);
        report(reply.notes, context);
        Ok(())
    }

    fn read(
        &mut self,
        time: Time,
        variables: &[usize],
        values: &mut Vec<Value>,
        context: &mut Context,
    ) -> Result<()> {
        let variables = variables.to_vec();
        let reply = self.ask(Request::Read { time, variables })?;
        values.extend(reply.values);
        report(reply.notes, context);
        Ok(())
    }

    /// Between two events nothing is unsent, so the state is that of the other process alone.
    fn save(&mut self) -> Result<Option<ModelState>> {
        Ok(self.ask(Request::Save)?.state)
    }

    fn restore(&mut self, state: &ModelState) -> Result<()> {
        self.unsent = Outputs::default();
        self.ask(Request::Restore(state.clone()))?;
        Ok(())
    }

    fn can_probe(&self) -> bool {
        self.interface.can_probe
    }

    fn probe(
        &mut self,
        time: Time,
        inputs: &[Sample],
        outputs: &mut [Sample],
        with_slopes: bool,
    ) -> Result<()> {
        let reply = self.ask(Request::Probe {
            time,
            inputs: inputs.to_vec(),
            outputs: outputs.to_vec(),
            with_slopes,
        })?;
        for (output, sample) in outputs.iter_mut().zip(reply.samples) {
            *output = sample;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        let Some(mut process) = self.process.take() else {
            return Ok(());
        };
        self.protocol.exchange(&mut *process, Request::Finish)?;
        process.finish()
    }

    fn statistics(&self) -> Statistics {
        self.protocol.statistics()
    }
}
