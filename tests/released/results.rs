//! The released scenarios still run, and write what they wrote then.

use std::fs;
use std::path::Path;

use approx::abs_diff_eq;
use serde_json::Value;

use crate::releases;
use crate::support::{Bench, Csv};

/// The solvers make no promise of the digits of a number below this, such as a cell far ahead of a front.
const ABSOLUTE_TOLERANCE: f64 = 1e-8;

/// A bench with the scenarios of a release, and the FMUs that they name.
pub(crate) fn bench_of(release: &Path) -> Bench {
    let bench = Bench::new();
    copy_scenarios(&release.join("scenarios"), "", &bench);
    bench
}

fn copy_scenarios(folder: &Path, prefix: &str, bench: &Bench) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = format!("{prefix}{}", path.file_name().unwrap().to_str().unwrap());
        if path.is_dir() {
            copy_scenarios(&path, &format!("{name}/"), bench);
            continue;
        }
        let text = fs::read_to_string(&path).unwrap();
        for model in text
            .split('"')
            .filter_map(|quoted| quoted.trim_start_matches("../").strip_suffix(".fmu"))
        {
            bench.write(
                &format!("{model}.fmu"),
                mecsyco_fmus::archive(model).expect(model),
            );
        }
        bench.write(&name, text);
    }
}

/// Repeats those runs in `runs.csv` that have this entry in the column `needs`.
fn repeat_runs(needs: &str) {
    for release in releases() {
        let bench = bench_of(&release);
        let stored = |name: String| fs::read_to_string(release.join("results").join(name)).unwrap();
        let runs =
            Csv::parse(&fs::read_to_string(release.join("runs.csv")).unwrap()).only("needs", needs);
        assert!(!runs.rows.is_empty());
        let mut differences = Vec::new();
        for (row, scenario) in runs.texts("scenario").into_iter().enumerate() {
            let run = bench.simulate(&format!("{scenario}.toml {}", runs.texts("options")[row]));
            let result = Csv::parse(&stored(format!("{scenario}.csv")));
            let events = Csv::parse(&stored(format!("{scenario}-events.csv")));
            let statistics = serde_json::from_str(&stored(format!("{scenario}.json"))).unwrap();
            let outcomes = [
                compare_results(&run.result, &result, runs.numbers("error")[row]),
                compare_events(&run.events, &events, runs.numbers("event_error")[row]),
                compare_statistics(&run.statistics, &statistics, "statistics"),
            ];
            for difference in outcomes.into_iter().filter_map(Result::err) {
                differences.push(format!("{scenario}: {difference}"));
            }
        }
        assert!(differences.is_empty(), "{differences:#?}");
    }
}

/// A number may differ by the share `error` of the greatest in its column, since solvers get better.
/// All else must be the same text.
fn compare_results(found: &Csv, stored: &Csv, error: f64) -> Result<(), String> {
    if found.header != stored.header {
        return Err(format!("the header is {:?}", found.header));
    }
    if found.texts("time") != stored.texts("time") {
        return Err(format!("the times are {:?}", found.texts("time")));
    }
    for name in &stored.header {
        let numbers = stored
            .texts(name)
            .into_iter()
            .filter_map(|text| text.parse::<f64>().ok());
        let allowed = error * numbers.map(f64::abs).fold(ABSOLUTE_TOLERANCE, f64::max);
        for (now, then) in found.texts(name).into_iter().zip(stored.texts(name)) {
            if !is_near(now, then, allowed) {
                return Err(format!("`{name}` is {now} where it was {then}"));
            }
        }
    }
    Ok(())
}

fn is_near(now: &str, then: &str, allowed: f64) -> bool {
    match (now.parse::<f64>(), then.parse::<f64>()) {
        (Ok(now), Ok(then)) => abs_diff_eq!(now, then, epsilon = allowed),
        _ => now == then,
    }
}

/// Only the first events of each kind are stored. Each must be there in the same words, within `seconds`.
fn compare_events(found: &Csv, stored: &Csv, seconds: f64) -> Result<(), String> {
    if found.header != stored.header {
        return Err(format!("the header of the events is {:?}", found.header));
    }
    for then in &stored.rows {
        if !found
            .rows
            .iter()
            .any(|now| now[1..] == then[1..] && is_near(&now[0], &then[0], seconds))
        {
            return Err(format!("the event {then:?} is missing"));
        }
    }
    Ok(())
}

/// Each key must be there with a value of the same type. The counts may change, and keys may be added.
fn compare_statistics(found: &Value, stored: &Value, path: &str) -> Result<(), String> {
    if let (Value::Object(now), Value::Object(then)) = (found, stored) {
        for (key, value) in then {
            let path = format!("{path}.{key}");
            compare_statistics(
                now.get(key).ok_or(format!("{path} is missing"))?,
                value,
                &path,
            )?;
        }
        return Ok(());
    }
    let is_alike = match (found, stored) {
        _ if path.ends_with(".outcome") || path.ends_with(".end_time") => found == stored,
        // This is text or null, as `auto` has something to say or not.
        (Value::Null | Value::String(_), _) if path.ends_with(".choices") => true,
        (Value::Number(now), Value::Number(then)) => now.is_u64() || !then.is_u64(),
        _ => std::mem::discriminant(found) == std::mem::discriminant(stored),
    };
    if is_alike {
        Ok(())
    } else {
        Err(format!("{path} is {found} where it was {stored}"))
    }
}

#[test]
fn the_scenarios_write_what_they_did() {
    repeat_runs("");
}

#[test]
#[ignore = "needs Python"]
fn the_python_model_writes_what_it_did() {
    repeat_runs("python");
}

#[test]
fn a_change_in_a_result_or_an_event_is_noticed() {
    let result = "time,x,on\n0,100,true\n0.5,1,false\n";
    let compare = |from, to| {
        compare_results(
            &Csv::parse(&result.replace(from, to)),
            &Csv::parse(result),
            1e-3,
        )
    };
    assert_eq!(compare(",1,", ",1.09,"), Ok(()));
    for (from, to) in [
        (",1,", ",1.11,"),
        (",1,", ",NaN,"),
        ("true", "1"),
        ("0.5", "0.50"),
        ("x,", "m.x,"),
    ] {
        assert!(compare(from, to).is_err(), "{to}");
    }

    let events = "time,model,kind,detail\n1,m,state,indicator 1 falls\n";
    let compare = |from, to| {
        compare_events(
            &Csv::parse(&events.replace(from, to)),
            &Csv::parse(events),
            0.1,
        )
    };
    assert_eq!(compare("1,m", "1.05,m"), Ok(()));
    for (from, to) in [
        ("1,m", "1.2,m"),
        ("state", "zero"),
        ("indicator 1", "indicator 0"),
        ("kind", "type"),
    ] {
        assert!(compare(from, to).is_err(), "{to}");
    }
}

#[test]
fn a_change_in_the_statistics_is_noticed() {
    let text = r#"{"outcome": "completed", "models": {"m": {"steps": 5}}}"#;
    let parse = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    let compare = |from, to| compare_statistics(&parse(&text.replace(from, to)), &parse(text), "");
    assert_eq!(compare("5", r#"6, "more": 1"#), Ok(()));
    for (from, to) in [
        ("5", "5.5"),
        ("5", r#""5""#),
        ("steps", "step_count"),
        ("completed", "done"),
    ] {
        assert!(compare(from, to).is_err(), "{to}");
    }
}
