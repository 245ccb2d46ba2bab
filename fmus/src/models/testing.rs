//! Small models with known solutions, each of which sets one trap for a host.

use super::stiff::{follower, robertson, rod, stiff_pair, van_der_pol};
use crate::kit::model::{Model, Type, Values, Var, variable};

pub(super) fn build(name: &str) -> Option<Model> {
    let mut model = Model::new(name, "A test model", 10.0, 0.5);
    model.internal_step = 1e-3;
    let (equations, variant) = name.split_once('/').unwrap_or((name, ""));
    match equations {
        "decay" => decay(&mut model),
        "forced" => forced(&mut model),
        "oscillator" => oscillator(&mut model),
        "rough" => rough(&mut model, variant),
        "ripple" => ripple(&mut model),
        "integrator" => integrator(&mut model),
        "types" => types(&mut model),
        "window" => window(&mut model, variant),
        "square-wave" => square_wave(&mut model, variant),
        "coincidence" => coincidence(&mut model),
        "step-event" => step_event(&mut model),
        "rigid-ball" => rigid_ball(&mut model),
        "relay" => relay(&mut model),
        "faulty" => faulty(&mut model, variant),
        "robertson" => robertson(&mut model),
        "van-der-pol" => van_der_pol(&mut model),
        "follower" => follower(&mut model),
        "stiff-pair" => stiff_pair(&mut model),
        "polynomial" => polynomial(&mut model),
        "rod" => rod(&mut model),
        _ => return None,
    }
    model.can_save_state = variant != "no-rollback";
    model.can_vary_step_size = variant != "fixed-step";
    if variant == "short-steps" {
        model.longest_step = 0.2;
    }
    Some(model)
}

/// y = a + b u + c u^2 + w, and x integrates u.
fn polynomial(model: &mut Model) {
    let [u, w] = ["u", "w"].map(|name| model.add(variable(name, "", "").input(0.0)));
    let [a, b, c] = ["a", "b", "c"].map(|name| model.parameter(name, 0.0, "", ""));
    model.add(variable("y", "", "").output().equals(&[u, w], move |v| {
        v[a] + v[b] * v[u] + v[c] * v[u] * v[u] + v[w]
    }));
    let x = state(model, "x", 0.0);
    model.derivative(x, &[u], move |v| v[u]);
}

pub(super) fn state(model: &mut Model, name: &str, start: f64) -> Var {
    model.add(variable(name, "", "").start(start).output())
}

fn counter(model: &mut Model, name: &str) -> Var {
    model.add(
        variable(name, "", "")
            .discrete(Type::Integer)
            .start(0.0)
            .output(),
    )
}

/// A state that equals the time, and so never needs a step.
fn ramp(model: &mut Model) -> Var {
    let x = state(model, "x", 0.0);
    model.derivative(x, &[], |_| 1.0);
    x
}

/// x = exp(-k t), with a directional derivative.
fn decay(model: &mut Model) {
    let x = state(model, "x", 1.0);
    let k = model.parameter("k", 1.0, "1/s", "Rate");
    let derivative = model.derivative(x, &[x], move |v| -v[k] * v[x]);
    model
        .partials
        .push((derivative, x, Box::new(move |v| -v[k])));
}

/// sine = sin t, quartic = t^4 / 4 and lag = (sin t - cos t + exp(-t)) / 2. The directional
/// derivatives that it offers know nothing of time.
fn forced(model: &mut Model) {
    let [sine, quartic, lag] = ["sine", "quartic", "lag"].map(|name| state(model, name, 0.0));
    model.derivative(sine, &[], |v| v.time.cos());
    model.derivative(quartic, &[], |v| v.time.powi(3));
    let derivative = model.derivative(lag, &[lag], move |v| v.time.sin() - v[lag]);
    model.partials.push((derivative, lag, Box::new(|_| -1.0)));
}

/// x = cos t.
fn oscillator(model: &mut Model) {
    let (x, v) = (state(model, "x", 1.0), state(model, "v", 0.0));
    model.derivative(x, &[v], move |values| values[v]);
    model.derivative(v, &[x], move |values| -values[x]);
}

