//! What a program may answer.
//!
//! Each error here is a complaint: the rest of a sentence whose subject is the program.

use std::collections::HashSet;

use devdess::{Port, Ports, Signal, Time, TimeScale, Value, ValueType};
use serde::Deserialize;
use serde_json::{Map, Number, Value as Json};

use super::clock::Clock;
use crate::models::external::process::{STRAY_OUTPUT_ADVICE, wrong_answer};

/// The version of the protocol.
pub(super) const VERSION: u64 = 1;

/// The answer to `describe`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Description {
    /// It is checked before the other keys are read. This field only makes it required.
    #[serde(rename = "protocol")]
    _protocol: u64,
    #[serde(default)]
    inputs: Vec<PortDescription>,
    #[serde(default)]
    outputs: Vec<PortDescription>,
    #[serde(default = "default_time_unit")]
    pub(super) time_unit: f64,
    /// `None` stands for infinity.
    #[serde(default = "default_least_delay")]
    least_delay: Option<Number>,
}

fn default_time_unit() -> f64 {
    1.0
}

fn default_least_delay() -> Option<Number> {
    Some(0.into())
}

#[derive(Deserialize)]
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

/// The answer to `init`, `external` and `internal`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Answer {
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

impl Description {
    pub(super) fn parse(line: &str) -> Result<Self, String> {
        let complain = |error| unreadable("describe", line, &error);
        let json: Json = serde_json::from_str(line).map_err(complain)?;
        check_for_refusal(&json)?;
        // The version comes first, since another version may have other keys.
        if let Some(version) = json.get("protocol")
            && *version != VERSION
        {
            return Err(format!(
                "speaks version {version} of the protocol, and this mecsyco version {VERSION}"
            ));
        }
        let description: Self = serde_json::from_value(json).map_err(complain)?;
        description.check()?;
        Ok(description)
    }

    fn check(&self) -> Result<(), String> {
        if !(1e-18..=1e18).contains(&self.time_unit) {
            return Err("describes a `time_unit` that is not from 1e-18 to 1e18".into());
        }
        if let Some(delay) = self.least_delay.as_ref().and_then(Number::as_f64)
            && delay < 0.0
        {
            return Err("describes a negative `least_delay`".into());
        }
        check_names_differ(&self.inputs, "inputs")?;
        check_names_differ(&self.outputs, "outputs")
    }

    pub(super) fn ports(&self) -> Ports {
        Ports {
            inputs: self.inputs.iter().map(PortDescription::port).collect(),
            outputs: self.outputs.iter().map(PortDescription::port).collect(),
        }
    }

    pub(super) fn least_delay(&self, scale: TimeScale) -> Time {
        match &self.least_delay {
            Some(delay) => Clock::new(scale, self.time_unit).read(delay),
            None => Time::NEVER,
        }
    }
}

fn check_names_differ(ports: &[PortDescription], side: &str) -> Result<(), String> {
    let mut names = HashSet::new();
    for port in ports {
        if !names.insert(&port.name) {
            return Err(format!("describes two {side} called `{}`", port.name));
        }
    }
    Ok(())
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

impl Answer {
    pub(super) fn parse(call: &str, line: &str) -> Result<Self, String> {
        let error = match serde_json::from_str(line) {
            Ok(answer) => return Ok(answer),
            Err(error) => error,
        };
        if let Ok(json) = serde_json::from_str(line) {
            check_for_refusal(&json)?;
        }
        Err(unreadable(call, line, &error))
    }

    /// Refuses the keys that belong to another call.
    pub(super) fn check_fits(&self, call: &str) -> Result<(), String> {
        let has_keys_of_init = !self.values.is_empty();
        let has_keys_of_internal = !self.outputs.is_empty()
            || !self.events.is_empty()
            || !self.warnings.is_empty()
            || self.end;
        if (has_keys_of_init && call != "init") || (has_keys_of_internal && call != "internal") {
            return Err(format!(
                "answered `{call}` with too much: `values` belong to `init`, and `outputs`, \
                 `events`, `warnings` and `end` to `internal`"
            ));
        }
        Ok(())
    }
}

impl Output {
    /// `time_unit` is the program's unit of time, in seconds.
    pub(super) fn signal(&self, value: Value, time_unit: f64) -> Signal {
        let mut signal = match (value, self.slope) {
            (Value::Real(number), Some(slope)) => Signal::continuous(number, slope / time_unit),
            (value, _) => Signal::discrete(value),
        };
        if let Some(is_jump) = self.jump {
            signal.is_jump = is_jump;
        }
        signal
    }
}

/// Any call may be answered with `{"error": "why"}`.
fn check_for_refusal(json: &Json) -> Result<(), String> {
    match json.get("error").and_then(Json::as_str) {
        Some(cause) => Err(format!("says: {cause}")),
        None => Ok(()),
    }
}

fn unreadable(call: &str, line: &str, error: &serde_json::Error) -> String {
    let is_meant_as_answer = line.trim_start().starts_with('{');
    if is_meant_as_answer {
        wrong_answer(call, line, &error.to_string())
    } else {
        wrong_answer(call, line, STRAY_OUTPUT_ADVICE)
    }
}
