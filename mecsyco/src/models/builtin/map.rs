//! A block that replaces some discrete values by others.

use devdess::{Context, Experiment, Outputs, Ports, Time, Value};

use super::block::{Block, DiscreteOutput};
use super::inputs::Inputs;
use super::keys::{discrete_port, value_for_port};
use super::{Factory, artifact};
use crate::Result;
use crate::settings::Keys;

struct Map {
    ports: Ports,
    pairs: Vec<Replacement>,
}

struct Replacement {
    from: Value,
    to: Value,
}

pub(super) fn read(keys: &Keys<'_>, experiment: &Experiment) -> Result<Factory> {
    let input = discrete_port(keys, "in")?;
    let output = discrete_port(keys, "out")?;
    let mut pairs = Vec::new();
    for pair in keys.required("pairs")?.items() {
        let [from, to] = pair.items() else {
            return Err(pair.expected("pairs", "a list of pairs, such as [[1, 10], [2, 20]]"));
        };
        pairs.push(Replacement {
            from: value_for_port(from, "pairs", &input)?,
            to: value_for_port(to, "pairs", &output)?,
        });
    }
    let ports = Ports {
        inputs: vec![input],
        outputs: vec![output],
    };
    Ok(artifact::factory(Map { ports, pairs }, experiment))
}

impl Block for Map {
    const NAME: &str = "map";

    type State = DiscreteOutput;

    fn ports(&self) -> Ports {
        self.ports.clone()
    }

    fn react(
        &self,
        output: &mut DiscreteOutput,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
        _: &mut Context,
    ) -> Time {
        let mut value = inputs.value(0);
        if let Some(pair) = self.pairs.iter().find(|pair| pair.from == value) {
            value = pair.to.clone();
        }
        output.set(value, None, outputs);
        Time::NEVER
    }
}