/// A mass that falls from x = 1, under a force that changes at x = 0 without an event: a soft floor, or
/// a pull upwards. In the variant `sliding`, x falls at a speed of 1 and then chatters around 0.
fn rough(model: &mut Model, variant: &str) {
    let (x, v) = (state(model, "x", 1.0), state(model, "v", 0.0));
    let is_sliding = variant == "sliding";
    let (stiffness, pull) = if variant == "floor" {
        (1e4, 0.0)
    } else {
        (0.0, 4.0)
    };
    model.derivative(x, &[x, v], move |values| {
        if is_sliding {
            -values[x].signum()
        } else {
            values[v]
        }
    });
    model.derivative(v, &[x], move |values| {
        if values[x] < 0.0 {
            pull - stiffness * values[x] - 2.0
        } else {
            -2.0
        }
    });
}

/// The derivative is a square wave of 1e-3, without events, so x hardly leaves 1.
fn ripple(model: &mut Model) {
    let x = state(model, "x", 1.0);
    model.derivative(x, &[], |v| 1e-3 * (1e6 * v.time).sin().signum());
}

/// x is the integral of u, and y = gain u. It fails if u is ever below `least`.
fn integrator(model: &mut Model) {
    let x = state(model, "x", 0.0);
    let u = model.add(variable("u", "", "").input(0.0));
    let gain = model.parameter("gain", 2.0, "", "");
    let least = model.parameter("least", -1e300, "", "");
    model.add(
        variable("y", "", "")
            .output()
            .equals(&[u], move |v| v[gain] * v[u]),
    );
    model.derivative(x, &[u], move |v| v[u]);
    model.assertion = Some((
        Box::new(move |v| v[u] - v[least]),
        "the input is too low".into(),
    ));
}

/// Passes an input of each type to an output.
fn types(model: &mut Model) {
    for value_type in [Type::Real, Type::Integer, Type::Boolean, Type::String] {
        let name = format!("{value_type:?}").to_lowercase();
        let input = model.add(
            variable(format!("{name}_in"), "", "")
                .discrete(value_type)
                .input(0.0),
        );
        model.add(
            variable(format!("{name}_out"), "", "")
                .discrete(value_type)
                .output()
                .equals(&[input], move |v| v[input]),
        );
    }
}

/// x = t, and the indicator is not positive while x is within `half_width` of 6.3. `inside` adds up
/// that time.
fn window(model: &mut Model, shape: &str) {
    let x = ramp(model);
    let inside = state(model, "inside", 0.0);
    let half_width = model.parameter("half_width", 0.001, "", "");
    let is_inside = counter(model, "is_inside");
    let parabola = move |v: &Values| (v[x] - 6.3).powi(2) - v[half_width].powi(2);
    let shape: fn(f64) -> f64 = match shape {
        "sign" => |z| if z > 0.0 { 1.0 } else { -1.0 },
        "stairs" => |z| (4.0 * z).ceil(),
        "well" => |z| (4.0 * z).tanh(),
        _ => |z| z,
    };
    model.derivative(inside, &[], move |v| v[is_inside]);
    model.indicator("distance", &[x], move |v| shape(parabola(v)));
    model.on_event(move |v| v[is_inside] = f64::from(parabola(v) <= 0.0));
}

/// No states unless asked for; an indicator that is only the sign of cos(2 pi 50 t).
fn square_wave(model: &mut Model, variant: &str) {
    if variant == "state" {
        ramp(model);
    }
    let edges = counter(model, "edges");
    let sign = |v: &Values| {
        if (100.0 * std::f64::consts::PI * v.time).cos() > 0.0 {
            1.0
        } else {
            -1.0
        }
    };
    model.indicator("sign", &[], sign);
    model.on_event(move |v| v[edges] += f64::from((sign(v) > 0.0) != (v[edges] % 2.0 == 0.0)));
}

