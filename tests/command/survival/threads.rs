//! An FMU that aborts when it is called on another thread than the one that loaded it.

use std::collections::BTreeSet;

use approx::assert_abs_diff_eq;

use crate::support::{Bench, assert_close};

/// `a` and `b` are an oscillator, with a delay that lets them be apart. `c` and `d` integrate constants.
const SYSTEM: &str = r#"
    stop_time = 2
    record.output_interval = 0.25
    links = [
        { from = "a.x", to = "b.u", factor = -1, delay = 1e-3 }, { from = "b.x", to = "a.u", delay = 1e-3 },
        { from = "two.out", to = "c.u" },
    ]
    models.a = { fmu = "model.fmu", tolerance = 1e-5 }
    models.b = { fmu = "model.fmu", interface_type = "cs", fixed_step_size = 1e-3 }
    models.c = { fmu = "model.fmu", interface_type = "cs", when = "x > 2.1" }
    models.d = { fmu = "model.fmu", solver = "bdf", start_values.u = -1 }
    models.two = { builtin = "step", time = 10, before = 2 }
"#;

fn system() -> Bench {
    let bench = Bench::compiled("homebound", &[]);
    bench.write("main.toml", SYSTEM);
    bench
}

/// What the instances have said as they were freed: the name, the ending and the thread of each.
fn releases(stderr: &str) -> Vec<Vec<&str>> {
    let lines = stderr.lines().filter_map(|line| line.split_once("freed "));
    let mut releases: Vec<Vec<_>> = lines.map(|(_, words)| words.split(' ').collect()).collect();
    releases.sort();
    releases
}

#[track_caller]
fn assert_all_freed(stderr: &str, ending: &str) {
    let endings: Vec<_> = releases(stderr)
        .iter()
        .map(|words| [words[0], words[1]])
        .collect();
    assert_eq!(
        endings,
        ["a", "b", "c", "d"].map(|name| [name, ending]),
        "{stderr}"
    );
}

fn threads_used(stderr: &str) -> usize {
    releases(stderr)
        .iter()
        .map(|words| words[2])
        .collect::<BTreeSet<_>>()
        .len()
}

#[test]
fn an_instance_stays_on_its_thread_however_the_models_are_shared_out() {
    let bench = system();
    let expected = bench.simulate("main.toml --threads 1");
    expected
        .result
        .assert_follows("a.x", |time| time.cos() + time.sin(), 2e-2);
    expected
        .result
        .assert_follows("c.x", |time| 1.0 + 2.0 * time, 1e-9);
    expected
        .result
        .assert_follows("d.x", |time| 1.0 - time, 1e-9);
    assert_close(&expected.event_times("when"), &[0.55], 1e-6);
    for options in [
        "",
        "--threads 2",
        "--threads 16",
        "--processes 2",
        "--processes 3 --threads 2",
        "--hla embedded",
    ] {
        let run = bench.simulate(&format!("main.toml {options}"));
        assert_all_freed(&run.stderr, "terminated");
        assert!(run.result == expected.result, "{options}");
        assert!(run.events == expected.events, "{options}");
    }
    for options in ["--record-events", "--real-time 0.01 --threads 2"] {
        assert_all_freed(
            &bench.simulate(&format!("main.toml {options}")).stderr,
            "terminated",
        );
    }
}

#[test]
fn the_instances_are_spread_over_the_threads() {
    let bench = system();
    for count in [1, 2, 3, 4] {
        let run = bench.simulate(&format!("main.toml --threads {count}"));
        assert_eq!(threads_used(&run.stderr), count, "{}", run.stderr);
    }
}

#[test]
fn a_loop_of_small_fmus_keeps_to_one_thread_unless_more_are_asked_for() {
    let bench = system();
    bench.write(
        "pair.toml",
        "models.m = { fmu = 'model.fmu', interface_type = 'cs', count = 2 }\n\
         links = [{ from = ['m1.x', 'm2.x'], to = ['m2.u', 'm1.u'] }]",
    );
    assert_eq!(threads_used(&bench.simulate("pair.toml").stderr), 1);
    assert_eq!(
        threads_used(&bench.simulate("pair.toml --threads 2").stderr),
        2
    );
}

#[test]
fn after_a_failure_each_instance_is_freed_on_its_thread() {
    let bench = system();
    for options in ["--threads 1", "--threads 4", "--hla embedded"] {
        for fails_at in [-1, 1] {
            let run = bench.run(&format!(
                "simulate main.toml --start-value b.fails_at={fails_at} {options}"
            ));
            let run = run.fails(1, &["`b`", "returned Error"]);
            assert_eq!(releases(&run.stderr).len(), 4, "{options}: {}", run.stderr);
        }
    }
}

#[test]
fn an_isolated_fmu_and_each_run_of_a_comparison_keep_their_threads() {
    let bench = system();
    let expected = bench.bytes("main.toml");
    bench.write(
        "apart.toml",
        SYSTEM.replace("fmu = \"model.fmu\"", "fmu = \"model.fmu\", isolate = true"),
    );
    assert!(bench.bytes("apart.toml --threads 3") == expected);

    let run = bench
        .run("compare main.toml --solver rk45 --tolerance 1e-3 --budget 100 --threads 2")
        .succeeds();
    assert!(
        releases(&run.stderr).len() >= 8,
        "the reference and the trial must have run: {}",
        run.stderr
    );
}

#[test]
fn the_instances_of_a_template_stay_on_the_thread_of_their_federate() {
    let bench = Bench::compiled("homebound", &[]);
    bench.run("examples .").succeeds();
    bench.write(
        "federates/ball-view.toml",
        "models.clock = { fmu = '../model.fmu', start_values.u = 1 }\nrecord.variables = 'clock.x'",
    );
    bench.write(
        "table.toml",
        "stop_time = 1\nrecord.variables = 'viewer.balls.sum.clock.x'\n\
         models.ball = { scenario = 'federates/ball.toml', count = 3 }\nmodels.viewer.scenario = 'federates/viewer.toml'",
    );
    let run = bench.simulate("table.toml");
    // Each of the three starts at 1 with the first update of its ball, one lookahead into the run.
    // The sum follows their slopes, which are good to the default tolerance.
    assert_abs_diff_eq!(
        run.result.last("viewer.balls.sum.clock.x"),
        3.0 * 1.98,
        epsilon = 1e-6
    );
    assert_eq!(releases(&run.stderr).len(), 3);
    assert_eq!(threads_used(&run.stderr), 1);
}
