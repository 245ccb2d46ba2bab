//! A block that replaces some discrete values by others.

use devdess::{Context, Experiment, Outputs, Ports, Time, Value};

use super::block::{Block, Inputs, send_change};
use super::typed_port;
use crate::settings::Keys;
use crate::{Result, Setting};

#[derive(Clone)]
pub(super) struct Map {
    ports: Ports,
    pairs: Vec<[Value; 2]>,
    sent: Option<Value>,
}

impl Map {
    pub(super) fn new(keys: &Keys<'_>, _: &Experiment) -> Result<Self> {
        let [mut input, mut output] = [typed_port(keys, "in")?, typed_port(keys, "out")?];
        (input.is_continuous, output.is_continuous) = (false, false);
        let typed = |item: &Setting| {
            input
                .value_type
                .parse(&item.value("pairs")?.to_string())
                .map_err(|cause| item.origin.error(format!("`pairs`: {cause}")))
        };
        let pair = |pair: &Setting| match pair.items() {
            [from, to] => Ok([typed(from)?, typed(to)?]),
            _ => Err(pair.expected("pairs", "a list of pairs, such as [[1, 10], [2, 20]]")),
        };
        let pairs = keys
            .required("pairs")?
            .items()
            .iter()
            .map(pair)
            .collect::<Result<_>>()?;
        Ok(Self {
            ports: Ports {
                inputs: vec![input],
                outputs: vec![output],
            },
            pairs,
            sent: None,
        })
    }
}

impl Block for Map {
    const NAME: &str = "map";

    fn ports(&self) -> Ports {
        self.ports.clone()
    }

    fn react(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, _: &mut Context) -> Time {
        let value = inputs.value(0);
        let mapped = self
            .pairs
            .iter()
            .find(|[from, _]| *from == value)
            .map_or(value, |[_, to]| to.clone());
        send_change(outputs, &mut self.sent, mapped, None);
        Time::NEVER
    }
}
