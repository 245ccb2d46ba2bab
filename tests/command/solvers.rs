//! Every solver on problems with known answers, and the choices of `auto`.

use approx::assert_abs_diff_eq;

use crate::support::{Bench, assert_close, assert_contains};

/// The solution of x' = -k (x - cos t) once its start has died away.
fn following(k: f64, t: f64) -> f64 {
    (k * k * t.cos() + k * t.sin()) / (k * k + 1.0)
}

#[test]
fn stiff_problems_reach_their_known_values_with_no_options() {
    // Robertson's values are those of Hairer and Wanner's test set; Van der Pol's come from SciPy's Radau
    // at a tolerance of 1e-12.
    let cases = [
        (
            "robertson",
            &[
                ("a", 0.7158270687, 1e-5),
                ("b", 9.185534765e-6, 1e-8),
                ("c", 0.2841637457, 1e-5),
            ][..],
        ),
        (
            "van-der-pol",
            &[("x", 1.7061677322, 1e-3), ("v", -8.928097e-4, 1e-6)],
        ),
        ("follower", &[("x", following(1e6, 10.0), 1e-5)]),
    ];
    for (model, expected) in cases {
        let bench = Bench::with(model);
        let auto = bench.simulate("model.fmu");
        let bdf = bench.simulate("model.fmu --solver bdf");
        for &(name, value, tolerance) in expected {
            assert_close(
                &[auto.result.last(name), bdf.result.last(name)],
                &[value; 2],
                tolerance,
            );
        }
        assert!(
            auto.count("steps") < 2 * bdf.count("steps"),
            "{}",
            auto.statistics
        );
        assert!(bdf.count("steps") < 2500, "{}", auto.statistics);
        assert_contains(
            &auto.stderr,
            &["auto chose rk45; then bdf", "the model is stiff"],
        );
        assert_eq!(auto.statistics["models"]["model"]["solver"], "bdf");
    }
}

#[test]
fn auto_changes_its_mind_when_a_model_turns_stiff_and_not_before() {
    let bench = Bench::with("follower");
    let run = bench.simulate("model.fmu --start-value onset=6.1");
    let before = |t: f64| following(1.0, t) - 0.5 * (-t).exp();
    run.result.assert_follows(
        "x",
        |t| {
            if t < 6.1 {
                before(t)
            } else {
                following(1e6, t)
            }
        },
        1e-4,
    );
    assert_contains(&run.stderr, &["then bdf from t = 6"]);
    assert!(run.count("steps") < 1000);

    let summary = bench
        .run("simulate model.fmu --start-value onset=11")
        .succeeds();
    assert_contains(&summary.stdout, &["rk45 (auto)"]);
    assert_eq!(summary.stderr, "");
}

#[test]
fn kinks_and_jumps_without_events_are_crossed_accurately() {
    // Each flight is a parabola of 2 s. Below 0 there is its mirror image, or a part of a sine wave.
    let periodic = |contact: f64, below: &dyn Fn(f64) -> f64, t: f64| {
        let phase = (t + 1.0) % (2.0 + contact);
        if phase < 2.0 {
            phase * (2.0 - phase)
        } else {
            below(phase - 2.0)
        }
    };
    let rate = 100.0;
    let sag = 2e-4;
    let contact = (2.0 * std::f64::consts::PI - 2.0 * f64::atan(2.0 / rate / sag)) / rate;
    let spring = |t: f64| sag * ((rate * t).cos() - 1.0) - 2.0 / rate * (rate * t).sin();
    for options in ["", "--max-step-size 0.37", "--max-step-size 0.05"] {
        let run = |model| {
            Bench::with(model)
                .simulate(&format!("model.fmu {options}"))
                .result
        };
        // A kink that cuts no step may cost a hundred tolerances of the speed of 2, for a flight of 2 s.
        run("rough/floor").assert_follows(
            "x",
            |t| periodic(contact, &spring, t),
            100.0 * 1e-6 * 2.0 * 2.0,
        );
        run("rough").assert_follows("x", |t| periodic(2.0, &|t| t * (t - 2.0), t), 1e-4);
    }
}

#[test]
fn rough_equations_neither_stall_rk45_nor_multiply_its_steps() {
    // At the later start, no step that the time can hold meets the stricter tolerance.
    for start in [1e6, 1e8] {
        let options = format!(
            "--solver rk45 --start-time {start} --stop-time {}",
            start + 4.0
        );
        let late = Bench::with("rough").simulate(&format!("model.fmu {options}"));
        assert_abs_diff_eq!(late.result.last("x"), 1.0, epsilon = 1e-2);
    }
    // A ripple of 1e-3 allows steps of about 1e-3 s, and strict ones would follow its every edge.
    let ripple = Bench::with("ripple").simulate("model.fmu --solver rk45 --stop-time 1");
    assert!(ripple.count("steps") < 5000, "{}", ripple.statistics);
    let sliding = Bench::with("rough/sliding")
        .simulate("model.fmu --solver rk45 --tolerance 1e-3 --stop-time 3");
    sliding
        .result
        .assert_follows("x", |t| (1.0 - t).max(0.0), 1e-2);
    assert!(sliding.count("steps") < 20_000, "{}", sliding.statistics);
}

