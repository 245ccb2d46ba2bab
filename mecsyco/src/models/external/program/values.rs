//! Values as JSON. That has no numbers that are not finite, so those are texts.

use devdess::{Value, ValueType};
use serde_json::Value as Json;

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

/// `None` if `json` is no value of that type.
pub(super) fn decode(json: &Json, value_type: ValueType) -> Option<Value> {
    match (json, value_type) {
        (Json::Number(number), ValueType::Real) => number.as_f64().map(Value::Real),
        (Json::String(word), ValueType::Real) => match word.parse::<f64>() {
            Ok(number) if !number.is_finite() => Some(Value::Real(number)),
            _ => None,
        },
        (Json::Number(number), ValueType::Integer) => value_type.parse(&number.to_string()).ok(),
        (Json::Bool(truth), ValueType::Boolean) => Some((*truth).into()),
        (Json::String(text), ValueType::String) => Some(text.as_str().into()),
        _ => None,
    }
}
