//! `mecsyco sweep`.

use std::process::Stdio;

use proptest::prelude::*;

use crate::support::{Bench, Csv, Run, assert_contains};

/// The kit's mass, let go at `start` with its neighbour at rest.
fn swing(stiffness: f64, start: f64) -> impl Fn(f64) -> f64 {
    move |time| start * ((stiffness + 4.0).sqrt() * time).cos()
}

/// C that ends its process and gives it no chance to react.
const KILL: &str = if cfg!(windows) {
    "int TerminateProcess(void *, unsigned); TerminateProcess((void *)-1, 9)"
} else {
    "raise(SIGKILL)"
};

/// x = gain * time. From 3 s on, a gain of 2 fails, 3 crashes, 4 exits, 5 hangs and 6 is killed.
fn moody() -> Bench {
    let troubles = "if (gain == 2) return 3; if (gain == 3) abort(); if (gain == 4) exit(0); \
                    if (gain == 5) pause(); if (gain == 6)";
    let definition = format!("-DON_STEP=if (time >= 3) {{ {troubles} {{ {KILL}; }} }}");
    Bench::compiled("unruly", &[&definition])
}

/// Unlike other commands, a sweep prints an error for each case that fails.
#[track_caller]
fn assert_cases_fail(run: &Run, parts: &[&str]) {
    assert_eq!(run.status, Some(1), "{}", run.stderr);
    assert_contains(&run.stderr, parts);
}

fn json(bench: &Bench, name: &str) -> serde_json::Value {
    serde_json::from_str(&bench.read(name)).unwrap()
}

#[test]
fn all_combinations_come_in_order_with_their_start_values() {
    let bench = Bench::with("mass");
    let run = bench.run(
        "sweep model.fmu --vary k=1,12 --vary 's=-1 m,500 mm' --tolerance 1e-9 --stop-time 1 \
         --when 'x < 0' --output-file - --events-file events.csv --stats-file stats.json",
    );
    let result = Csv::parse(&run.succeeds().stdout);
    assert_eq!(result.header, ["case", "k", "s", "time", "x"]);
    assert!(result.numbers("case").is_sorted());
    let cases = [(1.0, -1.0), (1.0, 0.5), (12.0, -1.0), (12.0, 0.5)];
    for (number, (stiffness, start)) in (1..).zip(cases) {
        let case = result.only("case", &number.to_string());
        assert_eq!(case.last("k"), stiffness);
        case.assert_follows("x", swing(stiffness, start), 1e-7);
    }
    assert_eq!(result.texts("s")[0], "'-1 m");

    let events = bench.csv("events.csv").only("case", "4");
    assert_eq!(events.header[..4], ["case", "k", "s", "time"]);
    let quarter_period = std::f64::consts::PI / 8.0;
    approx::assert_abs_diff_eq!(events.last("time"), quarter_period, epsilon = 1e-7);
    let statistics = json(&bench, "stats.json");
    assert_eq!(statistics["rows"], result.rows.len());
    assert_eq!(statistics["cases"][3]["start_values"]["s"], "500 mm");
}

#[test]
fn a_table_gives_the_cases_and_each_gets_a_mat_file() {
    let bench = Bench::with("mass");
    bench.write("cases.csv", "k;s [mm]\n5,5;1000\n;2000\n");
    let sweep = "sweep model.fmu --cases cases.csv --tolerance 1e-9";
    let run = bench.run(&format!("{sweep} --output-file -")).succeeds();
    let result = Csv::parse(&run.stdout);
    assert_eq!(result.header, ["case", "k", "s [mm]", "time", "x"]);
    let first = result.only("k", "5.5");
    first.assert_follows("x", swing(5.5, 1.0), 1e-6);
    result
        .only("k", "")
        .assert_follows("x", swing(1.0, 2.0), 1e-6);

    bench
        .run(&format!("{sweep} --output-file all.mat"))
        .succeeds();
    let single = "simulate model.fmu --start-value s=2 --tolerance 1e-9 --output-file one.mat";
    bench.run(single).succeeds();
    let bytes = |name| std::fs::read(bench.path(name)).unwrap();
    assert_eq!(bytes("all-2.mat"), bytes("one.mat"));
    assert_ne!(bytes("all-1.mat"), bytes("one.mat"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(13), cases: 8, ..ProptestConfig::default() })]

    #[test]
    fn each_case_has_the_bytes_of_its_own_run(
        (target, name) in prop::sample::select(vec![
            ("example:bouncing-ball --record-events", "vx"),
            ("example:barrel", "barrel.gain"),
            ("example:two-masses --stop-time 1", "mass1.k"),
            ("example:smart-heating-lossy --stop-time 3600", "building1.bandwidth"),
            ("example:smart-heating-network --stop-time 3600 --hla embedded", "building1.bandwidth"),
            ("example:smart-heating --stop-time 3600 --processes 2", "building1.bandwidth"),
        ]),
        values in prop::collection::vec(0.1..0.9f64, 1..4),
        threads in 1..4,
    ) {
        let bench = Bench::new();
        let list: Vec<_> = values.iter().map(f64::to_string).collect();
        bench.run(&format!(
            "sweep {target} --vary {name}={} --threads {threads} --output-file all.csv \
             --events-file all-events.csv",
            list.join(",")
        )).succeeds();
        for (number, value) in (1..).zip(&list) {
            let single = bench.bytes(&format!("{target} --start-value {name}={value}"));
            for (file, expected) in ["all.csv", "all-events.csv"].into_iter().zip(single) {
                let text = bench.read(file);
                let start = format!("{number},{value},");
                let lines: Vec<_> = text.lines().filter_map(|line| line.strip_prefix(&start)).collect();
                prop_assert_eq!(lines, expected.lines().skip(1).collect::<Vec<_>>());
            }
        }
    }
}

