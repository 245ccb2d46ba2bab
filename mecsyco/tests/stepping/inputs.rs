//! Setting inputs, advancing and reading, against closed forms.

use std::io;
use std::ops::ControlFlow;

use approx::assert_abs_diff_eq;
use mecsyco::{Ending, ErrorKind, Link, Model, Observer, Recording, Scenario, Value};

use crate::support::{Folder, assert_refused, number, run_whole, start};

#[test]
fn an_input_holds_from_the_time_at_which_it_is_set() {
    let folder = Folder::new();
    for interface in ["me", "cs"] {
        let mut scenario = folder.lone("mass", interface);
        scenario.set_for_fmus("tolerance", 1e-9);
        let mut run = start(&scenario);
        run.advance_to(1.0).unwrap();
        run.set("xOther", 1).unwrap();
        assert_eq!(run.get("xOther").unwrap(), Value::Real(1.0));

        // From rest, x'' = 4 - 5 x. The FMU's own stop time is 10 s.
        let frequency = 5f64.sqrt();
        for time in [1.5, 4.0, 12.0] {
            run.advance_to(time).unwrap();
            assert_eq!(run.time(), time);
            let angle = frequency * (time - 1.0);
            let speed = 0.8 * frequency * angle.sin();
            assert_abs_diff_eq!(
                number(&mut run, "x"),
                0.8 * (1.0 - angle.cos()),
                epsilon = 1e-6
            );
            assert_abs_diff_eq!(number(&mut run, "v"), speed, epsilon = 1e-6);
        }
        assert_eq!(number(&mut run, "kc"), 4.0);
    }
}

#[test]
fn an_output_shows_an_input_at_once_and_so_does_the_row_of_that_time() {
    let folder = Folder::new();
    let mut scenario = folder.lone("integrator", "me");
    scenario.record(["x", "y"]).output_interval(1.0);
    let mut run = start(&scenario);
    let mut recording = Recording::default();
    for (time, input) in [(0.0, 1.0), (1.0, 7.0), (1.0, 3.0), (2.0, -1.0)] {
        run.advance_observed(time, &mut recording).unwrap();
        run.set("u", input).unwrap();
        assert_eq!(number(&mut run, "y"), 2.0 * input);
    }
    run.advance_observed(2.5, &mut recording).unwrap();
    let summary = run.finish(&mut recording);

    assert!(matches!(summary.ending, Ending::Completed));
    assert_eq!((summary.end_time, summary.rows), (2.5, 4));
    assert_eq!(recording.times, [0.0, 1.0, 2.0, 2.5]);
    let expected = [[0.0, 2.0], [1.0, 6.0], [4.0, -2.0], [3.5, -2.0]];
    for (row, [x, y]) in recording.rows.iter().zip(expected) {
        assert_abs_diff_eq!(row[0].as_f64().unwrap(), x, epsilon = 1e-12);
        assert_eq!(row[1], Value::Real(y));
    }
}

#[test]
fn each_type_is_set_and_a_wrong_one_is_refused() {
    let folder = Folder::new();
    let mut run = start(&folder.lone("types", "me"));
    let values: [(&str, Value); 4] = [
        ("real", 0.25.into()),
        ("integer", 7i64.into()),
        ("boolean", true.into()),
        ("string", "=1+1".into()),
    ];
    for (name, value) in &values {
        run.set(&format!("{name}_in"), value.clone()).unwrap();
    }
    assert_refused(
        run.set("real_in", f64::NAN),
        "cannot set `real_in`: expected a finite",
    );
    assert_refused(run.set("real_in", "1"), "expected a value of the type Real");
    assert_refused(run.set("integer_in", 1.5), "expected a whole number");
    assert_refused(run.set("integer_in", 1i64 << 40), "integer_in");
    assert_refused(run.set("boolean_in", 2.0), "true or false");
    assert_refused(
        run.set("string_in", 1.0),
        "expected a value of the type String",
    );
    for (name, value) in values {
        assert_eq!(run.get(&format!("{name}_out")).unwrap(), value);
    }
}

