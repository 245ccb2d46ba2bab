//! Small models with known solutions, each of which sets one trap for a host.

use super::stiff::{follower, robertson, rod, stiff_pair, van_der_pol};
use crate::kit::{Assertion, Model, Partial, Type, Values, Var, variable};

/// The name says which equations are meant, and after a slash which variant of them.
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

/// 1 for a positive number, and otherwise -1. As an event indicator it gives no hint of a coming event.
pub(super) fn sign(number: f64) -> f64 {
    if number > 0.0 { 1.0 } else { -1.0 }
}

pub(super) fn state(model: &mut Model, name: &str, start: f64) -> Var {
    model.add(variable(name, "", "").start(start).output())
}

fn counter(model: &mut Model, name: &str) -> Var {
    let counter = variable(name, "", "").discrete(Type::Integer);
    model.add(counter.start(0.0).output())
}

/// A state that equals the time, and so never needs a step.
fn ramp(model: &mut Model) -> Var {
    let x = state(model, "x", 0.0);
    model.derivative(x, &[], |_| 1.0);
    x
}

/// y = a + b u + c u^2 + w, and x integrates u.
fn polynomial(model: &mut Model) {
    let u = model.add(variable("u", "", "").input(0.0));
    let w = model.add(variable("w", "", "").input(0.0));
    let constant = model.parameter("a", 0.0, "", "");
    let linear = model.parameter("b", 0.0, "", "");
    let quadratic = model.parameter("c", 0.0, "", "");
    model.add(variable("y", "", "").output().equals(&[u, w], move |v| {
        v[constant] + v[linear] * v[u] + v[quadratic] * v[u] * v[u] + v[w]
    }));
    let x = state(model, "x", 0.0);
    model.derivative(x, &[u], move |v| v[u]);
}

/// x = exp(-k t), with a directional derivative.
fn decay(model: &mut Model) {
    let x = state(model, "x", 1.0);
    let k = model.parameter("k", 1.0, "1/s", "Rate");
    let derivative = model.derivative(x, &[x], move |v| -v[k] * v[x]);
    model.partials.push(Partial {
        unknown: derivative,
        known: x,
        equation: Box::new(move |v| -v[k]),
    });
}

/// sine = sin t, quartic = t^4 / 4 and lag = (sin t - cos t + exp(-t)) / 2. The directional
/// derivatives that it offers know nothing of time.
fn forced(model: &mut Model) {
    let sine = state(model, "sine", 0.0);
    let quartic = state(model, "quartic", 0.0);
    let lag = state(model, "lag", 0.0);
    model.derivative(sine, &[], |v| v.time.cos());
    model.derivative(quartic, &[], |v| v.time.powi(3));
    let derivative = model.derivative(lag, &[lag], move |v| v.time.sin() - v[lag]);
    model.partials.push(Partial {
        unknown: derivative,
        known: lag,
        equation: Box::new(|_| -1.0),
    });
}

/// x = cos t.
fn oscillator(model: &mut Model) {
    let x = state(model, "x", 1.0);
    let speed = state(model, "v", 0.0);
    model.derivative(x, &[speed], move |v| v[speed]);
    model.derivative(speed, &[x], move |v| -v[x]);
}

