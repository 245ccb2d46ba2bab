//! One half of a two-mass oscillator: a mass on a spring to the ground, and on another to its neighbour.

use crate::kit::model::{Model, variable};

/// Without `is_capable` it is like most exported FMUs: it has no rollback and no output derivatives.
pub(super) fn model(name: &str, is_capable: bool) -> Model {
    let mut model = Model::new(name, "A mass between two springs", 10.0, 0.01);
    (model.internal_step, model.can_save_state) = (2e-3, is_capable);
    let other = model.add(variable("xOther", "m", "Displacement of the neighbour").input(0.0));
    let s = model.add(variable("s", "m", "Displacement").start(0.0));
    let speed = model.add(variable("v", "m/s", "Speed").start(0.0));
    let mut x = variable("x", "m", "Displacement")
        .output()
        .equals(&[s], move |v| v[s]);
    x.slope = is_capable.then(|| Box::new(move |v: &crate::kit::model::Values| v[speed]) as _);
    model.add(x);
    let m = model.parameter("m", 1.0, "kg", "Mass");
    let ground = model.parameter("k", 1.0, "N/m", "Stiffness of the spring to the ground");
    let coupling = model.parameter("kc", 4.0, "N/m", "Stiffness of the spring to the neighbour");
    model.derivative(s, &[speed], move |v| v[speed]);
    model.derivative(speed, &[other, s], move |v| {
        (v[coupling] * (v[other] - v[s]) - v[ground] * v[s]) / v[m]
    });
    model
}
