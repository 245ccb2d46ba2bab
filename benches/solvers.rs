//! Each solver on each model, at the loosest setting whose measured error is below `ERROR`.
//!
//! `mecsyco compare` finds those settings. A solver that does not get there within its budget is left out.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode, criterion_group, criterion_main};
use mecsyco::{Recording, RunOptions, Scenario};
use serde_json::Value;

const MODELS: [&str; 6] = [
    "bouncing-ball",
    "inverter",
    "barrel",
    "building",
    "advection",
    "air-conditioners",
];
/// As a share of each variable's range.
const ERROR: f64 = 1e-3;

fn mecsyco(command: &str, path: &Path, options: &[&str]) -> Vec<u8> {
    let output = Command::new(env!("CARGO_BIN_EXE_mecsyco"))
        .arg(command)
        .arg(path)
        .args(options)
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    output.stdout
}

/// The time of the run alone, without loading and initialization.
fn run(path: &Path, solver: &str, key: &str, value: f64) -> Duration {
    let mut scenario = Scenario::open(path).unwrap();
    scenario
        .set_for_fmus("solver", solver)
        .set_for_fmus(key, value);
    let simulation = scenario
        .plan()
        .unwrap()
        .initialize(&RunOptions::default())
        .unwrap();
    let summary = simulation.run(&mut Recording::default());
    Duration::from_secs_f64(summary.into_result().unwrap().wall_seconds)
}

/// Of one solver's runs, from loose to strict, the loosest from which on all meet `ERROR`.
fn loosest_accurate(runs: &[Value]) -> Option<&Value> {
    // The strictest runs may have taken more than the budget, and then have no error.
    let finished = runs.iter().rev().skip_while(|run| run["error"].is_null());
    let is_accurate = |run: &&Value| run["error"].as_f64().is_some_and(|error| error <= ERROR);
    finished.take_while(is_accurate).last()
}

fn solvers(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().unwrap();
    mecsyco("examples", folder.path(), &["--size", "300"]);
    for model in MODELS {
        let path = folder.path().join(format!("{model}.toml"));
        let printed = mecsyco("compare", &path, &["--json", "--budget", "1"]);
        let sweep: Value = serde_json::from_slice(&printed).unwrap();
        let mut group = criterion.benchmark_group(model);
        group.sampling_mode(SamplingMode::Flat).sample_size(10);
        group
            .warm_up_time(Duration::from_millis(200))
            .measurement_time(Duration::from_secs(1));
        let all_runs = sweep["runs"].as_array().unwrap();
        for runs in all_runs.chunk_by(|first, second| first["solver"] == second["solver"]) {
            let solver = runs[0]["solver"].as_str().unwrap();
            let Some(chosen) = loosest_accurate(runs) else {
                println!("{model}/{solver} does not reach an error of {ERROR:e} within a second");
                continue;
            };
            let key = if chosen["tolerance"].is_null() {
                "fixed_step_size"
            } else {
                "tolerance"
            };
            let value = chosen[key].as_f64().unwrap();
            group.bench_function(BenchmarkId::new(solver, format!("{value:e}")), |bencher| {
                bencher
                    .iter_custom(|count| (0..count).map(|_| run(&path, solver, key, value)).sum());
            });
        }
    }
}

criterion_group!(benches, solvers);
criterion_main!(benches);
