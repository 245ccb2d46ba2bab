//! A block that holds the value of its input.

use devdess::{Context, Experiment, Outputs, Port, Ports, Time, Value, ValueType};
use serde::{Deserialize, Serialize};

use super::block::{Block, DiscreteOutput};
use super::inputs::Inputs;
use super::keys::{discrete_port, typed_port};
use super::{Factory, artifact};
use crate::Result;
use crate::settings::Keys;

/// The indices of the inputs.
const IN: usize = 0;
const HOLD: usize = 1;

/// Keeps the value of each signal until the next, without its slope. While `hold` is true it
/// ignores the signals.
struct Hold {
    ports: Ports,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct HoldState {
    was_holding: bool,
    output: DiscreteOutput,
}

pub(super) fn read(keys: &Keys<'_>, experiment: &Experiment) -> Result<Factory> {
    let hold_port = Port::discrete("hold", ValueType::Boolean);
    let ports = Ports {
        inputs: vec![typed_port(keys, "in")?, hold_port],
        outputs: vec![discrete_port(keys, "out")?],
    };
    Ok(artifact::factory(Hold { ports }, experiment))
}

impl Block for Hold {
    const NAME: &str = "hold";

    type State = HoldState;

    fn ports(&self) -> Ports {
        self.ports.clone()
    }

    fn react(
        &self,
        state: &mut HoldState,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
        _: &mut Context,
    ) -> Time {
        let is_holding = inputs.value(HOLD) == Value::Boolean(true);
        // At the moment when `hold` turns true, it takes the input one last time.
        let is_frozen = is_holding && state.was_holding;
        state.was_holding = is_holding;
        if !is_frozen {
            state.output.set(inputs.value(IN), None, outputs);
        }
        Time::NEVER
    }
}
