//! A block that samples its input.

use devdess::{Context, Experiment, Grid, Outputs, Ports, Signal, Time};
use serde::{Deserialize, Serialize};

use super::block::Block;
use super::inputs::Inputs;
use super::keys::{discrete_port, duration, time_or_start, typed_port};
use super::{Factory, artifact};
use crate::Result;
use crate::settings::Keys;

/// Sends the value of its input at the start and at regular times, whether or not that has changed.
struct Sampler {
    ports: Ports,
    times: Grid,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct SamplerState {
    last_sample: Option<Time>,
}

pub(super) fn read(keys: &Keys<'_>, experiment: &Experiment) -> Result<Factory> {
    let first_time = time_or_start(keys, experiment)?;
    let period = duration(keys, "period", None, experiment)?;
    let sampler = Sampler {
        ports: Ports {
            inputs: vec![typed_port(keys, "in")?],
            outputs: vec![discrete_port(keys, "out")?],
        },
        times: Grid::new(experiment.scale, first_time, period),
    };
    Ok(artifact::factory(sampler, experiment))
}

impl Block for Sampler {
    const NAME: &str = "sampler";

    type State = SamplerState;

    fn ports(&self) -> Ports {
        self.ports.clone()
    }

    fn react(
        &self,
        state: &mut SamplerState,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
        _: &mut Context,
    ) -> Time {
        let index = self.times.index_from(inputs.time);
        let is_due = self.times.point(index) == inputs.time;
        let next = self.times.point(if is_due { index + 1 } else { index });
        let takes_sample = match state.last_sample {
            None => true,
            // At most one sample a tick, which is what breaks a cycle through a sampler.
            Some(last_sample) => is_due && last_sample < inputs.time,
        };
        if takes_sample {
            outputs.send(0, Signal::discrete(inputs.value(0)).until(next));
            state.last_sample = Some(inputs.time);
        }
        next
    }
}
