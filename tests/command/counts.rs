//! The work that each solver does on each model, so that a slowdown shows without a clock.
//!
//! After a change that is meant to move them, run with `UPDATE_COUNTS=1` and review `tests/counts.csv`.

use approx::abs_diff_ne;

use crate::support::{Bench, Csv};

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/counts.csv");
/// Other platforms round their elementary functions differently.
const SLACK: f64 = 0.03;

fn has_moved(now: u64, then: &str) -> bool {
    let then: f64 = then.parse().unwrap();
    abs_diff_ne!(now as f64, then, epsilon = SLACK * then)
}

#[test]
fn steps_and_calls_stay_as_they_were() {
    let bench = Bench::new();
    let known = Csv::parse(&std::fs::read_to_string(FILE).unwrap());
    bench.run("examples . --size 100").succeeds();
    let mut text = "arguments,steps,fmi_calls\n".to_owned();
    let mut moved = Vec::new();
    for row in &known.rows {
        let run = bench.simulate(&row[0]);
        let steps = run.count("steps");
        let calls = run.count("fmi_calls");
        text += &format!("{},{steps},{calls}\n", row[0]);
        if has_moved(steps, &row[1]) || has_moved(calls, &row[2]) {
            moved.push(format!("{row:?} is now [{steps}, {calls}]"));
        }
    }
    if std::env::var_os("UPDATE_COUNTS").is_some() {
        std::fs::write(FILE, text).unwrap();
        return;
    }
    assert!(moved.is_empty(), "{moved:#?}");
}
