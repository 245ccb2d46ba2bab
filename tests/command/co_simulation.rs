//! Co-simulation FMUs: bisection, inputs between points, and FMUs that can do less.

mod strict;

use std::f64::consts::{LN_2, PI};

use crate::support::{Bench, assert_close, assert_contains};

const CS: &str = "model.fmu --interface-type cs --fixed-step-size 0.5";

#[test]
fn bisection_finds_the_crossing_and_leaves_no_trace() {
    let bench = Bench::with("decay");
    for interval in [0.5, 0.2] {
        let plain = bench.simulate(&format!("{CS} --output-interval {interval}"));
        let watched = bench.simulate(&format!(
            "{CS} --output-interval {interval} --when 'x <= 0.5'"
        ));
        assert_close(&watched.event_times("when"), &[LN_2], 1e-8);
        assert_eq!(watched.events.rows.len(), 1);
        assert_eq!(watched.result, plain.result);
    }
    bench
        .simulate(CS)
        .result
        .assert_follows("x", |t| (-t).exp(), 1e-12);
}

#[test]
fn each_turn_to_true_is_an_event_even_two_in_one_step() {
    let run = Bench::with("oscillator").simulate(&format!(
        "{CS} --when 'x < 0.5' --when 'x < 0.4' --when 'x <= 1'"
    ));
    let first = PI / 3.0;
    let second = 0.4f64.acos();
    assert_close(
        &run.event_times("when"),
        &[first, second, first + 2.0 * PI, second + 2.0 * PI],
        1e-8,
    );
}

#[test]
fn an_input_during_an_exploration_moves_the_crossing() {
    let bench = Bench::with("integrator");
    bench.write("input.csv", "time,u\n0,1\n0.6,1\n0.6,4\n");
    let run = bench.simulate(&format!(
        "{CS} --input-file input.csv --when 'x > 0.9' --record-events"
    ));
    assert_close(&run.event_times("when"), &[0.675], 1e-8);
    assert_close(
        &run.result.numbers("x")[..7],
        &[0.0, 0.5, 0.6, 0.6, 0.9, 0.9, 2.2],
        1e-8,
    );
    assert_eq!(run.stderr, "");
}

#[test]
fn the_state_is_saved_only_for_a_condition() {
    let bench = Bench::with("decay");
    let saves = |options: &str| {
        bench
            .simulate(&format!("{CS} --log-fmi-calls {options}"))
            .stderr
            .matches("fmi2GetFMUstate")
            .count()
    };
    assert_eq!(
        [
            saves("--output-interval 0.1"),
            saves("--when x<0.5"),
            saves("--when x<0.5 --rollback never")
        ],
        [0, 20, 0]
    );
}

#[test]
fn without_rollback_a_condition_is_late_and_the_user_is_told_once() {
    for (model, option) in [
        ("oscillator/no-rollback", ""),
        ("oscillator/fixed-step", ""),
        ("oscillator", "--rollback never"),
    ] {
        let run = Bench::with(model).simulate(&format!("{CS} --when 'x < 0.5' {option}"));
        assert_eq!(run.event_times("when"), [1.5, 7.5]);
        assert_eq!(
            run.stderr.matches("without rollback").count(),
            1,
            "{}",
            run.stderr
        );
        run.result.assert_follows("x", f64::cos, 1e-10);
    }
}

#[test]
fn an_input_between_points_takes_effect_at_its_time_without_rollback() {
    let bench = Bench::with("integrator/no-rollback");
    let run = bench
        .write("input.csv", "time,u\n0.7,0\n0.7,1\n")
        .simulate(&format!(
            "{CS} --input-file input.csv --output-interval 0.1"
        ));
    run.result
        .assert_follows("x", |t| (t - 0.7).max(0.0), 1e-12);
    assert_eq!(run.stderr.matches("interpolated").count(), 1);
}

#[test]
fn an_fmu_that_cannot_vary_its_step_is_never_asked_to() {
    let bench = Bench::with("integrator/fixed-step");
    let run = bench
        .write("input.csv", "time,u\n0.7,0\n0.7,1\n")
        .simulate(&format!("{CS} --input-file input.csv --stop-time 2.2"));
    assert_eq!(
        run.result.texts("time"),
        ["0", "0.5", "1", "1.5", "2", "2.2"]
    );
    run.result
        .assert_follows("x", |t| (t - 1.0).max(0.0), 1e-12);
    assert_contains(&run.stderr, &["cannot vary its step", "`u`"]);
    bench.simulate("model.fmu --interface-type cs --fixed-step-size 0.0333333333333");
}

#[test]
fn a_discarded_step_is_repeated_in_pieces_or_explained() {
    let bench = Bench::with("decay/short-steps");
    bench
        .run(&format!("simulate {CS}"))
        .fails(1, &["discarded a step of 0.5 s", "--rollback always"]);
    bench
        .simulate(&format!("{CS} --rollback always"))
        .result
        .assert_follows("x", |t| (-t).exp(), 1e-12);
    assert_close(
        &bench
            .simulate(&format!("{CS} --when x<0.5"))
            .event_times("when"),
        &[LN_2],
        1e-8,
    );
}

#[test]
fn direct_feedthrough_shows_one_step_late_and_at_once_in_model_exchange() {
    let bench = Bench::with("types");
    bench.write(
        "input.csv",
        "time,real_in,integer_in,boolean_in,string_in\n0,0.25,-3,true,one\n1,1e-7,4,false,\"two, three\"\n",
    );
    let before = ["0.25", "-3", "true", "one"];
    let after = ["1e-7", "4", "false", "two, three"];
    for (interface, at_the_time) in [("me", after), ("cs", before)] {
        let run = bench.simulate(&format!(
            "model.fmu --interface-type {interface} --input-file input.csv --stop-time 1.5"
        ));
        assert_eq!(
            run.result
                .rows
                .iter()
                .map(|row| &row[1..])
                .collect::<Vec<_>>(),
            [before, before, at_the_time, after]
        );
    }
}
