//! The ball, the inverter and the barrel against their reference solutions.

use approx::{abs_diff_eq, assert_abs_diff_eq};

use crate::support::{Bench, Csv, Results, assert_close, reference_path};

fn with_input(model: &str) -> Bench {
    let bench = Bench::with(model);
    bench.write(
        "input.csv",
        std::fs::read(reference_path(&format!("{model}-input.csv"))).unwrap(),
    );
    bench
}

#[test]
fn the_ball_has_all_its_events_on_time() {
    let run = Bench::with("bouncing-ball").simulate("model.fmu --solver qss2 --quantum 1e-7");
    assert_eq!(run.events.rows.len(), 31);
    assert_close(
        &run.event_times("state"),
        &Csv::reference("bouncing-ball-events.csv").numbers("time"),
        1e-4,
    );
    for name in ["time", "x", "y", "vx"] {
        assert_close(
            &run.result.numbers(name),
            &Csv::reference("bouncing-ball.csv").numbers(name),
            1e-3,
        );
    }
}

#[test]
fn the_inverter_stays_within_twice_the_quantum() {
    let bench = with_input("inverter");
    let reference = Csv::reference("inverter.csv");
    for (solver, quantum) in [
        ("qss1", 1e-2),
        ("qss1", 1e-3),
        ("qss2", 1e-3),
        ("qss2", 1e-5),
        ("qss2", 1e-7),
    ] {
        let run = bench.simulate(&format!(
            "model.fmu --solver {solver} --quantum {quantum} --input-file input.csv"
        ));
        assert_close(
            &run.result.numbers("iL"),
            &reference.numbers("iL"),
            2.0 * quantum,
        );
        assert_eq!(
            run.event_times("input"),
            Csv::reference("inverter-input.csv").numbers("time")[1..]
        );
    }
}

#[test]
fn the_pwm_model_switches_the_inverter_at_the_reference_times() {
    let run = Bench::new().simulate("example:inverter --quantum 1e-6");
    assert_eq!(
        run.event_times("input"),
        Csv::reference("inverter-input.csv").numbers("time")[1..]
    );
    assert_close(
        &run.result.numbers("inverter.iL"),
        &Csv::reference("inverter.csv").numbers("iL"),
        2e-6,
    );
}

#[test]
fn the_barrel_fills_and_samples_on_time() {
    let run = with_input("barrel")
        .simulate("model.fmu --solver qss2 --quantum 1e-7 --input-file input.csv");
    assert_close(
        &run.event_times("state"),
        &Csv::reference("barrel-events.csv").numbers("time"),
        1e-5,
    );
    assert_eq!(run.event_times("input"), [2.05, 3.05]);
    assert_eq!(
        run.event_times("time"),
        (1..=100)
            .map(|tenths| f64::from(tenths) / 10.0)
            .collect::<Vec<_>>()
    );
    let reference = Csv::reference("barrel.csv");
    for name in ["q", "x"] {
        assert_close(&run.result.numbers(name), &reference.numbers(name), 1e-6);
    }
    // There are two rows for each sample.
    let samples: Vec<_> = (0..reference.rows.len())
        .map(|row| reference.numbers("x")[row / 2 * 2])
        .collect();
    assert_close(&run.result.numbers("y"), &samples, 1e-6);
}

#[test]
fn the_seventh_barrel_fills_as_the_tank_runs_dry() {
    let dry = (7.0 * 0.3 / 0.025 + 1.0f64).ln() / 0.3;
    // The reference input closes the valve for a second.
    for (options, closed) in [
        ("--quantum 1e-7", 0.0),
        ("--quantum 1e-9", 0.0),
        ("--quantum 1e-7 --input-file input.csv", 1.0),
    ] {
        let run = with_input("barrel").simulate(&format!(
            "model.fmu --solver qss2 {options} --stop-time {}",
            15.0 + closed
        ));
        assert_eq!(run.result.last("time"), 15.0 + closed);
        let late = &run.event_times("state")[6..];
        // Rounding decides whether the last barrel counts as full.
        assert!((1..=2).contains(&late.len()), "{late:?}");
        assert!(
            late.iter()
                .all(|time| abs_diff_eq!(*time, dry + closed, epsilon = 1e-4)),
            "{late:?}"
        );
        assert_abs_diff_eq!(run.result.last("q"), 0.0, epsilon = 1e-9);
    }
}

#[test]
fn the_examples_are_right_as_co_simulation_too() {
    let ball = Bench::with("bouncing-ball").simulate("model.fmu --interface-type cs");
    assert_close(
        &ball.result.numbers("y"),
        &Csv::reference("bouncing-ball.csv").numbers("y"),
        1e-4,
    );
    for (model, name) in [("inverter", "iL"), ("barrel", "x")] {
        let run =
            with_input(model).simulate("model.fmu --interface-type cs --input-file input.csv");
        assert_close(
            &run.result.numbers(name),
            &Csv::reference(&format!("{model}.csv")).numbers(name),
            1e-8,
        );
        assert_eq!(run.stderr, "");
    }
}

#[test]
fn the_error_and_the_steps_show_the_order_through_fmi() {
    let bench = Bench::with("decay");
    for (solver, quantum, step_factor) in [("qss1", 1e-3, 100.0), ("qss2", 1e-6, 10.0)] {
        let run = |quantum: f64| {
            bench.simulate(&format!("model.fmu --solver {solver} --quantum {quantum} --stop-time 3 --output-interval 0.01"))
        };
        let coarse = run(quantum);
        let fine = run(quantum / 100.0);
        let error = |run: &Results| run.result.greatest_error("x", |time| (-time).exp());
        assert_abs_diff_eq!(error(&coarse) / error(&fine) / 100.0, 1.0, epsilon = 0.2);
        let step_ratio = fine.count("steps") as f64 / coarse.count("steps") as f64;
        assert_abs_diff_eq!(step_ratio / step_factor, 1.0, epsilon = 0.2);
    }
}
