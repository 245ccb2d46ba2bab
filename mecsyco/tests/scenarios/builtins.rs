//! The built-in models against closed forms.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use mecsyco::Value;

use crate::support::{Folder, run};

const WAVE: &str = "record.output_interval = 0.01\nmodels.wave = { builtin = 'sine', amplitude = 2, tolerance = 1e-8 }\n";

fn wave(time: f64) -> f64 {
    2.0 * (TAU * time).sin()
}

#[test]
fn sources() {
    let run = run(r#"
        record.output_interval = 0.125
        models.constant = { builtin = "constant", value = "text" }
        models.step = { builtin = "step", time = 0.25, after = true }
        models.pulse = { builtin = "pulse", period = 0.5, width = 0.125, time = -0.375, high = 2.5 }
        models.sine = { builtin = "sine", frequency = 3, phase = 1, offset = 4 }"#);
    assert_eq!(run.values("constant.out"), vec![Value::from("text"); 9]);
    assert_eq!(run.values("step.out")[1..3], [false.into(), true.into()]);
    assert_eq!(
        run.numbers("pulse.out"),
        [0.0, 2.5, 0.0, 0.0, 0.0, 2.5, 0.0, 0.0, 0.0]
    );
    assert_eq!(run.event_times("step"), vec![0.25]);
    assert_eq!(run.event_times("pulse"), vec![0.125, 0.25, 0.625, 0.75]);
    run.assert_follows("sine.out", |t| 4.0 + (3.0 * TAU * t + 1.0).sin(), 1.001e-6);
}

#[test]
fn gain_sum_and_delay_keep_the_slope() {
    let run = run(&format!(
        r#"{WAVE}
        models.gain = {{ builtin = "gain", gain = -3, offset = 1 }}
        models.sum = {{ builtin = "sum", gains = [1, 0.5] }}
        models.delay = {{ builtin = "delay", delay = 0.205 }}
        models.primed = {{ builtin = "delay", delay = 0.205, initial = 7 }}
        links = [
            {{ from = "wave.out", to = ["gain.in", "sum.in2"] }},
            {{ from = "gain.out", to = ["sum.in1", "delay.in", "primed.in"] }},
        ]"#
    ));
    run.assert_follows("sum.out", |t| 1.0 - 2.5 * wave(t), 1e-7);
    run.assert_follows(
        "delay.out",
        |t| 1.0 - 3.0 * wave((t - 0.205).max(0.0)),
        1e-7,
    );
    run.assert_follows(
        "primed.out",
        |t| {
            if t < 0.205 {
                7.0
            } else {
                1.0 - 3.0 * wave(t - 0.205)
            }
        },
        1e-7,
    );
}

#[test]
fn sampler_and_hold() {
    let run = run(&format!(
        r#"{WAVE}
        models.sampler = {{ builtin = "sampler", period = 0.2, time = 0.105 }}
        models.freeze = {{ builtin = "step", time = 0.333, after = true }}
        models.hold.builtin = "hold"
        links = [{{ from = "wave.out", to = ["sampler.in", "hold.in"] }}, {{ from = "freeze.out", to = "hold.hold" }}]"#
    ));
    run.assert_follows(
        "sampler.out",
        |t| {
            if t < 0.105 {
                0.0
            } else {
                wave(0.105 + 0.2 * ((t - 0.105) / 0.2).floor())
            }
        },
        1e-7,
    );
    run.assert_follows("hold.out", |t| wave(t.min(0.333)), 3e-4);
    assert_abs_diff_eq!(run.numbers("hold.out")[100], wave(0.333), epsilon = 1e-7);
}

#[test]
fn a_threshold_switches_at_the_crossing_with_its_hysteresis() {
    let run = run(&format!(
        "{WAVE}models.switch = {{ builtin = 'threshold', level = 0.5, hysteresis = 1 }}\nlinks = [{{ from = 'wave.out', to = 'switch.in' }}]"
    ));
    let times = run.event_times("switch");
    assert_abs_diff_eq!(times[..], [1.0 / 12.0, 0.5][..], epsilon = 3e-9);
}

#[test]
fn the_duty_of_a_pwm_follows_its_input() {
    let run = run(r#"
        models.level = { builtin = "step", time = 0.5, before = 0.5, after = 3 }
        models.pwm = { builtin = "pwm", carrier_frequency = 4, high = true }
        links = [{ from = "level.out", to = "pwm.in" }]"#);
    assert_eq!(run.event_times("pwm"), [0.09375, 0.15625, 0.34375, 0.40625]);
    assert_eq!(run.values("pwm.out").last(), Some(&true.into()));
}

#[test]
fn a_table_is_interpolated_or_held_and_read_as_its_targets_need() {
    let folder = Folder::with(&["inverter"]);
    folder.write(
        "data.csv",
        "time,level,switch,flag\n0.5,1,1,true\n1.5,3,-1,false\n",
    );
    let run = folder.run(
        r#"
        stop_time = 2
        record.output_interval = 0.5
        models.linear = { builtin = "table", file = "data.csv" }
        models.held = { builtin = "table", file = "data.csv", interpolation = "hold" }
        models.inverter.fmu = "inverter.fmu"
        links = [{ from = "linear.switch", to = "inverter.sw" }]"#,
    );
    assert_eq!(run.numbers("linear.level"), vec![1.0, 1.0, 2.0, 3.0, 3.0]);
    assert_eq!(run.numbers("held.level"), vec![1.0, 1.0, 1.0, 3.0, 3.0]);
    assert_eq!(run.values("linear.switch")[2], Value::Integer(1));
    assert_eq!(run.values("linear.flag")[3], false.into());
}

#[test]
fn the_heating_controller_follows_its_policy() {
    let folder = Folder::with(&[]);
    let table = "time,temp1,temp2,temp3,pow1,pow2,pow3
        0,290.001,290.004,291,734.7,734.7,734.7
        60,288.15,290,289,0,734.7,0
        120,289,288,288.16,734.7,0,0";
    folder.write("sensors.csv", table);
    let run = folder.run(r#"
        stop_time = 200
        models.sensors = { builtin = "table", file = "sensors.csv", interpolation = "hold" }
        models.controller = { builtin = "heating-controller", rooms = 3 }
        links = [{ from = ["sensors.temp{1..3}", "sensors.pow{1..3}"], to = ["controller.temp{1..3}", "controller.pow{1..3}"] }]"#);
    let orders: Vec<_> = run
        .recording
        .events
        .iter()
        .map(|event| format!("{} {}", event.time, event.detail))
        .collect();
    let expected = [
        "30 disable room 3",
        "30 disable room 1",
        "90 enable room 1",
        "90 disable room 2",
        "150 enable room 2",
        "150 disable room 1",
    ];
    assert_eq!(orders, expected);
}
