//! Results that must not depend on where time begins, and FMUs that keep a history.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;

use crate::equations::{Equations, SOLVERS};
use crate::support::{Bench, assert_close, assert_contains};

const UNIX_TIME: f64 = 1_700_000_000.0;
const YEAR: f64 = 31_536_000.0;

#[test]
fn a_model_that_never_reads_the_time_gives_the_same_values_from_any_start() {
    for (model, length) in [
        ("bouncing-ball", 2.0),
        ("oscillator", 0.5),
        ("van-der-pol", 0.5),
    ] {
        let bench = Bench::with(model);
        for solver in [
            "auto",
            "bdf",
            "qss2 --tolerance 1e-3",
            "rk4 --fixed-step-size 1e-4",
        ] {
            let values = |start: f64| {
                let span = format!("--start-time={start} --stop-time={}", start + length);
                let run = bench.simulate(&format!(
                    "model.fmu --solver {solver} {span} --output-interval 0.01"
                ));
                run.result
                    .rows
                    .iter()
                    .map(|row| row[1..].to_vec())
                    .collect::<Vec<_>>()
            };
            let from_zero = values(0.0);
            for start in [-7.3, YEAR, UNIX_TIME + 0.1] {
                assert_eq!(
                    values(start),
                    from_zero,
                    "{model} under {solver} from {start}"
                );
            }
        }
    }
}

#[test]
fn samples_tables_and_rows_meet_at_a_unix_time() {
    let bench = Equations::new(2)
        .declare("static double first;")
        .input("u", 0.0)
        .state("x", 0.0, "u")
        .discrete_output("samples")
        .on("ENTER", "first = now;")
        .on(
            "EVENT",
            "if (now >= next_event) samples++; next_event = first + (samples + 1) * 0.1;",
        )
        .bench();
    bench.write(
        "u.csv",
        "time,u\n1700000000,0\n1700000000.3,3\n1700000000.7,3\n1700000000.7,0\n",
    );
    for solver in SOLVERS {
        let span = "--start-time 1700000000 --stop-time 1700000001 --output-interval 0.1";
        let run = bench.simulate(&format!(
            "model.fmu --solver {solver} {span} --input-file u.csv"
        ));
        assert_eq!(
            run.result.texts("time")[1..4],
            ["1700000000.1", "1700000000.2", "1700000000.3"]
        );
        assert_eq!(
            run.result.numbers("samples"),
            (0..=10).map(f64::from).collect::<Vec<_>>()
        );
        assert_abs_diff_eq!(run.result.last("x"), 0.45 + 1.2, epsilon = 1e-5);
        assert_eq!(
            run.events.only("kind", "input").texts("time"),
            ["1700000000.7"]
        );
    }
}

#[test]
fn a_link_keeps_its_accuracy_at_a_unix_time() {
    let bench = Equations::new(2)
        .input("u", 0.0)
        .state("x", 0.0, "u")
        .bench();
    let oscillator =
        Equations::new(2)
            .state("x", 1.0, "20 * M_PI * y")
            .state("y", 0.0, "-20 * M_PI * x");
    oscillator.write(&bench, "source.fmu");
    bench.write(
        "main.toml",
        "models.a.fmu = 'source.fmu'\nmodels.b.fmu = 'model.fmu'\nlinks = [{ from = 'a.x', to = 'b.u' }]",
    );
    let run = bench.simulate(
        "main.toml --start-time 1700000000 --stop-time 1700000000.5 --output-interval 0.0078125",
    );
    run.result.assert_follows(
        "b.x",
        |t| (10.0 * TAU * (t - UNIX_TIME)).sin() / (10.0 * TAU),
        1e-6,
    );
    assert!(run.count("steps") < 50_000, "{}", run.statistics);
}

