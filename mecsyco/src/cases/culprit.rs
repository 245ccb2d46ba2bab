//! Says which model a crash or a hang is in.

use std::time::Duration;

use fmi_bridge::{Activity, Value};

use crate::models::external::awaited_model;

/// The message for a run that has taken longer than `timeout`, in seconds. `is_own` tells the
/// names of its models from those of other runs in this process.
pub fn describe_timeout(timeout: f64, is_own: &dyn Fn(&str) -> bool) -> String {
    let culprit = awaited_model()
        .filter(|wait| model_named_in(wait).is_some_and(is_own))
        .or_else(|| describe_busy_fmu(is_own))
        .unwrap_or_else(|| "no FMU of this process was in a call".to_owned());
    let timeout = Value::Real(timeout);
    format!("the timeout of {timeout} s has passed; {culprit}")
}

/// Describes the FMU that is furthest behind among those that are in a call.
fn describe_busy_fmu(is_own: &dyn Fn(&str) -> bool) -> Option<String> {
    // A model that is merely slow is in and out of its calls, so keep looking for 20 ms.
    for _ in 0..100 {
        std::thread::sleep(Duration::from_micros(200));
        let furthest_behind = Activity::all()
            .into_iter()
            .filter(|activity| activity.function.is_some() && is_own(&activity.instance))
            .min_by(|a, b| a.time.total_cmp(&b.time));
        if let Some(activity) = furthest_behind {
            return Some(describe_activity(&activity, "was"));
        }
    }
    None
}

/// Such as "model `m` crashed in fmi2DoStep at t = 1 s", where `what` is "crashed".
pub fn describe_activity(activity: &Activity, what: &str) -> String {
    let call = match activity.function {
        Some(function) => format!("in {function}"),
        None => "between two FMI calls".to_owned(),
    };
    let time = if activity.time.is_nan() {
        "before its initialization".to_owned()
    } else {
        format!("at t = {} s", Value::Real(activity.time))
    };
    let mut text = format!("model `{}` {what} {call} {time}", activity.instance);
    if !activity.errors.is_empty() {
        text += &format!(": {}", activity.errors.join("; "));
    }
    text
}

/// The model that one of these messages is about.
pub(super) fn model_named_in(message: &str) -> Option<&str> {
    let (_, from_name) = message.split_once("model `")?;
    let (name, _) = from_name.split_once('`')?;
    Some(name)
}
