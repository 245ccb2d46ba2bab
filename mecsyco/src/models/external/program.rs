//! A user's program as a DEVS model.

use std::collections::HashMap;

use devdess::{
    Atomic, Context, Error, EventKind, Experiment, Outputs, Ports, Result, Signal, Statistics,
    Time, TimeScale, Value,
};
use serde_json::{Map, Number, Value as Json, json};

use super::clock::{Clock, is_before};
use super::launch::Launch;
use super::process::{Process, unreadable};
use super::protocol::{Description, Reply, decode, encode};
use crate::names;

pub(super) struct Program {
    launch: Launch,
    process: Option<Process>,
    ports: Ports,
    output_indices: HashMap<String, usize>,
    scale: TimeScale,
    unit: f64,
    clock: Clock,
    least_delay: Time,
    span: [Time; 2],
    initial_inputs: Map<String, Json>,
    /// The answer to the latest `init`, and whether an input has changed since.
    initial_outputs: Option<(Vec<Option<Value>>, bool)>,
    /// The time that it was last told, and that of its next event, as it counts them.
    own_now: Number,
    own_next: Option<Number>,
    next: Time,
    /// Its least delay has promised the others that it sends nothing before this.
    silent_until: Time,
    ready: Outputs,
    steps: u64,
}

impl Program {
    pub(super) fn new(
        launch: Launch,
        process: Option<Process>,
        description: &Description,
        ports: Ports,
        scale: TimeScale,
    ) -> Self {
        let clock = Clock::new(scale, description.time_unit);
        Self {
            launch,
            process,
            output_indices: ports
                .outputs
                .iter()
                .map(|port| port.name.clone())
                .zip(0..)
                .collect(),
            ports,
            scale,
            unit: description.time_unit,
            clock,
            least_delay: description
                .least_delay
                .as_ref()
                .map_or(Time::NEVER, |delay| clock.read(delay)),
            span: [Time::ZERO; 2],
            initial_inputs: Map::new(),
            initial_outputs: None,
            own_now: 0.into(),
            own_next: None,
            next: Time::NEVER,
            silent_until: Time::from_ticks(i64::MIN),
            ready: Outputs::default(),
            steps: 0,
        }
    }

    fn fault(&self, what: &str) -> Error {
        self.process
            .as_ref()
            .map_or_else(|| Error::new(what), |process| process.fault(what))
    }

    /// Makes a call at `time`, and takes the time of the next event from the answer.
    fn ask(&mut self, call: &str, time: Time, mut request: Json) -> Result<Reply> {
        (request["call"], request["time"]) = (call.into(), self.own_now.clone().into());
        let process = self
            .process
            .as_mut()
            .ok_or_else(|| Error::new("its program is not running"))?;
        process.time = Some(self.scale.seconds(time));
        let line = process.ask_line(call, request.to_string())?;
        let reply: Reply = serde_json::from_str(&line).map_err(|error| {
            let refusal = serde_json::from_str::<Json>(&line).ok();
            let refusal = refusal
                .as_ref()
                .and_then(|json| json.get("error")?.as_str());
            process.fault(&refusal.map_or_else(
                || unreadable(call, &line, &error),
                |cause| format!("says: {cause}"),
            ))
        })?;
        self.next = reply
            .next
            .as_ref()
            .map_or(Time::NEVER, |next| self.clock.read(next));
        if let Some(next) = reply
            .next
            .as_ref()
            .filter(|next| self.next < time && is_before(next, &self.own_now))
        {
            return Err(self.fault(&format!(
                "scheduled an event in the past: at {next}, when its time is {}",
                self.own_now
            )));
        }
        // Late in a long run, its floats may be coarser than the ticks.
        self.next = if reply.next.as_ref() == Some(&self.own_now) {
            time
        } else {
            self.next.max(time)
        };
        self.own_next.clone_from(&reply.next);
        let reports =
            !(reply.outputs.is_empty() && reply.events.is_empty() && reply.warnings.is_empty())
                || reply.end;
        if (reports && call != "internal") || (!reply.values.is_empty() && call != "init") {
            return Err(self.fault(&format!(
                "answered `{call}` with too much: `values` belong to `init`, and `outputs`, `events`, `warnings` and `end` to `internal`"
            )));
        }
        Ok(reply)
    }

