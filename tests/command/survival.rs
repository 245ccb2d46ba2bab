//! FMUs that crash, hang, print, or share what they should keep to themselves.

mod threads;

use std::env::consts::DLL_EXTENSION;
use std::path::Path;

use crate::native::platform_folder;
use crate::support::{Bench, Csv, assert_contains};

const FILES: &str = "--output-file out.csv --stats-file stats.json --report report.html";
const TWINS: &str = "stop_time = 3\nmodels.a.fmu = 'model.fmu'\nmodels.b.fmu = 'other.fmu'\nmodels.c.fmu = 'model.fmu'";

/// What the command says of each kind of crash.
#[cfg(unix)]
mod words {
    pub(super) const BAD_ACCESS: &str = "crashed (SIGSEGV";
    pub(super) const STACK_OVERFLOW: &str = "crashed (SIGSEGV";
    pub(super) const ABORT: &str = "crashed (SIGABRT";
}
#[cfg(windows)]
mod words {
    pub(super) const BAD_ACCESS: &str = "crashed (exception 0xC0000005, a bad memory access)";
    pub(super) const STACK_OVERFLOW: &str = "crashed (exception 0xC00000FD, a stack overflow)";
    pub(super) const ABORT: &str = "crashed (an abort)";
}

pub(crate) fn unruly(definition: &str) -> Bench {
    Bench::compiled("unruly", &[&format!("-D{definition}")])
}

#[test]
fn a_crash_an_exit_or_a_hang_is_named_and_loses_no_row() {
    let cases = [
        ("*(volatile int *)0 = 1", words::BAD_ACCESS),
        ("recurse(0)", words::STACK_OVERFLOW),
        ("abort()", words::ABORT),
        #[cfg(unix)]
        ("raise(SIGFPE)", "crashed (SIGFPE"),
        ("exit(0)", "called exit"),
        ("exit(7)", "called exit"),
        ("for (;;) sleep(1)", "the timeout of 3 s has passed"),
    ];
    for (trouble, words) in cases {
        let bench = unruly(&format!("ON_STEP=if (time >= 3) {{ {trouble}; }}"));
        let run = bench.run(&format!("simulate model.fmu --timeout 3 {FILES}"));
        run.fails(1, &["model `model`", words, "in fmi2DoStep", "t = 3 s"]);
        assert_eq!(
            bench.read("out.csv"),
            "time,x\n0,0\n1,1\n2,2\n3,3\n",
            "{trouble}"
        );
        assert_contains(&bench.read("stats.json"), &["\"failed\""]);
        assert_contains(
            &bench.read("report.html"),
            &["The run failed", "fmi2DoStep"],
        );
    }
}

#[test]
fn a_crash_in_a_scenario_names_the_model_that_crashed() {
    let bench = unruly("ON_STEP=if (x > 4) abort()");
    bench.write(
        "pair.toml",
        "models.calm.fmu = 'model.fmu'\nmodels.wild = { fmu = 'model.fmu', start_values.gain = 2 }",
    );
    for threads in [1, 2] {
        let run = bench.run(&format!(
            "simulate pair.toml --stop-time 3 --threads {threads} {FILES}"
        ));
        run.fails(1, &["model `wild` crashed", "t = 2 s"]);
        assert_eq!(bench.csv("out.csv").texts("wild.x"), ["0", "2", "4"]);
    }
}

#[test]
fn a_hang_in_an_isolated_fmu_is_named() {
    // The step from 3 s is taken for the event at its end.
    let bench = unruly("ON_STEP=if (time >= 3) pause()");
    bench.write(
        "apart.toml",
        "models.far = { fmu = 'model.fmu', isolate = true }",
    );
    bench
        .run(&format!("simulate apart.toml --timeout 3 {FILES}"))
        .fails(1, &["timeout", "model `far`", "t = 4 s"]);
    assert_eq!(bench.csv("out.csv").texts("far.x"), ["0", "1", "2", "3"]);
}

#[test]
fn trouble_before_the_run_leaves_old_results_alone() {
    let cases = [
        (
            "ON_INSTANTIATE=abort()",
            "in fmi2Instantiate before its initialization",
        ),
        (
            "ON_INITIALIZE=exit(0)",
            "called exit in fmi2ExitInitializationMode at t = 0 s",
        ),
        ("ON_INITIALIZE=pause()", "was in fmi2ExitInitializationMode"),
    ];
    for (definition, words) in cases {
        let bench = unruly(definition);
        bench
            .write("out.csv", "precious")
            .run(&format!("simulate model.fmu --timeout 2 {FILES}"))
            .fails(1, &[words]);
        assert_eq!(bench.read("out.csv"), "precious");
    }
}

