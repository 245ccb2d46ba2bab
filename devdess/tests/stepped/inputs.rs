//! Reading any variable, inputs from outside, and runs without a stop time.

use approx::assert_abs_diff_eq;
use devdess::*;
use proptest::prelude::*;

use crate::run::{Move, Run, SCALE, SPAN, System, config, script};
use crate::systems::{Setup, portable, savable, unsavable};

fn without_inputs(mut script: Vec<Move>) -> Vec<Move> {
    for step in &mut script {
        step.input = None;
    }
    script
}

fn has_handled_all_events(run: &Run) -> bool {
    run.coordinator.next_instant().time > run.time
}

#[test]
fn idle_ports_and_an_open_end_change_nothing() {
    let mut cases = savable();
    cases.extend(unsavable().into_iter().skip(1));
    proptest!(config(12), |(script in script().prop_map(without_inputs))| {
        let whole = Experiment::new(SCALE, Time::ZERO, SCALE.nearest(SPAN));
        for case in &cases {
            let expected = case.system.start_in(whole).finish(&script, &mut |_| {});
            let found = case.system.clone().stepped().start().finish(&script, &mut |_| {});
            prop_assert_eq!(found, expected, "{}", case.name);
        }
    });
}

#[test]
fn reading_changes_nothing() {
    let mut cases = savable();
    cases.extend(unsavable());
    proptest!(config(12), |(script in script(), writes_rows in any::<bool>())| {
        for case in &cases {
            let system = case.system.clone().stepped();
            // Rows look ahead too, and so could hide what reading does.
            let start = || Run { writes_rows, ..system.start() };
            let unread = start().finish(&script, &mut |_| {});
            let read = start().finish(&script, &mut |run| {
                if has_handled_all_events(run) {
                    for model in 0..run.system.fmus.len() {
                        run.read_all(model);
                    }
                }
            });
            prop_assert_eq!(read, unread, "{}", case.name);
        }
    });
}

#[test]
fn an_unrecorded_variable_reads_as_a_row_would_show_it() {
    let mut cases = savable();
    // Under step control without rollback only recorded variables are extrapolated.
    cases.extend(unsavable().into_iter().take(3));
    proptest!(config(12), |(script in script().prop_map(without_inputs))| {
        for case in &cases {
            let mut system = case.system.clone().stepped();
            let mut recording = system.start();
            for setup in &mut system.fmus {
                setup.recorded.clear();
            }
            let mut reading = system.start();
            let mut seconds = 0.0;
            for step in &script {
                seconds += step.millis as f64 / 1000.0;
                recording.advance_to(seconds).unwrap();
                reading.advance_to(seconds).unwrap();
                for model in 0..system.fmus.len() {
                    let row = recording.row(model);
                    prop_assert_eq!(&reading.read_all(model), &row, "{}", case.name);
                    prop_assert_eq!(&recording.read_all(model), &row, "{}", case.name);
                }
            }
        }
    });
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn an_input_at_an_observed_tick_holds_from_there(script in script()) {
        let integrator = || Setup::example("integrator");
        for setup in [
            integrator(),
            integrator().when("x > 0.2"),
            integrator().output("x").controlled(),
            integrator().rollback(Rollback::Never),
            Setup::example("integrator/no-rollback"),
        ] {
            let mut run = setup.alone().stepped().start();
            let mut seconds = 0.0;
            let mut input = 0.0;
            let mut integral = 0.0;
            for step in &script {
                seconds += step.millis as f64 / 1000.0;
                integral += input * step.millis as f64 / 1000.0;
                run.advance_to(seconds).unwrap();
                run.row(0);
                run.get("x");
                if let Some((_, number)) = step.input {
                    input = number;
                    run.set("u", input);
                    assert_abs_diff_eq!(run.get("x"), integral, epsilon = 1e-12);
                }
                prop_assert_eq!(run.get("u"), input);
            }
        }
    }
}

#[test]
fn an_fmu_with_a_fixed_step_takes_an_input_at_its_next_point() {
    for rollback in [Rollback::Auto, Rollback::Never] {
        let setup = Setup::example("integrator/fixed-step").rollback(rollback);
        let mut run = setup.alone().stepped().start();
        run.advance_to(0.0).unwrap();
        run.set("u", 1.0);
        run.advance_to(0.25).unwrap();
        assert_abs_diff_eq!(run.get("x"), 0.25, epsilon = 1e-12);
        run.set("u", 2.0);
        assert_eq!(run.get("u"), 2.0);
        assert_abs_diff_eq!(run.get("x"), 0.25, epsilon = 1e-12);
        run.advance_to(0.5).unwrap();
        assert_abs_diff_eq!(run.get("x"), 0.3 + 2.0 * 0.2, epsilon = 1e-12);
        run.set("u", 3.0);
        run.advance_to(0.6).unwrap();
        assert_abs_diff_eq!(run.get("x"), 1.0, epsilon = 1e-12);
    }
}

#[test]
fn without_rollback_an_fmu_with_an_unlinked_input_holds_its_values_between_points() {
    let setup = Setup::example("integrator/no-rollback").start("u", 1.0);
    let mut run = setup.alone().stepped().start();
    run.advance_to(0.25).unwrap();
    assert_abs_diff_eq!(run.get("x"), 0.2, epsilon = 1e-12);
}

#[test]
fn idle_ports_cost_no_calls() {
    let calls = |system: System| {
        let mut run = system.start();
        run.advance_to(2.0).unwrap();
        run.coordinator.statistics(0).fmi_calls
    };
    let system = Setup::example("types").alone();
    assert_eq!(calls(system.clone().stepped()), calls(system));
}

