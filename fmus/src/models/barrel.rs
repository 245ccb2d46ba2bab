//! A tank that fills one barrel after another (Camus et al. 2016, figure 9, after Praehofer).

use crate::kit::{Model, Type, Values, variable};

pub(super) fn model() -> Model {
    let about = "A tank that fills one barrel after another";
    let mut model = Model::new("barrel", about, 10.0, 0.05);
    let tank = model.add(variable("q", "l", "Water in the tank").output());
    let barrel = variable("x", "l", "Water in the barrel");
    let barrel = model.add(barrel.start(0.0).output());
    let sample = variable("y", "l", "Latest sample of x").discrete(Type::Real);
    let sample = model.add(sample.start(0.0).output());
    let valve = variable("valve", "", "The valve is open").discrete(Type::Boolean);
    let valve = model.add(valve.input(1.0));
    let tank_at_start = model.parameter("qmax", 7.0, "l", "Water in the tank at the start");
    let gain = model.parameter("gain", 0.3, "1/s", "Flow for each litre in the tank");
    let least_flow = model.parameter("value", 0.025, "l/s", "Flow from an almost empty tank");
    let barrel_size = model.parameter("xmax", 1.0, "l", "Size of a barrel");
    let frequency = model.parameter("f", 10.0, "Hz", "Sampling frequency");
    let is_wet = model.add(variable("wet", "", "The tank holds water").discrete(Type::Boolean));
    let next_sample = variable("nextSample", "", "Number of the next sample");
    let next_sample = model.add(next_sample.discrete(Type::Integer));

    let flow = move |v: &Values| {
        if v.is_true(valve) && v.is_true(is_wet) {
            v[gain] * v[tank] + v[least_flow]
        } else {
            0.0
        }
    };
    model.add(variable("flow", "l/s", "Flow into the barrel").equals(&[tank, valve], flow));
    model.derivative(tank, &[tank, valve], move |v| -flow(v));
    model.derivative(barrel, &[tank, valve], flow);

    model.indicator("room", &[barrel], move |v| v[barrel_size] - v[barrel]);
    model.indicator("reserve", &[tank], move |v| v[tank]);
    model.on_start(move |v| {
        v[tank] = v[tank_at_start];
        v.set_boolean(is_wet, v[tank] > 0.0);
        v.start_sampling(next_sample);
    });
    model.on_event(move |v| {
        v.set_boolean(is_wet, v[tank] > 0.0);
        if v[barrel] >= v[barrel_size] {
            v.reinit(barrel, 0.0);
        }
        if v.sample(next_sample, 1.0 / v[frequency]) {
            v[sample] = v[barrel];
        }
    });
    model
}
