//! Release 0.1.0, which is commit adf0fa7. Its scenarios are held to independent solutions here.

// The compiler is the check, so nothing in it is used.
#[allow(unused, deprecated, clippy::all, clippy::undocumented_unsafe_blocks)]
#[rustfmt::skip]
mod api;
#[rustfmt::skip]
mod own_model;

use std::process::Command;

use crate::releases;
use crate::results::bench_of;
use crate::support::{Bench, Csv, assert_close};

fn bench() -> Bench {
    bench_of(&releases()[0])
}

#[test]
fn the_scenarios_follow_their_reference_solutions() {
    let bench = bench();
    // The scenario, the interval of its reference, the model and its variables, and the error allowed.
    let cases: [(&str, f64, &str, &[&str], f64); 5] = [
        ("barrel", 0.05, "barrel", &["q", "x"], 1e-4),
        ("bouncing-ball", 0.01, "ball", &["x", "y"], 1e-2),
        ("building", 300.0, "building", &["T1", "T6", "T11"], 2e-2),
        // This reference is that of the loop without the scenario's samplers and delays.
        ("f14", 0.05, "aircraft", &["alpha"], 0.03),
        ("inverter", 0.0005, "inverter", &["iL"], 1e-4),
    ];
    for (scenario, interval, model, variables, error) in cases {
        let run = bench.simulate(&format!("{scenario}.toml --output-interval {interval}"));
        let reference = Csv::reference(&format!("{scenario}.csv"));
        for variable in variables {
            println!("{scenario}: {variable}");
            assert_close(
                &run.result.numbers(&format!("{model}.{variable}")),
                &reference.numbers(variable),
                error,
            );
        }
    }
    let masses = bench.simulate("two-masses.toml").result;
    masses.assert_follows("mass1.x", |t| (t.cos() + (3.0 * t).cos()) / 2.0, 1e-2);
}

#[test]
#[ignore = "needs ns-3"]
fn the_scenario_with_ns3_delivers_the_orders_of_the_controller() {
    let run = bench().simulate("smart-heating-ns3.toml --stop-time 9000");
    let orders = run.events.only("model", "building1").only("kind", "input");
    assert!(
        orders
            .texts("detail")
            .iter()
            .any(|detail| detail.starts_with("blackout")),
        "{orders:?}"
    );
}

#[test]
fn the_rust_program_counts_the_peaks_of_its_sine() {
    // The program prints its result, so this test runs it in a second process of itself.
    if std::env::var_os("BE_OWN_MODEL").is_some() {
        return own_model::main().unwrap();
    }
    let mut program = Command::new(std::env::current_exe().unwrap());
    program
        .env("BE_OWN_MODEL", "yes")
        .args(["--quiet", "v0_1_0::the_rust_program"]);
    let printed = Bench::new().finish(&mut program).succeeds().stdout;
    // The other lines are those of the test harness.
    let table: Vec<_> = printed.lines().filter(|line| line.contains(',')).collect();
    let result = Csv::parse(&table.join("\n"));
    assert_eq!(
        result.header,
        ["time", "wave.out", "peak.out", "counter.total"]
    );
    assert_eq!(result.rows.len(), 11);
    let turn = std::f64::consts::TAU;
    result.assert_follows("wave.out", |t| (3.0 * turn * t).sin(), 1e-5);
    result.assert_follows(
        "counter.total",
        |t| (3.0 * t - 0.9f64.asin() / turn).ceil(),
        0.0,
    );
}
