//! The building of the smart-heating use case (Camus et al. 2016, section 9.1): ten offices in a
//! row and a corridor along them, each with a heater and its thermostat.

use crate::kit::model::{Model, Type, Values, Var, variable};

const OFFICES: usize = 10;
const CORRIDOR: usize = OFFICES;

#[derive(Clone, Copy)]
struct Room {
    temperature: Var,
    sample: Var,
    power: Var,
    blackout: Var,
    is_on: Var,
}

/// `shape` is applied to each event indicator.
pub(super) fn model(name: &str, shape: fn(f64) -> f64) -> Model {
    let mut model = Model::new(
        name,
        "Eleven rooms with electric heaters and thermostats",
        86_400.0,
        60.0,
    );
    model.internal_step = 30.0;
    let outside = model.add(variable("Tout", "K", "Outside temperature").input(278.15));
    let rooms: [Room; OFFICES + 1] = add_rooms(&mut model);
    let capacities = [
        ("Coffice", 112.5e3, "an office"),
        ("Ccorridor", 600e3, "the corridor"),
    ]
    .map(|(name, value, what)| {
        model.parameter(name, value, "J/K", &format!("Heat capacity of {what}"))
    });
    let [
        outer_end,
        outer_middle,
        outer_corridor,
        between,
        to_corridor,
    ] = [
        ("GoutEnd", 2.0, "an end office to the outside"),
        ("GoutMiddle", 1.25, "any other office to the outside"),
        ("GoutCorridor", 7.5, "the corridor to the outside"),
        ("Goffice", 3.75, "office to office"),
        ("Gcorridor", 2.25, "an office to the corridor"),
    ]
    .map(|(name, value, what)| {
        model.parameter(name, value, "W/K", &format!("Conductance from {what}"))
    });
    let setpoint = model.parameter(
        "setpoint",
        293.15,
        "K",
        "Temperature that the thermostats aim at",
    );
    let bandwidth = model.parameter(
        "bandwidth",
        5.0,
        "K",
        "Distance between switching on and off",
    );
    let period = model.parameter("period", 60.0, "s", "Sampling period of the thermometers");
    let voltage = model.parameter("U", 230.0, "V", "Voltage");
    let resistance = model.parameter("R", 72.0, "Ohm", "Resistance of a heater");
    let next =
        model.add(variable("nextSample", "", "Number of the next sample").discrete(Type::Integer));

    let heating = move |v: &Values, room: Room| {
        v[room.is_on] * (1.0 - v[room.blackout]) * v[voltage] * v[voltage] / v[resistance]
    };
    let margin = move |v: &Values, room: Room| {
        let excess = v[room.temperature] - v[setpoint];
        v[bandwidth] / 2.0
            + if v.is_true(room.is_on) {
                -excess
            } else {
                excess
            }
    };
    for (index, room) in rooms.into_iter().enumerate() {
        let wall = |other: usize, conductance| (rooms[other].temperature, conductance);
        let walls: Vec<_> = match index {
            CORRIDOR => (0..OFFICES)
                .map(|office| wall(office, to_corridor))
                .chain([(outside, outer_corridor)])
                .collect(),
            0 | 9 => {
                vec![
                    wall(index.abs_diff(1), between),
                    wall(CORRIDOR, to_corridor),
                    (outside, outer_end),
                ]
            }
            _ => vec![
                wall(index - 1, between),
                wall(index + 1, between),
                wall(CORRIDOR, to_corridor),
                (outside, outer_middle),
            ],
        };
        let knowns: Vec<_> = walls
            .iter()
            .map(|wall| wall.0)
            .chain([room.temperature, room.blackout])
            .collect();
        let capacity = capacities[usize::from(index == CORRIDOR)];
        model.derivative(room.temperature, &knowns, move |v| {
            let inflow: f64 = walls
                .iter()
                .map(|&(other, conductance)| v[conductance] * (v[other] - v[room.temperature]))
                .sum();
            (inflow + heating(v, room)) / v[capacity]
        });
        model.indicator(
            &format!("margin{}", index + 1),
            &[room.temperature],
            move |v| shape(margin(v, room)),
        );
        model.variables[room.power.0]
            .dependencies
            .push(room.blackout);
        model.variables[room.power.0].equation = Some(Box::new(move |v| heating(v, room)));
    }

    model.on_start(move |v| {
        rooms
            .iter()
            .for_each(|room| v[room.sample] = v[room.temperature]);
        v[next] = i32::MIN.into();
    });
    model.on_event(move |v| {
        let is_sampling = v.sample(next, v[period]);
        for room in rooms {
            if margin(v, room) <= 0.0 {
                v[room.is_on] = 1.0 - v[room.is_on];
            }
            if is_sampling {
                v[room.sample] = v[room.temperature];
            }
        }
    });
    model
}

fn add_rooms<const N: usize>(model: &mut Model) -> [Room; N] {
    let mut each = |declare: &dyn Fn(usize) -> crate::kit::model::Variable| {
        std::array::from_fn::<_, N, _>(|room| model.add(declare(room + 1)))
    };
    let temperatures = each(&|n| {
        variable(format!("T{n}"), "K", format!("Temperature of room {n}"))
            .start(293.15)
            .output()
    });
    let samples = each(&|n| {
        variable(format!("R{n}Temp"), "K", format!("Latest sample of T{n}"))
            .discrete(Type::Real)
            .output()
    });
    let powers = each(&|n| {
        variable(format!("R{n}Pow"), "W", format!("Power of heater {n}"))
            .discrete(Type::Real)
            .output()
    });
    let blackouts = each(&|n| {
        variable(
            format!("blackout{n}"),
            "",
            format!("Heater {n} is disabled"),
        )
        .discrete(Type::Boolean)
        .input(0.0)
    });
    let thermostats = each(&|n| {
        variable(
            format!("on{n}"),
            "",
            format!("Thermostat {n} asks for heat"),
        )
        .discrete(Type::Boolean)
        .start(0.0)
    });
    std::array::from_fn(|room| Room {
        temperature: temperatures[room],
        sample: samples[room],
        power: powers[room],
        blackout: blackouts[room],
        is_on: thermostats[room],
    })
}
