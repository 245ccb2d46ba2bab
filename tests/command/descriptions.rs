//! Descriptions that are false or incomplete, and inputs that are not continuous.

use approx::assert_abs_diff_eq;

use crate::equations::{Equations, SOLVERS};
use crate::support::{Bench, assert_contains};

/// Pairs that exchange heat at once from `onset` on, of which one loses heat slowly. No derivative
/// declares its partner.
fn pairs(version: u32, count: usize, onset: f64) -> Bench {
    let mut model = Equations::new(version);
    for pair in 0..count {
        let flow = format!("(now >= {onset:?} ? 1e6 : 0) * (b{pair} - a{pair})");
        model = model
            .state(&format!("a{pair}"), 1.0, &flow)
            .state(
                &format!("b{pair}"),
                1.0,
                &format!("-{flow} - 0.2 * b{pair}"),
            )
            .depends(&format!("der_a{pair}"), &[])
            .depends(&format!("der_b{pair}"), &[&format!("b{pair}")]);
    }
    model.bench()
}

#[test]
fn bdf_finds_the_dependencies_that_are_not_declared() {
    for (version, count, onset) in [(2, 3, 0.0), (3, 30, 0.0), (2, 30, 4.0), (1, 150, 4.0)] {
        let bench = pairs(version, count, onset);
        for solver in ["auto", "bdf"] {
            let run = bench.simulate(&format!(
                "model.fmu --solver {solver} --stop-time 10 --output-variable a2"
            ));
            let mixed = (1.0 + (-0.2 * onset).exp()) / 2.0;
            assert_abs_diff_eq!(
                run.result.last("a2"),
                mixed * (-0.1 * (10.0 - onset)).exp(),
                epsilon = 1e-5
            );
            assert!(run.count("steps") < 600, "{}", run.statistics);
        }
    }
}

/// `sum` integrates x = sin t from `onset` on, and `total` the input, but neither says so.
fn integrals(onset: f64) -> Equations {
    Equations::new(2)
        .input("u", 0.0)
        .state("x", 0.0, "speed")
        .state("speed", 1.0, "-x")
        .state("sum", 0.0, &format!("now >= {onset:?} ? x : 0"))
        .state("total", 0.0, "u")
        .depends("der_x", &["speed"])
        .depends("der_speed", &["x"])
        .depends("der_sum", &[])
        .depends("der_total", &[])
}

#[test]
fn qss_follows_dependencies_that_are_not_declared() {
    for onset in [0.0, std::f64::consts::PI] {
        let bench = integrals(onset).bench();
        bench.write("u.csv", "time,u\n0,0\n2,0\n4,2\n");
        for (solver, quantum) in [
            ("qss1", 1e-3),
            ("liqss1", 1e-3),
            ("qss2", 1e-6),
            ("qss3", 1e-6),
            ("liqss2", 1e-6),
        ] {
            let options =
                format!("--solver {solver} --quantum {quantum} --input-file u.csv --stop-time 8");
            let result = bench.simulate(&format!("model.fmu {options}")).result;
            result.assert_follows("sum", |t| onset.cos() - t.max(onset).cos(), 20.0 * quantum);
            assert_abs_diff_eq!(result.last("total"), 10.0, epsilon = 20.0 * quantum);
        }
    }
}

#[test]
fn a_selective_fmu_whose_dependencies_are_false_is_found_out() {
    let annotation =
        r#"<VendorAnnotations><Tool name="mecsyco"><Selective/></Tool></VendorAnnotations>"#;
    let run = |onset| {
        integrals(onset)
            .element(annotation)
            .bench()
            .simulate("model.fmu --solver qss2 --stop-time 8")
    };
    let from_the_start = run(0.0);
    assert_contains(
        &from_the_start.stderr,
        &["`sum` depends on a state that it does not declare"],
    );
    from_the_start
        .result
        .assert_follows("sum", |t| 1.0 - t.cos(), 2e-5);
    assert_contains(
        &run(1.0).stderr,
        &["`sum` depends on a state", "may be off"],
    );
    assert_eq!(run(9.0).stderr, "");
}

#[test]
fn a_nominal_that_is_only_in_the_description_counts() {
    for version in 1..=3 {
        let model = Equations::new(version).state("q", 1e-9, "-3 * q + 1e-8 * sin(10 * now)");
        let bench = model.attributes("q", r#"nominal="1e-9""#).bench();
        let exact = |t: f64| {
            let forced = |t: f64| 1e-8 * (3.0 * (10.0 * t).sin() - 10.0 * (10.0 * t).cos()) / 109.0;
            forced(t) + (1e-9 - forced(0.0)) * (-3.0 * t).exp()
        };
        for solver in SOLVERS {
            let run = bench.simulate(&format!("model.fmu --solver {solver} --stop-time 10"));
            run.result.assert_follows("q", exact, 2e-14);
        }
    }
}

const RAMP: &str = "stop_time = 1\nmodels.a.fmu = 'ramp.fmu'\nmodels.b.fmu = 'model.fmu'\nlinks = [{ from = 'a.y', to = 'b.u' }]";

#[test]
fn a_discrete_input_or_a_tunable_parameter_has_the_value_of_its_source_when_it_is_read() {
    for version in [2, 3] {
        for model in [
            Equations::new(version).discrete_input("u"),
            Equations::new(version).tunable("u"),
        ] {
            let bench = model
                .discrete_output("sample")
                .state("x", 0.0, "u")
                .on(
                    "EVENT",
                    "if (!(now < next_event && now > 0)) { sample = u; next_event = now + 1 / M_PI; }",
                )
                .bench();
            Equations::new(2)
                .output("y", "3 * now")
                .write(&bench, "ramp.fmu");
            let run = bench.write("main.toml", RAMP).simulate("main.toml");
            let last_sample = |t: f64| (t * std::f64::consts::PI).floor() / std::f64::consts::PI;
            run.result
                .assert_follows("b.sample", |t| 3.0 * last_sample(t), 1e-9);
            // Between events it lags by half of a ten-thousandth of the run, on average.
            run.result
                .assert_follows("b.x", |t| 1.5 * t * t, 3.0 * 0.5e-4 + 1e-9);
            assert!(run.event_times("input").is_empty());
        }
    }
}
