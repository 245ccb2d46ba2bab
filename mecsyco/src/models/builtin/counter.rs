//! A source of numbered events.

use devdess::{Context, Experiment, Grid, Outputs, Port, Ports, Signal, Time, ValueType};

use super::block::Block;
use super::inputs::Inputs;
use super::keys::{WHOLE_NUMBER_LIMIT, duration, time_or_start};
use super::{Factory, artifact};
use crate::Result;
use crate::settings::Keys;

/// Sends a whole number at each period, one more each time, and nothing before the first.
struct Counter {
    times: Grid,
    first_number: i64,
}

pub(super) fn read(keys: &Keys<'_>, experiment: &Experiment) -> Result<Factory> {
    let first_time = time_or_start(keys, experiment)?;
    let is_whole = |number: f64| number.fract() == 0.0 && number.abs() < WHOLE_NUMBER_LIMIT;
    let first_number = keys.number_that("first", "a whole number", is_whole)?;
    let period = duration(keys, "period", None, experiment)?;
    let counter = Counter {
        times: Grid::new(experiment.scale, first_time, period),
        first_number: first_number.unwrap_or(0.0) as i64,
    };
    Ok(artifact::factory(counter, experiment))
}

impl Block for Counter {
    const NAME: &str = "counter";

    /// The number follows from the time. See `hold.rs` for a block that has a state.
    type State = ();

    fn ports(&self) -> Ports {
        Ports {
            inputs: Vec::new(),
            outputs: vec![Port::discrete("out", ValueType::Integer)],
        }
    }

    fn react(
        &self,
        _: &mut (),
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
        _: &mut Context,
    ) -> Time {
        let index = self.times.index_from(inputs.time);
        if self.times.point(index) > inputs.time {
            return self.times.point(index);
        }
        let number = self.first_number.saturating_add_unsigned(index);
        let next = self.times.point(index + 1);
        outputs.send(0, Signal::discrete(number).until(next));
        next
    }
}
