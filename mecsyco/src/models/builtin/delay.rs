//! A block that delays its input.

use std::collections::VecDeque;

use devdess::{Context, Experiment, Outputs, Ports, Signal, Time, Value};
use serde::{Deserialize, Serialize};

use super::block::Block;
use super::inputs::Inputs;
use super::keys::{duration, typed_port, value_for_port};
use super::{Factory, artifact};
use crate::Result;
use crate::settings::Keys;

/// Passes each signal on after a fixed time. Until the first, its output is `initial`, or else the
/// initial value of its input.
struct Delay {
    ports: Ports,
    delay: Time,
    initial: Option<Value>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct DelayState {
    has_started: bool,
    has_received: bool,
    queue: VecDeque<Delayed>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Delayed {
    due: Time,
    signal: Signal,
}

pub(super) fn read(keys: &Keys<'_>, experiment: &Experiment) -> Result<Factory> {
    let seconds = duration(keys, "delay", None, experiment)?;
    let input = typed_port(keys, "in")?;
    let mut output = typed_port(keys, "out")?;
    let mut initial = None;
    if let Some(setting) = keys.get("initial") {
        initial = Some(value_for_port(setting, "initial", &output)?);
        // Not even at the start does the output then depend on the input.
        output = output.feedthrough([]);
    }
    let delay = Delay {
        ports: Ports {
            inputs: vec![input],
            outputs: vec![output],
        },
        delay: experiment.scale.nearest(seconds),
        initial,
    };
    Ok(artifact::factory(delay, experiment))
}

impl Block for Delay {
    const NAME: &str = "delay";

    type State = DelayState;

    fn ports(&self) -> Ports {
        self.ports.clone()
    }

    fn least_delay(&self) -> Time {
        self.delay
    }

    fn receive(&self, state: &mut DelayState, time: Time, _: usize, signal: &Signal) -> Time {
        let mut signal = signal.clone();
        // The output jumps from `initial` to the first signal, even if the input is smooth.
        if self.initial.is_some() && !state.has_received {
            signal.is_jump = true;
        }
        state.has_received = true;
        signal.until = signal.until.map(|until| until + self.delay);
        let due = time + self.delay;
        state.queue.push_back(Delayed { due, signal });
        due
    }

    fn react(
        &self,
        state: &mut DelayState,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
        _: &mut Context,
    ) -> Time {
        if !state.has_started {
            state.has_started = true;
            let value = match &self.initial {
                Some(initial) if !state.has_received => initial.clone(),
                _ => inputs.value(0),
            };
            outputs.send(0, Signal::discrete(value));
        }
        // Only one at a time, so that signals of one tick leave in separate microsteps.
        if let Some(delayed) = state.queue.pop_front_if(|first| first.due == inputs.time) {
            outputs.send(0, delayed.signal);
        }
        state.queue.front().map_or(Time::NEVER, |first| first.due)
    }
}
