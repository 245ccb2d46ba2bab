//! The constant, step, pulse and sine sources.

use std::f64::consts::TAU;

use devdess::{Context, EventKind, Experiment, Grid, Outputs, Port, Ports, Signal, Time, Value};

use super::block::{Block, Inputs, send_change};
use super::{Levels, duration, with_unit};
use crate::Result;
use crate::settings::Keys;

/// A source that changes between two levels: never, once, or periodically.
#[derive(Clone)]
pub(super) struct Switching {
    levels: Levels,
    /// When it first goes to the second level.
    first: Time,
    /// The starts of the pulses, and their length.
    pulses: Option<(Grid, Time)>,
    sent: Option<Value>,
}

impl Switching {
    pub(super) fn constant(keys: &Keys<'_>, _: &Experiment) -> Result<Self> {
        keys.required("value")?;
        Ok(Self {
            levels: Levels::read(keys, ["value", "value"], [0, 0])?,
            first: Time::NEVER,
            pulses: None,
            sent: None,
        })
    }

    pub(super) fn step(keys: &Keys<'_>, experiment: &Experiment) -> Result<Self> {
        let first = experiment
            .scale
            .nearest(keys.required("time")?.number("time")?);
        Ok(Self {
            levels: Levels::read(keys, ["before", "after"], [0, 1])?,
            first,
            pulses: None,
            sent: None,
        })
    }

    pub(super) fn pulse(keys: &Keys<'_>, experiment: &Experiment) -> Result<Self> {
        let period = duration(keys, "period", None, experiment)?;
        let width = duration(keys, "width", Some(period / 2.0), experiment)?;
        if experiment.scale.nearest(width) >= experiment.scale.nearest(period) {
            return Err(keys
                .origin("width")
                .error("`width` must be less than `period`"));
        }
        let first = experiment
            .scale
            .nearest(keys.number("time")?.unwrap_or(0.0));
        let pulses = Some((
            Grid::new(experiment.scale, first, period),
            experiment.scale.nearest(width),
        ));
        Ok(Self {
            levels: Levels::read(keys, ["low", "high"], [0, 1])?,
            first,
            pulses,
            sent: None,
        })
    }
}

impl Block for Switching {
    const NAME: &str = "source";

    fn ports(&self) -> Ports {
        Ports {
            inputs: Vec::new(),
            outputs: vec![self.levels.port.clone()],
        }
    }

    fn react(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, context: &mut Context) -> Time {
        let (is_on, next) = match self.pulses {
            _ if inputs.time < self.first => (false, self.first),
            None => (true, Time::NEVER),
            Some((starts, width)) => {
                let coming = starts.index_from(inputs.time + Time::TICK);
                let end = starts.point(coming - 1) + width;
                if inputs.time < end {
                    (true, end.min(starts.point(coming)))
                } else {
                    (false, starts.point(coming))
                }
            }
        };
        if send_change(outputs, &mut self.sent, self.levels.get(is_on), Some(next)) {
            context.log_event(EventKind::Time, if is_on { "on" } else { "off" });
        }
        next
    }
}

/// A sine wave, sent as tangents that stay within a tolerance of it.
#[derive(Clone)]
pub(super) struct Sine {
    port: Port,
    amplitude: f64,
    frequency: f64,
    phase: f64,
    offset: f64,
    grid: Grid,
    sent: u64,
}

impl Sine {
    pub(super) fn new(keys: &Keys<'_>, experiment: &Experiment) -> Result<Self> {
        let frequency = keys.positive("frequency")?.unwrap_or(1.0);
        let step = (2.0 * keys.positive("tolerance")?.unwrap_or(1e-6)).sqrt() / (TAU * frequency);
        if step < experiment.scale.resolution() {
            return Err(keys
                .origin("frequency")
                .error("this sine needs a finer `time_resolution`, or a looser `tolerance`"));
        }
        Ok(Self {
            port: with_unit(keys, Port::continuous("out"))?,
            amplitude: keys.number("amplitude")?.unwrap_or(1.0),
            frequency,
            phase: keys.number("phase")?.unwrap_or(0.0),
            offset: keys.number("offset")?.unwrap_or(0.0),
            grid: Grid::new(experiment.scale, experiment.start, step),
            sent: 0,
        })
    }
}

impl Block for Sine {
    const NAME: &str = "sine";

    fn ports(&self) -> Ports {
        Ports {
            inputs: Vec::new(),
            outputs: vec![self.port.clone()],
        }
    }

    fn react(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, _: &mut Context) -> Time {
        self.sent += 1;
        let (next, speed) = (self.grid.point(self.sent), TAU * self.frequency);
        let (sine, cosine) = (speed * inputs.scale.seconds(inputs.time) + self.phase).sin_cos();
        outputs.send(
            0,
            Signal::continuous(
                self.offset + self.amplitude * sine,
                self.amplitude * speed * cosine,
            )
            .until(next),
        );
        next
    }
}
