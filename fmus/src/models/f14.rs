//! The longitudinal motion of an F-14 and its autopilot, with the constants of the public benchmark that
//! Lasnier et al. (2013) use.

use crate::kit::{Model, Values, variable};

/// The forward speed, in ft/s.
const SPEED: f64 = 689.4;

pub(super) fn aircraft() -> Model {
    let about = "The pitch of an F-14, with its elevator";
    let mut model = Model::new("aircraft", about, 20.0, 0.01);
    let command = model.add(variable("elevCom", "rad", "Elevator command").input(0.0));
    let w = model.add(variable("w", "ft/s", "Vertical speed").start(0.0));
    let q = model.add(variable("q", "rad/s", "Pitch rate").start(0.0).output());
    let elevator = model.add(variable("d", "rad", "Elevator deflection").start(0.0));
    let alpha = variable("alpha", "rad", "Angle of attack").output();
    model.add(alpha.equals(&[w], move |v| v[w] / SPEED));
    model.derivative(w, &[w, q, elevator], move |v| {
        -0.6385 * v[w] + SPEED * v[q] - 63.9979 * v[elevator]
    });
    model.derivative(q, &[w, q, elevator], move |v| {
        -0.00592 * v[w] - 0.6571 * v[q] - 6.8847 * v[elevator]
    });
    model.derivative(elevator, &[command, elevator], move |v| {
        (v[command] - v[elevator]) / 0.05
    });
    model
}

pub(super) fn autopilot() -> Model {
    let mut model = Model::new("autopilot", "The pitch autopilot of an F-14", 20.0, 0.01);
    let stick = model.add(variable("stick", "", "The pilot's stick").input(0.0));
    let alpha = model.add(variable("alpha", "rad", "Angle of attack").input(0.0));
    let q = model.add(variable("q", "rad/s", "Pitch rate").input(0.0));
    let mut state = |name, about| model.add(variable(name, "", about).start(0.0));
    let filtered_stick = state("s", "Filtered stick");
    let filtered_alpha = state("a", "Filtered angle");
    let filtered_q = state("z", "Filtered rate");
    let integral = state("i", "Integral of the error");

    let error = move |v: &Values| {
        // The pitch rate passes the filter (s + 2.971) / (s + 4.144).
        let rate = v[q] + (2.971 - 4.144) * v[filtered_q];
        v[filtered_stick] - 0.677 * v[filtered_alpha] - 0.8156 * rate
    };
    let knowns_of_error = [q, filtered_stick, filtered_alpha, filtered_q];
    let knowns_of_command = [q, filtered_stick, filtered_alpha, filtered_q, integral];
    let command = variable("elevCom", "rad", "Elevator command").output();
    model.add(command.equals(&knowns_of_command, move |v| {
        -1.746 * error(v) - 3.864 * v[integral]
    }));
    model.derivative(filtered_stick, &[stick, filtered_stick], move |v| {
        (v[stick] - v[filtered_stick]) / 0.1
    });
    model.derivative(filtered_alpha, &[alpha, filtered_alpha], move |v| {
        (v[alpha] - v[filtered_alpha]) / 0.3959
    });
    model.derivative(filtered_q, &[q, filtered_q], move |v| {
        v[q] - 4.144 * v[filtered_q]
    });
    model.derivative(integral, &knowns_of_error, error);
    model
}
