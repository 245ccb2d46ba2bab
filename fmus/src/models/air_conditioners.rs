//! Rooms that are each cooled under a thermostat: many events, each of which touches one state (after
//! Perfumo, Kofman, Braslavsky and Ward, 2012).

use std::ops::Range;

use crate::kit::{Bulk, Model, Type, Values, Var, variable};

// The variables of a room lie together, in this order, so that one loop can run through all rooms.
const TEMPERATURE: usize = 0;
const CAPACITY: usize = 1;
const RESISTANCE: usize = 2;
const POWER: usize = 3;
const IS_ON: usize = 4;
const DERIVATIVE: usize = 5;
const MARGIN: usize = 6;
const VARIABLES_PER_ROOM: usize = 7;

/// The temperatures of this many rooms are outputs.
const OUTPUT_ROOMS: usize = 10;

/// The variables that all rooms share.
#[derive(Clone, Copy)]
struct Site {
    outside: Var,
    switch_off: Var,
    switch_on: Var,
    total_power: Var,
    /// The index of the first room's first variable.
    first_room: usize,
}

impl Site {
    /// The indices of a room's variables. Rooms count from 0.
    fn room(self, room: usize) -> Range<usize> {
        let start = self.first_room + VARIABLES_PER_ROOM * room;
        start..start + VARIABLES_PER_ROOM
    }

    fn margin_of(self, v: &Values, room: usize) -> f64 {
        margin(
            v[self.switch_off],
            v[self.switch_on],
            &v.numbers[self.room(room)],
        )
    }

    /// Switches a room's cooling if its temperature has reached the threshold.
    fn run_thermostat(self, v: &mut Values, room: usize) {
        if self.margin_of(v, room) <= 0.0 {
            let start = self.room(room).start;
            let power = v.numbers[start + POWER];
            let is_on = Var {
                index: start + IS_ON,
            };
            v.toggle(is_on);
            v[self.total_power] += (2.0 * v[is_on] - 1.0) * power;
        }
    }
}

/// The derivative of a room's temperature.
fn warming(outside: f64, room: &[f64]) -> f64 {
    let inflow = (outside - room[TEMPERATURE]) / room[RESISTANCE];
    (inflow - room[POWER] * room[IS_ON]) / room[CAPACITY]
}

/// How far a room's temperature is from the threshold at which its thermostat switches next.
fn margin(switch_off: f64, switch_on: f64, room: &[f64]) -> f64 {
    if room[IS_ON] != 0.0 {
        room[TEMPERATURE] - switch_off
    } else {
        switch_on - room[TEMPERATURE]
    }
}

/// The generator of Steele, Lea and Flood. It makes the rooms differ, in the same way on every platform.
struct SplitMix64 {
    state: u64,
}

impl SplitMix64 {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.state;
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^= bits >> 31;
        // A float holds 53 bits.
        let share = (bits >> 11) as f64 / (1u64 << 53) as f64;
        low + (high - low) * share
    }
}

pub(super) fn model(name: &str, size: usize, is_selective: bool) -> Model {
    let about = "Rooms that are each cooled under a thermostat";
    let mut model = Model::new(name, about, 3000.0, 10.0);
    let total_power = variable("power", "kW", "Cooling power of all rooms").discrete(Type::Real);
    let site = Site {
        outside: model.parameter("Tout", 32.0, "degC", "Outside temperature"),
        switch_off: model.parameter("Toff", 19.5, "degC", "Temperature at which cooling stops"),
        switch_on: model.parameter("Ton", 20.5, "degC", "Temperature at which cooling starts"),
        total_power: model.add(total_power.start(0.0).output()),
        first_room: model.variables.len(),
    };
    let mut random = SplitMix64 { state: 1 };
    for room in 0..size {
        add_room(&mut model, site, room, &mut random);
    }
    model.on_event(move |v| {
        for room in 0..size {
            site.run_thermostat(v, room);
        }
    });

    let all_derivatives = move |v: &mut Values| {
        let outside = v[site.outside];
        for room in v.numbers[site.first_room..].chunks_exact_mut(VARIABLES_PER_ROOM) {
            room[DERIVATIVE] = warming(outside, room);
        }
    };
    let all_indicators = move |v: &mut Values| {
        let switch_off = v[site.switch_off];
        let switch_on = v[site.switch_on];
        for room in v.numbers[site.first_room..].chunks_exact_mut(VARIABLES_PER_ROOM) {
            room[MARGIN] = margin(switch_off, switch_on, room);
        }
    };
    model.bulk = Some(Bulk {
        is_selective,
        derivatives: Box::new(all_derivatives),
        indicators: Box::new(all_indicators),
        on_indicator: Box::new(move |v, room| site.run_thermostat(v, room)),
    });
    model
}

fn add_room(model: &mut Model, site: Site, room: usize, random: &mut SplitMix64) {
    let name = |stem: &str| format!("{stem}{}", room + 1);
    let mut temperature = variable(name("T"), "degC", "").start(random.between(19.5, 20.5));
    if room < OUTPUT_ROOMS {
        temperature = temperature.output();
    }
    let temperature = model.add(temperature);
    model.parameter(&name("C"), random.between(550.0, 650.0), "kJ/K", "");
    model.parameter(&name("R"), random.between(1.8, 2.2), "K/kW", "");
    model.parameter(&name("P"), random.between(13.0, 15.0), "kW", "");
    let is_on = variable(name("on"), "", "").discrete(Type::Boolean);
    model.add(is_on.start(0.0));

    // There is a closure for each room, so each holds no more than it needs.
    let Site {
        outside,
        switch_off,
        switch_on,
        ..
    } = site;
    let start = site.room(room).start;
    model.derivative(temperature, &[temperature], move |v| {
        warming(v[outside], &v.numbers[start..start + VARIABLES_PER_ROOM])
    });
    model.indicator(&name("margin"), &[temperature], move |v| {
        margin(
            v[switch_off],
            v[switch_on],
            &v.numbers[start..start + VARIABLES_PER_ROOM],
        )
    });
}