#[test]
fn a_case_that_fails_crashes_or_hangs_is_named_and_the_others_finish() {
    let bench = moody();
    let run = bench.run(
        "sweep model.fmu --vary gain=1,2,3,7,4,5,6,8 --timeout 3 --threads 2 \
         --output-file out.csv --stats-file stats.json --report report.html",
    );
    let [abort, killed] = if cfg!(windows) {
        ["an abort", "exit code: 9"]
    } else {
        ["SIGABRT", "signal: 9"]
    };
    let named = [
        "case 2 (gain = 2): model `model`",
        &format!("case 3 (gain = 3): model `model` crashed ({abort}"),
        "case 5 (gain = 4): model `model` called exit in fmi2DoStep at t = 3 s",
        "case 6 (gain = 5): the timeout of 3 s has passed; model `model` was in fmi2DoStep",
        &format!("case 7 (gain = 6): its process ended ({killed}"),
        "5 of 8 cases failed",
    ];
    assert_cases_fail(&run, &named);
    let result = bench.csv("out.csv");
    for (gain, last_time) in [(1, 5), (2, 3), (3, 3), (7, 5), (4, 3), (5, 3), (8, 5)] {
        let expected: Vec<_> = (0..=last_time).map(|time| f64::from(gain * time)).collect();
        let case = result.only("gain", &gain.to_string());
        assert_eq!(case.numbers("x"), expected);
    }
    assert_eq!(json(&bench, "stats.json")["failed_cases"], 5);
    assert_contains(&bench.read("report.html"), &[abort, "called exit"]);
}

#[test]
fn a_crash_among_many_quick_cases_is_put_down_to_its_own() {
    let bench = moody();
    let mut gains = vec!["1"; 3000];
    gains[1000] = "3";
    gains[2000] = "6";
    let gains = gains.join(",");
    let run = bench.run(&format!(
        "sweep model.fmu --vary gain={gains} --output-file out.csv"
    ));
    assert_cases_fail(
        &run,
        &["case 1001 ", "case 2001 ", "2 of 3,000 cases failed"],
    );
    assert_eq!(bench.csv("out.csv").only("gain", "1").rows.len(), 2998 * 6);
}

#[test]
fn a_worker_that_is_killed_once_costs_no_case() {
    let kill_once = format!(r#"-DON_STEP=if (gain == 2 && unlink("bullet") == 0) {{ {KILL}; }}"#);
    let bench = Bench::compiled("unruly", &[&kill_once]);
    bench.write("bullet", "");
    let run = bench.run("sweep model.fmu --vary gain=1,2,3 --output-file -");
    let result = Csv::parse(&run.succeeds().stdout);
    assert!(!bench.path("bullet").exists());
    assert_eq!(result.only("time", "5").numbers("x"), [5.0, 10.0, 15.0]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_rows_of_all_cases_that_have_begun() {
    let stuck = r#"-DON_STEP=if (gain > 1 && time == 3) { fclose(fopen("stuck", "w")); pause(); }"#;
    let bench = Bench::compiled("unruly", &[stuck]);
    let mut command =
        bench.command("sweep model.fmu --vary gain=1,2,3 --threads 1 --output-file out.csv");
    let child = command.stderr(Stdio::piped()).spawn().unwrap();
    crate::support::eventually(|| bench.path("stuck").exists());
    // SAFETY: it takes no pointer, and the child has not been waited for.
    unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGINT) };
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    let said = String::from_utf8_lossy(&output.stderr);
    assert_contains(&said, &["stopped after 1 of 3 cases"]);
    let expected = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 0.0, 2.0, 4.0, 6.0];
    assert_eq!(bench.csv("out.csv").numbers("x"), expected);
    bench.assert_tidy();
}

