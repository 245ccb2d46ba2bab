//! The building of the smart-heating use case (Camus et al. 2016, section 9.1): ten offices in a
//! row and a corridor along them, each with a heater and its thermostat.

use std::array;

use crate::kit::{Model, Type, Values, Var, Variable, variable};

const OFFICES: usize = 10;
/// The corridor comes after the offices.
const CORRIDOR: usize = OFFICES;
const ROOMS: usize = OFFICES + 1;

#[derive(Clone, Copy)]
struct Room {
    temperature: Var,
    sample: Var,
    power: Var,
    blackout: Var,
    is_on: Var,
}

/// A wall of a room.
struct Wall {
    /// The temperature on its other side.
    beyond: Var,
    conductance: Var,
}

/// The parameters that say how heat is stored and how it flows.
struct Fabric {
    office_capacity: Var,
    corridor_capacity: Var,
    end_office_to_outside: Var,
    middle_office_to_outside: Var,
    corridor_to_outside: Var,
    office_to_office: Var,
    office_to_corridor: Var,
}

/// The parameters that all heaters and thermostats share.
#[derive(Clone, Copy)]
struct Heating {
    setpoint: Var,
    bandwidth: Var,
    sampling_period: Var,
    voltage: Var,
    resistance: Var,
}

/// `shape` is applied to each event indicator.
pub(super) fn model(name: &str, shape: fn(f64) -> f64) -> Model {
    let about = "Eleven rooms with electric heaters and thermostats";
    let mut model = Model::new(name, about, 86_400.0, 60.0);
    model.internal_step = 30.0;
    let outside = model.add(variable("Tout", "K", "Outside temperature").input(278.15));
    let rooms = add_rooms(&mut model);
    let fabric = Fabric::add_to(&mut model);
    let heating = Heating::add_to(&mut model);
    let next_sample = variable("nextSample", "", "Number of the next sample");
    let next_sample = model.add(next_sample.discrete(Type::Integer));

    for (index, room) in rooms.into_iter().enumerate() {
        let walls = fabric.walls(index, &rooms, outside);
        let capacity = if index == CORRIDOR {
            fabric.corridor_capacity
        } else {
            fabric.office_capacity
        };
        let mut knowns: Vec<_> = walls.iter().map(|wall| wall.beyond).collect();
        knowns.extend([room.temperature, room.blackout]);
        model.derivative(room.temperature, &knowns, move |v| {
            let flow_through =
                |wall: &Wall| v[wall.conductance] * (v[wall.beyond] - v[room.temperature]);
            let inflow: f64 = walls.iter().map(flow_through).sum();
            (inflow + heating.power(v, room)) / v[capacity]
        });
        let indicator = format!("margin{}", index + 1);
        model.indicator(&indicator, &[room.temperature], move |v| {
            shape(heating.margin(v, room))
        });
        model[room.power].dependencies.push(room.blackout);
        model[room.power].equation = Some(Box::new(move |v| heating.power(v, room)));
    }

    model.on_start(move |v| {
        for room in &rooms {
            v[room.sample] = v[room.temperature];
        }
        v.start_sampling(next_sample);
    });
    model.on_event(move |v| {
        let is_sampling = v.sample(next_sample, v[heating.sampling_period]);
        for &room in &rooms {
            if heating.margin(v, room) <= 0.0 {
                v.toggle(room.is_on);
            }
            if is_sampling {
                v[room.sample] = v[room.temperature];
            }
        }
    });
    model
}

impl Fabric {
    fn add_to(model: &mut Model) -> Self {
        let mut capacity = |name, value, what: &str| {
            model.parameter(name, value, "J/K", &format!("Heat capacity of {what}"))
        };
        let office_capacity = capacity("Coffice", 112.5e3, "an office");
        let corridor_capacity = capacity("Ccorridor", 600e3, "the corridor");
        let mut conductance = |name, value, what: &str| {
            model.parameter(name, value, "W/K", &format!("Conductance from {what}"))
        };
        Self {
            office_capacity,
            corridor_capacity,
            end_office_to_outside: conductance("GoutEnd", 2.0, "an end office to the outside"),
            middle_office_to_outside: conductance(
                "GoutMiddle",
                1.25,
                "any other office to the outside",
            ),
            corridor_to_outside: conductance("GoutCorridor", 7.5, "the corridor to the outside"),
            office_to_office: conductance("Goffice", 3.75, "office to office"),
            office_to_corridor: conductance("Gcorridor", 2.25, "an office to the corridor"),
        }
    }

