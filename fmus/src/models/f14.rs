//! The longitudinal motion of an F-14 and its autopilot, with the constants of the public benchmark that
//! Lasnier et al. (2013) use.

use crate::kit::model::{Model, Values, variable};

const SPEED: f64 = 689.4;

pub(super) fn aircraft() -> Model {
    let mut model = Model::new(
        "aircraft",
        "The pitch of an F-14, with its elevator",
        20.0,
        0.01,
    );
    let command = model.add(variable("elevCom", "rad", "Elevator command").input(0.0));
    let w = model.add(variable("w", "ft/s", "Vertical speed").start(0.0));
    let q = model.add(variable("q", "rad/s", "Pitch rate").start(0.0).output());
    let d = model.add(variable("d", "rad", "Elevator deflection").start(0.0));
    model.add(
        variable("alpha", "rad", "Angle of attack")
            .output()
            .equals(&[w], move |v| v[w] / SPEED),
    );
    model.derivative(w, &[w, q, d], move |v| {
        -0.6385 * v[w] + SPEED * v[q] - 63.9979 * v[d]
    });
    model.derivative(q, &[w, q, d], move |v| {
        -0.00592 * v[w] - 0.6571 * v[q] - 6.8847 * v[d]
    });
    model.derivative(d, &[command, d], move |v| (v[command] - v[d]) / 0.05);
    model
}

pub(super) fn autopilot() -> Model {
    let mut model = Model::new("autopilot", "The pitch autopilot of an F-14", 20.0, 0.01);
    let stick = model.add(variable("stick", "", "The pilot's stick").input(0.0));
    let alpha = model.add(variable("alpha", "rad", "Angle of attack").input(0.0));
    let q = model.add(variable("q", "rad/s", "Pitch rate").input(0.0));
    let [s, a, z, i] = [
        ("s", "Filtered stick"),
        ("a", "Filtered angle"),
        ("z", "Filtered rate"),
        ("i", "Integral of the error"),
    ]
    .map(|(name, about)| model.add(variable(name, "", about).start(0.0)));
    let error = move |v: &Values| v[s] - 0.677 * v[a] - 0.8156 * (v[q] + (2.971 - 4.144) * v[z]);
    let command = variable("elevCom", "rad", "Elevator command").output();
    model.add(command.equals(&[q, s, a, z, i], move |v| -1.746 * error(v) - 3.864 * v[i]));
    model.derivative(s, &[stick, s], move |v| (v[stick] - v[s]) / 0.1);
    model.derivative(a, &[alpha, a], move |v| (v[alpha] - v[a]) / 0.3959);
    model.derivative(z, &[q, z], move |v| v[q] - 4.144 * v[z]);
    model.derivative(i, &[q, s, a, z], error);
    model
}
