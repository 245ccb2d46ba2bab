//! A ball that bounces down a staircase (Camus et al. 2016, figure 7, after Kofman).

use crate::kit::model::{Model, Type, Values, variable};

pub(super) fn model() -> Model {
    let mut model = Model::new(
        "bouncing-ball",
        "A ball that bounces down a staircase",
        10.0,
        0.01,
    );
    model.internal_step = 1e-4;
    let x = model.add(
        variable("x", "m", "Horizontal position")
            .start(0.575)
            .output(),
    );
    let y = model.add(variable("y", "m", "Height").start(10.5).output());
    let vx = model.add(
        variable("vx", "m/s", "Horizontal speed")
            .start(0.5)
            .output(),
    );
    let vy = model.add(variable("vy", "m/s", "Vertical speed").start(0.0).output());
    let k = model.parameter("k", 1e5, "N/m", "Stiffness of the contact");
    let m = model.parameter("m", 1.0, "kg", "Mass");
    let b = model.parameter("b", 30.0, "N.s/m", "Damping of the contact");
    let ba = model.parameter("ba", 0.1, "N.s/m", "Air drag");
    let g = model.parameter("g", 9.80665, "m/s2", "Gravity");
    let h = model.parameter("h", 10.0, "m", "Height of the first stair");
    let s =
        model.add(variable("s", "m", "Height of the stair under the ball").discrete(Type::Real));
    let sw = model.add(variable("sw", "", "1 in contact, else 0").discrete(Type::Integer));

    model.derivative(x, &[vx], move |v| v[vx]);
    model.derivative(y, &[vy], move |v| v[vy]);
    model.derivative(vx, &[vx], move |v| -v[ba] * v[vx] / v[m]);
    model.derivative(vy, &[y, vy], move |v| {
        let contact = v[sw] * (v[b] * v[vy] + v[k] * (v[y] - v[s]));
        -v[g] - (v[ba] * v[vy] + contact) / v[m]
    });

    let slope_height = move |v: &Values| v[h] + 1.0 - v[x];
    model.indicator("clearance", &[y], move |v| v[y] - v[s]);
    model.indicator("lowerEdge", &[x], move |v| v[s] - slope_height(v));
    model.indicator("upperEdge", &[x], move |v| v[s] + 1.0 - slope_height(v));
    let find_contact = move |v: &mut Values| {
        // Some solvers stop exactly on a root, and report nothing as it is left. There the speed decides.
        v[s] = if v[vx] > 0.0 {
            slope_height(v).ceil() - 1.0
        } else {
            slope_height(v).floor()
        };
        v[sw] = f64::from(v[y] < v[s] || (v[y] == v[s] && v[vy] <= 0.0));
    };
    model.on_start(find_contact);
    model.on_event(find_contact);
    model
}
