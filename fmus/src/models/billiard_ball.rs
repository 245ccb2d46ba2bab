//! A ball that rolls without friction between the cushions of a billiard table.

use crate::kit::{Model, Values, Var, variable};

/// The motion along one side of the table, between cushions at 0 and at `length`.
#[derive(Clone, Copy)]
struct Axis {
    place: Var,
    speed: Var,
    length: f64,
}

pub(super) fn model() -> Model {
    let about = "A ball between the cushions of a table";
    let mut model = Model::new("billiard-ball", about, 10.0, 0.02);
    let x = add_axis(&mut model, "x", 2.54, 0.9);
    let y = add_axis(&mut model, "y", 1.27, 0.5);
    model.on_event(move |v| {
        rebound(v, x);
        rebound(v, y);
    });
    model
}

fn add_axis(model: &mut Model, name: &str, length: f64, start_speed: f64) -> Axis {
    let place = variable(name, "m", "Place on the table");
    let place = model.add(place.start(0.5).output());
    let speed = model.add(variable(format!("v{name}"), "m/s", "Speed").start(start_speed));
    model.derivative(place, &[speed], move |v| v[speed]);
    model.derivative(speed, &[], |_| 0.0);
    model.indicator(&format!("{name}Clearance"), &[place], move |v| {
        v[place].min(length - v[place])
    });
    Axis {
        place,
        speed,
        length,
    }
}

/// Turns the ball round if it is moving into a cushion. One that has just rebounded may still touch it.
fn rebound(v: &mut Values, axis: Axis) {
    let speed = v[axis.speed];
    let hits_near_cushion = v[axis.place] <= 0.0 && speed < 0.0;
    let hits_far_cushion = v[axis.place] >= axis.length && speed > 0.0;
    if hits_near_cushion || hits_far_cushion {
        v.reinit(axis.speed, -speed);
    }
}
