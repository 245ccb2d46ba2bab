//! The controller of the smart-heating use case (Camus et al. 2016, section 9.2).

use devdess::{
    Context, EventKind, Experiment, Grid, Outputs, Port, Ports, Signal, Time, Value, ValueType,
};

use super::block::{Block, Inputs};
use super::duration;
use crate::Result;
use crate::settings::Keys;

/// Switches heaters off while the building draws too much, and on again when their rooms are cold.
#[derive(Clone)]
pub(super) struct HeatingController {
    grid: Grid,
    min_temperature: f64,
    max_power: f64,
    heater_power: f64,
    is_disabled: Vec<bool>,
    has_started: bool,
}

impl HeatingController {
    pub(super) fn new(keys: &Keys<'_>, experiment: &Experiment) -> Result<Self> {
        let first = experiment
            .scale
            .nearest(keys.number("time")?.unwrap_or(30.0));
        Ok(Self {
            grid: Grid::new(
                experiment.scale,
                first,
                duration(keys, "period", Some(60.0), experiment)?,
            ),
            min_temperature: keys.positive("min_temperature")?.unwrap_or(288.15),
            max_power: keys.positive("max_power")?.unwrap_or(735.0),
            heater_power: keys
                .positive("heater_power")?
                .unwrap_or(230.0 * 230.0 / 72.0),
            is_disabled: vec![false; keys.count("rooms", 10_000)?.unwrap_or(11)],
            has_started: false,
        })
    }

    fn decide(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, context: &mut Context) {
        let rooms = self.is_disabled.len();
        let (temperature, power) = (
            |room| inputs.number(room),
            |room| inputs.number(rooms + room),
        );
        let mut order = |is_disabled: &mut [bool], room: usize, disable: bool| {
            is_disabled[room] = disable;
            outputs.send(room, Signal::discrete(disable));
            context.log_event(
                EventKind::Time,
                format!(
                    "{} room {}",
                    if disable { "disable" } else { "enable" },
                    room + 1
                ),
            );
        };
        let mut total: f64 = (0..rooms).map(power).sum();
        for room in 0..rooms {
            if self.is_disabled[room] && temperature(room) <= self.min_temperature {
                order(&mut self.is_disabled, room, false);
                total += self.heater_power;
            }
        }
        if total >= self.max_power {
            let surplus =
                (((total - self.max_power) / self.heater_power) as usize).saturating_add(1);
            // Rounding makes a tie of mirror rooms, whose temperatures differ by noise alone.
            let warmth = |room: usize| (temperature(room) * 100.0).round();
            let mut drawing: Vec<_> = (0..rooms).filter(|&room| power(room) > 0.0).collect();
            drawing.sort_by(|&a, &b| warmth(b).total_cmp(&warmth(a)));
            drawing
                .into_iter()
                .take(surplus)
                .for_each(|room| order(&mut self.is_disabled, room, true));
        }
    }
}

impl Block for HeatingController {
    const NAME: &str = "heating-controller";

    fn ports(&self) -> Ports {
        let each_room = |name: &'static str, value_type| {
            (1..=self.is_disabled.len())
                .map(move |room| Port::discrete(format!("{name}{room}"), value_type))
        };
        let sensors =
            |name, unit| each_room(name, ValueType::Real).map(move |port| port.unit(unit));
        Ports {
            inputs: sensors("temp", "K").chain(sensors("pow", "W")).collect(),
            outputs: each_room("blackout", ValueType::Boolean)
                .map(|port| port.feedthrough([]))
                .collect(),
        }
    }

    /// A room that has not reported yet is taken to be warm.
    fn start_value(&self, port: &Port) -> Value {
        Value::Real(if port.name.starts_with("temp") {
            293.15
        } else {
            0.0
        })
    }

    fn least_delay(&self) -> Time {
        Time::NEVER
    }

    fn react(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, context: &mut Context) -> Time {
        if !std::mem::replace(&mut self.has_started, true) {
            (0..self.is_disabled.len())
                .for_each(|room| outputs.send(room, Signal::discrete(false)));
        }
        let index = self.grid.index_from(inputs.time);
        if self.grid.point(index) > inputs.time {
            return self.grid.point(index);
        }
        self.decide(inputs, outputs, context);
        self.grid.point(index + 1)
    }
}