#[test]
fn liqss2_needs_under_a_hundredth_of_the_steps_of_qss2_on_a_stiff_model() {
    let root = 2499f64.sqrt();
    let gentle = -50.0 + root;
    let sharp = -50.0 - root;
    let share = (0.2 + 20.2 * sharp) / (gentle - sharp);
    let slow = |t: f64| 20.2 + share * (gentle * t).exp() - (20.2 + share) * (sharp * t).exp();
    let [explicit, implicit] = ["qss2", "liqss2"].map(|solver| {
        let run = Bench::with("stiff-pair")
            .simulate(&format!("model.fmu --solver {solver} --quantum 1e-2"));
        run.result.assert_follows("slow", slow, 4e-2);
        run.count("steps")
    });
    assert!(100 * implicit < explicit, "{implicit} against {explicit}");
}

#[test]
fn a_crawling_qss_solver_names_a_better_one() {
    let run =
        Bench::with("follower").run("simulate model.fmu --solver qss2 --stop-time 1e4 --timeout 3");
    run.fails(1, &["qss2 is crawling", "--solver bdf"]);
}

#[test]
fn the_fixed_step_solvers_have_their_orders() {
    for (solver, order) in [("euler", 1), ("rk4", 4)] {
        let [coarse, fine] = [0.02, 0.01].map(|step| {
            let run = Bench::with("decay").simulate(&format!(
                "model.fmu --solver {solver} --fixed-step-size {step} --stop-time 1"
            ));
            assert_eq!(run.count("steps"), (1.0 / step) as u64);
            (run.result.last("x") - (-1f64).exp()).abs()
        });
        assert_abs_diff_eq!((coarse / fine).log2(), f64::from(order), epsilon = 0.05);
    }
    let run = Bench::with("follower").run("simulate model.fmu --solver rk4");
    run.fails(1, &["`x`", "the step may be too long for rk4"]);
}

#[test]
fn the_error_of_the_adaptive_solvers_follows_the_tolerance() {
    for solver in ["rk45", "bdf", "qss3", "liqss2"] {
        for tolerance in [1e-5, 1e-8] {
            let run = Bench::with("oscillator").simulate(&format!(
                "model.fmu --solver {solver} --tolerance {tolerance}"
            ));
            run.result.assert_follows("x", f64::cos, 100.0 * tolerance);
        }
    }
}

#[test]
fn a_declared_structure_makes_the_jacobian_cheap() {
    let spacing = std::f64::consts::PI / 301.0;
    let rate = 2.0 * (spacing.cos() - 1.0) * 301.0 * 301.0;
    let bench = Bench::with("rod");
    let calls = |bench: &Bench| {
        let run = bench.simulate("model.fmu --solver bdf");
        run.result
            .assert_follows("u100", |t| (100.0 * spacing).sin() * (rate * t).exp(), 1e-5);
        run.count("fmi_calls")
    };
    let declared = calls(&bench);
    let undeclared = calls(bench.edit_description("dependencies=", "other="));
    assert!(declared < 1000, "{declared} and {undeclared} calls");
    assert!(
        undeclared >= declared + 600,
        "{declared} and {undeclared} calls"
    );
}

#[test]
fn every_solver_runs_in_a_loop_of_models_with_the_same_bytes_on_any_threads() {
    let bench = Bench::with("integrator");
    for (solver, setting, tolerance) in [
        ("auto", "tolerance = 1e-7", 1e-5),
        ("qss1", "quantum = 1e-4", 1e-3),
        ("qss3", "quantum = 1e-7", 1e-5),
        ("liqss1", "quantum = 5e-5", 1e-3),
        ("liqss2", "quantum = 1e-7", 1e-5),
        ("euler", "fixed_step_size = 1e-4", 1e-3),
        ("rk4", "fixed_step_size = 1e-2", 1e-5),
        ("rk45", "tolerance = 1e-7", 1e-5),
        ("bdf", "tolerance = 1e-8", 1e-4),
    ] {
        let scenario = format!(
            "stop_time = 3
            models.a = {{ fmu = 'model.fmu', solver = '{solver}', {setting}, start_values.x = 1 }}
            models.b = {{ fmu = 'model.fmu', solver = '{solver}', {setting} }}
            models.c = {{ fmu = 'model.fmu', solver = '{solver}', {setting} }}
            links = [{{ from = 'a.x', to = ['b.u', 'c.u'] }}, {{ from = 'b.x', to = 'a.u', factor = -1 }}]"
        );
        let result = bench
            .write("loop.toml", scenario)
            .simulate("loop.toml --threads 1")
            .result;
        result.assert_follows("a.x", f64::cos, tolerance);
        result.assert_follows("c.x", f64::sin, tolerance);
        assert_eq!(
            result,
            bench.simulate("loop.toml --threads 3").result,
            "{solver}"
        );
    }
}
