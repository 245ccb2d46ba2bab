//! Rooms that are each cooled under a thermostat: many events, each of which touches one state (after
//! Perfumo, Kofman, Braslavsky and Ward, 2012).

use crate::kit::model::{Large, Model, Type, Values, Var, variable};

/// The variables of a room lie together: temperature, capacity, resistance, power, switch, derivative, margin.
const STRIDE: usize = 7;

fn warming(outside: f64, room: &[f64]) -> f64 {
    ((outside - room[0]) / room[2] - room[3] * room[4]) / room[1]
}

fn margin([low, high]: [f64; 2], room: &[f64]) -> f64 {
    if room[4] != 0.0 {
        room[0] - low
    } else {
        high - room[0]
    }
}

/// Numbers from 0 to 1, by the generator SplitMix64 of Steele, Lea and Flood.
fn uniform(mut state: u64) -> impl FnMut() -> f64 {
    move || {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) >> 11) as f64 / (1u64 << 53) as f64
    }
}

pub(super) fn model(name: &str, size: usize, is_selective: bool) -> Model {
    let mut model = Model::new(
        name,
        "Rooms that are each cooled under a thermostat",
        3000.0,
        10.0,
    );
    let outside = model.parameter("Tout", 32.0, "degC", "Outside temperature");
    let low = model.parameter("Toff", 19.5, "degC", "Temperature at which cooling stops");
    let high = model.parameter("Ton", 20.5, "degC", "Temperature at which cooling starts");
    let total = variable("power", "kW", "Cooling power of all rooms")
        .discrete(Type::Real)
        .start(0.0);
    let total = model.add(total.output());
    let (first, mut random) = (model.variables.len(), uniform(1));
    let mut between = |low: f64, high: f64| low + (high - low) * random();
    let place = move |index: usize| first + STRIDE * index..first + STRIDE * (index + 1);
    for (index, number) in (1..=size).enumerate() {
        let temperature = variable(format!("T{number}"), "degC", "").start(between(19.5, 20.5));
        let temperature = model.add(if number <= 10 {
            temperature.output()
        } else {
            temperature
        });
        model.parameter(&format!("C{number}"), between(550.0, 650.0), "kJ/K", "");
        model.parameter(&format!("R{number}"), between(1.8, 2.2), "K/kW", "");
        model.parameter(&format!("P{number}"), between(13.0, 15.0), "kW", "");
        model.add(
            variable(format!("on{number}"), "", "")
                .discrete(Type::Boolean)
                .start(0.0),
        );
        model.derivative(temperature, &[temperature], move |v| {
            warming(v[outside], &v.numbers[place(index)])
        });
        model.indicator(&format!("margin{number}"), &[temperature], move |v| {
            margin([v[low], v[high]], &v.numbers[place(index)])
        });
    }
    let switch = move |v: &mut Values, index: usize| {
        if margin([v[low], v[high]], &v.numbers[place(index)]) <= 0.0 {
            let [power, is_on] = [3, 4].map(|offset| Var(place(index).start + offset));
            v[is_on] = 1.0 - v[is_on];
            v[total] += (2.0 * v[is_on] - 1.0) * v[power];
        }
    };
    model.on_event(move |v| (0..size).for_each(|index| switch(v, index)));
    model.large = Some(Large {
        is_selective,
        derivatives: Box::new(move |v| {
            let outside = v[outside];
            v.numbers[first..]
                .chunks_exact_mut(STRIDE)
                .for_each(|room| room[5] = warming(outside, room));
        }),
        indicators: Box::new(move |v| {
            let band = [v[low], v[high]];
            v.numbers[first..]
                .chunks_exact_mut(STRIDE)
                .for_each(|room| room[6] = margin(band, room));
        }),
        on_indicator: Box::new(switch),
    });
    model
}
