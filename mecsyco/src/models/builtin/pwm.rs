//! Pulse-width modulation by comparison with a triangle.

use std::f64::consts::TAU;

use devdess::{Context, EventKind, Experiment, Grid, Outputs, Port, Ports, Time};

use super::block::{Block, DiscreteOutput};
use super::inputs::Inputs;
use super::levels::{LevelKey, Levels};
use super::{Factory, artifact};
use crate::Result;
use crate::settings::Keys;

/// Three corners ahead include a whole period of the triangle. If the level is the same at all of
/// them, the input lies beyond the triangle.
const CORNERS_AHEAD: u64 = 3;

/// High while the input plus a sine is above a triangle between -1 and 1, which is -1 at time 0.
struct Pwm {
    levels: Levels,
    /// The frequency of the triangle.
    carrier: f64,
    /// The amplitude of the sine.
    depth: f64,
    /// The frequency of the sine.
    frequency: f64,
    /// The corners of the triangle.
    corners: Grid,
}

pub(super) fn read(keys: &Keys<'_>, experiment: &Experiment) -> Result<Factory> {
    let scale = experiment.scale;
    keys.required("carrier_frequency")?;
    let fits = |frequency: f64| frequency > 0.0 && frequency * scale.resolution() <= 0.1;
    let demand = "positive, with a period of at least ten ticks";
    let carrier = keys.number_that("carrier_frequency", demand, fits)?;
    let carrier = carrier.unwrap_or(1.0);

    let depth = keys.number("depth")?.unwrap_or(0.0);
    // A sine that is never as steep as the triangle crosses each flank at most once.
    let is_slow = |frequency: f64| (TAU * frequency * depth).abs() < 4.0 * carrier;
    let frequency = keys.number_that("frequency", "well below the carrier's", is_slow)?;

    let periods_before_start = (scale.seconds(experiment.start) * carrier).floor();
    let first_corner = scale.nearest(periods_before_start / carrier);
    let low = LevelKey::integer("low", -1);
    let high = LevelKey::integer("high", 1);
    let pwm = Pwm {
        levels: Levels::read(keys, low, high)?,
        carrier,
        depth,
        frequency: frequency.unwrap_or(0.0),
        corners: Grid::new(scale, first_corner, 0.5 / carrier),
    };
    Ok(artifact::factory(pwm, experiment))
}

impl Pwm {
    /// The level half a tick after `time`, so that each switching falls on its nearest tick.
    fn is_high(&self, inputs: &Inputs<'_>, time: Time) -> bool {
        let seconds = inputs.scale.seconds(time) + 0.5 * inputs.scale.resolution();
        let elapsed = seconds - inputs.scale.seconds(inputs.time);
        let input = inputs.number(0) + inputs.slope(0) * elapsed;
        let sine = self.depth * (TAU * self.frequency * seconds).sin();
        let triangle = 1.0 - 4.0 * ((seconds * self.carrier).rem_euclid(1.0) - 0.5).abs();
        input + sine > triangle
    }

    /// Finds by bisection the first tick at which the level differs from `is_high`, as it does at `after`.
    fn switching_time(&self, inputs: &Inputs<'_>, is_high: bool, mut after: Time) -> Time {
        let mut before = inputs.time;
        while after - before > Time::TICK {
            let middle = before + Time::from_ticks((after - before).ticks() / 2);
            if self.is_high(inputs, middle) == is_high {
                before = middle;
            } else {
                after = middle;
            }
        }
        after
    }
}

impl Block for Pwm {
    const NAME: &str = "pwm";

    type State = DiscreteOutput;

    fn ports(&self) -> Ports {
        Ports {
            inputs: vec![Port::continuous("in")],
            outputs: vec![self.levels.port.clone()],
        }
    }

    fn react(
        &self,
        output: &mut DiscreteOutput,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
        context: &mut Context,
    ) -> Time {
        let is_high = self.is_high(inputs, inputs.time);
        let coming = self.corners.index_from(inputs.time + Time::TICK);
        let corner_after_switching = (coming..coming + CORNERS_AHEAD)
            .map(|corner| self.corners.point(corner))
            .find(|&time| self.is_high(inputs, time) != is_high);
        let switching =
            corner_after_switching.map(|time| self.switching_time(inputs, is_high, time));

        // A signal at the input could move the switching, so it is promised only if none has come.
        let promise = if inputs.is_driven(0) { None } else { switching };
        let has_switched = output.set(self.levels.get(is_high), promise, outputs);
        if has_switched {
            context.log_event(EventKind::Time, if is_high { "high" } else { "low" });
        }
        switching.unwrap_or_else(|| self.corners.point(coming + CORNERS_AHEAD - 1))
    }
}