    /// Rounding never turns its time back, nor takes it past its own next event.
    fn advance_to(&mut self, time: Option<Number>) {
        let time = [time, self.own_next.clone()].into_iter().flatten();
        let time = time.reduce(|first, second| {
            if is_before(&second, &first) {
                second
            } else {
                first
            }
        });
        if let Some(time) = time.filter(|time| !is_before(time, &self.own_now)) {
            self.own_now = time;
        }
    }

    fn output(&self, name: &str, json: &Json) -> Result<(usize, Value)> {
        let &index = self.output_indices.get(name).ok_or_else(|| {
            let hint = names::hint(
                name,
                self.ports.outputs.iter().map(|port| port.name.as_str()),
            );
            self.fault(&format!(
                "gave a value for `{name}`, which is none of its outputs{hint}"
            ))
        })?;
        let value_type = self.ports.outputs[index].value_type;
        let value = decode(json, value_type);
        Ok((
            index,
            value.ok_or_else(|| {
                self.fault(&format!(
                    "gave {json:.80} for `{name}`, which is {value_type}"
                ))
            })?,
        ))
    }

    fn initialize(&mut self) -> Result<()> {
        let request =
            json!({ "stop": self.clock.write(self.span[1]), "inputs": self.initial_inputs });
        let mut values = vec![None; self.ports.outputs.len()];
        for (name, json) in &self.ask("init", self.span[0], request)?.values {
            let (index, value) = self.output(name, json)?;
            values[index] = Some(value);
        }
        self.initial_outputs = Some((values, false));
        Ok(())
    }
}

impl Atomic for Program {
    fn ports(&self) -> Ports {
        self.ports.clone()
    }

    fn least_delay(&self) -> f64 {
        self.scale.seconds(self.least_delay)
    }

    fn init(&mut self, experiment: &Experiment) -> Result<()> {
        self.span = [experiment.start, experiment.stop];
        self.own_now = self.clock.write(experiment.start).unwrap_or(0.into());
        if self.process.is_none() {
            self.process = Some(self.launch.start()?.0);
        }
        Ok(())
    }

    fn initial_output(&mut self, port: usize) -> Result<Option<Value>> {
        let feeds_through = self.ports.outputs[port].feedthrough.is_none();
        if self
            .initial_outputs
            .as_ref()
            .is_none_or(|&(_, is_stale)| is_stale && feeds_through)
        {
            self.initialize()?;
        }
        Ok(self
            .initial_outputs
            .as_ref()
            .and_then(|(values, _)| values[port].clone()))
    }

    fn set_initial_input(&mut self, port: usize, value: Value) -> Result<()> {
        self.initial_inputs
            .insert(self.ports.inputs[port].name.clone(), encode(&value));
        self.initial_outputs
            .iter_mut()
            .for_each(|(_, is_stale)| *is_stale = true);
        Ok(())
    }

    fn start(&mut self) -> Result<()> {
        if self
            .initial_outputs
            .as_ref()
            .is_none_or(|&(_, is_stale)| is_stale)
        {
            self.initialize()
        } else {
            Ok(())
        }
    }

    fn next_internal_event_time(&self) -> Time {
        self.next
    }

    fn process_external_event(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        self.silent_until = self
            .silent_until
            .max(self.next.min(time + self.least_delay));
        self.advance_to(self.clock.write(time));
        let request = json!({
            "port": self.ports.inputs[port].name,
            "value": encode(&signal.value),
            "slope": encode(&Value::Real(signal.slope * self.unit)),
        });
        self.ask("external", time, request).map(drop)
    }

    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        self.steps += 1;
        self.advance_to(None);
        // Its events in the half tick before the horizon would be rounded onto it.
        let horizon = self.clock.write((context.horizon() - Time::TICK).max(time));
        let reply = self.ask("internal", time, json!({ "horizon": horizon }))?;
        if time < self.silent_until && !reply.outputs.is_empty() {
            return Err(self.fault("answered an input sooner than its `least_delay` allows"));
        }
        for output in &reply.outputs {
            let (index, value) = self.output(&output.port, &output.value)?;
            self.ready.send(index, output.signal(value, self.unit));
        }
        reply
            .events
            .into_iter()
            .for_each(|detail| context.log_event(EventKind::Time, detail));
        reply
            .warnings
            .into_iter()
            .for_each(|warning| context.warn(warning));
        if reply.end {
            context.end_run(time);
        }
        Ok(())
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        outputs.append(&mut self.ready);
    }

    fn finish(&mut self) -> Result<()> {
        self.process.take().map_or(Ok(()), Process::finish)
    }

    fn statistics(&self) -> Statistics {
        Statistics::new("program", self.steps)
    }
}
