//! A user's program as a model. `docs/external-models.md` describes the protocol for those who write one.

mod answers;
mod clock;
mod factory;
mod launch;
mod values;

use std::collections::HashMap;

use answers::{Answer, Description};
use clock::{Clock, is_before};
use devdess::{
    Error, EventKind, Experiment, Note, Ports, Result, Signal, Statistics, Time, TimeScale, Value,
};
pub(crate) use factory::{AskHere, Launcher, ProgramHost};
use launch::Launch;
use serde_json::{Map, Number, Value as Json, json};
use values::{decode, encode};

use super::messages::{Reply, Request};
use super::peer::Peer;
use super::stand_in::Protocol;
use crate::names;

/// Our side of the talk with one program.
struct Program {
    launch: Launch,
    /// A process that has described itself and done nothing else, to be used in place of a new one.
    spare_process: Option<Box<dyn Peer>>,
    ports: Ports,
    output_indices: HashMap<String, usize>,
    /// The seconds in one unit of its time.
    time_unit: f64,
    clock: Clock,
    least_delay: Time,
    experiment: Experiment,
    initial_inputs: Map<String, Json>,
    /// The answer to the latest `init`.
    initial_outputs: Vec<Option<Value>>,
    initialization: Initialization,
    /// The time that it was last told, as it counts.
    own_now: Number,
    /// The time of its next event, as it counts.
    own_next: Option<Number>,
    next_event: Time,
    /// Its least delay has promised the other models that it sends nothing before this.
    silent_until: Time,
    steps: u64,
}

/// The coordinator passes initial values one by one, while a program takes them all in one `init`.
/// So `init` is sent as late as possible, and again only if that can change something.
#[derive(Clone, Copy, PartialEq)]
enum Initialization {
    NotSent,
    /// An initial input has changed since the latest `init`.
    Stale,
    Current,
}

impl Program {
    fn new(
        launch: Launch,
        spare_process: Option<Box<dyn Peer>>,
        description: &Description,
        scale: TimeScale,
    ) -> Self {
        let ports = description.ports();
        let mut output_indices = HashMap::new();
        for (index, port) in ports.outputs.iter().enumerate() {
            output_indices.insert(port.name.clone(), index);
        }
        Self {
            launch,
            spare_process,
            ports,
            output_indices,
            time_unit: description.time_unit,
            clock: Clock::new(scale, description.time_unit),
            least_delay: description.least_delay(scale),
            experiment: Experiment::new(scale, Time::ZERO, Time::ZERO),
            initial_inputs: Map::new(),
            initial_outputs: Vec::new(),
            initialization: Initialization::NotSent,
            own_now: 0.into(),
            own_next: None,
            next_event: Time::NEVER,
            silent_until: Time::from_ticks(i64::MIN),
            steps: 0,
        }
    }

    /// Makes a call at `time`, and takes the time of the next event from the answer.
    fn call(
        &mut self,
        process: &mut dyn Peer,
        call: &str,
        time: Time,
        mut request: Json,
    ) -> Result<Answer> {
        request["call"] = call.into();
        request["time"] = self.own_now.clone().into();
        let line = process.ask(call, request.to_string().as_bytes())?;
        let line = String::from_utf8_lossy(&line);
        let blame = |complaint: String| process.fault(&complaint);
        let answer = Answer::parse(call, &line).map_err(blame)?;
        self.next_event = self
            .tick_of_next(answer.next.as_ref(), time)
            .map_err(blame)?;
        self.own_next.clone_from(&answer.next);
        answer.check_fits(call).map_err(blame)?;
        Ok(answer)
    }

    /// The tick of an event that the program has announced at `now`. The error is a complaint.
    fn tick_of_next(&self, next: Option<&Number>, now: Time) -> std::result::Result<Time, String> {
        let Some(next) = next else {
            return Ok(Time::NEVER);
        };
        // Late in a long run its floats may be coarser than the ticks, so its own count decides
        // what is now and what is past.
        if *next == self.own_now {
            return Ok(now);
        }
        let tick = self.clock.read(next);
        if tick < now && is_before(next, &self.own_now) {
            return Err(format!(
                "scheduled an event in the past: at {next}, when its time is {}",
                self.own_now
            ));
        }
        Ok(tick.max(now))
    }

    /// Moves its own time on. Rounding never turns that back, nor takes it past its next event.
    fn advance_to(&mut self, mut own_time: Number) {
        if let Some(next) = &self.own_next
            && is_before(next, &own_time)
        {
            own_time = next.clone();
        }
        if !is_before(&own_time, &self.own_now) {
            self.own_now = own_time;
        }
    }

    fn find_output(&self, process: &dyn Peer, name: &str) -> Result<usize> {
        if let Some(&index) = self.output_indices.get(name) {
            return Ok(index);
        }
        let known = self.ports.outputs.iter().map(|port| port.name.as_str());
        let hint = names::hint(name, known);
        Err(process.fault(&format!(
            "gave a value for `{name}`, which is none of its outputs{hint}"
        )))
    }

    fn decode_output(&self, process: &dyn Peer, index: usize, json: &Json) -> Result<Value> {
        let port = &self.ports.outputs[index];
        decode(json, port.value_type).ok_or_else(|| {
            process.fault(&format!(
                "gave {json:.80} for `{}`, which is {}",
                port.name, port.value_type
            ))
        })
    }

