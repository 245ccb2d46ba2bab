//! Inputs that are set from outside, and ports that never get one.

use approx::assert_abs_diff_eq;
use devdess::*;

use crate::support::{Stepped, calls, edited, open_ended, redeclare, setup, until, with_ports};

#[test]
fn idle_ports_change_no_fmi_call() {
    // A continuous input that counted would end the rest of this autonomous model's states.
    let front = edited("advection/20", |text| {
        let fixed = r#"causality="parameter" variability="fixed""#;
        let text = redeclare(text, "u0", fixed, r#"causality="input""#);
        redeclare(&text, "mu", "fixed", "tunable")
    });
    let mut linked = with_ports(front.clone());
    linked.inputs_are_unlinked.clear();
    let calls_under_qss = |mut setup: FmuSetup| {
        setup.solver = Solver::Liqss2;
        calls(setup, &until(0.2), |run| run.advance(0.2)).len()
    };
    assert!(calls_under_qss(linked) > calls_under_qss(front.clone()));

    for mut setup in [front, setup("barrel"), setup("mass"), setup("types")] {
        setup.tolerance = Some(1e-2);
        setup.fixed_step_size = Some(1e-3);
        for &solver in Solver::ALL {
            setup.solver = solver;
            let ported = with_ports(setup.clone());
            assert!(!ported.inputs.is_empty());
            let with = calls(ported, &until(0.2), |run| run.advance(0.2));
            let without = calls(setup.clone(), &until(0.2), |run| run.advance(0.2));
            assert!(
                !with.is_empty() && with == without,
                "{} under {solver}",
                setup.fmu.name()
            );
        }
    }
}

#[test]
fn a_value_from_outside_is_not_moved_onto_a_declared_bound() {
    let setup = edited("integrator", |text| {
        redeclare(text, "u", "<Real", r#"<Real max="1""#)
    });
    let mut run = Stepped::start(&with_ports(setup), &until(1.0));
    run.set("u", 1.000_001);
    assert_eq!(run.get("u"), 1.000_001);
}

#[test]
fn setting_the_value_that_an_input_has_changes_no_fmi_call() {
    let drive = |repeats: bool| {
        calls(with_ports(setup("mass")), &until(2.0), |run| {
            for point in 0..20 {
                run.advance(0.1 * f64::from(point));
                if repeats || point == 10 {
                    run.set("xOther", if point < 10 { 0.0 } else { 1.0 });
                }
            }
        })
    };
    assert!(drive(true) == drive(false));
}

#[test]
fn the_last_of_two_values_at_one_instant_counts_even_if_it_is_the_old_one() {
    let mut run = Stepped::start(&with_ports(setup("integrator")), &until(1.0));
    run.send("u", Signal::discrete(5.0));
    run.set("u", 0.0);
    run.advance(1.0);
    assert_eq!(run.get("x"), 0.0);
}

#[test]
fn inputs_at_a_tick_that_has_been_read_take_effect_at_once() {
    for experiment in [until(2.0), open_ended(0.1)] {
        for &solver in Solver::ALL {
            let mut setup = with_ports(setup("integrator"));
            setup.solver = solver;
            setup.tolerance = Some(1e-3);
            let mut run = Stepped::start(&setup, &experiment);
            let mut integral = 0.0;
            // The last of these is the stop time.
            for point in 0..=8 {
                run.advance(0.25 * f64::from(point));
                let held = f64::from(point % 3) - 0.5;
                for u in [100.0, -7.0, held] {
                    run.set("u", u);
                    assert_eq!(run.get("y"), 2.0 * u, "{solver}");
                    assert_abs_diff_eq!(run.get("x"), integral, epsilon = 1e-12);
                }
                integral += 0.25 * held;
            }
            assert_eq!(run.count("Event(Input"), 27);
        }
    }
}

#[test]
fn an_input_after_the_events_of_its_tick_gets_an_event_of_its_own() {
    let mut run = Stepped::start(&with_ports(setup("coincidence")), &open_ended(10.0));
    run.advance(1.0);
    assert_eq!(run.get("events"), 1.0);
    run.set("u", Value::Integer(4));
    assert_eq!(run.get("events"), 2.0);
    assert_eq!(run.get("seen"), 0.0);
    run.advance(2.0);
    assert_abs_diff_eq!(run.get("x"), 12.0, epsilon = 1e-9);
    assert_eq!(run.count("Event(Time"), 1);
}

#[test]
fn tunable_parameters_and_inputs_of_every_type_can_be_set_in_any_order() {
    let setup = with_ports(edited("types", |text| {
        let input = r#"causality="input" variability="discrete""#;
        redeclare(
            text,
            "real_in",
            input,
            r#"causality="parameter" variability="tunable""#,
        )
    }));
    let mut run = Stepped::start(&setup, &open_ended(1.0));
    for (time, number) in [(0.0, 3), (0.0, 4), (0.5, 5), (0.5, 6)] {
        run.advance(time);
        run.send(
            "boolean_in",
            Signal::discrete(Value::Boolean(number % 2 == 1)),
        );
        run.send(
            "integer_in",
            Signal::discrete(Value::Integer(number.into())),
        );
        run.set("real_in", 0.5 * f64::from(number));
        assert_eq!(run.get("boolean_out"), f64::from(number % 2));
        assert_eq!(run.get("integer_out"), f64::from(number));
        assert_eq!(run.get("real_out"), 0.5 * f64::from(number));
    }
}

#[test]
fn a_first_slope_ends_the_rest_of_an_autonomous_model() {
    let mut setup = with_ports(edited("integrator", |text| {
        let tool = r#"<Tool name="mecsyco">"#;
        text.replace(tool, &format!(r#"{tool}<Selective autonomous="true"/>"#))
    }));
    setup.solver = Solver::Qss1;
    setup.quantum = Some(1e-5);
    let mut run = Stepped::start(&setup, &until(3.0));
    run.advance(1.0);
    run.send("u", Signal::continuous(0.0, 1.0));
    run.advance(3.0);
    assert_abs_diff_eq!(run.get("x"), 2.0, epsilon = 1e-2);
}

#[test]
fn the_saved_state_does_not_grow_with_the_number_of_inputs_that_were_set() {
    let mut run = Stepped::start(&with_ports(setup("mass")), &open_ended(1.0));
    let mut sizes = Vec::new();
    for point in 1..=10_000 {
        run.advance(1e-3 * f64::from(point));
        run.set("xOther", f64::from(point % 7));
        if point == 1000 || point == 10_000 {
            sizes.push(postcard::to_allocvec(&run.save()).unwrap().len());
        }
    }
    // Counters take a byte more as they grow.
    assert!(sizes[1] < sizes[0] + 20, "{sizes:?}");
}
