//! The ways in which a model-exchange host can go wrong, each on a model with a known answer.

use std::f64::consts::PI;

use approx::assert_abs_diff_eq;

use crate::support::{Bench, assert_close, assert_contains};

const SOLVERS: &[&str] = &[
    "qss1",
    "qss2",
    "qss3",
    "liqss1",
    "liqss2",
    "rk45",
    "bdf",
    "rk4 --fixed-step-size 0.1",
    "auto",
];

#[test]
fn an_absent_dependency_list_means_all_and_an_empty_one_none() {
    let steps = |bench: &Bench| {
        let run = bench.simulate("model.fmu --solver qss2 --quantum 1e-6");
        run.result.assert_follows("x", f64::cos, 2e-5);
        run.count("steps")
    };
    let bench = Bench::with("oscillator");
    steps(&bench);
    steps(
        bench
            .edit_description(r#" dependencies="2""#, "")
            .edit_description(r#" dependencies="1""#, ""),
    );

    // Nothing feeds the quartic, so only its own steps may evaluate it; declared dense, others do too.
    let bench = Bench::with("forced");
    let sparse = bench.simulate("model.fmu --solver qss1 --quantum 1e-3 --stop-time 2");
    let dense = bench
        .edit_description(r#" dependencies="""#, "")
        .simulate("model.fmu --solver qss1 --quantum 1e-3 --stop-time 2");
    assert_ne!(sparse.result.numbers("sine"), dense.result.numbers("sine"));
}

#[test]
fn derivatives_that_depend_on_time_are_followed_from_a_flat_start() {
    for solver in SOLVERS {
        let run = Bench::with("forced").simulate(&format!(
            "model.fmu --solver {solver} --quantum 1e-4 --stop-time 4 --output-interval 0.1"
        ));
        run.result.assert_follows("sine", f64::sin, 1e-3);
        run.result
            .assert_follows("quartic", |t| t.powi(4) / 4.0, 2e-3);
        run.result
            .assert_follows("lag", |t| (t.sin() - t.cos() + (-t).exp()) / 2.0, 1e-3);
    }
}

#[test]
fn an_indicator_that_crosses_and_returns_within_one_step_is_seen() {
    for solver in SOLVERS {
        // A parabola, a narrow well in a plateau, a bare sign and a staircase.
        for (shape, half_width) in [
            ("parabola", 1e-3),
            ("parabola", 1e-6),
            ("well", 1e-3),
            ("sign", 0.015),
            ("stairs", 0.015),
        ] {
            let options = format!(
                "model.fmu --solver {solver} --quantum 1 --start-value half_width={half_width}"
            );
            let run = Bench::with(&format!("window/{shape}")).simulate(&options);
            assert_close(
                &run.event_times("state"),
                &[6.3 - half_width, 6.3 + half_width],
                2e-9,
            );
            assert_abs_diff_eq!(run.result.last("inside"), 2.0 * half_width, epsilon = 1e-9);
        }
    }
}

#[test]
fn a_shorter_longest_step_finds_a_shorter_pulse_of_a_bare_sign() {
    let run = Bench::with("window/sign")
        .simulate("model.fmu --start-value half_width=1e-4 --max-step-size 1e-3");
    assert_close(&run.event_times("state"), &[6.2999, 6.3001], 2e-9);
}

#[test]
fn no_edge_of_a_sign_that_depends_on_time_is_missed() {
    let run = Bench::with("square-wave").simulate("model.fmu");
    assert_close(
        &run.event_times("state"),
        &(0..1000)
            .map(|edge| 0.005 + 0.01 * f64::from(edge))
            .collect::<Vec<_>>(),
        2e-9,
    );
    assert_eq!(run.result.last("edges"), 1000.0);
}

#[test]
fn indicators_follow_the_states_and_not_their_quantized_copies() {
    // With a quantum of 0.4, q is 6.0 and then 6.4, and never inside the window.
    let run = Bench::with("window")
        .simulate("model.fmu --solver qss1 --quantum 0.4 --start-value half_width=0.05");
    assert_close(&run.event_times("state"), &[6.25, 6.35], 2e-9);
}

#[test]
fn the_fmu_is_handed_a_point_on_the_new_side() {
    let run = Bench::with("barrel")
        .simulate("model.fmu --record-events --stop-time 0.55 --output-interval 1");
    let event = run
        .result
        .only("time", run.events.only("kind", "state").texts("time")[0])
        .numbers("x");
    assert!((1.0..1.0 + 1e-11).contains(&event[0]), "{event:?}");
    assert!(event[1] < 1e-8, "{event:?}");
    assert_eq!(event.len(), 2, "{event:?}");
}

#[test]
fn all_causes_at_one_instant_share_one_event_iteration() {
    for solver in SOLVERS {
        let bench = Bench::with("coincidence");
        let run = bench
            .write("input.csv", "time,u\n0,0\n1,7\n")
            .simulate(&format!(
                "model.fmu --solver {solver} --input-file input.csv --stop-time 2"
            ));
        assert_eq!(run.result.last("events"), 1.0);
        assert_eq!(run.result.last("seen"), 7.0);
        // Only the first of the two rounds says that x has jumped.
        run.result
            .assert_follows("x", |t| if t < 1.0 { t } else { t + 10.0 }, 1e-9);
        assert!(run.events.numbers("time").iter().all(|&time| time == 1.0));
        assert_contains(&run.events.texts("kind").join(" "), &["time", "input"]);
    }
}

#[test]
fn an_input_just_beside_a_time_event_keeps_its_place() {
    for (time, seen) in [("0.999999999", 7.0), ("1.000000001", 0.0)] {
        let bench = Bench::with("coincidence");
        bench.write("input.csv", format!("time,u\n0,0\n{time},7\n"));
        let run = bench.simulate("model.fmu --input-file input.csv --stop-time 2");
        assert_eq!(run.event_times("input"), [time.parse::<f64>().unwrap()]);
        assert_eq!(run.result.last("seen"), seen);
    }
}

#[test]
fn a_step_event_is_handled() {
    let run = Bench::with("step-event").simulate("model.fmu --stop-time 9.5");
    assert_eq!(run.result.last("turns"), 9.0);
    assert_eq!(run.events.only("detail", "step event").rows.len(), 9);
    assert_abs_diff_eq!(run.result.last("x"), 0.5, epsilon = 1e-9);
}

#[test]
fn chattering_ends_in_a_message_and_keeps_the_rows() {
    for solver in SOLVERS {
        let bench = Bench::with("relay");
        let run = bench.run(&format!(
            "simulate model.fmu --solver {solver} --output-interval 0.3 --output-file out.csv"
        ));
        run.fails(1, &["event storm", "event indicator 1", "t = 1"]);
        assert_eq!(
            bench.csv("out.csv").texts("time"),
            ["0", "0.3", "0.6", "0.9"]
        );
    }
}

#[test]
fn bounces_that_accumulate_end_in_a_message_and_not_below_the_floor() {
    for (e, floor) in [
        (0.7, 0.0),
        (0.7, 10.0),
        (0.3, 0.0),
        (0.3, 1000.0),
        (0.95, 1.0),
    ] {
        let bench = Bench::with("rigid-ball");
        let run = bench.run(&format!(
            "simulate model.fmu --start-value e={e} --start-value floor={floor} --stop-time 20"
        ));
        let limit = format!("t = {:.4}", (2.0 / 9.81f64).sqrt() * (1.0 + e) / (1.0 - e));
        run.fails(
            1,
            &[
                "event storm",
                "event indicator 1",
                &limit[..limit.len() - 2],
            ],
        );
    }
}

#[test]
fn a_ball_that_comes_to_rest_by_its_own_rule_is_no_storm() {
    for rest in [0.1, 1e-6] {
        let run =
            Bench::with("rigid-ball").simulate(&format!("model.fmu --start-value rest={rest}"));
        assert_close(
            &[run.result.last("h"), run.result.last("resting")],
            &[0.0, 1.0],
            1e-9,
        );
    }
}

#[test]
fn the_output_interval_changes_no_trajectory() {
    for (model, options) in [
        ("bouncing-ball", ""),
        ("barrel", "--record-events"),
        ("barrel", "--interface-type cs"),
    ] {
        let bench = Bench::with(model);
        let coarse = bench.simulate(&format!("model.fmu --output-interval 0.72 {options}"));
        let fine = bench.simulate(&format!("model.fmu --output-interval 0.001 {options}"));
        assert_eq!(coarse.events, fine.events);
        assert_eq!(coarse.count("steps"), fine.count("steps"));
        assert!(
            coarse
                .result
                .rows
                .iter()
                .all(|row| fine.result.rows.contains(row)),
            "{model} {options}"
        );
    }
}

#[test]
fn a_continuous_input_is_interpolated_and_a_repeated_time_is_a_jump() {
    for interface in ["me", "cs"] {
        let bench = Bench::with("integrator");
        // The model fails if the first ramp is followed past its end.
        bench.write("input.csv", "time,u\n1,2\n1.25,0\n3.3,0\n3.3,4\n");
        let run = bench.simulate(&format!(
            "model.fmu --interface-type {interface} --input-file input.csv --start-value least=-0.001"
        ));
        run.result.assert_follows(
            "x",
            |t| {
                if t <= 1.0 {
                    2.0 * t
                } else {
                    2.25 + 4.0 * (t - 3.3).max(0.0)
                }
            },
            1e-9,
        );
        assert_eq!(run.event_times("input"), [3.3]);
        assert_eq!(
            run.result.numbers("y")[0],
            4.0,
            "the first row must see the input"
        );
    }
}

#[test]
fn a_condition_is_found_in_model_exchange_and_leaves_no_trace() {
    let bench = Bench::with("oscillator");
    let plain = bench.simulate("model.fmu --quantum 1e-9");
    let watched = bench.simulate(
        "model.fmu --quantum 1e-9 --when 'x < 0.5' --when 'v >= 0.99999' --when 'x <= 1'",
    );
    assert_eq!(plain.result, watched.result);
    assert_close(
        &watched.events.only("detail", "x < 0.5").numbers("time"),
        &[PI / 3.0, 7.0 * PI / 3.0],
        1e-7,
    );
    assert_close(
        &watched
            .events
            .only("detail", "v >= 0.99999")
            .numbers("time"),
        &[PI + 0.99999f64.asin()],
        1e-5,
    );
}

#[test]
fn a_condition_turns_true_at_a_jump_and_on_a_discrete_variable() {
    let run = Bench::with("barrel")
        .simulate("model.fmu --stop-time 0.65 --when 'x < 0.5' --when 'x >= 1' --when 'y > 0.9'");
    let full = run.event_times("state")[0];
    assert_eq!(
        run.events.only("kind", "when").texts("detail"),
        ["y > 0.9", "x >= 1", "x < 0.5"]
    );
    assert_eq!(run.event_times("when"), [0.5, full, full]);
}

#[test]
fn a_model_can_end_the_run() {
    for interface in ["me", "cs"] {
        let run = Bench::with("faulty/terminate").simulate(&format!(
            "model.fmu --interface-type {interface} --output-interval 1"
        ));
        assert_eq!(run.result.texts("time"), ["0", "1", "2", "2.25"]);
        run.result.assert_follows("x", |t| t, 1e-9);
        assert_contains(&run.stderr, &["ended the run at t = 2.25 s"]);
    }
}
