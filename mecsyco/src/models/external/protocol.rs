//! What a program may answer. `docs/external-models.md` describes it for those who write one.

use std::collections::HashSet;

use devdess::{Port, Ports, Signal, Value, ValueType};
use serde::Deserialize;
use serde_json::{Map, Number, Value as Json};

pub(super) const VERSION: u64 = 1;

fn one() -> f64 {
    1.0
}

fn zero() -> Option<Number> {
    Some(0.into())
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Description {
    #[serde(rename = "protocol")]
    _protocol: u64,
    #[serde(default)]
    inputs: Vec<PortDescription>,
    #[serde(default)]
    outputs: Vec<PortDescription>,
    #[serde(default = "one")]
    pub(super) time_unit: f64,
    /// Nothing stands for infinity.
    #[serde(default = "zero")]
    pub(super) least_delay: Option<Number>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct PortDescription {
    name: String,
    #[serde(default, rename = "type")]
    value_type: TypeName,
    unit: Option<String>,
    #[serde(default)]
    continuous: bool,
    #[serde(default)]
    feedthrough: bool,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum TypeName {
    #[default]
    Real,
    Integer,
    Boolean,
    String,
}

impl Description {
    /// The error says what is wrong with the description.
    pub(super) fn ports(&self) -> Result<Ports, String> {
        if !(1e-18..=1e18).contains(&self.time_unit) {
            return Err("a `time_unit` that is not from 1e-18 to 1e18".into());
        }
        if self
            .least_delay
            .as_ref()
            .is_some_and(|delay| delay.as_f64() < Some(0.0))
        {
            return Err("a negative `least_delay`".into());
        }
        let list = |ports: &[PortDescription], what| {
            let mut names = HashSet::new();
            match ports.iter().find(|port| !names.insert(&port.name)) {
                Some(twice) => Err(format!("two {what} called `{}`", twice.name)),
                None => Ok(ports.iter().map(PortDescription::port).collect()),
            }
        };
        Ok(Ports {
            inputs: list(&self.inputs, "inputs")?,
            outputs: list(&self.outputs, "outputs")?,
        })
    }
}

impl PortDescription {
    fn port(&self) -> Port {
        let value_type = match self.value_type {
            TypeName::Real => ValueType::Real,
            TypeName::Integer => ValueType::Integer,
            TypeName::Boolean => ValueType::Boolean,
            TypeName::String => ValueType::String,
        };
        let mut port = Port::discrete(&self.name, value_type);
        port.unit = self.unit.as_deref().map(Into::into);
        port.is_continuous = self.continuous && value_type == ValueType::Real;
        if self.feedthrough {
            port
        } else {
            port.feedthrough([])
        }
    }
}

/// The answer to `init`, `external` and `internal`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Reply {
    /// It may be null, but not absent: a program that forgot it would silently never run.
    #[serde(deserialize_with = "Option::deserialize")]
    pub(super) next: Option<Number>,
    #[serde(default)]
    pub(super) values: Map<String, Json>,
    #[serde(default)]
    pub(super) outputs: Vec<Output>,
    #[serde(default)]
    pub(super) events: Vec<String>,
    #[serde(default)]
    pub(super) warnings: Vec<String>,
    #[serde(default)]
    pub(super) end: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Output {
    pub(super) port: String,
    pub(super) value: Json,
    slope: Option<f64>,
    jump: Option<bool>,
}

impl Output {
    /// `unit` is the program's unit of time, in seconds.
    pub(super) fn signal(&self, value: Value, unit: f64) -> Signal {
        let signal = match (value, self.slope) {
            (Value::Real(number), Some(slope)) => Signal::continuous(number, slope / unit),
            (value, _) => Signal::discrete(value),
        };
        self.jump.into_iter().fold(signal, Signal::jump)
    }
}

pub(super) fn encode(value: &Value) -> Json {
    match value {
        Value::Real(number) if number.is_finite() => (*number).into(),
        Value::Real(number) => number.to_string().to_lowercase().into(),
        Value::Integer(number) => (*number).into(),
        Value::Unsigned(number) => (*number).into(),
        Value::Boolean(truth) => (*truth).into(),
        other => other.to_string().into(),
    }
}

pub(super) fn decode(json: &Json, value_type: ValueType) -> Option<Value> {
    match (json, value_type) {
        (Json::Number(number), ValueType::Real) => number.as_f64().map(Value::Real),
        (Json::String(word), ValueType::Real) => word
            .parse()
            .ok()
            .filter(|n: &f64| !n.is_finite())
            .map(Value::Real),
        (Json::Number(number), ValueType::Integer) => value_type.parse(&number.to_string()).ok(),
        (Json::Bool(truth), ValueType::Boolean) => Some((*truth).into()),
        (Json::String(text), ValueType::String) => Some(text.as_str().into()),
        _ => None,
    }
}
