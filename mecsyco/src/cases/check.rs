//! Finds mistakes in the cases of a sweep before any has run.

use std::collections::HashMap;

use devdess::Value;

use super::{Case, Job};
use crate::plan::is_out_of_bounds;
use crate::settings::Data;
use crate::{Error, Plan, Result, Setting};

/// Once this many cases have been refused, the rest are left to fail in their turn.
const MOST_REFUSALS: usize = 1000;

/// The number of the first case that has been refused, and why.
struct Refusal {
    number: usize,
    error: Error,
}

/// Refuses a name, a type, a shape or a unit with which no case can be planned. A number that is
/// merely out of range is no mistake, and fails its own case alone.
///
/// Each case comes with its number. Few of them need a plan. Returns the first that was made, unless there is no case.
pub fn check_cases(
    job: &Job,
    cases: impl IntoIterator<Item = (usize, Case)>,
) -> Result<Option<Plan>> {
    // Each name with each form of value, and the index of its refusal until a case has passed with it.
    let mut forms: HashMap<(String, String), Option<usize>> = HashMap::new();
    let mut refusals = Vec::new();
    let mut first_plan = None;
    for (number, case) in cases {
        let form_of_each = case.iter().map(|(name, value)| (name.clone(), form(value)));
        let own_forms: Vec<_> = form_of_each.collect();
        let has_passed = |form| forms.get(form) == Some(&None);
        if first_plan.is_some() && own_forms.iter().all(has_passed) {
            continue;
        }
        match job.plan(&case) {
            Ok(plan) => {
                first_plan.get_or_insert(plan);
                forms.extend(own_forms.into_iter().map(|form| (form, None)));
            }
            Err(error) => {
                if !is_out_of_bounds(&error) {
                    for form in own_forms {
                        forms.entry(form).or_insert(Some(refusals.len()));
                    }
                }
                refusals.push(Refusal { number, error });
                if refusals.len() == MOST_REFUSALS {
                    break;
                }
            }
        }
    }
    let mistake = match first_plan {
        Some(_) => forms.into_values().flatten().min(),
        None => (!refusals.is_empty()).then_some(0),
    };
    let Some(Refusal { number, error }) = mistake.map(|index| refusals.swap_remove(index)) else {
        for fmu in first_plan.iter().flat_map(Plan::fmus) {
            fmu.check_platform().map_err(Error::bad_input)?;
        }
        return Ok(first_plan);
    };
    // What is wrong without any start value is no fault of that case.
    if job.plan(&[]).is_err_and(|plain| plain.0 == error.0) {
        return Err(error);
    }
    Err(error.reworded(|cause| format!("case {number}: {cause}")))
}

/// The same text for all values that differ in their numbers alone.
fn form(value: &Setting) -> String {
    match &value.data {
        Data::Value(Value::String(text)) => without_numbers(text),
        Data::Word(text) => without_numbers(text),
        Data::Value(Value::Boolean(truth)) => truth.to_string(),
        Data::Value(_) => "#".to_owned(),
        Data::List(items) => format!("[{}]", Vec::from_iter(items.iter().map(form)).join(",")),
        Data::Path(path) => path.display().to_string(),
        Data::Table(_) => value.to_string(),
    }
}

fn without_numbers(text: &str) -> String {
    let mut words = Vec::new();
    for word in text.split_whitespace() {
        let is_number = word.parse::<f64>().is_ok();
        words.push(if is_number { "#" } else { word });
    }
    words.join(" ")
}
