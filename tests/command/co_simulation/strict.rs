//! An FMI 2 FMU that fails on every call which the standard forbids, and on an input outside its bounds.

use approx::assert_abs_diff_eq;

use crate::support::{Bench, assert_close, assert_contains};

const CS: &str = "model.fmu --interface-type cs";

fn strict() -> Bench {
    Bench::compiled("strict", &["-lm"])
}

/// Two instances `a` and `b` in co-simulation, with a link.
fn pair(bench: &Bench, link: &str) {
    bench.write(
        "main.toml",
        format!(
            "record.output_interval = 0.1\nlinks = [{{ {link} }}]\n\
             models.a = {{ fmu = 'model.fmu', interface_type = 'cs', start_values.rate = 1 }}\n\
             models.b = {{ fmu = 'model.fmu', interface_type = 'cs' }}"
        ),
    );
}

#[test]
fn no_solver_makes_a_forbidden_call_at_events_inputs_and_rows() {
    let bench = strict();
    bench.write(
        "input.csv",
        "time,u,rate\n0,0.5,0.5\n0.45,0.5,1.5\n0.7,0.5,1.5\n0.7,0.25,0.75\n",
    );
    for solver in [
        "auto", "rk45", "bdf", "rk4", "euler", "qss1", "qss2", "qss3", "liqss1", "liqss2",
    ] {
        let run = bench.simulate(&format!(
            "model.fmu --solver {solver} --input-file input.csv --start-value level=0.4 --when 'x > 0.3' \
             --tolerance 1e-4 --output-interval 0.013 --record-events"
        ));
        assert_close(&run.event_times("state"), &[0.4, 0.625, 0.95], 1e-8);
    }
}

