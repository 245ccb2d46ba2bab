//! The controller of the smart-heating use case (Camus et al. 2016, section 9.2).

use devdess::{
    Context, EventKind, Experiment, Grid, Outputs, Port, Ports, Signal, Time, Value, ValueType,
};
use serde::{Deserialize, Serialize};

use super::block::Block;
use super::inputs::Inputs;
use super::keys::duration;
use super::{Factory, artifact};
use crate::Result;
use crate::settings::Keys;

const MAX_ROOMS: usize = 10_000;
/// In W: a heater of 72 ohms at 230 V.
const DEFAULT_HEATER_POWER: f64 = 230.0 * 230.0 / 72.0;
/// In K: a room that has not reported yet is taken to be warm.
const START_TEMPERATURE: f64 = 293.15;

/// Switches heaters off while the building draws too much, and on again when their rooms are cold.
///
/// Its inputs are the temperatures of all rooms, and then their powers.
struct HeatingController {
    decision_times: Grid,
    min_temperature: f64,
    max_power: f64,
    heater_power: f64,
    rooms: usize,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Heaters {
    has_started: bool,
    is_disabled: Vec<bool>,
}

pub(super) fn read(keys: &Keys<'_>, experiment: &Experiment) -> Result<Factory> {
    let scale = experiment.scale;
    let first_decision = scale.nearest(keys.number("time")?.unwrap_or(30.0));
    let period = duration(keys, "period", Some(60.0), experiment)?;
    let controller = HeatingController {
        decision_times: Grid::new(scale, first_decision, period),
        min_temperature: keys.positive("min_temperature")?.unwrap_or(288.15),
        max_power: keys.positive("max_power")?.unwrap_or(735.0),
        heater_power: keys
            .positive("heater_power")?
            .unwrap_or(DEFAULT_HEATER_POWER),
        rooms: keys.count("rooms", MAX_ROOMS)?.unwrap_or(11),
    };
    Ok(artifact::factory(controller, experiment))
}

impl Heaters {
    fn switch(&mut self, room: usize, disable: bool, outputs: &mut Outputs, context: &mut Context) {
        self.is_disabled[room] = disable;
        outputs.send(room, Signal::discrete(disable));
        let action = if disable { "disable" } else { "enable" };
        context.log_event(EventKind::Time, format!("{action} room {}", room + 1));
    }
}

impl HeatingController {
    fn decide(
        &self,
        heaters: &mut Heaters,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
        context: &mut Context,
    ) {
        let temperature = |room: usize| inputs.number(room);
        let power = |room: usize| inputs.number(self.rooms + room);

        let mut total_power: f64 = (0..self.rooms).map(power).sum();
        for room in 0..self.rooms {
            if heaters.is_disabled[room] && temperature(room) <= self.min_temperature {
                heaters.switch(room, false, outputs, context);
                total_power += self.heater_power;
            }
        }

        if total_power >= self.max_power {
            let excess_in_heaters = (total_power - self.max_power) / self.heater_power;
            let count_to_disable = (excess_in_heaters as usize).saturating_add(1);
            // Rounding to 0.01 K makes a tie of mirror rooms, whose temperatures differ by noise
            // alone. The sort is stable, so the lower room number wins it.
            let warmth = |room: usize| (temperature(room) * 100.0).round();
            let mut heated: Vec<_> = (0..self.rooms).filter(|&room| power(room) > 0.0).collect();
            heated.sort_by(|&a, &b| warmth(b).total_cmp(&warmth(a)));
            heated.truncate(count_to_disable);
            for room in heated {
                heaters.switch(room, true, outputs, context);
            }
        }
    }
}

impl Block for HeatingController {
    const NAME: &str = "heating-controller";

    type State = Heaters;

    fn ports(&self) -> Ports {
        let mut ports = Ports::default();
        for (name, unit) in [("temp", "K"), ("pow", "W")] {
            for room in 1..=self.rooms {
                let sensor = Port::discrete(format!("{name}{room}"), ValueType::Real);
                ports.inputs.push(sensor.unit(unit));
            }
        }
        for room in 1..=self.rooms {
            let blackout = Port::discrete(format!("blackout{room}"), ValueType::Boolean);
            ports.outputs.push(blackout.feedthrough([]));
        }
        ports
    }

    fn initial_state(&self) -> Heaters {
        Heaters {
            has_started: false,
            is_disabled: vec![false; self.rooms],
        }
    }

    fn start_value(&self, port: &Port) -> Value {
        if port.name.starts_with("temp") {
            Value::Real(START_TEMPERATURE)
        } else {
            Value::Real(0.0)
        }
    }

    /// No input makes it act before its next decision.
    fn least_delay(&self) -> Time {
        Time::NEVER
    }

    fn react(
        &self,
        heaters: &mut Heaters,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
        context: &mut Context,
    ) -> Time {
        if !heaters.has_started {
            heaters.has_started = true;
            for room in 0..self.rooms {
                outputs.send(room, Signal::discrete(false));
            }
        }
        let index = self.decision_times.index_from(inputs.time);
        if self.decision_times.point(index) > inputs.time {
            return self.decision_times.point(index);
        }
        self.decide(heaters, inputs, outputs, context);
        self.decision_times.point(index + 1)
    }
}
