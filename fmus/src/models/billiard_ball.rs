//! A ball that rolls without friction between the cushions of a billiard table.

use crate::kit::model::{Model, variable};

pub(super) fn model() -> Model {
    let mut model = Model::new(
        "billiard-ball",
        "A ball between the cushions of a table",
        10.0,
        0.02,
    );
    let axes = [("x", 2.54, 0.9), ("y", 1.27, 0.5)].map(|(axis, length, speed)| {
        let place = model.add(
            variable(axis, "m", "Place on the table")
                .start(0.5)
                .output(),
        );
        let speed = model.add(variable(format!("v{axis}"), "m/s", "Speed").start(speed));
        model.derivative(place, &[speed], move |v| v[speed]);
        model.derivative(speed, &[], |_| 0.0);
        model.indicator(&format!("{axis}Clearance"), &[place], move |v| {
            v[place].min(length - v[place])
        });
        (place, speed, length)
    });
    model.on_event(move |v| {
        for (place, speed, length) in axes {
            if (v[place] <= 0.0 && v[speed] < 0.0) || (v[place] >= length && v[speed] > 0.0) {
                v.reinit(speed, -v[speed]);
            }
        }
    });
    model
}