#[test]
fn the_last_of_several_values_for_a_port_wins() {
    let mut run = Setup::example("integrator").alone().stepped().start();
    for value in [3, 1, 2] {
        let signal = Signal::discrete(Value::Integer(value));
        run.coordinator.set_input(0, 0, Time::ZERO, signal).unwrap();
    }
    run.advance_to(1.0).unwrap();
    assert_abs_diff_eq!(run.get("x"), 2.0, epsilon = 1e-12);
}

#[test]
fn an_input_that_cannot_be_set_is_refused() {
    let mut run = portable()[1].system.clone().stepped().start();
    let mut refusal = |model, port| {
        let result = run
            .coordinator
            .set_input(model, port, Time::ZERO, Signal::discrete(1.0));
        result.unwrap_err().to_string()
    };
    assert!(refusal(0, 0).contains("`xOther` cannot be set, since it has a link"));
    assert!(refusal(0, 1).contains("no input with the index 1"));
    assert!(refusal(2, 0).contains("no model with the index 2"));

    let mut run = Setup::example("integrator").alone().stepped().start();
    run.advance_to(0.1).unwrap();
    let result = run
        .coordinator
        .set_input(0, 0, Time::ZERO, Signal::discrete(1.0));
    assert!(result.unwrap_err().to_string().contains("has passed"));
    assert!(
        run.coordinator
            .read(0, run.time, &[99], &mut Vec::new())
            .unwrap_err()
            .is_bad_input()
    );
}

/// An input passes at once through an algebraic loop and into a delayed link, more often than the 100,000
/// rounds after which a cycle is taken for endless.
#[test]
fn inputs_may_be_set_any_number_of_times_at_one_tick() {
    let mut system = portable().last().unwrap().system.clone();
    system.couplings.remove(0);
    system.couplings[2].delay = SCALE.nearest(0.5);
    let mut run = system.start();
    let count = 110_000;
    for round in 1..=count {
        let signal = Signal::discrete(0.7 * f64::from(round) / f64::from(count));
        run.coordinator.set_input(2, 1, Time::ZERO, signal).unwrap();
        run.advance_to(0.0).unwrap();
    }
    run.advance_to(1.5).unwrap();
    // The second integrator has had the solution for one second.
    let variable = system.fmus[1].fmu.description().find("x").unwrap();
    let u = run.read_all(1)[variable].as_f64().unwrap() - 0.5;
    let y = 2.0 * u + u * u / 10.0 + 0.7;
    assert_abs_diff_eq!(u, -3.0 * y + y * y / 10.0, epsilon = 1e-9);
}

#[test]
fn the_longest_step_of_an_open_ended_run_is_free_of_its_span() {
    let mut system = portable()[3].system.clone();
    for setup in &mut system.fmus {
        setup.fixed_step_size = None;
        setup.max_step_size = Some(0.05);
        setup.tolerance = Some(1e-4);
    }
    let [short, long] = [1e-3, 1e7].map(|span| {
        let mut run = system.start_in(Experiment::open_ended(
            SCALE,
            Time::ZERO,
            SCALE.nearest(span),
        ));
        run.advance_to(1.0).unwrap();
        (run.row(0), run.coordinator.statistics(0).steps)
    });
    assert_eq!(short, long);
}

mod in_c {
    use super::*;
    use crate::systems::compiled;

    #[test]
    fn an_input_can_avert_a_failure_that_looking_ahead_has_met() {
        let strict = compiled::strict();
        let setup = || {
            Setup::of(strict.clone())
                .start("rate", 1.0)
                .start("limit", 0.27)
        };
        for setup in [setup(), setup().when("x > 5")] {
            let mut run = setup.alone().stepped().start();
            run.advance_to(0.25).unwrap();
            assert_abs_diff_eq!(run.get("x"), 0.2, epsilon = 1e-12);
            run.set("rate", -1.0);
            run.advance_to(0.4).unwrap();
            assert_abs_diff_eq!(run.get("tank.x"), 0.1, epsilon = 1e-12);
        }
    }

    #[test]
    fn an_input_of_an_fmu_with_an_event_mode_shows_at_once() {
        let mut run = Setup::of(compiled::with_clocks(""))
            .alone()
            .stepped()
            .start();
        run.advance_to(0.25).unwrap();
        run.set("go", true);
        run.set("measured", 7.0);
        run.set("u", 2.0);
        assert_eq!(
            [run.get("echo"), run.get("sensor.value"), run.get("port.u")],
            [1.0, 7.0, 2.0]
        );
        // The tick at 0.25 s had passed when the input came.
        assert_eq!(run.get("sample"), 0.0);
        run.advance_to(0.53).unwrap();
        assert_eq!([run.get("sample"), run.get("count")], [7.0, 3.0]);
        assert_abs_diff_eq!(run.get("x"), 0.56, epsilon = 1e-12);
    }

    /// With the stop tick of an open-ended run, floats would be too coarse for steps of a microsecond.
    #[test]
    fn short_steps_are_not_rounded_for_the_end_of_an_open_ended_run() {
        let mut setup = Setup::of(compiled::strict());
        setup.0.fixed_step_size = Some(1e-6);
        let system = setup.alone();
        let start = SCALE.nearest(1000.0);
        let span = SCALE.nearest(1e-4);
        let experiments = [
            Experiment::new(SCALE, start, start + span),
            Experiment::open_ended(SCALE, start, span),
        ];
        let [whole, open] = experiments.map(|experiment| {
            let mut run = system.start_in(experiment);
            run.advance_to(1000.00005).unwrap();
            run.get("jitter")
        });
        assert!(whole > 0.0);
        assert_eq!(open, whole);
    }
}
