//! The constant, step and pulse sources.

use devdess::{Context, EventKind, Experiment, Grid, Outputs, Ports, Time};

use super::block::{Block, DiscreteOutput};
use super::inputs::Inputs;
use super::keys::duration;
use super::levels::{LevelKey, Levels};
use super::{Factory, artifact};
use crate::Result;
use crate::settings::Keys;

/// A source that changes between two levels: never, once, or periodically.
struct Switching {
    levels: Levels,
    first_rise: Time,
    /// Without pulses it stays high.
    pulses: Option<Pulses>,
}

struct Pulses {
    starts: Grid,
    width: Time,
}

/// A stretch of time at one level.
struct Phase {
    is_high: bool,
    end: Time,
}

pub(super) fn read_constant(keys: &Keys<'_>, experiment: &Experiment) -> Result<Factory> {
    keys.required("value")?;
    let value = || LevelKey::integer("value", 0);
    let constant = Switching {
        levels: Levels::read(keys, value(), value())?,
        first_rise: Time::NEVER,
        pulses: None,
    };
    Ok(artifact::factory(constant, experiment))
}

pub(super) fn read_step(keys: &Keys<'_>, experiment: &Experiment) -> Result<Factory> {
    let seconds = keys.required("time")?.number("time")?;
    let before = LevelKey::integer("before", 0);
    let after = LevelKey::integer("after", 1);
    let step = Switching {
        levels: Levels::read(keys, before, after)?,
        first_rise: experiment.scale.nearest(seconds),
        pulses: None,
    };
    Ok(artifact::factory(step, experiment))
}

pub(super) fn read_pulse(keys: &Keys<'_>, experiment: &Experiment) -> Result<Factory> {
    let scale = experiment.scale;
    let period = duration(keys, "period", None, experiment)?;
    let width = scale.nearest(duration(keys, "width", Some(period / 2.0), experiment)?);
    if width >= scale.nearest(period) {
        let origin = keys.origin("width");
        return Err(origin.error("`width` must be less than `period`"));
    }
    let first_rise = scale.nearest(keys.number("time")?.unwrap_or(0.0));
    let starts = Grid::new(scale, first_rise, period);
    let low = LevelKey::integer("low", 0);
    let high = LevelKey::integer("high", 1);
    let pulse = Switching {
        levels: Levels::read(keys, low, high)?,
        first_rise,
        pulses: Some(Pulses { starts, width }),
    };
    Ok(artifact::factory(pulse, experiment))
}

impl Phase {
    fn high_until(end: Time) -> Self {
        Self { is_high: true, end }
    }

    fn low_until(end: Time) -> Self {
        Self {
            is_high: false,
            end,
        }
    }
}

impl Switching {
    fn phase_at(&self, time: Time) -> Phase {
        if time < self.first_rise {
            return Phase::low_until(self.first_rise);
        }
        let Some(pulses) = &self.pulses else {
            return Phase::high_until(Time::NEVER);
        };
        let coming = pulses.starts.index_from(time + Time::TICK);
        let next_rise = pulses.starts.point(coming);
        let fall = pulses.starts.point(coming - 1) + pulses.width;
        if time < fall {
            Phase::high_until(fall.min(next_rise))
        } else {
            Phase::low_until(next_rise)
        }
    }
}

impl Block for Switching {
    const NAME: &str = "source";

    type State = DiscreteOutput;

    fn ports(&self) -> Ports {
        Ports {
            inputs: Vec::new(),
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
        let Phase { is_high, end } = self.phase_at(inputs.time);
        let has_switched = output.set(self.levels.get(is_high), Some(end), outputs);
        if has_switched {
            context.log_event(EventKind::Time, if is_high { "on" } else { "off" });
        }
        end
    }
}