#[test]
fn trouble_after_the_run_leaves_the_results_complete() {
    // Windows unloads a binary with its instance, and Linux only as the process ends.
    let on_unload = if cfg!(windows) { 1 } else { 0 };
    for (hook, status) in [
        ("ON_TERMINATE", 1),
        ("ON_FREE", 1),
        ("ON_UNLOAD", on_unload),
    ] {
        let bench = unruly(&format!("{hook}=abort()"));
        let run = bench.run(&format!("simulate model.fmu {FILES}"));
        assert_eq!(run.status, Some(status));
        assert_eq!(run.stderr.contains("the results are complete"), status == 1);
        assert_eq!(bench.csv("out.csv").last("x"), 5.0);
        assert_contains(&bench.read("stats.json"), &["\"completed\""]);
    }
}

#[cfg(unix)]
#[test]
fn a_comparison_survives_an_fmu_that_crashes_when_unloaded() {
    // With a thread-local variable, each run needs a new copy of the binary.
    let definitions = [
        r#"-DON_INSTANTIATE=static __thread int runs; dprintf(2, "run %d\n", ++runs)"#,
        "-DON_UNLOAD=abort()",
    ];
    let run = Bench::compiled("unruly", &definitions).run("compare model.fmu");
    assert_eq!(run.status, Some(0), "{}", run.stderr);
    // The first 33 runs unload nothing.
    assert!(run.stderr.matches("run 1").count() > 34, "{}", run.stderr);
}

#[test]
fn a_hang_after_restoring_times_out_and_rollback_can_be_turned_off() {
    let bench = unruly("ON_RESTORE=pause()");
    bench
        .run("simulate model.fmu --when x>2.5 --timeout 2")
        .fails(1, &["timeout", "in fmi2SetFMUstate"]);
    assert_eq!(
        bench
            .simulate("model.fmu --when x>2.5 --rollback never")
            .event_times("when"),
        [3.0]
    );
}

#[test]
fn what_an_fmu_prints_stays_out_of_the_csv() {
    let bench = Bench::compiled(
        "unruly",
        &[
            r#"-DON_STEP=printf("chatter,%g", x); fflush(stdout)"#,
            r#"-DON_UNLOAD=puts("bye")"#,
        ],
    );
    for target in ["-", "/dev/stdout"] {
        let run = bench
            .run(&format!("simulate model.fmu --output-file {target}"))
            .succeeds();
        assert_eq!(
            Csv::parse(&run.stdout).texts("x"),
            ["0", "1", "2", "3", "4", "5"]
        );
        assert_contains(&run.stderr, &["chatter,5"]);
    }
    bench
        .run("simulate model.fmu --output-file - --events-file -")
        .fails(2, &["both go to standard output"]);
}

