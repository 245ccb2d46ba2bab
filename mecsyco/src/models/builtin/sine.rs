//! The sine source.

use std::f64::consts::TAU;

use devdess::{Context, Experiment, Grid, Outputs, Port, Ports, Signal, Time};
use serde::{Deserialize, Serialize};

use super::block::Block;
use super::inputs::Inputs;
use super::keys::with_unit;
use super::{Factory, artifact};
use crate::Result;
use crate::settings::Keys;

/// A sine wave, sent as tangents that stay within a tolerance of it.
struct Sine {
    port: Port,
    amplitude: f64,
    frequency: f64,
    phase: f64,
    offset: f64,
    tangent_times: Grid,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct SineState {
    tangents_sent: u64,
}

pub(super) fn read(keys: &Keys<'_>, experiment: &Experiment) -> Result<Factory> {
    let frequency = keys.positive("frequency")?.unwrap_or(1.0);
    let tolerance = keys.positive("tolerance")?.unwrap_or(1e-6);
    // After an angle x, a tangent is off by at most x^2 / 2 of the amplitude.
    let step = (2.0 * tolerance).sqrt() / (TAU * frequency);
    if step < experiment.scale.resolution() {
        return Err(keys
            .origin("frequency")
            .error("this sine needs a finer `time_resolution`, or a looser `tolerance`"));
    }
    let sine = Sine {
        port: with_unit(keys, Port::continuous("out"))?,
        amplitude: keys.number("amplitude")?.unwrap_or(1.0),
        frequency,
        phase: keys.number("phase")?.unwrap_or(0.0),
        offset: keys.number("offset")?.unwrap_or(0.0),
        tangent_times: Grid::new(experiment.scale, experiment.start, step),
    };
    Ok(artifact::factory(sine, experiment))
}

impl Block for Sine {
    const NAME: &str = "sine";

    type State = SineState;

    fn ports(&self) -> Ports {
        Ports {
            inputs: Vec::new(),
            outputs: vec![self.port.clone()],
        }
    }

    fn react(
        &self,
        state: &mut SineState,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
        _: &mut Context,
    ) -> Time {
        let angular_frequency = TAU * self.frequency;
        let angle = angular_frequency * inputs.scale.seconds(inputs.time) + self.phase;
        let (sine, cosine) = angle.sin_cos();
        let value = self.offset + self.amplitude * sine;
        let slope = self.amplitude * angular_frequency * cosine;

        state.tangents_sent += 1;
        let next = self.tangent_times.point(state.tangents_sent);
        outputs.send(0, Signal::continuous(value, slope).until(next));
        next
    }
}
