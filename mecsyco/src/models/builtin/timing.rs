//! Blocks that change when a signal is passed on: sampler, hold and delay.

use std::collections::VecDeque;

use devdess::{Context, Experiment, Grid, Outputs, Port, Ports, Signal, Time, Value, ValueType};

use super::block::{Block, Inputs, send_change};
use super::{duration, typed_port};
use crate::Result;
use crate::settings::Keys;

/// An input, and an output of the same type and unit.
fn through_ports(keys: &Keys<'_>, output_is_continuous: bool) -> Result<Ports> {
    let (input, mut output) = (typed_port(keys, "in")?, typed_port(keys, "out")?);
    output.is_continuous &= output_is_continuous;
    Ok(Ports {
        inputs: vec![input],
        outputs: vec![output],
    })
}

/// Sends the value of its input at regular times, whether or not that has changed.
#[derive(Clone)]
pub(super) struct Sampler {
    ports: Ports,
    grid: Grid,
    last_sample: Option<Time>,
}

impl Sampler {
    pub(super) fn new(keys: &Keys<'_>, experiment: &Experiment) -> Result<Self> {
        let first = keys
            .number("time")?
            .map_or(experiment.start, |time| experiment.scale.nearest(time));
        let grid = Grid::new(
            experiment.scale,
            first,
            duration(keys, "period", None, experiment)?,
        );
        Ok(Self {
            ports: through_ports(keys, false)?,
            grid,
            last_sample: None,
        })
    }
}

impl Block for Sampler {
    const NAME: &str = "sampler";

    fn ports(&self) -> Ports {
        self.ports.clone()
    }

    fn react(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, _: &mut Context) -> Time {
        let index = self.grid.index_from(inputs.time);
        let is_due = self.grid.point(index) == inputs.time;
        let next = self.grid.point(index + u64::from(is_due));
        // One sample a tick, which is what breaks a cycle through a sampler.
        if self
            .last_sample
            .is_none_or(|time| is_due && time < inputs.time)
        {
            outputs.send(0, Signal::discrete(inputs.value(0)).until(next));
            self.last_sample = Some(inputs.time);
        }
        next
    }
}

/// Keeps the value of each signal until the next, without its slope. While `hold` is true it
/// ignores them.
#[derive(Clone)]
pub(super) struct Hold {
    ports: Ports,
    was_holding: bool,
    sent: Option<Value>,
}

impl Hold {
    pub(super) fn new(keys: &Keys<'_>, _: &Experiment) -> Result<Self> {
        let mut ports = through_ports(keys, false)?;
        ports
            .inputs
            .push(Port::discrete("hold", ValueType::Boolean));
        Ok(Self {
            ports,
            was_holding: false,
            sent: None,
        })
    }
}

impl Block for Hold {
    const NAME: &str = "hold";

    fn ports(&self) -> Ports {
        self.ports.clone()
    }

    fn react(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, _: &mut Context) -> Time {
        let is_holding = inputs.value(1) == Value::Boolean(true);
        if !(std::mem::replace(&mut self.was_holding, is_holding) && is_holding) {
            send_change(outputs, &mut self.sent, inputs.value(0), None);
        }
        Time::NEVER
    }
}

/// Passes each signal on after a fixed time. Until the first, its output is `initial`, or else the
/// initial value of its input.
#[derive(Clone)]
pub(super) struct Delay {
    ports: Ports,
    delay: Time,
    initial: Option<Value>,
    has_started: bool,
    queue: VecDeque<(Time, Signal)>,
}

impl Delay {
    pub(super) fn new(keys: &Keys<'_>, experiment: &Experiment) -> Result<Self> {
        let delay = experiment
            .scale
            .nearest(duration(keys, "delay", None, experiment)?);
        let mut ports = through_ports(keys, true)?;
        let value_type = ports.outputs[0].value_type;
        let read = |value: Value| {
            value_type
                .parse(&value.to_string())
                .map_err(|cause| keys.origin("initial").error(format!("`initial`: {cause}")))
        };
        let initial = keys.value("initial")?.map(read).transpose()?;
        if initial.is_some() {
            ports.outputs[0].feedthrough = Some(Vec::new());
        }
        Ok(Self {
            ports,
            delay,
            initial,
            has_started: false,
            queue: VecDeque::new(),
        })
    }
}

impl Block for Delay {
    const NAME: &str = "delay";

    fn ports(&self) -> Ports {
        self.ports.clone()
    }

    fn least_delay(&self) -> Time {
        self.delay
    }

    fn receive(&mut self, time: Time, _: usize, signal: &Signal) -> Time {
        let mut signal = signal.clone();
        signal.is_jump |= self.initial.take().is_some();
        signal.until = signal.until.map(|until| until + self.delay);
        self.queue.push_back((time + self.delay, signal));
        time + self.delay
    }

    fn react(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, _: &mut Context) -> Time {
        if !std::mem::replace(&mut self.has_started, true) {
            outputs.send(
                0,
                Signal::discrete(self.initial.clone().unwrap_or_else(|| inputs.value(0))),
            );
        }
        if let Some((_, signal)) = self.queue.pop_front_if(|(time, _)| *time == inputs.time) {
            outputs.send(0, signal);
        }
        self.queue.front().map_or(Time::NEVER, |(time, _)| *time)
    }
}