#[test]
fn a_wrong_name_or_time_is_refused_and_the_run_goes_on() {
    let folder = Folder::new();
    let mut scenario = Scenario::new();
    scenario
        .set("stop_time", 3.0)
        .add("one", Model::builtin("constant").set("value", 1.0))
        .add("gain", Model::builtin("gain").set("gain", 2.0))
        .add("tank", folder.model("integrator"))
        .link(Link::new("one.out", "gain.in"))
        .link(Link::new("gain.out", "tank.u"));
    let mut run = start(&scenario);
    run.advance_to(1.0).unwrap();

    assert_refused(run.set("tank.u", 1.0), "is driven by a link");
    assert_refused(run.set("gain.in", 1.0), "is driven by a link");
    assert_refused(run.set("tank.gain", 1.0), "give it a start value");
    assert_refused(run.set("tank.y", 1.0), "its causality is output");
    assert_refused(run.set("tanc.u", 1.0), "did you mean `tank`?");
    assert_refused(run.get("tank.leats"), "did you mean `least`?");
    assert_refused(run.get("gain.ouz"), "did you mean `out`?");
    assert_refused(run.advance_to(0.5), "the run is at 1 s already");
    assert_refused(run.advance_to(3.5), "the stop time is 3 s");
    for time in [f64::NAN, f64::INFINITY] {
        assert_refused(run.advance_to(time), "that is no time");
    }
    run.advance_to(3.0).unwrap();
    assert_abs_diff_eq!(number(&mut run, "tank.x"), 6.0, epsilon = 1e-12);

    let plan = scenario.plan().unwrap().open_ended();
    let mut run = plan.start(&Default::default()).unwrap();
    assert_refused(run.advance_to(1e15), "set a coarser `time_resolution`");
    run.advance_to(100.0).unwrap();
    assert_abs_diff_eq!(number(&mut run, "tank.x"), 200.0, epsilon = 1e-10);
}

#[test]
fn a_long_run_without_a_stop_time_does_not_crawl() {
    let folder = Folder::new();
    let year = 365.0 * 86_400.0;
    // The FMU suggests 10 s, of which a fiftieth would make 1.6e8 steps.
    for (max_step_size, steps) in [(None, 100..2000), (Some(1e5), 316..400)] {
        let mut scenario = folder.lone("integrator", "me");
        scenario.start_value("u", 1.0);
        if let Some(seconds) = max_step_size {
            scenario.set_for_fmus("max_step_size", seconds);
        }
        let mut run = start(&scenario);
        run.advance_to(year).unwrap();
        assert_abs_diff_eq!(number(&mut run, "x"), year, epsilon = 1e-6);
        let summary = run.finish(&mut Recording::default());
        assert!(steps.contains(&summary.models[0].steps), "{summary:?}");
    }
}

#[test]
fn a_failure_keeps_the_rows_and_says_where_and_when() {
    let folder = Folder::new();
    let mut scenario = folder.lone("integrator", "me");
    scenario.start_value("least", -1.0).output_interval(0.5);
    let mut run = start(&scenario);
    let mut recording = Recording::default();
    run.set("u", 1.0).unwrap();
    run.advance_observed(1.25, &mut recording).unwrap();
    let state = run.save().unwrap();

    run.set("u", -2.0).unwrap();
    let error = run.advance_observed(2.0, &mut recording).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Simulation);
    assert_eq!(
        (error.model(), error.time()),
        (Some("integrator"), Some(1.25))
    );
    assert_eq!(recording.times, [0.0, 0.5, 1.0]);
    let again = run.advance_to(2.0).unwrap_err().to_string();
    assert!(
        again.contains("the run has failed") && again.contains("too low"),
        "{again}"
    );

    run.restore(&state).unwrap();
    run.advance_to(2.0).unwrap();
    assert_abs_diff_eq!(number(&mut run, "x"), 2.0, epsilon = 1e-12);
}

