//! A tank that fills one barrel after another (Camus et al. 2016, figure 9, after Praehofer).

use crate::kit::model::{Model, Type, Values, variable};

pub(super) fn model() -> Model {
    let mut model = Model::new(
        "barrel",
        "A tank that fills one barrel after another",
        10.0,
        0.05,
    );
    let q = model.add(variable("q", "l", "Water in the tank").output());
    let x = model.add(
        variable("x", "l", "Water in the barrel")
            .start(0.0)
            .output(),
    );
    let y = model.add(
        variable("y", "l", "Latest sample of x")
            .discrete(Type::Real)
            .start(0.0)
            .output(),
    );
    let valve = model.add(
        variable("valve", "", "The valve is open")
            .discrete(Type::Boolean)
            .input(1.0),
    );
    let qmax = model.parameter("qmax", 7.0, "l", "Water in the tank at the start");
    let gain = model.parameter("gain", 0.3, "1/s", "Flow for each litre in the tank");
    let value = model.parameter("value", 0.025, "l/s", "Flow from an almost empty tank");
    let xmax = model.parameter("xmax", 1.0, "l", "Size of a barrel");
    let f = model.parameter("f", 10.0, "Hz", "Sampling frequency");
    let wet = model.add(variable("wet", "", "The tank holds water").discrete(Type::Boolean));
    let next =
        model.add(variable("nextSample", "", "Number of the next sample").discrete(Type::Integer));

    let flow = move |v: &Values| {
        if v.is_true(valve) && v.is_true(wet) {
            v[gain] * v[q] + v[value]
        } else {
            0.0
        }
    };
    model.add(variable("flow", "l/s", "Flow into the barrel").equals(&[q, valve], flow));
    model.derivative(q, &[q, valve], move |v| -flow(v));
    model.derivative(x, &[q, valve], flow);

    model.indicator("room", &[x], move |v| v[xmax] - v[x]);
    model.indicator("reserve", &[q], move |v| v[q]);
    model.on_start(move |v| {
        v[q] = v[qmax];
        v[wet] = f64::from(v[q] > 0.0);
        v[next] = i32::MIN.into();
    });
    model.on_event(move |v| {
        v[wet] = f64::from(v[q] > 0.0);
        if v[x] >= v[xmax] {
            v.reinit(x, 0.0);
        }
        if v.sample(next, 1.0 / v[f]) {
            v[y] = v[x];
        }
    });
    model
}
