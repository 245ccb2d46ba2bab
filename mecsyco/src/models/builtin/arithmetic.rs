//! Blocks that compute with continuous signals: gain, sum, and those that join several links.

use devdess::{Context, Experiment, Outputs, Port, Ports, Signal, Time};
use serde::{Deserialize, Serialize};

use super::block::Block;
use super::inputs::{Inputs, Ramp};
use super::keys::with_unit;
use super::{Factory, artifact};
use crate::Result;
use crate::settings::Keys;

const MAX_INPUTS: usize = 100_000;

/// How several numbers become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Aggregate {
    Sum,
    Mean,
    Min,
    Max,
}

impl Aggregate {
    pub(crate) const NAMES: [(&str, Self); 4] = [
        ("sum", Self::Sum),
        ("mean", Self::Mean),
        ("min", Self::Min),
        ("max", Self::Max),
    ];
}

/// One number from all the inputs.
struct Combination {
    inputs: Vec<Port>,
    output: Port,
    rule: Rule,
}

enum Rule {
    WeightedSum { weights: Vec<f64>, offset: f64 },
    Least,
    Greatest,
}

/// The output from now on.
struct Forecast {
    ramp: Ramp,
    /// When another input becomes the least or the greatest, if no signal comes first.
    bends_at: Time,
}

#[derive(Clone, Serialize, Deserialize)]
struct Sent {
    time: Time,
    ramp: Ramp,
}

pub(super) fn read_gain(keys: &Keys<'_>, experiment: &Experiment) -> Result<Factory> {
    let weights = vec![keys.required("gain")?.number("gain")?];
    let offset = keys.number("offset")?.unwrap_or(0.0);
    let gain = Combination {
        inputs: vec![Port::continuous("in")],
        output: with_unit(keys, Port::continuous("out"))?,
        rule: Rule::WeightedSum { weights, offset },
    };
    Ok(artifact::factory(gain, experiment))
}

pub(super) fn read_sum(keys: &Keys<'_>, experiment: &Experiment) -> Result<Factory> {
    let weights = read_weights(keys)?;
    let output = with_unit(keys, Port::continuous("out"))?;
    let mut inputs = numbered_inputs(weights.len());
    for input in &mut inputs {
        input.unit.clone_from(&output.unit);
    }
    let sum = Combination {
        inputs,
        output,
        rule: Rule::sum_with(weights),
    };
    Ok(artifact::factory(sum, experiment))
}

fn read_weights(keys: &Keys<'_>) -> Result<Vec<f64>> {
    let count = keys.count("inputs", MAX_INPUTS)?;
    let Some(gains) = keys.get("gains") else {
        return Ok(vec![1.0; count.unwrap_or(2)]);
    };
    let mut weights = Vec::new();
    for gain in gains.items() {
        weights.push(gain.number("gains")?);
    }
    if count.is_some_and(|count| count != weights.len()) {
        let origin = keys.origin("gains");
        return Err(origin.error("there must be as many `gains` as `inputs`"));
    }
    Ok(weights)
}

/// The model that joins `count` links into one.
pub(crate) fn aggregator(aggregate: Aggregate, count: usize, experiment: &Experiment) -> Factory {
    let rule = match aggregate {
        Aggregate::Sum => Rule::sum_with(vec![1.0; count]),
        Aggregate::Mean => Rule::sum_with(vec![1.0 / count as f64; count]),
        Aggregate::Min => Rule::Least,
        Aggregate::Max => Rule::Greatest,
    };
    let aggregator = Combination {
        inputs: numbered_inputs(count),
        output: Port::continuous("out"),
        rule,
    };
    artifact::factory(aggregator, experiment)
}

fn numbered_inputs(count: usize) -> Vec<Port> {
    (1..=count)
        .map(|number| Port::continuous(format!("in{number}")))
        .collect()
}

impl Rule {
    fn sum_with(weights: Vec<f64>) -> Self {
        let offset = 0.0;
        Self::WeightedSum { weights, offset }
    }

    fn forecast(&self, inputs: &Inputs<'_>) -> Forecast {
        match self {
            Self::WeightedSum { weights, offset } => weighted_sum(inputs, weights, *offset),
            Self::Least => least(inputs, 1.0),
            Self::Greatest => least(inputs, -1.0),
        }
    }
}

fn weighted_sum(inputs: &Inputs<'_>, weights: &[f64], offset: f64) -> Forecast {
    let mut ramp = Ramp {
        value: offset,
        slope: 0.0,
    };
    for (port, weight) in weights.iter().enumerate() {
        ramp.value += weight * inputs.number(port);
        ramp.slope += weight * inputs.slope(port);
    }
    Forecast {
        ramp,
        bends_at: Time::NEVER,
    }
}

/// Follows the input that is least once it is multiplied by `sign`.
fn least(inputs: &Inputs<'_>, sign: f64) -> Forecast {
    let signed = |port| Ramp {
        value: sign * inputs.number(port),
        slope: sign * inputs.slope(port),
    };
    // Of equal values, the one with the least slope stays the least.
    let order = |a: &Ramp, b: &Ramp| {
        let by_value = a.value.total_cmp(&b.value);
        by_value.then(a.slope.total_cmp(&b.slope))
    };
    let ramps = (0..inputs.len()).map(signed);
    let least = ramps.clone().min_by(order).unwrap_or_default();

    let mut bends_at = Time::NEVER;
    for other in ramps {
        if other.slope < least.slope {
            let seconds_to_crossing = (other.value - least.value) / (least.slope - other.slope);
            bends_at = bends_at.min(inputs.after(seconds_to_crossing));
        }
    }
    let ramp = Ramp {
        value: sign * least.value,
        slope: sign * least.slope,
    };
    Forecast { ramp, bends_at }
}

/// Whether two numbers differ by no more than a few roundings.
fn is_same(a: f64, b: f64) -> bool {
    (a - b).abs() <= 4.0 * f64::EPSILON * a.abs().max(b.abs()) && a.is_finite()
}

impl Block for Combination {
    const NAME: &str = "arithmetic";
    const COMPUTES: bool = true;

    type State = Option<Sent>;

    fn ports(&self) -> Ports {
        Ports {
            inputs: self.inputs.clone(),
            outputs: vec![self.output.clone()],
        }
    }

    fn compute(&self, inputs: &Inputs<'_>) -> Ramp {
        self.rule.forecast(inputs).ramp
    }

    fn react(
        &self,
        last_sent: &mut Option<Sent>,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
        _: &mut Context,
    ) -> Time {
        let Forecast { ramp, bends_at } = self.rule.forecast(inputs);
        // Staying silent when nothing has changed is what ends the rounds in a cycle without delay.
        if let Some(sent) = last_sent
            && sent.time == inputs.time
            && is_same(ramp.value, sent.ramp.value)
            && is_same(ramp.slope, sent.ramp.slope)
        {
            return bends_at;
        }
        let mut signal = Signal::continuous(ramp.value, ramp.slope).jump(inputs.any_jump());
        signal.until = inputs.next_signal().map(|until| until.min(bends_at));
        outputs.send(0, signal);
        *last_sent = Some(Sent {
            time: inputs.time,
            ramp,
        });
        bends_at
    }
}