/// A mass that falls from x = 1, under a force that changes at x = 0 without an event: a soft floor, or
/// a pull upwards. In the variant `sliding`, x falls at a speed of 1 and then chatters around 0.
fn rough(model: &mut Model, variant: &str) {
    let x = state(model, "x", 1.0);
    let speed = state(model, "v", 0.0);
    let is_sliding = variant == "sliding";
    let has_floor = variant == "floor";
    let stiffness = if has_floor { 1e4 } else { 0.0 };
    let pull = if has_floor { 0.0 } else { 4.0 };
    model.derivative(x, &[x, speed], move |v| {
        if is_sliding { -v[x].signum() } else { v[speed] }
    });
    model.derivative(speed, &[x], move |v| {
        if v[x] < 0.0 {
            pull - stiffness * v[x] - 2.0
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
    let y = variable("y", "", "").output();
    model.add(y.equals(&[u], move |v| v[gain] * v[u]));
    model.derivative(x, &[u], move |v| v[u]);
    model.assertion = Some(Assertion {
        margin: Box::new(move |v| v[u] - v[least]),
        message: "the input is too low",
    });
}

/// Passes an input of each type to an output.
fn types(model: &mut Model) {
    for value_type in [Type::Real, Type::Integer, Type::Boolean, Type::String] {
        let name = format!("{value_type:?}").to_lowercase();
        let input = variable(format!("{name}_in"), "", "").discrete(value_type);
        let input = model.add(input.input(0.0));
        let output = variable(format!("{name}_out"), "", "").discrete(value_type);
        model.add(output.output().equals(&[input], move |v| v[input]));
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
        "sign" => sign,
        "stairs" => |z| (4.0 * z).ceil(),
        "well" => |z| (4.0 * z).tanh(),
        _ => |z| z,
    };
    model.derivative(inside, &[], move |v| v[is_inside]);
    model.indicator("distance", &[x], move |v| shape(parabola(v)));
    model.on_event(move |v| v.set_boolean(is_inside, parabola(v) <= 0.0));
}

/// No states unless asked for; an indicator that is only the sign of cos(2 pi 50 t).
fn square_wave(model: &mut Model, variant: &str) {
    if variant == "state" {
        ramp(model);
    }
    let edges = counter(model, "edges");
    let wave = |v: &Values| sign((100.0 * std::f64::consts::PI * v.time).cos());
    model.indicator("sign", &[], wave);
    model.on_event(move |v| {
        // The wave starts high, so it is high after an even number of edges.
        let was_high = v[edges] % 2.0 == 0.0;
        let is_high = wave(v) > 0.0;
        if is_high != was_high {
            v[edges] += 1.0;
        }
    });
}

/// At t = 1 two indicators cross and a time event is due. `events` counts the event iterations
/// after the first, and `seen` is the input at the time event. Each iteration takes two rounds, and
/// only the first reports that x jumps by 10.
fn coincidence(model: &mut Model) {
    let x = ramp(model);
    let events = counter(model, "events");
    let seen = counter(model, "seen");
    let round = counter(model, "round");
    let input = model.add(variable("u", "", "").discrete(Type::Integer).input(0.0));
    model.indicator("first", &[x], move |v| 1.0 - v[x]);
    model.indicator("second", &[x], move |v| v[x].powi(3) - 1.0);
    model.on_event(move |v| {
        v.next_event_time = (v.time < 0.999).then_some(1.0);
        if v.time > 0.0 {
            v.toggle(round);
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
    let x = ramp(model);
    let turns = counter(model, "turns");
    model.step_event = Some(Box::new(move |v| v[x] - 1.0));
    model.on_event(move |v| {
        v[turns] += v[x].floor();
        v.reinit(x, v[x].fract());
    });
}

/// A ball that falls 1 m onto a floor at `floor` and keeps the share `e` of its speed. Its bounces
/// accumulate at sqrt(2 / 9.81) (1 + e) / (1 - e). It comes to rest only below the speed `rest`.
fn rigid_ball(model: &mut Model) {
    let h = model.add(variable("h", "m", "").output());
    let speed = state(model, "v", 0.0);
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
            v.set_boolean(resting, -v[speed] < v[rest]);
            v.reinit(speed, -v[e] * v[speed] * (1.0 - v[resting]));
        }
    });
}

/// x' = -sign(x), which chatters for ever from t = 1.
fn relay(model: &mut Model) {
    let x = state(model, "x", 1.0);
    let direction = counter(model, "direction");
    model.derivative(x, &[], move |v| v[direction]);
    model.indicator("x_positive", &[x], move |v| v[x]);
    model.on_event(move |v| v[direction] = -sign(v[x]));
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
            model.assertion = Some(Assertion {
                margin: Box::new(|v| WHEN - v.time),
                message: "#r0# is 100% too large",
            });
        }
        "endless-iteration" => model.on_event(at_the_time(|v| v.needs_another_update = true)),
        "stuck-clock" => model.on_event(at_the_time(|v| v.next_event_time = Some(v.time))),
        _ => model.on_event(at_the_time(|v| v.terminate = true)),
    }
}
