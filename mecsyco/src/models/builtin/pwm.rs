//! Pulse-width modulation by comparison with a triangle.

use std::f64::consts::TAU;

use devdess::{Context, EventKind, Experiment, Grid, Outputs, Port, Ports, Time, Value};

use super::Levels;
use super::block::{Block, Inputs, send_change};
use crate::Result;
use crate::settings::Keys;

/// High while the input plus a sine is above a triangle between -1 and 1, which is -1 at time 0.
#[derive(Clone)]
pub(super) struct Pwm {
    levels: Levels,
    carrier: f64,
    depth: f64,
    frequency: f64,
    /// The corners of the triangle.
    corners: Grid,
    sent: Option<Value>,
}

impl Pwm {
    pub(super) fn new(keys: &Keys<'_>, experiment: &Experiment) -> Result<Self> {
        let scale = experiment.scale;
        keys.required("carrier_frequency")?;
        let fits = |frequency: f64| frequency > 0.0 && frequency * scale.resolution() <= 0.1;
        let carrier = keys
            .number_that(
                "carrier_frequency",
                "positive, with a period of at least ten ticks",
                fits,
            )?
            .unwrap_or(1.0);
        // Then the sine is never as steep as the triangle, and crosses each flank at most once.
        let depth = keys.number("depth")?.unwrap_or(0.0);
        let is_slow = |frequency: f64| (TAU * frequency * depth).abs() < 4.0 * carrier;
        let frequency = keys
            .number_that("frequency", "well below the carrier's", is_slow)?
            .unwrap_or(0.0);
        let first_corner =
            scale.nearest((scale.seconds(experiment.start) * carrier).floor() / carrier);
        let corners = Grid::new(scale, first_corner, 0.5 / carrier);
        Ok(Self {
            levels: Levels::read(keys, ["low", "high"], [-1, 1])?,
            carrier,
            depth,
            frequency,
            corners,
            sent: None,
        })
    }

    /// The level half a tick after `time`, so that each switching falls on its nearest tick.
    fn is_high(&self, inputs: &Inputs<'_>, time: Time) -> bool {
        let seconds = inputs.scale.seconds(time) + 0.5 * inputs.scale.resolution();
        let input =
            inputs.number(0) + inputs.slope(0) * (seconds - inputs.scale.seconds(inputs.time));
        let triangle = 1.0 - 4.0 * ((seconds * self.carrier).rem_euclid(1.0) - 0.5).abs();
        input + self.depth * (TAU * self.frequency * seconds).sin() > triangle
    }
}

impl Block for Pwm {
    const NAME: &str = "pwm";

    fn ports(&self) -> Ports {
        Ports {
            inputs: vec![Port::continuous("in")],
            outputs: vec![self.levels.port.clone()],
        }
    }

    fn react(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, context: &mut Context) -> Time {
        let is_high = self.is_high(inputs, inputs.time);
        let coming = self.corners.index_from(inputs.time + Time::TICK);
        let switches_by = (coming..coming + 3)
            .map(|corner| self.corners.point(corner))
            .find(|&time| self.is_high(inputs, time) != is_high);
        let (mut before, mut next) = (
            inputs.time,
            switches_by.unwrap_or(self.corners.point(coming + 2)),
        );
        while switches_by.is_some() && next - before > Time::TICK {
            let middle = before + Time::from_ticks((next - before).ticks() / 2);
            *(if self.is_high(inputs, middle) == is_high {
                &mut before
            } else {
                &mut next
            }) = middle;
        }
        let promise = switches_by.filter(|_| !inputs.is_driven(0)).map(|_| next);
        if send_change(outputs, &mut self.sent, self.levels.get(is_high), promise) {
            context.log_event(EventKind::Time, if is_high { "high" } else { "low" });
        }
        next
    }
}
