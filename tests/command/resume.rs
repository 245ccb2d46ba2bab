//! `--save-state` and `--resume`.

use crate::support::{Bench, assert_close, assert_contains};

#[test]
fn a_resumed_day_of_smart_heating_agrees_with_the_unbroken_one() {
    let bench = Bench::new();
    let target = "example:smart-heating-lossy --output-interval 600";
    let unbroken = bench.simulate(target);
    // The controller has just sent its orders, so packets are on their way.
    let morning = bench.run(&format!(
        "simulate {target} --stop-time 43230.005 --save-state s"
    ));
    assert_contains(&morning.succeeds().stdout, &["Saved the state in s"]);
    let afternoon = bench.simulate(&format!("{target} --resume s"));
    assert!(
        !afternoon.stderr.contains("replayed"),
        "{}",
        afternoon.stderr
    );

    let times = afternoon.result.numbers("time");
    assert_eq!(times[..2], [43_230.005, 43_800.0]);
    let skipped = unbroken.result.rows.len() - times.len();
    let mut temperatures = 0;
    for name in &unbroken.result.header {
        let found = &afternoon.result.texts(name)[1..];
        let expected = &unbroken.result.texts(name)[skipped + 1..];
        if name.starts_with("building") && name.contains(".T") {
            temperatures += 1;
            // The tolerance of 1e-6 is relative to about 290 K.
            let expected = &unbroken.result.numbers(name)[skipped + 1..];
            assert_close(&afternoon.result.numbers(name)[1..], expected, 3e-4);
        } else if name.contains("blackout") || name.ends_with("Pow") {
            assert_eq!(found, expected, "{name}");
        }
    }
    assert_eq!(temperatures, 22);
    let later = |times: Vec<f64>| times.into_iter().filter(|&time| time > 43_230.005).count();
    assert_eq!(
        later(afternoon.events.numbers("time")),
        later(unbroken.events.numbers("time"))
    );
}

#[test]
fn one_file_carries_a_run_through_several_stages() {
    for (model, warning) in [
        ("decay", ""),
        ("decay/no-rollback", "cannot save its state"),
    ] {
        for interface in ["me", "cs"] {
            let bench = Bench::with(model);
            let target = format!("model.fmu --interface-type {interface} --save-state s");
            bench.simulate(&format!("{target} --stop-time 1"));
            for stop in [2.0, 25.0] {
                let run = bench.simulate(&format!("{target} --resume s --stop-time {stop}"));
                run.result.assert_follows("x", |t| (-t).exp(), 1e-5);
                assert_eq!(run.result.last("time"), stop);
                assert_contains(&run.stderr, &[warning]);
                assert_eq!(run.stderr.contains("replayed"), !warning.is_empty());
            }
        }
    }
}

#[test]
fn an_fmu_may_be_renamed_between_the_stages() {
    let bench = Bench::with("decay");
    bench.simulate("model.fmu --stop-time 1 --save-state s");
    std::fs::rename(bench.path("model.fmu"), bench.path("other.fmu")).unwrap();
    let run = bench.simulate("other.fmu --resume s --stop-time 2");
    run.result.assert_follows("x", |t| (-t).exp(), 1e-5);
    assert_eq!(run.stderr, "");
}

#[test]
fn a_state_that_does_not_fit_is_refused_and_no_file_is_touched() {
    let bench = Bench::with("decay");
    bench.simulate("model.fmu --stop-time 2 --save-state s");
    let saved = std::fs::read(bench.path("s")).unwrap();
    bench.write("cut", &saved[..saved.len() / 2]);
    bench.write("kept.csv", "kept");
    for (options, message) in [
        ("--resume absent", "absent: no such file"),
        ("--resume model.fmu", "model.fmu: it is not a state"),
        ("--resume cut", "cut: the saved state is damaged"),
        (
            "--resume s --start-value k=2",
            "s: the state was saved for another system",
        ),
        (
            "--resume s --stop-time 1",
            "saved at 2 s, which is after the stop time of 1 s",
        ),
        (
            "--resume s --events-file s",
            "would overwrite the state that is resumed",
        ),
        ("--resume s --processes 2", "stays in one process"),
        ("--save-state s --hla embedded", "stays in one process"),
        ("--save-state model.fmu", "would overwrite an input"),
        ("--save-state absent/s", "absent/s: cannot write it"),
        ("--save-state -", "needs an ordinary file"),
        ("--save-state .", "needs an ordinary file"),
    ] {
        let run = bench.run(&format!(
            "simulate model.fmu --output-file kept.csv {options}"
        ));
        run.fails(2, &[message]);
        assert_eq!(bench.read("kept.csv"), "kept");
        assert_eq!(std::fs::read(bench.path("s")).unwrap(), saved);
    }
}

#[test]
fn a_run_that_does_not_reach_its_stop_time_leaves_the_old_state() {
    let bench = Bench::with("faulty/assertion");
    bench.simulate("model.fmu --stop-time 1 --save-state s");
    let saved = std::fs::read(bench.path("s")).unwrap();
    let run = bench.run("simulate model.fmu --stop-time 5 --resume s --save-state s");
    run.fails(1, &["no state is saved in s", "too large"]);
    assert_eq!(std::fs::read(bench.path("s")).unwrap(), saved);
}