#[test]
fn a_mistake_is_refused_before_any_case_runs_or_any_file_is_touched() {
    let bench = Bench::with("mass");
    bench.write("out.csv", "precious");
    bench.write("cases.csv", "k\n1\n2 kg\n");
    let mistakes = [
        ("", "--vary"),
        ("--vary kk=1,2", "no variable `kk`; did you mean `k`"),
        ("--vary k=1,soft", "case 2: the start value of `k`"),
        ("--vary k=1,,2", "values with commas"),
        ("--vary 's=1,2 cm'", "`1` has no unit"),
        ("--vary k=1 --vary k=2", "varied twice"),
        ("--vary k=1 --cases cases.csv", "cannot be used with"),
        ("--cases cases.csv", "cases.csv:3"),
        ("--vary k=1 --resume old.state", "are for `simulate`"),
        ("--vary k=1 --report nowhere/r.html", "cannot write it"),
        ("--vary k=1 --events-file model.fmu", "would overwrite"),
    ];
    for (arguments, words) in mistakes {
        let run = bench.run(&format!(
            "sweep model.fmu {arguments} --output-file out.csv"
        ));
        run.fails(2, &[words]);
    }
    assert_eq!(bench.read("out.csv"), "precious");
}

#[test]
fn a_sweep_in_which_no_case_begins_leaves_old_results_alone() {
    let bench = Bench::compiled("unruly", &["-DON_INITIALIZE=if (gain < 3) abort()"]);
    bench.write("out.csv", "precious");
    let run = bench.run("sweep model.fmu --vary gain=1,2 --output-file out.csv");
    assert_cases_fail(&run, &["2 of 2 cases failed", "no file is written"]);
    assert_eq!(bench.read("out.csv"), "precious");

    let run = bench.run("sweep model.fmu --vary gain=1,3 --stats-file stats.json");
    assert_cases_fail(&run, &["1 of 2 cases failed"]);
    assert_eq!(json(&bench, "stats.json")["cases"][0]["outcome"], "failed");
}

#[test]
fn a_varied_text_stays_text_and_a_varied_size_keeps_the_columns() {
    let bench = Bench::compiled("modern", &["-lm"]);
    let run = bench.run("sweep model.fmu --vary string_in==1+1 --vary n=1,3 --output-file -");
    let result = Csv::parse(&run.succeeds().stdout).only("time", "0");
    assert_eq!(result.texts("string_in"), ["'=1+1"; 2]);
    assert_eq!(result.texts("x"), ["0", "0 0 0"]);
}

#[test]
fn the_summary_has_the_final_values() {
    let run = moody().run("sweep model.fmu --vary gain=1,0.5").succeeds();
    let lines = ["case  gain  time  x", "2     0.5   5     2.5"];
    assert_contains(&run.stdout, &lines);
}

#[test]
fn a_reader_that_has_seen_enough_costs_no_other_file() {
    let bench = Bench::with("mass");
    let values = vec!["1"; 200].join(",");
    let sweep =
        format!("sweep model.fmu --vary k={values} --output-file - --stats-file stats.json");
    let mut child = bench
        .command(&sweep)
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    assert!(child.wait().unwrap().success());
    assert_eq!(json(&bench, "stats.json")["outcome"], "interrupted");
}

#[test]
fn a_unit_may_follow_the_name_and_a_varied_input_that_a_file_drives_draws_a_warning() {
    let bench = Bench::with("mass");
    bench.write("push.csv", "time,xOther\n0,0\n");
    let run = bench
        .run("sweep model.fmu --vary 's [cm]=-5,5' --vary xOther=1 --input-file push.csv --output-file -")
        .succeeds();
    let first_rows = Csv::parse(&run.stdout).only("time", "0");
    assert_eq!(first_rows.texts("s [cm]"), ["-5", "5"]);
    assert_eq!(first_rows.numbers("x"), [-0.05, 0.05]);
    let warning = "`xOther` in `model` has no effect, since push.csv drives it";
    assert_contains(&run.stderr, &[warning]);
}