#[test]
fn an_fmu_that_changes_the_folder_moves_no_file() {
    let bench = unruly(r#"ON_INSTANTIATE=if (chdir("/")) abort()"#);
    std::fs::copy(bench.path("model.fmu"), bench.path("other.fmu")).unwrap();
    let run = bench
        .write("twins.toml", TWINS)
        .simulate("twins.toml --unpack-dir tmp");
    assert_eq!(run.result.last("b.x"), 3.0);
}

#[test]
fn parameters_are_set_before_initialization_and_log_formats_are_filled_in() {
    let bench = unruly(
        r#"ON_INITIALIZE=host->log(host->environment, "unruly", 1, "", "%s is %5.2f%%", "gain", gain)"#,
    );
    let run = bench.simulate("model.fmu --start-value gain=3");
    assert_eq!(run.result.last("x"), 15.0);
    assert_contains(&run.stderr, &["gain is  3.00%"]);
}

/// An FMU that takes the first value of x, which is 10, from its resources, and decodes no URI.
pub(crate) fn reader_of_resources() -> Bench {
    let scheme = if cfg!(windows) { "file:///" } else { "file://" };
    let bench = unruly(&format!(
        r#"ON_INSTANTIATE=char p[999]; sprintf(p, "%s/data", resources + {}); if (strpbrk(p, "% {{}}") || fscanf(fopen(p, "r"), "%lf", &x) != 1) abort()"#,
        scheme.len()
    ));
    bench.repack(|entries| entries.push(("resources\\data".into(), "10".into())));
    bench
}

#[test]
fn resources_are_found_under_a_plain_path_wherever_the_fmu_lies() {
    let bench = reader_of_resources();
    bench.write(
        "My {models} 100%/a b.fmu",
        std::fs::read(bench.path("model.fmu")).unwrap(),
    );
    assert_eq!(
        bench
            .simulate("'My {models} 100%/a b.fmu'")
            .result
            .last("x"),
        15.0
    );
}

#[test]
fn instances_share_a_global_variable_only_if_the_scenario_says_so() {
    // It admits a second instance, and each step of either adds 1 to the global `x`.
    let bench = unruly("ON_INSTANTIATE=instances = 0");
    for (key, greatest) in [("", 3.0), ("share_library = true", 6.0)] {
        let model = "fmu = 'model.fmu'\nfixed_step_size = 1\ncount = 2";
        bench.write(
            "two.toml",
            format!("stop_time = 3\n[models.m]\n{model}\n{key}"),
        );
        let result = bench.simulate("two.toml --threads 1").result;
        assert_eq!(result.last("m1.x").max(result.last("m2.x")), greatest);
    }
}

#[test]
fn no_two_instances_share_a_global_variable_even_in_a_library_beside_the_binary() {
    let bench = Bench::new();
    let name = format!("libhelper.{DLL_EXTENSION}");
    let platform = platform_folder(false);
    for (file, increment) in [("other.fmu", 10), ("model.fmu", 1)] {
        bench.write(
            "helper.c",
            format!("static int count; int helper_count(void) {{ return count += {increment}; }}"),
        );
        let helper = bench.library(
            Path::new("helper.c"),
            &name,
            &[&format!("-Wl,-soname,{name}")],
        );
        bench.compile("unruly", &["-DON_STEP=x = helper_count()", &name]);
        // Windows would find it in the working folder.
        std::fs::remove_file(bench.path(&name)).unwrap();
        bench
            .run("simulate model.fmu")
            .fails(2, &[&name, "install that system library"]);
        bench.repack(|entries| entries.push((format!("binaries/{platform}/{name}"), helper)));
        std::fs::rename(bench.path("model.fmu"), bench.path(file)).unwrap();
    }
    let result = bench
        .write("twins.toml", TWINS)
        .simulate("twins.toml")
        .result;
    assert_eq!(
        ["a.x", "b.x", "c.x"].map(|name| result.last(name)),
        [3.0, 30.0, 3.0]
    );
}

#[test]
fn a_function_that_is_missing_is_named() {
    let run = unruly("fmi2DoStep=other").run("simulate model.fmu");
    assert_contains(&run.stderr, &["error: ", "fmi2DoStep"]);
    assert_eq!(run.status, Some(1));
}

#[test]
fn info_and_plan_run_none_of_the_fmus_code() {
    let bench = unruly(r#"ON_UNLOAD=fopen("loaded", "w")"#);
    bench.write("one.toml", "models.a.fmu = 'model.fmu'");
    for command in [
        "info model.fmu",
        "info one.toml",
        "plan one.toml",
        "simulate one.toml",
    ] {
        bench.run(command).succeeds();
        assert_eq!(
            bench.path("loaded").exists(),
            command.starts_with("simulate")
        );
    }
}

#[cfg(unix)]
#[test]
fn an_fmu_that_needs_python_says_what_to_install() {
    let bench = unruly("ON_STEP=extern int Py_Version; x = Py_Version");
    let output = bench
        .command("simulate model.fmu")
        .env("PATH", "")
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert_contains(
        &String::from_utf8_lossy(&output.stderr),
        &["it needs Python", "libpython3-dev"],
    );
}

#[test]
fn a_result_that_is_no_number_gets_one_warning() {
    let run = unruly("ON_STEP=if (time >= 2) x = 0.0 / 0.0").simulate("model.fmu");
    assert_contains(&run.stderr, &["`x` is not a finite number at t = 3 s"]);
    assert_eq!(run.stderr.lines().count(), 1);
    assert_eq!(run.result.rows.len(), 6);
}

#[test]
fn a_parameter_that_is_forgotten_on_entering_initialization_is_set_again() {
    let bench = Bench::compiled(
        "unruly",
        &[
            "-DON_ENTER=gain = 1",
            "-DON_INITIALIZE=gain_at_start = gain",
        ],
    );
    assert_eq!(
        bench
            .simulate("model.fmu --start-value gain=3")
            .result
            .last("x"),
        15.0
    );
}

#[test]
fn input_derivatives_that_are_declared_and_refused_are_done_without() {
    let bench = unruly("ON_STEP=x = gain");
    bench.edit_description(
        r#"causality="parameter" variability="fixed""#,
        r#"causality="input""#,
    );
    bench.edit_description(
        "<CoSimulation",
        r#"<CoSimulation canInterpolateInputs="true""#,
    );
    let run = bench
        .write("ramp.csv", "time,gain\n0,0\n5,10")
        .simulate("model.fmu --input-file ramp.csv");
    assert_eq!(run.result.numbers("x"), [0.0, 0.0, 2.0, 4.0, 6.0, 8.0]);
    assert!(
        run.stderr.matches("held through each step").count() == 1,
        "{}",
        run.stderr
    );
}