#[test]
fn a_sender_keeps_its_slope_within_its_own_bounds() {
    let bench = strict();
    bench.write(
        "main.toml",
        "record.output_interval = 0.01\nrecord.variables = 'seen.out'\nlinks = [{ from = 'a.drain', to = 'seen.in' }]\n\
         models.a = { fmu = 'model.fmu', interface_type = 'cs' }\nmodels.seen = { builtin = 'gain', gain = 1 }",
    );
    let check = || {
        let result = bench.simulate("main.toml").result;
        assert!(result.numbers("seen.out").iter().all(|&value| value >= 0.0));
        // From 1/11 at the point before the bend it goes straight to 0 at the next.
        assert_close(
            &result.numbers("seen.out")[54..57],
            &[0.6 / 11.0, 0.5 / 11.0, 0.4 / 11.0],
            1e-9,
        );
    };
    check();
    bench.edit_description(r#"maxOutputDerivativeOrder="1""#, "");
    check();
}

#[test]
fn a_receiver_keeps_its_input_and_its_slope_within_bounds_that_the_sender_does_not_know() {
    let bench = strict();
    bench.edit_description(r#"<Real min="0"/>"#, "<Real/>");
    // The integral of the drain is 0.275. A step that holds its bend is wrong by less than its square.
    for (conversion, integral) in [("factor = 1", 0.275), ("factor = -1, offset = 1", 0.725)] {
        pair(
            &bench,
            &format!("from = 'a.drain', to = 'b.u', {conversion}"),
        );
        for step in [0.1, 0.02, 0.003] {
            bench.write(
                "steps.toml",
                format!("extends = 'main.toml'\nmodels.b.fixed_step_size = {step}"),
            );
            assert_abs_diff_eq!(
                bench.simulate("steps.toml").result.last("b.x"),
                integral,
                epsilon = step * step
            );
        }
    }
}

#[test]
fn a_value_that_is_itself_outside_the_bounds_is_passed_with_a_warning() {
    let bench = strict();
    bench
        .edit_description(r#"min="0" max="1""#, r#"min="0" max="0.5""#)
        .write("input.csv", "time,u\n0,0.6\n1,0.8\n");
    let run = bench.simulate(&format!("{CS} --input-file input.csv"));
    assert_abs_diff_eq!(run.result.last("x"), 0.7, epsilon = 1e-12);
    assert_eq!(
        run.stderr
            .matches("`u` is given 0.6, which is outside its declared min and max")
            .count(),
        1
    );
}

#[test]
fn a_fixed_step_does_not_carry_a_slope_past_the_next_row_or_the_stop_time() {
    let bench = strict();
    bench.edit_description(r#"canHandleVariableCommunicationStepSize="true""#, "");
    bench.write("input.csv", "time,u\n0,0\n0.01,0.5\n1,0.5\n");
    // The first step goes from 0 to the 0.5 of the row, and not on to 5.
    let result = bench
        .simulate(&format!("{CS} --input-file input.csv"))
        .result;
    assert_close(&result.numbers("x")[..3], &[0.0, 0.025, 0.075], 1e-12);

    // The one step goes on to 0.1, but u only to the 0.25 of the stop time.
    bench.write("input.csv", "time,u\n0,0\n0.2,1\n");
    let run = bench.simulate(&format!(
        "{CS} --input-file input.csv --stop-time 0.05 --log-fmi-calls"
    ));
    assert_contains(
        &run.stderr,
        &["fmi2SetRealInputDerivatives([6], [1], [2.5])"],
    );
}

#[test]
fn each_piece_of_a_discarded_step_gets_its_own_input() {
    let bench = strict();
    bench.write("input.csv", "time,u\n0,0\n0.5,1\n1,0\n");
    for longest in [1.0, 0.06, 0.001] {
        let options = format!(
            "{CS} --input-file input.csv --rollback always --start-value longest_step={longest}"
        );
        let exact = |time: f64| {
            if time < 0.5 {
                time * time
            } else {
                0.5 - (1.0 - time).powi(2)
            }
        };
        bench
            .simulate(&options)
            .result
            .assert_follows("x", exact, 1e-10);
    }
}

#[test]
fn a_link_from_a_local_variable_has_an_estimated_slope_beside_the_derivatives_of_outputs() {
    let bench = strict();
    pair(
        &bench,
        "from = ['a.twice', 'a.x'], to = ['b.u', 'b.rate'], factor = 0.25",
    );
    let result = bench.simulate("main.toml").result;
    // The estimate begins with the third point, and `rate` is held through each step.
    let held = 2.0 * 0.5 * 0.1 * 0.1 / 2.0 + 0.25 * 0.1 / 2.0;
    assert_abs_diff_eq!(result.last("b.x"), 0.25 + 0.125 - held, epsilon = 1e-12);
}

#[test]
fn a_tunable_parameter_follows_a_signal_that_is_sent_less_often_than_it_is_read() {
    let bench = strict();
    pair(&bench, "from = 'a.x', to = 'b.rate'");
    bench.write(
        "steps.toml",
        "extends = 'main.toml'\nmodels.a.fixed_step_size = 1\nmodels.b.fixed_step_size = 0.01",
    );
    assert_abs_diff_eq!(
        bench.simulate("steps.toml").result.last("b.x"),
        0.5 - 0.01 / 2.0,
        epsilon = 1e-12
    );
}

#[test]
fn an_error_in_a_trial_step_ends_the_run_only_if_the_run_gets_there() {
    // The trial runs on with u = 1 and fails. The real input is switched off in time, by a model that cannot promise when.
    let bench = strict();
    bench.write(
        "main.toml",
        "record.variables = 'b.x'\nrecord.output_interval = 1\nmodels.a = { fmu = 'model.fmu', start_values = { rate = 1, level = 0.6 } }\n\
         models.b = { fmu = 'model.fmu', interface_type = 'cs', fixed_step_size = 1, when = 'x > 0.55', start_values.limit = 0.7 }\n\
         links = [{ from = 'a.resets', to = 'b.u', factor = -1, offset = 1 }]",
    );
    let run = bench.simulate("main.toml");
    assert_abs_diff_eq!(run.result.last("b.x"), 0.6, epsilon = 1e-8);
    assert_close(&run.event_times("when"), &[0.55], 1e-8);
    bench
        .run("simulate main.toml --start-value b.limit=0.58")
        .fails(1, &["`b`", "x is past its limit"]);
    bench
        .run("simulate main.toml --start-value b.failure=4")
        .fails(1, &["Fatal", "only a trial"]);
}

#[test]
fn each_step_begins_where_the_last_has_ended_wherever_time_begins() {
    let bench = strict();
    for step in [0.1, 1e-3] {
        for start in [-3.0, 1e7, 1.7e9] {
            let span = format!(
                "--start-time {start} --stop-time {} --output-interval 0.5",
                start + 2.0
            );
            let run = bench.simulate(&format!(
                "{CS} {span} --fixed-step-size {step} --start-value rate=1"
            ));
            assert_close(&run.result.numbers("x"), &[0.0, 0.5, 1.0, 1.5, 2.0], 1e-9);
        }
    }
}

#[test]
fn steps_near_the_rounding_of_the_time_keep_their_length() {
    let bench = strict();
    for start in [0.0, -3.0, 31_536_000.0, 1_700_000_000.0] {
        let span = format!(
            "--start-time {start} --stop-time {} --output-interval 1e-4",
            start + 2e-3
        );
        let run = bench.simulate(&format!(
            "{CS} {span} --fixed-step-size 1e-7 --start-value rate=1"
        ));
        assert_abs_diff_eq!(run.result.numbers("x")[10], 1e-3, epsilon = 1e-12);
        assert!(run.result.numbers("jitter")[10] <= 1e-15, "{start}");
    }
}

#[test]
fn a_jump_back_to_the_value_of_the_last_row_is_listed() {
    let bench = strict();
    let run = bench
        .write("input.csv", "time,u\n0,0\n0.5,1\n0.5,0\n")
        .simulate(&format!("{CS} --input-file input.csv"));
    assert_eq!(run.event_times("input"), [0.5]);
}
