//! A source of numbered events.

use devdess::{Context, Experiment, Grid, Outputs, Port, Ports, Signal, Time, ValueType};

use super::block::{Block, Inputs};
use super::duration;
use crate::Result;
use crate::settings::Keys;

/// Sends a whole number at each period, one more each time, and nothing before the first.
#[derive(Clone)]
pub(super) struct Counter {
    grid: Grid,
    first: i64,
}

impl Counter {
    pub(super) fn new(keys: &Keys<'_>, experiment: &Experiment) -> Result<Self> {
        let time = keys
            .number("time")?
            .map_or(experiment.start, |time| experiment.scale.nearest(time));
        let first = keys.number_that("first", "a whole number", |first| {
            first.fract() == 0.0 && first.abs() < 2f64.powi(53)
        })?;
        Ok(Self {
            grid: Grid::new(
                experiment.scale,
                time,
                duration(keys, "period", None, experiment)?,
            ),
            first: first.unwrap_or(0.0) as i64,
        })
    }
}

impl Block for Counter {
    const NAME: &str = "counter";

    fn ports(&self) -> Ports {
        Ports {
            inputs: Vec::new(),
            outputs: vec![Port::discrete("out", ValueType::Integer)],
        }
    }

    fn react(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, _: &mut Context) -> Time {
        let index = self.grid.index_from(inputs.time);
        if self.grid.point(index) > inputs.time {
            return self.grid.point(index);
        }
        let next = self.grid.point(index + 1);
        outputs.send(
            0,
            Signal::discrete(self.first.saturating_add_unsigned(index)).until(next),
        );
        next
    }
}
