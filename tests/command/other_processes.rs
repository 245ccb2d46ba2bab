//! Isolated FMUs and programs in a stepped run, and what their processes leave behind.

use std::fs;
use std::time::{Duration, Instant};

use mecsyco::{Plan, Recording, Run, RunOptions, Scenario, State, Value};

use crate::support::{Bench, eventually, is_alive};

/// A program whose output is 7, and which notes its calls and its id.
const PROGRAM: &str = r#"
say() { read -r call; echo "$call" >> calls; echo "$1"; }
echo $$ > id
say '{"protocol":1,"inputs":[{"name":"in","type":"string"}],"outputs":[{"name":"out"}]}'
say '{"next":null,"values":{"out":7}}'
"#;

fn plan(bench: &Bench, scenario: &str) -> Plan {
    bench.write("main.toml", scenario);
    let scenario = Scenario::open(bench.path("main.toml")).unwrap();
    scenario.plan().unwrap()
}

/// The plan of `PROGRAM`, which goes on with the shell commands in `rest`.
fn plan_program(bench: &Bench, rest: &str) -> Plan {
    bench.write("model.sh", format!("{PROGRAM}{rest}\n"));
    plan(
        bench,
        "models.box = { command = ['sh', 'model.sh'], reply_timeout = 2 }",
    )
}

fn start(plan: &Plan) -> Run {
    let options = RunOptions::default().command(env!("CARGO_BIN_EXE_mecsyco"));
    plan.start(&options).unwrap()
}

/// Runs `test`, which can count the threads that it has started. Linux gives a new thread the name
/// of the thread that starts it, which tells them from those of other tests.
fn with_thread_count(name: &'static str, test: impl FnOnce(&dyn Fn() -> usize) + Send + 'static) {
    let count = move || {
        let mut count = 0;
        for task in fs::read_dir("/proc/self/task").unwrap() {
            let task_name = fs::read_to_string(task.unwrap().path().join("comm"));
            if task_name.is_ok_and(|task_name| task_name.trim() == name) {
                count += 1;
            }
        }
        // The test's own thread does not count.
        count - 1
    };
    let thread = std::thread::Builder::new().name(name.to_owned());
    thread.spawn(move || test(&count)).unwrap().join().unwrap();
}

#[test]
fn an_isolated_fmu_is_read_saved_and_restored_as_it_is_in_this_process() {
    let bench = Bench::with("bouncing-ball");
    for interface in ["me", "cs"] {
        let scenario = |isolate: bool| {
            format!(
                "record.output_interval = 0.5\n[models.ball]\nfmu = 'model.fmu'\n\
                 interface_type = '{interface}'\nisolate = {isolate}"
            )
        };
        let go_on = |mut run: Run| {
            let mut recording = Recording::default();
            // Without a stop time it goes beyond that of the FMU's default experiment.
            run.advance_observed(25.0, &mut recording).unwrap();
            let height = run.get("ball.y").unwrap();
            run.finish(&mut recording).into_result().unwrap();
            // A replay would give the same results, with a warning.
            assert_eq!(recording.warnings, Vec::<String>::new());
            (height, recording.rows, recording.events)
        };
        let mut local = start(&plan(&bench, &scenario(false)));
        local
            .advance_observed(1.3, &mut Recording::default())
            .unwrap();
        let height_when_saved = local.get("ball.y").unwrap();
        let expected = go_on(local);

        let isolated_plan = plan(&bench, &scenario(true));
        let mut isolated = start(&isolated_plan);
        isolated
            .advance_observed(1.3, &mut Recording::default())
            .unwrap();
        let state = isolated.save().unwrap();
        isolated.advance_to(4.0).unwrap();
        assert_ne!(isolated.get("ball.y").unwrap(), height_when_saved);
        isolated.restore(&state).unwrap();
        assert_eq!(isolated.get("ball.y").unwrap(), height_when_saved);
        assert!(go_on(isolated) == expected, "{interface}");

        state.write(bench.path("saved.state")).unwrap();
        let mut fresh = start(&isolated_plan);
        let state = State::read(bench.path("saved.state")).unwrap();
        fresh.restore(&state).unwrap();
        assert!(go_on(fresh) == expected, "{interface}, from a file");
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn an_isolated_fmu_fails_with_the_time_and_the_words_of_a_local_one() {
    let bench = Bench::compiled("unruly", &["-DON_STEP=if (time >= 3) return 3"]);
    let failure = |isolate: bool| {
        let scenario = format!("models.far = {{ fmu = 'model.fmu', isolate = {isolate} }}");
        start(&plan(&bench, &scenario)).advance_to(5.0).unwrap_err()
    };
    let isolated = failure(true);
    // The step from 3 s fails, while it is taken for the event at 4 s.
    assert_eq!(isolated.time(), Some(3.0));
    assert_eq!(isolated.model(), Some("far"));
    assert_eq!(isolated.to_string(), failure(false).to_string());
}

#[test]
fn a_program_without_a_stop_time_gets_a_number_for_it_and_is_replayed() {
    let bench = Bench::new();
    let plan = plan_program(&bench, "cat");
    let mut run = start(&plan);
    run.advance_to(1e6).unwrap();
    let calls = bench.read("calls");
    let init: serde_json::Value = serde_json::from_str(calls.lines().nth(1).unwrap()).unwrap();
    // 2^62 nanoseconds are 146 years.
    assert!(init["stop"].as_f64().unwrap() > 4.6e9, "{init}");
    assert_eq!(init["open_ended"], true);

    let first_id = bench.read("id");
    let state = run.save().unwrap();
    run.restore(&state).unwrap();
    assert_eq!(run.get("box.out").unwrap(), Value::Real(7.0));
    assert!(run.take_warnings().concat().contains("is replayed"));
    assert!(!is_alive(first_id.trim()));
    assert!(is_alive(bench.read("id").trim()));
}

#[test]
fn the_threads_of_a_program_end_with_its_run() {
    with_thread_count("ends-with-run", |thread_count| {
        let bench = Bench::new();
        let plan = plan_program(&bench, "cat");
        let run = start(&plan);
        assert!(thread_count() > 0);
        run.finish(&mut Recording::default()).into_result().unwrap();
        drop(start(&plan));
        // The kernel lists a thread for a moment after it has been joined.
        eventually(|| thread_count() == 0);
    });
}

#[test]
fn a_grandchild_that_keeps_the_pipes_open_holds_up_neither_the_run_nor_its_threads() {
    with_thread_count("pipes-kept-open", |thread_count| {
        let bench = Bench::new();
        // It leaves the group of the program, so it is not killed with it. It reads nothing, and
        // ends when the folder of the test goes.
        let grandchild =
            "exec 3<&0; setsid sh -c 'touch left; while [ -e left ]; do sleep 0.1; done' <&3 &";
        let plan = plan_program(&bench, &format!("{grandchild}\nsleep 100"));
        let mut run = start(&plan);
        eventually(|| bench.path("left").exists());
        // This is more than a pipe holds, so the write cannot finish.
        let long_text = "x".repeat(1 << 20);
        run.set("box.in", Value::String(long_text.into())).unwrap();
        let error = run.advance_to(1.0).unwrap_err().to_string();
        assert!(error.contains("has not answered `external`"), "{error}");

        let started = Instant::now();
        drop(run);
        assert!(started.elapsed() < Duration::from_secs(10));
        eventually(|| thread_count() == 0);
    });
}
