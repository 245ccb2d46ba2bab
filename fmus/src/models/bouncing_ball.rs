//! A ball that bounces down a staircase (Camus et al. 2016, figure 7, after Kofman).

use crate::kit::{Model, Type, Values, variable};

pub(super) fn model() -> Model {
    let about = "A ball that bounces down a staircase";
    let mut model = Model::new("bouncing-ball", about, 10.0, 0.01);
    // A contact lasts about 0.01 s, which this divides into a hundred steps.
    model.internal_step = 1e-4;
    let mut output =
        |name, unit, about, start| model.add(variable(name, unit, about).start(start).output());
    let x = output("x", "m", "Horizontal position", 0.575);
    let y = output("y", "m", "Height", 10.5);
    let vx = output("vx", "m/s", "Horizontal speed", 0.5);
    let vy = output("vy", "m/s", "Vertical speed", 0.0);
    let stiffness = model.parameter("k", 1e5, "N/m", "Stiffness of the contact");
    let mass = model.parameter("m", 1.0, "kg", "Mass");
    let damping = model.parameter("b", 30.0, "N.s/m", "Damping of the contact");
    let drag = model.parameter("ba", 0.1, "N.s/m", "Air drag");
    let gravity = model.parameter("g", 9.80665, "m/s2", "Gravity");
    let first_stair = model.parameter("h", 10.0, "m", "Height of the first stair");
    let stair = variable("s", "m", "Height of the stair under the ball");
    let stair = model.add(stair.discrete(Type::Real));
    let in_contact = model.add(variable("sw", "", "1 in contact, else 0").discrete(Type::Integer));

    model.derivative(x, &[vx], move |v| v[vx]);
    model.derivative(y, &[vy], move |v| v[vy]);
    model.derivative(vx, &[vx], move |v| -v[drag] * v[vx] / v[mass]);
    model.derivative(vy, &[y, vy], move |v| {
        let contact_force = v[in_contact] * (v[damping] * v[vy] + v[stiffness] * (v[y] - v[stair]));
        -v[gravity] - (v[drag] * v[vy] + contact_force) / v[mass]
    });

    // The stairs are 1 m high and 1 m deep, so each one's height is this ramp's, rounded down.
    let ramp = move |v: &Values| v[first_stair] + 1.0 - v[x];
    model.indicator("clearance", &[y], move |v| v[y] - v[stair]);
    model.indicator("lowerEdge", &[x], move |v| v[stair] - ramp(v));
    model.indicator("upperEdge", &[x], move |v| v[stair] + 1.0 - ramp(v));
    let find_contact = move |v: &mut Values| {
        // Some solvers stop exactly on a root, and report nothing as it is left. There the speed decides.
        v[stair] = if v[vx] > 0.0 {
            ramp(v).ceil() - 1.0
        } else {
            ramp(v).floor()
        };
        let is_landing = v[y] == v[stair] && v[vy] <= 0.0;
        v.set_boolean(in_contact, v[y] < v[stair] || is_landing);
    };
    model.on_start(find_contact);
    model.on_event(find_contact);
    model
}
