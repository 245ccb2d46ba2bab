//! `mecsyco compare`.

use approx::assert_abs_diff_eq;

use crate::support::{Bench, assert_close, assert_contains};

fn runs(bench: &Bench, arguments: &str) -> Vec<serde_json::Value> {
    let printed = bench
        .run(&format!("compare {arguments} --json --budget 100"))
        .succeeds()
        .stdout;
    serde_json::from_str::<serde_json::Value>(&printed).unwrap()["runs"]
        .as_array()
        .unwrap()
        .clone()
}

#[test]
fn the_error_is_that_against_the_closed_form() {
    let found = runs(
        &Bench::with("decay"),
        "model.fmu --solver euler --fixed-step-size 0.05 --fixed-step-size 0.5",
    );
    for (run, step) in found.iter().zip([0.5f64, 0.05]) {
        let errors = (0..=20)
            .map(|row| f64::from(row) / 2.0)
            .map(|t| (-t).exp() - (1.0 - step).powf(t / step));
        assert_abs_diff_eq!(
            run["error"].as_f64().unwrap(),
            errors.fold(0.0, f64::max) / (1.0 - (-10f64).exp()),
            epsilon = 1e-8
        );
        assert_eq!(run["fixed_step_size"], step);
        assert_eq!(run["steps"].as_f64(), Some(10.0 / step));
    }
    assert_eq!(found.len(), 2);
}

#[test]
fn events_at_step_ends_come_late_by_the_rest_of_their_step() {
    let bench = Bench::with("window");
    let options = "model.fmu --start-value half_width=0.26 --solver rk4 --fixed-step-size 0.1";
    let error = |more: &str| {
        runs(&bench, &format!("{options} {more}"))[0]["event_time_error"]
            .as_f64()
            .unwrap()
    };
    assert_close(
        &[error(""), error("--no-event-location")],
        &[0.0, 0.06],
        1e-8,
    );
    assert_close(
        &bench
            .simulate(&format!("{options} --no-event-location"))
            .event_times("state"),
        &[6.1, 6.6],
        1e-9,
    );
}

#[test]
#[cfg_attr(windows, ignore = "the name of a file cannot have a `<`")]
fn a_solver_that_fails_or_crawls_gets_a_row_and_the_others_go_on() {
    let bench = Bench::with("follower");
    bench.write("a<b>.fmu", mecsyco_fmus::archive("follower").unwrap());
    let run = bench.run("compare a<b>.fmu --solver qss2 --solver rk4 --solver bdf --fixed-step-size 0.1 --budget 1 --stop-time 100 --report page.html").succeeds();
    assert_contains(
        &run.stdout,
        &[
            "takes more than the budget",
            "not a finite number",
            "below 1e-4: --solver bdf",
        ],
    );
    let page = bench.read("page.html");
    assert_contains(&page, &["<svg", "a&lt;b&gt;", "bdf, tol 1e-8"]);
    assert!(!page.contains("a<b>"));
    assert!(!page.contains("NaN"));
}

#[test]
fn co_simulation_is_swept_over_its_step_and_keeps_that_beside_a_solver() {
    let bench = Bench::with("integrator");
    let models =
        "stop_time = 3\nlinks = [{ from = 'a.x', to = 'b.u' }, { from = 'b.x', to = 'a.u', factor = -1 }]
        models.a = { fmu = 'model.fmu', interface_type = 'cs', fixed_step_size = 0.25, start_values.x = 1 }
        models.b = { fmu = 'model.fmu' }";
    let found = runs(
        bench.write("loop.toml", models),
        "loop.toml --interface-type cs",
    );
    let errors: Vec<_> = found
        .iter()
        .map(|run| run["error"].as_f64().unwrap())
        .collect();
    assert_eq!(errors.len(), 7);
    assert!(errors.is_sorted_by(|a, b| a > b));
    assert_eq!(found[0]["solver"], "co-simulation");
    // With a slope in its input, `b` would bend and send often, which ends steps of `a` too.
    let mixed = bench.simulate("loop.toml --solver rk4 --fixed-step-size 0.01 --slopes none");
    let [a, b] =
        ["a", "b"].map(|model| mixed.statistics["models"][model]["steps"].as_u64().unwrap());
    assert!(a < 100 && b >= 300, "{a} and {b} steps");
}

#[test]
fn runs_are_compared_on_one_grid_whatever_their_step() {
    let bench = Bench::with("integrator");
    bench.edit_description(" stepSize=", " other=");
    // With a constant input, every step gives the exact ramp.
    for run in runs(
        &bench,
        "model.fmu --interface-type cs --start-value u=1 --stop-time 1",
    ) {
        assert_abs_diff_eq!(run["error"].as_f64().unwrap(), 0.0, epsilon = 1e-9);
    }
}

#[test]
fn bad_input() {
    let bench = Bench::with("faulty/assertion");
    bench
        .run("compare model.fmu")
        .fails(1, &["the reference run", "too large"]);
    bench
        .run("compare model.fmu --report model.fmu")
        .fails(2, &["would overwrite"]);
    bench
        .run("compare model.fmu --report no/page.html")
        .fails(2, &["no/page.html", "folder"]);
    bench
        .write("none.toml", "models.a.builtin = 'sine'")
        .run("compare none.toml")
        .fails(2, &["no FMU"]);
}