    fn walls(&self, index: usize, rooms: &[Room; ROOMS], outside: Var) -> Vec<Wall> {
        let mut walls = Vec::new();
        let mut add = |beyond, conductance| {
            walls.push(Wall {
                beyond,
                conductance,
            });
        };
        if index == CORRIDOR {
            for office in &rooms[..OFFICES] {
                add(office.temperature, self.office_to_corridor);
            }
            add(outside, self.corridor_to_outside);
            return walls;
        }
        let is_first = index == 0;
        let is_last = index == OFFICES - 1;
        if !is_first {
            add(rooms[index - 1].temperature, self.office_to_office);
        }
        if !is_last {
            add(rooms[index + 1].temperature, self.office_to_office);
        }
        add(rooms[CORRIDOR].temperature, self.office_to_corridor);
        if is_first || is_last {
            add(outside, self.end_office_to_outside);
        } else {
            add(outside, self.middle_office_to_outside);
        }
        walls
    }
}

impl Heating {
    fn add_to(model: &mut Model) -> Self {
        let mut parameter = |name, value, unit, about| model.parameter(name, value, unit, about);
        Self {
            setpoint: parameter(
                "setpoint",
                293.15,
                "K",
                "Temperature that the thermostats aim at",
            ),
            bandwidth: parameter(
                "bandwidth",
                5.0,
                "K",
                "Distance between switching on and off",
            ),
            sampling_period: parameter("period", 60.0, "s", "Sampling period of the thermometers"),
            voltage: parameter("U", 230.0, "V", "Voltage"),
            resistance: parameter("R", 72.0, "Ohm", "Resistance of a heater"),
        }
    }

    fn power(self, v: &Values, room: Room) -> f64 {
        let is_heating = v[room.is_on] * (1.0 - v[room.blackout]);
        is_heating * v[self.voltage] * v[self.voltage] / v[self.resistance]
    }

    /// How far a room's temperature is from the threshold at which its thermostat switches next.
    fn margin(self, v: &Values, room: Room) -> f64 {
        let excess = v[room.temperature] - v[self.setpoint];
        let half_band = v[self.bandwidth] / 2.0;
        if v.is_true(room.is_on) {
            half_band - excess
        } else {
            half_band + excess
        }
    }
}

/// Adds one variable for each room. `declare` gets the number of the room, from 1.
fn add_for_each_room(model: &mut Model, declare: impl Fn(usize) -> Variable) -> [Var; ROOMS] {
    array::from_fn(|index| model.add(declare(index + 1)))
}

fn add_rooms(model: &mut Model) -> [Room; ROOMS] {
    let temperatures = add_for_each_room(model, |n| {
        let about = format!("Temperature of room {n}");
        variable(format!("T{n}"), "K", about).start(293.15).output()
    });
    let samples = add_for_each_room(model, |n| {
        variable(format!("R{n}Temp"), "K", format!("Latest sample of T{n}"))
            .discrete(Type::Real)
            .output()
    });
    let powers = add_for_each_room(model, |n| {
        variable(format!("R{n}Pow"), "W", format!("Power of heater {n}"))
            .discrete(Type::Real)
            .output()
    });
    let blackouts = add_for_each_room(model, |n| {
        let about = format!("Heater {n} is disabled");
        variable(format!("blackout{n}"), "", about)
            .discrete(Type::Boolean)
            .input(0.0)
    });
    let thermostats = add_for_each_room(model, |n| {
        let about = format!("Thermostat {n} asks for heat");
        variable(format!("on{n}"), "", about)
            .discrete(Type::Boolean)
            .start(0.0)
    });
    array::from_fn(|index| Room {
        temperature: temperatures[index],
        sample: samples[index],
        power: powers[index],
        blackout: blackouts[index],
        is_on: thermostats[index],
    })
}
