//! The models that a scenario names with `builtin`.

mod arithmetic;
mod block;
mod counter;
pub(crate) mod gateway;
mod heating;
mod map;
mod network;
mod pwm;
mod sources;
pub(crate) mod table;
mod timing;

use std::sync::Arc;

pub(crate) use arithmetic::Aggregate;
use arithmetic::{Combination, Threshold};
use block::BlockArtifact;
use devdess::{Experiment, Port, Value, ValueType};
use sources::{Sine, Switching};

use super::{ModelFactory, Prototype};
use crate::Result;
use crate::settings::Keys;

/// Reads the keys of one kind of model.
pub(crate) type Maker = fn(&Keys<'_>, &Experiment) -> Result<Arc<dyn ModelFactory>>;

macro_rules! maker {
    ($new:path) => {
        Some(|keys, experiment| {
            Ok(Prototype::factory(BlockArtifact::new(
                $new(keys, experiment)?,
                experiment,
            )))
        })
    };
}

/// The kinds by name. A table has no maker: the types of its columns follow from its links.
pub(crate) const KINDS: [(&str, Option<Maker>); 17] = [
    ("constant", maker!(Switching::constant)),
    ("step", maker!(Switching::step)),
    ("pulse", maker!(Switching::pulse)),
    ("counter", maker!(counter::Counter::new)),
    ("sine", maker!(Sine::new)),
    ("pwm", maker!(pwm::Pwm::new)),
    ("table", None),
    ("sampler", maker!(timing::Sampler::new)),
    ("hold", maker!(timing::Hold::new)),
    ("delay", maker!(timing::Delay::new)),
    ("gain", maker!(Combination::gain)),
    ("sum", maker!(Combination::sum)),
    ("threshold", maker!(Threshold::new)),
    ("map", maker!(map::Map::new)),
    ("connectors", Some(gateway::Gateway::connectors)),
    (
        "heating-controller",
        maker!(heating::HeatingController::new),
    ),
    ("network", maker!(network::Network::new)),
];

/// The model that joins `count` links into one.
pub(crate) fn aggregator(
    aggregate: Aggregate,
    count: usize,
    experiment: &Experiment,
) -> Arc<dyn ModelFactory> {
    Prototype::factory(BlockArtifact::new(
        Combination::aggregate(aggregate, count),
        experiment,
    ))
}

/// A time in seconds that is at least a tick. Without a default it is required.
fn duration(
    keys: &Keys<'_>,
    key: &'static str,
    default: Option<f64>,
    experiment: &Experiment,
) -> Result<f64> {
    if default.is_none() {
        keys.required(key)?;
    }
    let (seconds, tick) = (
        keys.positive(key)?.or(default).unwrap_or_default(),
        experiment.scale.resolution(),
    );
    if seconds < tick * (1.0 - 1e-9) {
        let (seconds, tick) = (Value::Real(seconds), Value::Real(tick));
        return Err(keys.origin(key).error(format!(
            "`{key}` is {seconds} s, which is below the `time_resolution` of {tick} s"
        )));
    }
    Ok(seconds)
}

fn with_unit(keys: &Keys<'_>, mut port: Port) -> Result<Port> {
    port.unit = keys.text("unit")?.map(Into::into);
    Ok(port)
}

/// A port with the `type` and the `unit` of these keys.
fn typed_port(keys: &Keys<'_>, name: &str) -> Result<Port> {
    let types = [
        ("real", ValueType::Real),
        ("integer", ValueType::Integer),
        ("boolean", ValueType::Boolean),
        ("string", ValueType::String),
    ];
    match keys.choice("type", &types)?.unwrap_or(ValueType::Real) {
        ValueType::Real => with_unit(keys, Port::continuous(name)),
        other => with_unit(keys, Port::discrete(name, other)),
    }
}

/// The two values between which an output changes. The port has the type that they are written in.
#[derive(Clone)]
struct Levels {
    port: Port,
    values: [Value; 2],
}

impl Levels {
    fn read(keys: &Keys<'_>, names: [&'static str; 2], defaults: [i64; 2]) -> Result<Self> {
        Self::read_or(keys, names, defaults.map(Value::Integer))
    }

    fn read_or(keys: &Keys<'_>, names: [&'static str; 2], defaults: [Value; 2]) -> Result<Self> {
        let number = |index: usize| defaults[index].as_f64().unwrap_or_default() as i64;
        let values = match (keys.value(names[0])?, keys.value(names[1])?) {
            (None, None) => defaults.clone(),
            (Some(Value::Boolean(first)), None) => [first, !first].map(Value::Boolean),
            (None, Some(Value::Boolean(second))) => [!second, second].map(Value::Boolean),
            (first, second) => [
                first.unwrap_or(number(0).into()),
                second.unwrap_or(number(1).into()),
            ],
        };
        let (value_type, values) = match values {
            [Value::Boolean(_), Value::Boolean(_)] => (ValueType::Boolean, values),
            [Value::Integer(_), Value::Integer(_)] => (ValueType::Integer, values),
            [Value::String(_), Value::String(_)] => (ValueType::String, values),
            [
                Value::Real(_) | Value::Integer(_),
                Value::Real(_) | Value::Integer(_),
            ] => {
                names
                    .iter()
                    .try_for_each(|name| keys.number(name).map(drop))?;
                (
                    ValueType::Real,
                    values.map(|value| Value::Real(value.as_f64().unwrap_or_default())),
                )
            }
            _ => {
                return Err(keys.origin(names[1]).error(format!(
                    "`{}` and `{}` must have the same type",
                    names[0], names[1]
                )));
            }
        };
        Ok(Self {
            port: with_unit(keys, Port::discrete("out", value_type))?,
            values,
        })
    }

    fn get(&self, is_second: bool) -> Value {
        self.values[usize::from(is_second)].clone()
    }
}
