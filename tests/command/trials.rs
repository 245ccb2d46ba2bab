//! Points that a solver only tries: they keep to what the FMU declares, and a refusal is survived.

use std::f64::consts::PI;

use approx::assert_abs_diff_eq;

use crate::equations::{Equations, SOLVERS};
use crate::support::{Bench, assert_close, assert_contains};

/// C that ends the FMU for good if `condition` ever holds.
fn never(condition: &str) -> String {
    format!(r#"if ({condition}) return say(FATAL, "{condition}");"#)
}

#[test]
fn no_trial_leaves_the_bounds_of_a_state() {
    for version in 1..=3 {
        // One state rests on each kind of bound, and two come ever closer to theirs.
        let mut model = Equations::new(version)
            .on(
                "COMPUTE",
                &never("low < 0 || high > 1 || fading < 0 || filling > 1"),
            )
            .state("x", 1.0, "-x")
            .state("low", 0.0, "-2 * low")
            .state("high", 1.0, "3 * (1 - high)")
            .state("fading", 1.0, "-300 * fading")
            .state("filling", 0.0, "40 * (1 - filling)");
        for name in ["low", "high", "fading", "filling"] {
            model = model.attributes(name, r#"min="0" max="1""#);
        }
        let bench = model.bench();
        for solver in SOLVERS {
            let result = bench
                .simulate(&format!("model.fmu --solver {solver} --stop-time 10"))
                .result;
            result.assert_follows("x", |t| (-t).exp(), 1e-5);
            result.assert_follows("fading", |t| (-300.0 * t).exp(), 1e-5);
            result.assert_follows("filling", |t| 1.0 - (-40.0 * t).exp(), 1e-5);
        }
    }
}

#[test]
fn a_tank_is_never_shown_a_level_below_empty() {
    let bench = Equations::new(2)
        .discrete_output("is_empty")
        .on("COMPUTE", &never("level < 0"))
        .state("level", 1.0, "is_empty ? 0 : -0.7")
        .attributes("level", r#"min="0""#)
        .indicator("level")
        .on("EVENT", "is_empty = level <= 0;")
        .bench();
    for solver in SOLVERS.into_iter().chain(["rk4"]) {
        let run = bench.simulate(&format!("model.fmu --solver {solver} --stop-time 20"));
        assert_close(&run.event_times("state"), &[1.0 / 0.7], 1e-9);
    }
}

#[test]
fn a_bound_that_the_solution_leaves_changes_no_result() {
    let bench = Equations::new(2)
        .state("x", 0.0, "speed")
        .state("speed", 1.0, "-x")
        .attributes("x", r#"min="-0.5" max="0.9""#)
        .attributes("speed", r#"max="0.5""#)
        .indicator("x - 0.95")
        .bench();
    for solver in SOLVERS.into_iter().chain(["rk4"]) {
        let run = bench.simulate(&format!("model.fmu --solver {solver} --stop-time 7"));
        run.result.assert_follows("x", f64::sin, 5e-5);
        assert_close(
            &run.event_times("state"),
            &[0.95f64.asin(), PI - 0.95f64.asin()],
            1e-4,
        );
    }
}

#[test]
fn frequent_events_do_not_pin_a_state_to_a_false_bound() {
    let model = Equations::new(2)
        .state("x", 300.0, "0.01")
        .attributes("x", r#"max="301""#);
    let bench = model.on("EVENT", "next_event = now + 1;").bench();
    for solver in SOLVERS.into_iter().chain(["rk4"]) {
        let run = bench.simulate(&format!(
            "model.fmu --solver {solver} --stop-time 600 --tolerance 1e-4"
        ));
        assert_abs_diff_eq!(run.result.last("x"), 306.0, epsilon = 1e-9);
    }
}

#[test]
fn a_step_that_overshoots_a_limiter_does_not_drop_its_bound() {
    // Each half period of the sine has the area 2, so x runs into one limit and then the other.
    let bench = Equations::new(2)
        .on("COMPUTE", &never("x < 0 || x > 1"))
        .state(
            "x",
            0.0,
            "(x >= 1 && sin(now) > 0) || (x <= 0 && sin(now) < 0) ? 0 : sin(now)",
        )
        .attributes("x", r#"min="0" max="1""#)
        .bench();
    let exact = |t: f64| {
        if t.sin() >= 0.0 {
            (1.0 - t.cos()).min(1.0)
        } else {
            (-t.cos()).max(0.0)
        }
    };
    for (solver, error) in [
        ("auto", 1e-4),
        ("bdf", 1e-4),
        ("qss2", 1e-4),
        ("liqss2", 1e-4),
        ("rk4", 1e-2),
    ] {
        let run = bench.simulate(&format!("model.fmu --solver {solver} --stop-time 40"));
        run.result.assert_follows("x", exact, error);
    }
}

#[test]
fn a_solution_that_touches_an_undeclared_limit_is_followed_and_recorded() {
    let model = Equations::new(2).on("COMPUTE", "if (x < 0) return DISCARD;");
    let bench = model
        .state("x", 0.0, "-1e4 * (x - pow(sin(now), 4))")
        .bench();
    for solver in ["auto", "bdf"] {
        for tolerance in [1e-3, 1e-4] {
            let options = format!(
                "--solver {solver} --tolerance {tolerance} --stop-time 4 --output-interval 2e-4"
            );
            // x lags by 1e-4 s.
            let lagging = |t: f64| (t - 1e-4).sin().powi(4);
            bench
                .simulate(&format!("model.fmu {options}"))
                .result
                .assert_follows("x", lagging, 10.0 * tolerance);
        }
    }
}

fn root(attributes: &str) -> Equations {
    Equations::new(2)
        .input("u", 0.0)
        .attributes("u", attributes)
        .state("x", 0.0, "sqrt(u)")
}

#[test]
fn an_extrapolated_input_keeps_to_the_bounds_of_either_end() {
    let declared = r#"min="0""#;
    for (sender, receiver) in [
        (declared, root("")),
        ("", root(declared).on("SET", &never("u < 0"))),
    ] {
        let bench = receiver.bench();
        let wave = Equations::new(2).output("y", "pow(fmax(0, 1 - fabs(now - 0.5) / 0.3), 2)");
        wave.attributes("y", sender).write(&bench, "wave.fmu");
        bench.write(
            "main.toml",
            "models.a.fmu = 'wave.fmu'\nmodels.b.fmu = 'model.fmu'\nlinks = [{ from = 'a.y', to = 'b.u' }]",
        );
        for solver in SOLVERS {
            let run = bench.simulate(&format!("main.toml --solver {solver}"));
            assert_abs_diff_eq!(run.result.last("b.x"), 0.3, epsilon = 1e-4);
            assert!(!run.stderr.contains("warning"), "{}", run.stderr);
        }
    }
}

#[test]
fn an_input_stays_between_the_rows_of_its_table() {
    let bench = Equations::new(2)
        .input("u", 0.1)
        .on("SET", &never("u < 0.1 || u > 0.7"))
        .state("x", 0.0, "u")
        .bench();
    let rows: String = (0..=90)
        .map(|row| {
            format!(
                "{},{}\n",
                f64::from(row) / 7.0,
                [0.1, 0.7][row as usize % 2]
            )
        })
        .collect();
    bench.write("u.csv", format!("time,u\n{rows}"));
    for solver in SOLVERS.into_iter().chain(["rk4"]) {
        let run = bench.simulate(&format!(
            "model.fmu --solver {solver} --input-file u.csv --stop-time 12"
        ));
        assert_abs_diff_eq!(run.result.last("x"), 0.4 * 12.0, epsilon = 1e-4);
    }
}

#[test]
fn a_table_is_followed_past_the_bounds_of_an_input() {
    let bench = Equations::new(2)
        .input("u", 0.0)
        .attributes("u", r#"max="1""#)
        .state("x", 0.0, "u")
        .bench();
    bench.write("u.csv", "time,u\n0,0\n10,10\n");
    bench.write(
        "apart.toml",
        "models.a = { fmu = 'model.fmu', input_file = 'u.csv', isolate = true }",
    );
    // In co-simulation the FMU holds its input through each step of 0.01 s.
    for (target, error) in [
        ("model.fmu --input-file u.csv", 1e-9),
        ("apart.toml", 1e-9),
        ("apart.toml --interface-type cs", 0.041),
    ] {
        let result = bench.simulate(&format!("{target} --stop-time 8")).result;
        assert_abs_diff_eq!(result.last(&result.header[1]), 32.0, epsilon = error);
    }
}

#[test]
fn a_link_that_really_leaves_the_bounds_of_an_input_is_followed_with_a_warning() {
    for size in [1.0, 1e-6] {
        let bench = Equations::new(2)
            .input("u", size)
            .attributes("u", r#"min="0""#)
            .output("y", "u")
            .bench();
        Equations::new(2)
            .output("y", &format!("{size:e} * (1 - 2 * now)"))
            .write(&bench, "ramp.fmu");
        bench.write(
            "main.toml",
            "models.a.fmu = 'ramp.fmu'\nmodels.b.fmu = 'model.fmu'\nlinks = [{ from = 'a.y', to = 'b.u' }]",
        );
        let run = bench.simulate("main.toml");
        // It is held until it is a hundredth of its size beyond.
        run.result
            .assert_follows("b.y", |t| size * (1.0 - 2.0 * t), 0.0101 * size);
        assert_contains(
            &run.stderr,
            &["the input `u` was held at its declared bound of 0"],
        );
    }
}

#[test]
fn the_time_never_passes_the_stop_time_and_the_last_sample_is_taken() {
    for version in [2, 3] {
        let bench = Equations::new(version)
            .state("x", 1.0, "-x")
            .discrete_output("samples")
            .on(
                "EVENT",
                "if (now >= next_event) samples++; next_event = (samples + 1) * 0.1;",
            )
            .bench();
        for solver in SOLVERS.into_iter().chain(["euler", "rk4"]) {
            for samples in [3.0, 7.0, 10.0] {
                let run = bench.simulate(&format!(
                    "model.fmu --solver {solver} --stop-time {}",
                    samples / 10.0
                ));
                assert_eq!(run.result.last("samples"), samples, "{solver}");
            }
        }
    }
}

/// x falls from 1 to 1e-4 after t = 5, which a step that is too long overshoots.
fn logarithm(version: u32, hook: &str, refusal: &str) -> Bench {
    let model =
        Equations::new(version).on(hook, &format!("if (x <= 0) {{ refusals++; {refusal} }}"));
    model
        .discrete_output("refusals")
        .state("x", 1.0, "-5000 * x * (log(x) - log(now < 5 ? 1 : 1e-4))")
        .attributes("x", r#"nominal="1e-4""#)
        .bench()
}

#[test]
fn a_discard_or_an_error_at_a_trial_point_shortens_the_step() {
    for (version, hook, status) in [
        (1, "COMPUTE", "ERROR"),
        (2, "COMPUTE", "ERROR"),
        (3, "COMPUTE", "ERROR"),
        (2, "SET_STATES", "DISCARD"),
    ] {
        let bench = logarithm(version, hook, &format!("return {status};"));
        let mut refusals = 0.0;
        for solver in SOLVERS {
            let result = bench
                .simulate(&format!(
                    "model.fmu --solver {solver} --stop-time 6 --tolerance 1e-3"
                ))
                .result;
            assert_abs_diff_eq!(result.last("x"), 1e-4, epsilon = 1e-6);
            refusals += result.last("refusals");
        }
        assert!(refusals > 0.0);
    }
}

/// The FMU refuses any time more than 0.013 s after its last completed step.
fn impatient(refusal: &str) -> Equations {
    Equations::new(2)
        .declare("static double completed;")
        .on("COMPLETED_STEP", "completed = now;")
        .on(
            "COMPUTE",
            &format!("if (now > completed + 0.013) {{ {refusal} }}"),
        )
}

#[test]
fn a_refusal_to_give_indicators_or_a_fixed_step_shortens_the_step_too() {
    for status in ["DISCARD", "ERROR"] {
        let model = impatient(&format!("return {status};"));
        let stateless = model
            .clone()
            .output("y", "now")
            .indicator("now - 7.5")
            .bench();
        assert_close(
            &stateless
                .simulate("model.fmu --stop-time 20")
                .event_times("state"),
            &[7.5],
            1e-9,
        );
        let bench = model.state("x", 0.0, "1").indicator("x - 1.5").bench();
        for solver in [
            "auto",
            "bdf",
            "qss2",
            "euler --fixed-step-size 0.1",
            "rk4 --fixed-step-size 0.1",
        ] {
            let run = bench.simulate(&format!("model.fmu --solver {solver} --stop-time 2"));
            assert_close(&run.event_times("state"), &[1.5], 1e-9);
        }
    }
}

#[test]
fn an_fmu_that_cannot_go_on_after_a_trial_is_said_to_have_failed_at_one() {
    for refusal in [
        r#"mode = BROKEN; return say(ERROR, "too far");"#,
        r#"say(ERROR, "too far"); return FATAL;"#,
    ] {
        let bench = impatient(refusal).state("x", 0.0, "1").bench();
        for solver in ["auto", "bdf", "qss2"] {
            let run = bench.run(&format!(
                "simulate model.fmu --solver {solver} --stop-time 100"
            ));
            run.fails(1, &["too far", "only a trial point", "--max-step-size"]);
        }
    }
}

#[test]
fn a_limit_that_the_solution_itself_reaches_ends_the_run_there() {
    for condition in ["x > 302.25", "now > 2.25"] {
        let check = format!(r#"if ({condition}) return say(ERROR, "it boils");"#);
        let bench = Equations::new(2)
            .on("COMPUTE", &check)
            .state("x", 300.0, "1")
            .bench();
        for solver in SOLVERS.into_iter().chain(["rk4"]) {
            let options = format!(
                "--solver {solver} --stop-time 500 --output-interval 0.2 --output-file out.csv"
            );
            let run = bench
                .run(&format!("simulate model.fmu {options}"))
                .fails(1, &["it boils"]);
            assert!(!run.stderr.contains("trial"), "{solver}: {}", run.stderr);
            assert_eq!(bench.csv("out.csv").last("time"), 2.2, "{solver}");
        }
    }
}

#[test]
fn auto_hands_a_stiff_model_no_wild_stages() {
    // The water lies between 280 and 300 K. The valve makes it stiff from the start, at an event, or by degrees.
    for rate in [
        "1e4",
        "(is_open ? 1e4 : 1e-3)",
        "1e4 * pow(sin(now / 1000), 20) + 1e-3",
    ] {
        let bench = Equations::new(2)
            .discrete_output("is_open")
            .on("COMPUTE", &never("water < 272 || water > 308"))
            .state("wall", 300.0, "-10 * sin(now / 500) / 500")
            .state("water", 299.0, &format!("({rate}) * (wall - water)"))
            .on(
                "EVENT",
                "is_open = fmod(now, 2000) >= 1000; next_event = now + 1000;",
            )
            .bench();
        let run = bench.simulate("model.fmu --stop-time 17500");
        assert_abs_diff_eq!(
            run.result.last("water"),
            290.0 + 10.0 * 35f64.cos(),
            epsilon = 1e-2
        );
        assert!(run.count("steps") < 20_000, "{}", run.statistics);
    }
}

#[test]
fn a_failure_gives_the_reason_that_there_is_or_says_how_to_get_one() {
    for (refusal, part) in [
        ("return ERROR;", "gave no reason; --debug-logging"),
        (
            r#"say(WARNING, "no table"); return ERROR;"#,
            "returned Error after saying: no table",
        ),
    ] {
        Equations::new(2)
            .state("x", 0.0, "1")
            .on("ENTER", refusal)
            .bench()
            .run("simulate model.fmu")
            .fails(1, &[part]);
    }
}
