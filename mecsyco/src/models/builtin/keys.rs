//! Reads the keys that several kinds of built-in model take.

use devdess::{Experiment, Port, Time, Value, ValueType};

use crate::settings::Keys;
use crate::{Result, Setting};

/// From 2^53 on, a float does not hold every whole number.
pub(super) const WHOLE_NUMBER_LIMIT: f64 = (1u64 << 53) as f64;

/// A time in seconds that is at least a tick. Without a default it is required.
pub(super) fn duration(
    keys: &Keys<'_>,
    key: &'static str,
    default: Option<f64>,
    experiment: &Experiment,
) -> Result<f64> {
    if default.is_none() {
        keys.required(key)?;
    }
    let seconds = keys.positive(key)?.or(default).unwrap_or_default();
    let tick = experiment.scale.resolution();
    // The margin lets a duration of exactly one tick pass, however it was rounded.
    if seconds < tick * (1.0 - 1e-9) {
        return Err(keys.origin(key).error(format!(
            "`{key}` is {} s, which is below the `time_resolution` of {} s",
            Value::Real(seconds),
            Value::Real(tick)
        )));
    }
    Ok(seconds)
}

/// The tick of the key `time`, by default the start of the run.
pub(super) fn time_or_start(keys: &Keys<'_>, experiment: &Experiment) -> Result<Time> {
    Ok(match keys.number("time")? {
        Some(seconds) => experiment.scale.nearest(seconds),
        None => experiment.start,
    })
}

/// Gives `port` the unit in the key `unit`.
pub(super) fn with_unit(keys: &Keys<'_>, mut port: Port) -> Result<Port> {
    port.unit = keys.text("unit")?.map(Into::into);
    Ok(port)
}

/// A port with the `type` and the `unit` of these keys. A Real one is continuous.
pub(super) fn typed_port(keys: &Keys<'_>, name: &str) -> Result<Port> {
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

/// Like [`typed_port`], for a value that changes only at events.
pub(super) fn discrete_port(keys: &Keys<'_>, name: &str) -> Result<Port> {
    let mut port = typed_port(keys, name)?;
    port.is_continuous = false;
    Ok(port)
}

/// The `setting` of a key, as a value of the type that `port` has.
pub(super) fn value_for_port(setting: &Setting, key: &str, port: &Port) -> Result<Value> {
    let text = setting.value(key)?.to_string();
    let parsed = port.value_type.parse(&text);
    parsed.map_err(|cause| setting.origin.error(format!("`{key}`: {cause}")))
}