    fn send_init(&mut self, process: &mut dyn Peer) -> Result<()> {
        let experiment = self.experiment;
        // Version 1 has always given a number for `stop`, and a program may compute with it. So a run
        // without a stop time gives the last time that it can reach, and says so in a further key.
        let stop = self.clock.write(experiment.stop);
        let mut request = json!({ "stop": stop, "inputs": self.initial_inputs });
        if !experiment.has_stop_time() {
            request["open_ended"] = true.into();
        }
        process.set_time(experiment.scale.seconds(experiment.start));
        let answer = self.call(process, "init", experiment.start, request)?;

        self.initial_outputs = vec![None; self.ports.outputs.len()];
        for (name, json) in &answer.values {
            let index = self.find_output(process, name)?;
            self.initial_outputs[index] = Some(self.decode_output(process, index, json)?);
        }
        self.initialization = Initialization::Current;
        Ok(())
    }

    fn initial_output(&mut self, process: &mut dyn Peer, port: usize) -> Result<Option<Value>> {
        let needs_init = match self.initialization {
            Initialization::NotSent => true,
            // `None` stands for all inputs.
            Initialization::Stale => self.ports.outputs[port].feedthrough.is_none(),
            Initialization::Current => false,
        };
        if needs_init {
            self.send_init(process)?;
        }
        Ok(self.initial_outputs[port].clone())
    }

    fn set_initial_input(&mut self, port: usize, value: &Value) {
        let name = self.ports.inputs[port].name.clone();
        self.initial_inputs.insert(name, encode(value));
        if self.initialization == Initialization::Current {
            self.initialization = Initialization::Stale;
        }
    }

    fn send_external(
        &mut self,
        process: &mut dyn Peer,
        time: Time,
        port: usize,
        signal: &Signal,
    ) -> Result<()> {
        // It may still send at the event that it had announced before this input.
        let earliest_output = self.next_event.min(time + self.least_delay);
        self.silent_until = self.silent_until.max(earliest_output);
        if let Some(own_time) = self.clock.write(time) {
            self.advance_to(own_time);
        }
        let request = json!({
            "port": self.ports.inputs[port].name,
            "value": encode(&signal.value),
            "slope": encode(&Value::Real(signal.slope * self.time_unit)),
        });
        self.call(process, "external", time, request)?;
        Ok(())
    }

    fn send_internal(
        &mut self,
        process: &mut dyn Peer,
        time: Time,
        horizon: Time,
    ) -> Result<Reply> {
        self.steps += 1;
        // It is told the very number that it has announced, however that was rounded to a tick.
        if let Some(own_time) = self.own_next.clone() {
            self.advance_to(own_time);
        }
        // One tick is taken off, since events in the half tick before the horizon are rounded onto it.
        let horizon = self.clock.write((horizon - Time::TICK).max(time));
        let answer = self.call(process, "internal", time, json!({ "horizon": horizon }))?;
        if time < self.silent_until && !answer.outputs.is_empty() {
            return Err(process.fault("answered an input sooner than its `least_delay` allows"));
        }

        let mut reply = Reply::default();
        for output in &answer.outputs {
            let index = self.find_output(process, &output.port)?;
            let value = self.decode_output(process, index, &output.value)?;
            reply
                .outputs
                .send(index, output.signal(value, self.time_unit));
        }
        for detail in answer.events {
            reply
                .notes
                .push(Note::Event(EventKind::Time, detail.into()));
        }
        for warning in answer.warnings {
            reply.notes.push(Note::Warning(warning));
        }
        if answer.end {
            reply.notes.push(Note::End(time));
        }
        Ok(reply)
    }
}

impl Protocol for Program {
    fn start(&mut self, experiment: &Experiment) -> Result<Box<dyn Peer>> {
        self.experiment = *experiment;
        self.own_now = self.clock.write(experiment.start).unwrap_or(0.into());
        match self.spare_process.take() {
            Some(process) => Ok(process),
            None => Ok(self.launch.start()?.process),
        }
    }

    fn exchange(&mut self, process: &mut dyn Peer, request: Request) -> Result<Reply> {
        let mut reply = Reply::default();
        match request {
            Request::InitialOutput { port } => {
                if let Some(value) = self.initial_output(process, port)? {
                    reply.values.push(value);
                }
            }
            Request::InitialInput { port, value } => self.set_initial_input(port, &value),
            Request::Start => {
                if self.initialization != Initialization::Current {
                    self.send_init(process)?;
                }
            }
            Request::External { time, port, signal } => {
                self.send_external(process, time, port, &signal)?;
            }
            Request::Internal { time, horizon } => {
                reply = self.send_internal(process, time, horizon)?;
            }
            // The protocol has no such calls. A program is recorded from what it sends, a run with one
            // is replayed, and it learns of the end when its input closes.
            Request::Observe { .. } | Request::Save | Request::Finish => {}
            Request::Read { .. } | Request::Probe { .. } | Request::Restore(_) => {
                let call = request.name();
                return Err(Error::new(format!("a program has no call `{call}`")));
            }
        }
        reply.next_event = Some(self.next_event);
        Ok(reply)
    }

    fn statistics(&self) -> Statistics {
        Statistics::new("program", self.steps)
    }
}
