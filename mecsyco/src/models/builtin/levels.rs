//! The two values between which an output changes.

use devdess::{Port, Value, ValueType};

use super::keys::with_unit;
use crate::Result;
use crate::settings::Keys;

pub(super) struct Levels {
    /// The output `out`. It has the type in which the levels are written.
    pub(super) port: Port,
    low: Value,
    high: Value,
}

/// The key that gives a level, and its default.
pub(super) struct LevelKey {
    name: &'static str,
    default: Value,
}

impl LevelKey {
    pub(super) fn integer(name: &'static str, default: i64) -> Self {
        let default = Value::Integer(default);
        Self { name, default }
    }

    pub(super) fn boolean(name: &'static str, default: bool) -> Self {
        let default = Value::Boolean(default);
        Self { name, default }
    }

    /// The default that goes with another level that is no Boolean.
    fn numeric_default(&self) -> Value {
        Value::Integer(self.default.as_f64().unwrap_or_default() as i64)
    }
}

impl Levels {
    pub(super) fn read(keys: &Keys<'_>, low_key: LevelKey, high_key: LevelKey) -> Result<Self> {
        let given_low = keys.value(low_key.name)?;
        let given_high = keys.value(high_key.name)?;
        let mut low = level(given_low.as_ref(), given_high.as_ref(), &low_key);
        let mut high = level(given_high.as_ref(), given_low.as_ref(), &high_key);
        let value_type = match (&low, &high) {
            (Value::Boolean(_), Value::Boolean(_)) => ValueType::Boolean,
            (Value::Integer(_), Value::Integer(_)) => ValueType::Integer,
            (Value::String(_), Value::String(_)) => ValueType::String,
            (Value::Real(_) | Value::Integer(_), Value::Real(_) | Value::Integer(_)) => {
                // Reading them as numbers refuses one that is not finite.
                keys.number(low_key.name)?;
                keys.number(high_key.name)?;
                low = Value::Real(low.as_f64().unwrap_or_default());
                high = Value::Real(high.as_f64().unwrap_or_default());
                ValueType::Real
            }
            _ => {
                return Err(keys.origin(high_key.name).error(format!(
                    "`{}` and `{}` must have the same type",
                    low_key.name, high_key.name
                )));
            }
        };
        let port = with_unit(keys, Port::discrete("out", value_type))?;
        Ok(Self { port, low, high })
    }

    pub(super) fn get(&self, is_high: bool) -> Value {
        if is_high {
            self.high.clone()
        } else {
            self.low.clone()
        }
    }
}

/// One level. If it is not `given`, its default follows the type of the `other` level.
fn level(given: Option<&Value>, other: Option<&Value>, key: &LevelKey) -> Value {
    match (given, other) {
        (Some(value), _) => value.clone(),
        (None, None) => key.default.clone(),
        (None, Some(Value::Boolean(other))) => Value::Boolean(!other),
        (None, Some(_)) => key.numeric_default(),
    }
}
