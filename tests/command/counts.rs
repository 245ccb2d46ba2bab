//! The work that each solver does on each model, so that a slowdown shows without a clock.
//!
//! After a change that is meant to move them, run with `UPDATE_COUNTS=1` and review `tests/counts.csv`.

use crate::support::{Bench, Csv};

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/counts.csv");
/// Other platforms round their elementary functions differently.
const SLACK: f64 = 0.03;

#[test]
fn steps_and_calls_stay_as_they_were() {
    let (bench, known) = (
        Bench::new(),
        Csv::parse(&std::fs::read_to_string(FILE).unwrap()),
    );
    bench.run("examples . --size 100").succeeds();
    let (mut text, mut moved) = ("arguments,steps,fmi_calls\n".to_owned(), Vec::new());
    for row in &known.rows {
        let run = bench.simulate(&row[0]);
        let counts = ["steps", "fmi_calls"].map(|name| run.count(name));
        text += &format!("{},{},{}\n", row[0], counts[0], counts[1]);
        if counts
            .iter()
            .zip(&row[1..])
            .any(|(&now, then)| (now as f64 / then.parse::<f64>().unwrap() - 1.0).abs() > SLACK)
        {
            moved.push(format!("{row:?} is now {counts:?}"));
        }
    }
    if std::env::var_os("UPDATE_COUNTS").is_some() {
        return std::fs::write(FILE, text).unwrap();
    }
    assert!(moved.is_empty(), "{moved:#?}");
}
