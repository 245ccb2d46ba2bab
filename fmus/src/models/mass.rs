//! One half of a two-mass oscillator: a mass on a spring to the ground, and on another to its neighbour.

use crate::kit::{Model, variable};

/// Without `is_capable` the FMU is like most exported FMUs: it has no rollback and no output derivatives.
pub(super) fn model(name: &str, is_capable: bool) -> Model {
    let mut model = Model::new(name, "A mass between two springs", 10.0, 0.01);
    model.internal_step = 2e-3;
    model.can_save_state = is_capable;
    let neighbour = model.add(variable("xOther", "m", "Displacement of the neighbour").input(0.0));
    let place = model.add(variable("s", "m", "Displacement").start(0.0));
    let speed = model.add(variable("v", "m/s", "Speed").start(0.0));
    // The output is not the state itself, so that the FMU can lack its derivative.
    let mut output = variable("x", "m", "Displacement").output();
    if is_capable {
        output = output.with_slope(move |v| v[speed]);
    }
    model.add(output.equals(&[place], move |v| v[place]));
    let mass = model.parameter("m", 1.0, "kg", "Mass");
    let ground = model.parameter("k", 1.0, "N/m", "Stiffness of the spring to the ground");
    let coupling = model.parameter("kc", 4.0, "N/m", "Stiffness of the spring to the neighbour");
    model.derivative(place, &[speed], move |v| v[speed]);
    model.derivative(speed, &[neighbour, place], move |v| {
        (v[coupling] * (v[neighbour] - v[place]) - v[ground] * v[place]) / v[mass]
    });
    model
}