#[test]
fn a_transient_far_below_the_rounding_of_the_time_is_followed() {
    // Late in the year a switch closes. The charge q, which then flows within nanoseconds, is 1.
    let bench = Equations::new(2)
        .parameter("rate", 1e9)
        .discrete_output("supply")
        .state("voltage", 0.0, "rate * (supply - voltage)")
        .state("q", 0.0, "rate * (supply - voltage) * 2 * voltage")
        .on(
            "EVENT",
            "supply = now >= 3e7; next_event = supply ? INFINITY : 3e7;",
        )
        .bench();
    for solver in ["auto", "bdf", "auto --start-value rate=1e13"] {
        let run = bench.simulate(&format!(
            "model.fmu --solver {solver} --stop-time {YEAR} --output-interval 1e6"
        ));
        run.result.assert_follows("q", |t| f64::from(t > 3e7), 2e-5);
    }
    // A pulse of a microsecond under the explicit solvers, which the stiffness would hold back if it stayed.
    let bench = Equations::new(2)
        .discrete_output("is_closed")
        .state("x", 1.0, "is_closed ? -1e8 * x : 0")
        .indicator("x - 1e-2")
        .on(
            "EVENT",
            "is_closed = now >= 3e7 && x > 1e-2; next_event = now >= 3e7 ? INFINITY : 3e7;",
        )
        .bench();
    for solver in SOLVERS {
        let run = bench.simulate(&format!("model.fmu --solver {solver} --stop-time {YEAR}"));
        // The times there are 4 ns apart, and an event is located to a few of those.
        assert_close(&run.event_times("state"), &[3e7 + 100f64.ln() * 1e-8], 3e-8);
    }
}

/// `delayed` is `source` of `delay` seconds ago, from a point for each completed step.
fn with_history(source: &str, delay: f64) -> Equations {
    let buffer = "static double times[200000], values[200000];\nstatic int points;\n
        static double past(double when, double current) {
            if (points == 0) return current;
            if (when <= times[0]) return values[0];
            int last = points - 1;
            while (times[last] > when) last--;
            double next_time = last + 1 < points ? times[last + 1] : now;
            double next_value = last + 1 < points ? values[last + 1] : current;
            return values[last] + (next_value - values[last]) * (when - times[last]) / (next_time - times[last]);
        }";
    let store = format!(
        "if (points == 0 || now > times[points - 1]) {{ times[points] = now; values[points++] = {source}; }}"
    );
    Equations::new(2)
        .declare(buffer)
        .output("delayed", &format!("past(now - {delay:?}, {source})"))
        .on("EVENT", &store)
        .on("COMPLETED_STEP", &store)
}

const OWN_STEP: &str = r#"<DefaultExperiment stepSize="0.01"/>"#;

#[test]
fn a_history_gets_the_fmus_own_step() {
    // With x' = -x(t - 1), x(3) is -1/6. Linear interpolation at that step costs about 1e-5.
    let bench = with_history("x", 1.0)
        .state("x", 1.0, "-delayed")
        .element(OWN_STEP)
        .bench();
    for solver in SOLVERS {
        for stop in [3, 200] {
            let run = bench.simulate(&format!(
                "model.fmu --solver {solver} --stop-time {stop} --output-interval 1"
            ));
            assert_abs_diff_eq!(run.result.numbers("x")[3], -1.0 / 6.0, epsilon = 5e-5);
            assert!(!run.stderr.contains("warning"), "{}", run.stderr);
        }
    }
    // The longest step is 2 s.
    for delay in [0.5, 3.1, 40.0] {
        let run = with_history("sin(now)", delay)
            .element(OWN_STEP)
            .bench()
            .simulate("model.fmu --stop-time 100");
        run.result
            .assert_follows("delayed", |t| (t - delay).max(0.0).sin(), 2e-5);
    }
}

#[test]
fn a_history_that_is_found_late_or_has_no_step_is_warned_of() {
    let late = with_history("fmax(0, (now - 50) * (90 - now))", 0.5).element(OWN_STEP);
    for model in [late, with_history("sin(now)", 0.5)] {
        let bench = model.bench();
        assert_contains(
            &bench.simulate("model.fmu --stop-time 100").stderr,
            &["keeps a history", "--max-step-size"],
        );
        assert_eq!(
            bench
                .simulate("model.fmu --stop-time 100 --max-step-size 0.1")
                .stderr,
            ""
        );
    }
}

#[test]
fn an_fmu_without_a_history_is_not_held_to_its_own_step() {
    let run = Equations::new(2)
        .state("x", 1.0, "-x / 100")
        .element(OWN_STEP)
        .bench()
        .simulate("model.fmu --stop-time 1000");
    assert!(run.count("steps") < 100, "{}", run.statistics);
}
