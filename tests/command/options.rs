//! What each command and option does.

mod input_files;
mod parameter_files;
mod quantities;
mod units;

use std::time::{Duration, Instant};

use approx::assert_abs_diff_eq;

use crate::support::{Bench, Csv, assert_contains};

#[test]
fn without_an_output_file_a_summary_is_printed() {
    let run = Bench::new()
        .run("simulate example:bouncing-ball")
        .succeeds();
    assert_contains(
        &run.stdout,
        &["from 0 to 10 s", "31 events", "ball.x", "3.7356"],
    );
    assert_eq!(run.stderr, "");
}

#[test]
fn the_grid_has_both_ends_and_the_shortest_numbers() {
    let run = Bench::with("decay")
        .run("simulate model.fmu --start-time -0.1 --stop-time 0.35 --output-interval 0.1 --output-file -")
        .succeeds();
    let result = Csv::parse(&run.stdout);
    assert_eq!(
        result.texts("time"),
        ["-0.1", "0", "0.1", "0.2", "0.3", "0.35"]
    );
    assert!(run.stdout.starts_with("time,x\n-0.1,1\n"));
    result.assert_follows("x", |t| (-t - 0.1).exp(), 1e-5);
}

#[test]
fn a_run_may_have_no_length_or_any() {
    let bench = Bench::with("decay");
    assert_eq!(
        bench.simulate("model.fmu --stop-time 0").result.rows,
        [["0", "1"]]
    );
    for span in [1e-9, 1e12] {
        let run = bench.simulate(&format!(
            "model.fmu --stop-time {span} --output-interval {} --start-value k={}",
            span / 8.0,
            1.0 / span
        ));
        assert_eq!(run.result.rows.len(), 9);
        run.result.assert_follows("x", |t| (-t / span).exp(), 1e-5);
    }
    bench
        .simulate("model.fmu --start-time 31536000 --stop-time 31536002")
        .result
        .assert_follows("x", |t| (31_536_000.0 - t).exp(), 1e-5);
}

#[test]
fn without_a_default_experiment_the_run_lasts_a_second() {
    let bench = Bench::with("decay");
    let run = bench
        .edit_description("<DefaultExperiment", "<Other")
        .simulate("model.fmu");
    assert_eq!(run.result.last("time"), 1.0);
    assert_eq!(run.result.rows.len(), 501);
}

#[test]
fn start_values_reach_parameters_states_and_inputs() {
    for interface in ["me", "cs"] {
        let options = format!(
            "model.fmu --interface-type {interface} --start-value x=3 --start-value u=0.5 --start-value gain=-4"
        );
        let run = Bench::with("integrator").simulate(&options);
        run.result.assert_follows("x", |t| 3.0 + 0.5 * t, 1e-9);
        run.result.assert_follows("y", |_| -2.0, 0.0);
    }
    let bench = Bench::new();
    let qualified = bench
        .simulate("example:barrel --start-value barrel.qmax=2")
        .result;
    assert_eq!(qualified.numbers("barrel.q")[0], 2.0);
    assert_eq!(
        qualified,
        bench.simulate("example:barrel --start-value qmax=2").result
    );
}

#[test]
fn the_tolerance_is_relative_and_a_lone_quantum_is_not() {
    let bench = Bench::with("decay");
    let steps = |options: &str| {
        bench
            .simulate(&format!(
                "model.fmu --solver qss1 --start-value x=1000 --stop-time 1 {options}"
            ))
            .count("steps") as f64
    };
    // x falls by 632, or by a factor of e.
    assert_abs_diff_eq!(steps("--quantum 0.01") / 63_212.0, 1.0, epsilon = 0.01);
    assert_abs_diff_eq!(steps("--tolerance 1e-4") / 10_000.0, 1.0, epsilon = 0.01);
    assert_abs_diff_eq!(
        steps("--tolerance 1e-4 --quantum 1") / 632.0,
        1.0,
        epsilon = 0.1
    );
}

