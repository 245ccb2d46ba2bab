//! A block that compares its input with a level.

use devdess::{Context, EventKind, Experiment, Outputs, Port, Ports, Time};
use serde::{Deserialize, Serialize};

use super::block::{Block, DiscreteOutput};
use super::inputs::Inputs;
use super::levels::{LevelKey, Levels};
use super::{Factory, artifact};
use crate::Result;
use crate::settings::Keys;

/// Turns high when its input rises above `upper`, and low when the input falls to `lower`.
struct Threshold {
    input: Port,
    levels: Levels,
    lower: f64,
    upper: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct ThresholdState {
    is_high: bool,
    output: DiscreteOutput,
}

pub(super) fn read(keys: &Keys<'_>, experiment: &Experiment) -> Result<Factory> {
    let level = keys.number("level")?.unwrap_or(0.0);
    let hysteresis = keys.not_negative("hysteresis")?.unwrap_or(0.0);
    let low = LevelKey::boolean("low", false);
    let high = LevelKey::boolean("high", true);
    let mut levels = Levels::read(keys, low, high)?;
    // Here `unit` is that of the input.
    let mut input = Port::continuous("in");
    input.unit = levels.port.unit.take();
    let threshold = Threshold {
        input,
        levels,
        lower: level - hysteresis / 2.0,
        upper: level + hysteresis / 2.0,
    };
    Ok(artifact::factory(threshold, experiment))
}

impl Block for Threshold {
    const NAME: &str = "threshold";

    type State = ThresholdState;

    fn ports(&self) -> Ports {
        Ports {
            inputs: vec![self.input.clone()],
            outputs: vec![self.levels.port.clone()],
        }
    }

    fn react(
        &self,
        state: &mut ThresholdState,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
        context: &mut Context,
    ) -> Time {
        // The input is taken half a tick ahead, so that each crossing falls on its nearest tick.
        let slope = inputs.slope(0);
        let value = inputs.number(0) + 0.5 * inputs.scale.resolution() * slope;
        let limit = if state.is_high {
            self.lower
        } else {
            self.upper
        };
        let is_high = value > limit;
        state.is_high = is_high;
        let has_switched = state.output.set(self.levels.get(is_high), None, outputs);
        if has_switched {
            context.log_event(EventKind::State, if is_high { "high" } else { "low" });
        }

        if is_high && slope < 0.0 {
            inputs.after((self.lower - value) / slope)
        } else if !is_high && slope > 0.0 {
            inputs.after((self.upper - value) / slope)
        } else {
            Time::NEVER
        }
    }
}
