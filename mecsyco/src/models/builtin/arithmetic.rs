//! Blocks that compute with continuous signals: gain, sum, the aggregations, and threshold.

use devdess::{Context, EventKind, Experiment, Outputs, Port, Ports, Signal, Time, Value};

use super::block::{Block, Inputs, send_change};
use super::{Levels, with_unit};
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

/// A weighted sum of the inputs, or the least or the greatest.
#[derive(Clone)]
pub(super) struct Combination {
    ports: Ports,
    weights: Vec<f64>,
    offset: f64,
    /// 1 to pick the least input, -1 for the greatest.
    picks: Option<f64>,
    /// The time, the value and the slope that were last sent.
    sent: Option<(Time, f64, f64)>,
}

impl Combination {
    fn weighted(inputs: Vec<Port>, output: Port, weights: Vec<f64>, offset: f64) -> Self {
        Self {
            ports: Ports {
                inputs,
                outputs: vec![output],
            },
            weights,
            offset,
            picks: None,
            sent: None,
        }
    }

    fn numbered_inputs(count: usize) -> Vec<Port> {
        (1..=count)
            .map(|number| Port::continuous(format!("in{number}")))
            .collect()
    }

    pub(super) fn gain(keys: &Keys<'_>, _: &Experiment) -> Result<Self> {
        let (gain, offset) = (
            keys.required("gain")?.number("gain")?,
            keys.number("offset")?.unwrap_or(0.0),
        );
        Ok(Self::weighted(
            vec![Port::continuous("in")],
            with_unit(keys, Port::continuous("out"))?,
            vec![gain],
            offset,
        ))
    }

    pub(super) fn sum(keys: &Keys<'_>, _: &Experiment) -> Result<Self> {
        let count = keys.count("inputs", MAX_INPUTS)?;
        let weights = match keys.get("gains") {
            Some(gains) => gains
                .items()
                .iter()
                .map(|gain| gain.number("gains"))
                .collect::<Result<_>>()?,
            None => vec![1.0; count.unwrap_or(2)],
        };
        if count.is_some_and(|count| count != weights.len()) {
            return Err(keys
                .origin("gains")
                .error("there must be as many `gains` as `inputs`"));
        }
        let inputs = Self::numbered_inputs(weights.len())
            .into_iter()
            .map(|port| with_unit(keys, port))
            .collect::<Result<_>>()?;
        Ok(Self::weighted(
            inputs,
            with_unit(keys, Port::continuous("out"))?,
            weights,
            0.0,
        ))
    }

    /// The value and the slope of the output, and when it bends by itself.
    fn line(&self, inputs: &Inputs<'_>) -> (f64, f64, Time) {
        let add = |(value, slope, next): (f64, f64, Time), (port, weight): (usize, &f64)| {
            (
                value + weight * inputs.number(port),
                slope + weight * inputs.slope(port),
                next,
            )
        };
        match self.picks {
            Some(sign) => least(inputs, sign),
            None => self
                .weights
                .iter()
                .enumerate()
                .fold((self.offset, 0.0, Time::NEVER), add),
        }
    }

    pub(super) fn aggregate(aggregate: Aggregate, count: usize) -> Self {
        let weight = if aggregate == Aggregate::Mean {
            1.0 / count as f64
        } else {
            1.0
        };
        let picks = [(Aggregate::Min, 1.0), (Aggregate::Max, -1.0)]
            .iter()
            .find(|pick| pick.0 == aggregate)
            .map(|pick| pick.1);
        Self {
            picks,
            ..Self::weighted(
                Self::numbered_inputs(count),
                Port::continuous("out"),
                vec![weight; count],
                0.0,
            )
        }
    }
}

/// The value and the slope of the input that is least once multiplied by `sign`, and when another overtakes it.
fn least(inputs: &Inputs<'_>, sign: f64) -> (f64, f64, Time) {
    let lines =
        || (0..inputs.len()).map(|port| (sign * inputs.number(port), sign * inputs.slope(port)));
    let (value, slope) = lines()
        .min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)))
        .unwrap_or_default();
    let overtakings = lines()
        .filter(|other| other.1 < slope)
        .map(|other| inputs.after((other.0 - value) / (slope - other.1)));
    (
        sign * value,
        sign * slope,
        overtakings.min().unwrap_or(Time::NEVER),
    )
}

impl Block for Combination {
    const NAME: &str = "arithmetic";
    const COMPUTES: bool = true;

    fn ports(&self) -> Ports {
        self.ports.clone()
    }

    fn compute(&self, inputs: &Inputs<'_>) -> (f64, f64) {
        let (value, slope, _) = self.line(inputs);
        (value, slope)
    }

    fn react(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, _: &mut Context) -> Time {
        let (value, slope, next) = self.line(inputs);
        // Staying silent when nothing has changed is what ends the rounds in a cycle without delay.
        let is_same = |a: f64, b: f64| {
            (a - b).abs() <= 4.0 * f64::EPSILON * a.abs().max(b.abs()) && a.is_finite()
        };
        if !self.sent.is_some_and(|sent| {
            sent.0 == inputs.time && is_same(value, sent.1) && is_same(slope, sent.2)
        }) {
            let mut signal = Signal::continuous(value, slope).jump(inputs.any_jump());
            signal.until = inputs.next_signal().map(|until| until.min(next));
            outputs.send(0, signal);
            self.sent = Some((inputs.time, value, slope));
        }
        next
    }
}

/// Turns high when its input rises above one level, and low when that falls to another.
#[derive(Clone)]
pub(super) struct Threshold {
    input: Port,
    levels: Levels,
    lower: f64,
    upper: f64,
    is_high: bool,
    sent: Option<Value>,
}

impl Threshold {
    pub(super) fn new(keys: &Keys<'_>, _: &Experiment) -> Result<Self> {
        let (level, hysteresis) = (
            keys.number("level")?.unwrap_or(0.0),
            keys.not_negative("hysteresis")?.unwrap_or(0.0),
        );
        let mut levels = Levels::read_or(keys, ["low", "high"], [false.into(), true.into()])?;
        let mut input = Port::continuous("in");
        input.unit = levels.port.unit.take();
        Ok(Self {
            input,
            levels,
            lower: level - hysteresis / 2.0,
            upper: level + hysteresis / 2.0,
            is_high: false,
            sent: None,
        })
    }
}

impl Block for Threshold {
    const NAME: &str = "threshold";

    fn ports(&self) -> Ports {
        Ports {
            inputs: vec![self.input.clone()],
            outputs: vec![self.levels.port.clone()],
        }
    }

    fn react(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, context: &mut Context) -> Time {
        // Judged half a tick ahead, so that each crossing falls on its nearest tick.
        let slope = inputs.slope(0);
        let value = inputs.number(0) + 0.5 * inputs.scale.resolution() * slope;
        self.is_high = value > if self.is_high { self.lower } else { self.upper };
        if send_change(outputs, &mut self.sent, self.levels.get(self.is_high), None) {
            context.log_event(EventKind::State, if self.is_high { "high" } else { "low" });
        }
        match self.is_high {
            true if slope < 0.0 => inputs.after((self.lower - value) / slope),
            false if slope > 0.0 => inputs.after((self.upper - value) / slope),
            _ => Time::NEVER,
        }
    }
}