#[test]
fn variables_are_chosen_by_name_or_wildcard_in_the_order_given() {
    let bench = Bench::with("bouncing-ball");
    let run = bench.simulate("model.fmu --stop-time 0.1 --output-variable sw --output-variable v* --output-variable der(*y) --output-variable vx");
    assert_eq!(
        run.result.header,
        ["time", "sw", "vx", "vy", "der(y)", "der(vy)"]
    );
    assert_eq!(run.result.numbers("vy"), run.result.numbers("der(y)"));
    let states = bench
        .edit_description(r#"causality="output""#, r#"causality="local""#)
        .simulate("model.fmu --stop-time 0.1");
    assert_eq!(states.result.header, ["time", "x", "y", "vx", "vy"]);
}

#[test]
fn recorded_events_add_a_row_before_and_after_each() {
    let run = Bench::with("barrel")
        .simulate("model.fmu --record-events --stop-time 0.25 --output-interval 0.2");
    assert_eq!(
        run.result.texts("time"),
        ["0", "0.1", "0.1", "0.2", "0.2", "0.25"]
    );
    let x = run.result.numbers("x");
    let y = run.result.numbers("y");
    assert_eq!(y, [0.0, 0.0, x[2], x[2], x[4], x[4]]);
}

#[test]
fn the_statistics_count_what_happened() {
    let run = Bench::with("barrel")
        .simulate("model.fmu --solver qss1 --quantum 0.1 --stop-time 1 --log-fmi-calls");
    let model = &run.statistics["models"]["model"];
    assert_eq!(model["solver"], "qss1");
    assert_eq!(run.count("events"), run.events.rows.len() as u64);
    // Terminating and freeing the instance come after the count.
    assert_eq!(
        run.count("fmi_calls") + 2,
        run.stderr.lines().count() as u64
    );
    assert!(
        ["steps", "fmi_calls", "events"]
            .iter()
            .all(|key| model[key] == run.statistics[key])
    );
    assert!(model["wall_seconds"].as_f64() <= run.statistics["wall_seconds"].as_f64());
    assert_contains(&run.stderr, &["model: fmi2SetTime(0.1) -> OK"]);
}

#[test]
fn an_unpacked_fmu_gives_the_same_result() {
    let bench = Bench::with("barrel");
    bench.repack(|entries| {
        for (name, content) in entries {
            bench.write(&format!("folder/{name}"), content);
        }
    });
    assert_eq!(
        bench.simulate("folder").result,
        bench.simulate("model.fmu").result
    );
}

#[test]
fn info_describes_an_fmu_without_loading_it() {
    let bench = Bench::with("barrel");
    bench.repack(|entries| entries[1].1 = b"no library".into());
    assert_contains(
        &bench.run("info model.fmu").succeeds().stdout,
        &["rollback", "stop 10 s", "valve", "Water in the tank"],
    );
    let info: serde_json::Value =
        serde_json::from_str(&bench.run("info model.fmu --json").succeeds().stdout).unwrap();
    assert_eq!(info["states"], 2);
    assert_eq!(info["default_experiment"]["stop_time"], 10.0);
    assert_eq!(info["variables"][3]["start"], true);
    assert_eq!(info["co_simulation"]["can_save_state"], true);
    bench.run("plan model.fmu").succeeds();
    bench
        .run("simulate model.fmu")
        .fails(2, &["model.fmu", "does not load"]);
}

/// Writes the examples into `here`, and runs either those that start a program or the others.
fn run_listed_examples(with_programs: bool, least: usize) -> Bench {
    let bench = Bench::new();
    bench.run("examples here").succeeds();
    let listing = bench.run("examples").succeeds().stdout;
    let names = listing
        .lines()
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let names: Vec<_> = names
        .filter(|name| (name.ends_with("-ns3") || name.ends_with("-python")) == with_programs)
        .collect();
    assert!(names.len() >= least);
    for name in names {
        let carried = bench.simulate(&format!("example:{name} --stop-time 0.5"));
        let written = bench.simulate(&format!("here/{name}.toml --stop-time 0.5"));
        assert_eq!(carried.result, written.result);
        assert!(!carried.stderr.contains("error"));
    }
    bench
}

#[test]
#[ignore = "needs Python and mecsyco-ns3"]
fn the_python_and_ns3_examples_run_from_where_they_are_written() {
    run_listed_examples(true, 2);
}

#[test]
fn every_listed_example_is_written_out_and_runs_from_there() {
    let bench = run_listed_examples(false, 9);
    bench
        .write("here/barrel.toml", "# mine")
        .run("examples here")
        .fails(2, &["barrel.toml", "--force"]);
    assert_eq!(bench.read("here/barrel.toml"), "# mine");
    bench.run("examples here --force").succeeds();
}

#[test]
fn real_time_paces_the_run_and_changes_nothing() {
    let bench = Bench::new();
    let free = bench.simulate("example:barrel --stop-time 2");
    let started = Instant::now();
    let paced = bench.simulate("example:barrel --stop-time 2 --real-time 0.25");
    assert!(started.elapsed() >= Duration::from_millis(500));
    assert_eq!(free.result, paced.result);
    assert_eq!(free.events, paced.events);
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_whole_rows_and_writes_the_report() {
    let bench = Bench::with("oscillator");
    let mut command = bench.command(
        "simulate model.fmu --stop-time 1e6 --output-interval 0.01 --output-file out.csv --report page.html",
    );
    let child = command
        .stderr(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    while !std::fs::metadata(bench.path("out.csv")).is_ok_and(|file| file.len() > 1000) {
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(
        std::process::Command::new("kill")
            .args(["-INT", &child.id().to_string()])
            .status()
            .unwrap()
            .success()
    );
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    let stderr = String::from_utf8_lossy(&output.stderr);
    let (_, from_the_time) = stderr.split_once("t = ").unwrap();
    let reached: f64 = from_the_time.split(' ').next().unwrap().parse().unwrap();
    assert!(bench.read("out.csv").ends_with('\n'));
    assert!(reached - bench.csv("out.csv").last("time") < 0.0101);
    bench.csv("out.csv").assert_follows("x", f64::cos, 1e-2);
    assert_contains(&bench.read("page.html"), &["interrupted"]);
    bench.assert_tidy();
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(
            Bench::new()
                .run(&format!("completions {shell}"))
                .succeeds()
                .stdout
                .contains("output-interval")
        );
    }
}
