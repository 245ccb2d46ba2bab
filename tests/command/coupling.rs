//! Tightly coupled FMUs: algebraic loops, slopes and step control.

use approx::assert_abs_diff_eq;

use crate::support::{Bench, Results, assert_close};

/// `first.y` feeds `second.u` and the reverse. Each is `y = a + b u + c u^2 + w`.
fn algebraic(first: &str, second: &str, source: &str) -> Bench {
    let bench = Bench::with("polynomial");
    bench.write(
        "main.toml",
        format!(
            "stop_time = 2\nrecord.output_interval = 0.1\nmodels.source = {{ {source} }}\n\
             models.first = {{ fmu = 'model.fmu', start_values = {{ {first} }} }}\n\
             models.second = {{ fmu = 'model.fmu', start_values = {{ {second} }} }}\n\
             links = [{{ from = ['first.y', 'second.y', 'source.out'], to = ['second.u', 'first.u', 'first.w'] }}]"
        ),
    );
    bench
}

const STEP: &str = "builtin = 'step', time = 0.95, before = 0.0, after = 4.0";

#[test]
fn a_linear_loop_that_iteration_cannot_solve_is_solved() {
    // y1 = 1 + 3 y2 + w and y2 = 2 - 5 y1, so y1 = (7 + w) / 16.
    let bench = algebraic("a = 1, b = 3", "a = 2, b = -5", STEP);
    let exact = |time| if time < 0.95 { 7.0 / 16.0 } else { 11.0 / 16.0 };
    for solver in ["auto", "qss2", "bdf", "rk4"] {
        let run = bench.simulate(&format!("main.toml --solver {solver}"));
        run.result.assert_follows("first.y", exact, 1e-9);
        run.result
            .assert_follows("second.y", |time| 2.0 - 5.0 * exact(time), 1e-9);
        assert_abs_diff_eq!(
            run.result.last("second.x"),
            (0.95 * 7.0 + 1.05 * 11.0) / 16.0,
            epsilon = 1e-9
        );
    }
    // Co-simulation FMUs allow it only at the start.
    let run = bench.simulate("main.toml --interface-type cs --stop-time 0");
    assert_close(&run.result.numbers("first.y"), &[7.0 / 16.0], 1e-9);
}

#[test]
fn a_nonlinear_loop_is_solved_and_followed() {
    // y1 = 6 + w - y2^2 and y2 = y1, so y1 = (sqrt(25 + 4 w) - 1) / 2.
    let root = |w: f64| ((25.0 + 4.0 * w).sqrt() - 1.0) / 2.0;
    let run = algebraic("a = 6, c = -1", "b = 1", STEP).simulate("main.toml");
    run.result.assert_follows(
        "first.y",
        |time| root(if time < 0.95 { 0.0 } else { 4.0 }),
        1e-9,
    );

    let bench = algebraic(
        "a = 6, c = -1",
        "b = 1",
        "builtin = 'sine', frequency = 0.25, tolerance = 1e-10",
    );
    let exact = |time: f64| root((std::f64::consts::FRAC_PI_2 * time).sin());
    bench
        .simulate("main.toml --tolerance 1e-10")
        .result
        .assert_follows("first.y", exact, 1e-9);

    let bench = algebraic(
        "a = 6, c = -1",
        "b = 1",
        "builtin = 'sine', frequency = 0.25",
    );
    let expected = bench.bytes("main.toml --threads 1");
    bench.csv("out.csv").assert_follows("first.y", exact, 2e-5);
    bench.write(
        "apart.toml",
        "extends = 'main.toml'\nmodels.second.isolate = true",
    );
    assert!(bench.bytes("apart.toml --threads 4") == expected);
}

/// `NAME.out = NAME.in1 + NAME.in3 + gain * NAME.out`, with the last term through `NAME_back`.
fn feedback(name: &str, gain: f64) -> String {
    format!(
        "[models.{name}]\nbuiltin = 'sum'\ngains = [1, 1, 1]\n[models.{name}_back]\nbuiltin = 'gain'\ngain = {gain}\n\
         [[links]]\nfrom = ['{name}.out', '{name}_back.out']\nto = ['{name}_back.in', '{name}.in2']\n"
    )
}

#[test]
fn loops_of_any_gain_follow_a_ramp_and_one_another_however_they_are_split() {
    let bench = Bench::new();
    bench.write("ramp.csv", "time,u\n0,0\n0.5,0.5\n1,0\n1,2\n2,2");
    let ramp = |time: f64| {
        if time < 1.0 {
            time.min(1.0 - time)
        } else {
            2.0
        }
    };
    let write = |gain| {
        let top = "stop_time = 2\nrecord.output_interval = 0.125\nmodels.ramp = { builtin = 'table', file = 'ramp.csv' }\n\
            models.seen = { builtin = 'threshold', level = 7, hysteresis = 0.5 }\n";
        let links = "[[links]]\nfrom = ['ramp.u', 'ramp.u', 'a_back.out', 'b.out']\nto = ['a.in1', 'b.in1', 'b.in3', 'seen.in']";
        bench.write(
            "main.toml",
            top.to_owned() + &feedback("a", gain) + &feedback("b", 0.75) + links,
        )
    };
    for gain in [-10.0, -2.0, -0.9, 0.1, 0.9, 3.0] {
        let run = write(gain).simulate("main.toml --threads 2");
        run.result
            .assert_follows("a.out", |time| ramp(time) / (1.0 - gain), 1e-9);
        run.result
            .assert_follows("b.out", |time| 4.0 * ramp(time) / (1.0 - gain), 1e-9);
        assert!(
            bench.bytes("main.toml --threads 2") == bench.bytes("main.toml --hla embedded"),
            "{gain}"
        );
    }
    write(1.0)
        .run("simulate main.toml")
        .fails(1, &["a.out", "no solution", "its gain is 1"]);
}

