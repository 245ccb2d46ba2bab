//! Runs that have no stop time, and the longest step.

use approx::assert_abs_diff_eq;
use devdess::*;
use fmi_bridge::Causality;

use crate::support::{SCALE, Stepped, calls, index, open_ended, setup, until};

const YEAR: f64 = 365.0 * 86_400.0;

#[test]
fn a_year_with_an_expected_span_of_a_second_takes_few_steps() {
    for (model, solver) in [
        ("decay", Solver::Auto),
        ("decay", Solver::Bdf),
        ("decay", Solver::Liqss2),
        ("integrator", Solver::Rk45),
        ("integrator", Solver::Qss2),
        ("window/sign", Solver::Rk45),
        ("advection/20", Solver::Liqss1),
        ("types", Solver::Auto),
    ] {
        let mut setup = setup(model);
        setup.solver = solver;
        setup.tolerance = Some(1e-3);
        setup.outputs = setup
            .fmu
            .description()
            .with_causality(Causality::Output)
            .collect();
        let mut run = Stepped::start(&setup, &open_ended(1.0));
        for halvings in (0..25).rev() {
            let time = YEAR / f64::from(1 << halvings);
            run.advance(time);
            // Steps of a fiftieth of a second would take billions of calls.
            let calls = run.model.statistics().fmi_calls;
            assert!(
                calls < 200_000,
                "{model} under {solver}: {calls} calls by {time} s"
            );
        }
        assert_eq!(run.count("Warning"), 0);
    }
}

#[test]
fn without_a_stop_time_the_fmu_is_told_none_and_is_not_run_far_ahead() {
    let mut at_rest = setup("advection/20");
    at_rest.start_values = vec![(index(&at_rest, "mu"), Value::Real(0.0))];
    at_rest.outputs = vec![index(&at_rest, "u2")];
    at_rest.tolerance = Some(1e-2);
    for solver in [Solver::Auto, Solver::Bdf, Solver::Liqss1, Solver::Liqss2] {
        at_rest.solver = solver;
        let calls = calls(at_rest.clone(), &open_ended(1.0), |run| run.advance(10.0));
        let setup_call = calls.iter().find(|call| call.contains("SetupExperiment"));
        assert!(setup_call.unwrap().contains("stop=None"), "{setup_call:?}");
        let last_time = calls
            .iter()
            .filter_map(|call| time_set_in(call))
            .fold(0.0, f64::max);
        assert!((10.0..=20.0).contains(&last_time), "{solver}: {last_time}");
    }
}

fn time_set_in(call: &str) -> Option<f64> {
    let (_, rest) = call.split_once("SetTime(")?;
    let (argument, _) = rest.split_once(')')?;
    argument.rsplit('=').next()?.parse().ok()
}

#[test]
fn without_a_stop_time_accuracy_holds_long_after_the_expected_span() {
    for (solver, error) in [
        (Solver::Auto, 1e-4),
        (Solver::Bdf, 1e-3),
        (Solver::Qss3, 1e-4),
    ] {
        let mut setup = setup("oscillator");
        setup.solver = solver;
        let mut run = Stepped::start(&setup, &open_ended(0.01));
        run.advance(50.0);
        assert_abs_diff_eq!(run.get("x"), 50f64.cos(), epsilon = error);
    }
    // The window is 2 ms wide, and comes after 630 expected spans.
    let mut run = Stepped::start(&setup("window"), &open_ended(0.01));
    run.advance(10.0);
    assert_abs_diff_eq!(run.get("inside"), 0.002, epsilon = 1e-9);
}

#[test]
fn a_long_maximum_step_is_obeyed_whatever_the_span() {
    let steps = |max_step_size, experiment: Experiment| {
        let mut setup = setup("integrator");
        setup.max_step_size = Some(max_step_size);
        let mut run = Stepped::start(&setup, &experiment);
        run.advance(1000.0);
        run.model.statistics().steps
    };
    // The steps grow tenfold at a time, so it takes a few to reach the longest.
    assert!((10..20).contains(&steps(100.0, open_ended(1.0))));
    assert!((2000..2010).contains(&steps(0.5, open_ended(1.0))));
    assert!((10..20).contains(&steps(100.0, until(1000.0))));
}

#[test]
fn without_a_stop_time_steady_events_are_no_storm_and_chattering_is() {
    let mut run = Stepped::start(&setup("square-wave"), &open_ended(1.0));
    run.advance(150.0);
    assert_eq!(run.get("edges"), 15_000.0);
    assert_eq!(run.count("Warning"), 0);

    let mut run = Stepped::start(&setup("relay"), &open_ended(0.01));
    let error = run.try_advance(SCALE.nearest(2.0)).unwrap_err();
    assert!(error.to_string().contains("event storm"), "{error}");
}

#[test]
fn only_a_run_with_a_stop_time_warns_of_the_steps_to_come() {
    for solver in [Solver::Rk45, Solver::Qss2] {
        for (experiment, warnings) in [(until(1e4), 1), (open_ended(1e4), 0)] {
            let mut setup = setup("follower");
            setup.solver = solver;
            let mut run = Stepped::start(&setup, &experiment);
            run.advance(0.15);
            assert_eq!(run.count("is crawling"), warnings, "{solver}");
        }
    }
}