/// At t = 1 two indicators cross and a time event is due. `events` counts the event iterations
/// after the first, and `seen` is the input at the time event. Each iteration takes two rounds, and
/// only the first reports that x jumps by 10.
fn coincidence(model: &mut Model) {
    let x = ramp(model);
    let [events, seen, round] = ["events", "seen", "round"].map(|name| counter(model, name));
    let input = model.add(variable("u", "", "").discrete(Type::Integer).input(0.0));
    model.indicator("first", &[x], move |v| 1.0 - v[x]);
    model.indicator("second", &[x], move |v| v[x].powi(3) - 1.0);
    model.on_event(move |v| {
        v.next_event_time = (v.time < 0.999).then_some(1.0);
        if v.time > 0.0 {
            v[round] = 1.0 - v[round];
            v.needs_another_update = v.is_true(round);
            v[events] += v[round];
        }
        if v.is_true(round) && v.time >= 0.999 && v[x] < 10.0 {
            v[seen] = v[input];
            v.reinit(x, v[x] + 10.0);
        }
    });
}

/// x = t, but a step event moves whole units from x to `turns`.
fn step_event(model: &mut Model) {
    let (x, turns) = (ramp(model), counter(model, "turns"));
    model.step_event = Some(Box::new(move |v| v[x] - 1.0));
    model.on_event(move |v| {
        v[turns] += v[x].floor();
        v.reinit(x, v[x].fract());
    });
}

/// A ball that falls 1 m onto a floor at `floor` and keeps the share `e` of its speed. Its bounces
/// accumulate at sqrt(2 / 9.81) (1 + e) / (1 - e). It comes to rest only below the speed `rest`.
fn rigid_ball(model: &mut Model) {
    let (h, speed) = (
        model.add(variable("h", "m", "").output()),
        state(model, "v", 0.0),
    );
    let e = model.parameter("e", 0.7, "", "");
    let floor = model.parameter("floor", 0.0, "m", "");
    let rest = model.parameter("rest", 0.0, "m/s", "");
    let resting = counter(model, "resting");
    model.derivative(h, &[speed], move |v| v[speed]);
    model.derivative(speed, &[], move |v| -9.81 * (1.0 - v[resting]));
    model.indicator("height", &[h], move |v| v[h] - v[floor]);
    model.on_start(move |v| v[h] = v[floor] + 1.0);
    model.on_event(move |v| {
        if v[h] <= v[floor] && v[speed] < 0.0 {
            v[resting] = f64::from(-v[speed] < v[rest]);
            v.reinit(speed, -v[e] * v[speed] * (1.0 - v[resting]));
        }
    });
}

/// x' = -sign(x), which chatters for ever from t = 1.
fn relay(model: &mut Model) {
    let (x, direction) = (state(model, "x", 1.0), counter(model, "direction"));
    model.derivative(x, &[], move |v| v[direction]);
    model.indicator("x_positive", &[x], move |v| v[x]);
    model.on_event(move |v| v[direction] = if v[x] > 0.0 { -1.0 } else { 1.0 });
}

/// x = t until something goes wrong at t = 2.25.
fn faulty(model: &mut Model, fault: &str) {
    const WHEN: f64 = 2.25;
    let x = ramp(model);
    let at_the_time = |action: fn(&mut Values)| {
        move |v: &mut Values| {
            v.next_event_time = (v.time < WHEN).then_some(WHEN);
            if v.time >= WHEN {
                action(v);
            }
        }
    };
    match fault {
        "not-finite" => {
            let y = state(model, "y", 0.0);
            model.derivative(y, &[x], move |v| (WHEN - v[x]).sqrt());
        }
        "assertion" => {
            model.assertion = Some((Box::new(|v| WHEN - v.time), "#r0# is 100% too large".into()))
        }
        "endless-iteration" => model.on_event(at_the_time(|v| v.needs_another_update = true)),
        "stuck-clock" => model.on_event(at_the_time(|v| v.next_event_time = Some(v.time))),
        _ => model.on_event(at_the_time(|v| v.terminate = true)),
    }
}