#[test]
fn a_loop_without_a_solution_is_reported() {
    let parts = ["first.y, second.y", "no solution", "residual of"];
    algebraic("a = 1, c = 1", "b = 1", STEP)
        .run("simulate main.toml")
        .fails(1, &parts)
        .fails(1, &["at the start"]);
    algebraic("a = 1, b = 1", "b = 1", STEP)
        .run("simulate main.toml")
        .fails(1, &parts);
    let bench = algebraic("a = -1, c = 1", "b = 1", STEP);
    bench
        .run("simulate main.toml --output-file out.csv")
        .fails(1, &parts)
        .fails(1, &["at t = 0.95 s"]);
    assert_eq!(bench.csv("out.csv").last("time"), 0.9);
}

fn two_masses(model: &str) -> Bench {
    let bench = Bench::new();
    bench.run("examples .").succeeds();
    bench.write("mass.fmu", mecsyco_fmus::archive(model).unwrap());
    bench
}

/// The greatest distance from the closed form.
fn error(run: &Results) -> f64 {
    let exact = |time: f64| (time.cos() + (3.0 * time).cos()) / 2.0;
    run.result.greatest_error("mass1.x", exact)
}

#[test]
fn the_error_falls_as_the_square_of_the_step_with_slopes_and_as_the_step_without() {
    for (model, slopes, order) in [
        ("mass", "auto", 2.0),
        ("mass/plain", "auto", 2.0),
        ("mass", "none", 1.0),
    ] {
        let bench = two_masses(model);
        let errors = [4e-3, 2e-3, 1e-3].map(|step| {
            error(&bench.simulate(&format!(
                "two-masses.toml --fixed-step-size {step} --slopes {slopes}"
            )))
        });
        assert_close(
            &[
                (errors[0] / errors[1]).log2(),
                (errors[1] / errors[2]).log2(),
            ],
            &[order; 2],
            0.1,
        );
    }
}

#[test]
fn each_fmu_may_have_a_step_of_its_own() {
    let bench = two_masses("mass");
    let model = |name, step| {
        format!(
            "models.{name} = {{ fmu = 'mass.fmu', interface_type = 'cs', fixed_step_size = {step} }}\n"
        )
    };
    let rest = "start_values.mass1.s = 1\nrecord.output_interval = 0.1\nlinks = [{ from = ['mass1.x', 'mass2.x'], to = ['mass2.xOther', 'mass1.xOther'] }]";
    let run = bench
        .write(
            "main.toml",
            model("mass1", 0.002) + &model("mass2", 0.005) + rest,
        )
        .simulate("main.toml");
    let [fine, coarse] = [0.002, 0.005]
        .map(|step| error(&bench.simulate(&format!("two-masses.toml --fixed-step-size {step}"))));
    assert!(fine < error(&run));
    assert!(error(&run) < coarse);
}

#[test]
fn under_step_control_the_error_follows_the_tolerance() {
    for model in ["mass", "mass/plain"] {
        let bench = two_masses(model);
        for tolerance in [1e-3, 1e-5, 1e-7] {
            let run = bench.simulate(&format!("two-masses.toml --tolerance {tolerance}"));
            // An error e in an input moves the resonant answer by at most kc e t / 2 = 20 e.
            assert!(
                (0.1..20.0).contains(&(error(&run) / tolerance)),
                "{model} at {tolerance}: {} {}",
                error(&run),
                run.stderr
            );
            assert!(
                run.stderr.is_empty(),
                "{model} at {tolerance}: {} {}",
                error(&run),
                run.stderr
            );
        }
        let last = |options| {
            bench
                .simulate(&format!("two-masses.toml --tolerance 1e-4 {options}"))
                .result
                .rows
                .pop()
        };
        assert_eq!(
            last("--output-interval 0.013 --threads 1"),
            last("--output-interval 5 --threads 2")
        );
    }
}

#[test]
fn with_rollback_no_step_strays_further_than_the_tolerance() {
    // The integral of a step bends without warning, after a long calm in which the steps have grown.
    let bench = Bench::with("integrator");
    bench.write(
        "main.toml",
        "record.output_interval = 0.001\nmodels.step = { builtin = 'step', time = 5.05, after = 1.0 }\nmodels.seen = { builtin = 'gain', gain = 1 }\n\
         models.m = { fmu = 'model.fmu', interface_type = 'cs', tolerance = 1e-4, step_control = true }\n\
         links = [{ from = ['step.out', 'm.x'], to = ['m.u', 'seen.in'] }]",
    );
    let worst = |options| {
        let result = bench.simulate(&format!("main.toml {options}")).result;
        result.greatest_error("seen.out", |time| (time - 5.05).max(0.0))
    };
    assert!(worst("") <= 1e-4);
    assert!(worst("--rollback never") > 1e-2);
}