#[test]
fn a_model_that_ends_the_run_stops_it_as_it_stops_a_whole_one() {
    let folder = Folder::new();
    for interface in ["me", "cs"] {
        let mut scenario = folder.lone("faulty/terminate", interface);
        scenario.set("stop_time", 5.0);
        let mut run = start(&scenario);
        let mut recording = Recording::default();
        let state = run.save().unwrap();
        run.advance_to(4.0).unwrap();
        run.restore(&state).unwrap();
        assert!(!run.has_ended());

        run.advance_observed(4.0, &mut recording).unwrap();
        assert!(run.has_ended());
        assert_abs_diff_eq!(run.time(), 2.25, epsilon = 1e-9);
        assert_abs_diff_eq!(number(&mut run, "x"), 2.25, epsilon = 1e-9);
        assert_refused(run.advance_to(5.0), "a model has ended the run");
        let summary = run.finish(&mut recording);
        assert!(matches!(summary.ending, Ending::EndedBy(_)), "{summary:?}");
        assert_eq!(recording, run_whole(&scenario));

        let mut unobserved = start(&scenario);
        unobserved.advance_to(4.0).unwrap();
        let mut last = Recording::default();
        assert_eq!(unobserved.finish(&mut last).rows, 1);
        assert_eq!(last.rows.last(), recording.rows.last());
    }
}

#[test]
fn a_run_that_is_broken_off_goes_on_as_if_it_were_not() {
    struct Impatient(Recording);
    impl Observer for Impatient {
        fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
            self.0.row(time, values)
        }
        fn progress(&mut self, _: f64) -> ControlFlow<()> {
            ControlFlow::Break(())
        }
    }
    let folder = Folder::new();
    let mut scenario = folder.lone("bouncing-ball", "me");
    scenario.set("stop_time", 10.0).output_interval(1e-3);
    let mut run = start(&scenario);
    let mut observer = Impatient(Recording::default());
    let mut breaks = 0;
    while run.time() < 10.0 {
        run.advance_observed(10.0, &mut observer).unwrap();
        run.get("y").unwrap();
        breaks += 1;
    }
    run.finish(&mut observer);
    // A burst has at most 2,048 actions, and there are 10,001 rows.
    assert!(breaks > 4);
    assert_eq!(observer.0.rows, run_whole(&scenario).rows);
}

#[test]
fn a_real_input_takes_a_value_with_a_unit() {
    let folder = Folder::new();
    let mut scenario = Scenario::new();
    scenario
        .add("mass", folder.model("mass"))
        .add("types", folder.model("types"))
        .add("speed", Model::builtin("hold").set("unit", "rad/s"));
    let mut run = start(&scenario);
    run.set("xOther", "25 cm").unwrap();
    run.set("string_in", "25 cm").unwrap();
    run.set("speed.in", "180 deg/s").unwrap();
    run.advance_to(1.0).unwrap();
    assert_eq!(number(&mut run, "xOther"), 0.25);
    assert_eq!(run.get("string_in").unwrap(), Value::from("25 cm"));
    assert_eq!(number(&mut run, "speed.out"), std::f64::consts::PI);

    assert_refused(run.set("xOther", "25 kg"), "different dimensions");
    assert_refused(run.set("xOther", "inf m"), "finite");
    assert_refused(run.set("real_in", "25 cm"), "declares no unit");
    assert_refused(run.set("speed.in", "50 Hz"), "write the value in rad/s");

    // Other variables to record call for a replay, which sets the inputs again.
    let state = run.save().unwrap();
    let mut replayed = start(scenario.record(["mass.v"]));
    replayed.restore(&state).unwrap();
    assert_eq!(replayed.take_warnings().len(), 1);
    assert_eq!(number(&mut replayed, "xOther"), 0.25);
}
