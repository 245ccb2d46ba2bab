//! The code of docs/library.md, with the files that it needs.
//!
//! Run it with `cargo run --example library_guide`.

use std::error::Error;
use std::io;

use mecsyco::{ErrorKind, Link, Model, Observer, Recording, RunOptions, Scenario, State, Value};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

fn run_once() -> Result {
    let mut scenario = Scenario::open("mass.fmu")?;
    scenario.set("stop_time", 2.0).start_value("s", 1.0);
    scenario.record(["x", "v"]).output_interval(0.5);

    let plan = scenario.plan()?;
    let simulation = plan.initialize(&RunOptions::default())?;
    let mut recording = Recording::default();
    simulation.run(&mut recording).into_result()?;

    assert_eq!(recording.times, [0.0, 0.5, 1.0, 1.5, 2.0]);
    assert_eq!(recording.rows[0], [Value::Real(1.0), Value::Real(0.0)]);
    Ok(())
}

/// Keeps the greatest value of the first column.
struct Peak(f64);

impl Observer for Peak {
    fn row(&mut self, _time: f64, values: &[Value]) -> io::Result<()> {
        self.0 = self.0.max(values[0].as_f64().unwrap_or(f64::NAN));
        Ok(())
    }
}

fn peak_with_stiffness(system: &Scenario, stiffness: f64) -> mecsyco::Result<f64> {
    let mut case = system.clone();
    case.start_value("mass.k", stiffness);
    let mut peak = Peak(0.0);
    let simulation = case.plan()?.initialize(&RunOptions::default())?;
    simulation.run(&mut peak).into_result()?;
    Ok(peak.0)
}

fn run_often() -> Result {
    let mut system = Scenario::new();
    system
        .add("push", Model::builtin("step").set("time", 1.0))
        .add("mass", Model::fmu("mass.fmu").set("tolerance", 1e-8))
        .link(Link::new("push.out", "mass.xOther"))
        .record(["mass.x"]);

    let (soft, stiff) = std::thread::scope(|threads| {
        let soft = threads.spawn(|| peak_with_stiffness(&system, 1.0));
        let stiff = peak_with_stiffness(&system, 12.0);
        (soft.join().unwrap(), stiff)
    });
    assert!(soft? > 3.0 * stiff?);
    Ok(())
}

fn step() -> Result {
    let plan = Scenario::open("mass.fmu")?.plan()?;
    let mut run = plan.start(&RunOptions::default())?;
    // A controller that brings the mass to x = 0.8, and damps its swinging.
    for step in 1..=2000 {
        let speed = run.get("v")?.as_f64().unwrap_or(0.0);
        run.set("xOther", 1.0 - speed)?;
        run.advance_to(0.01 * f64::from(step))?;
    }
    let place = run.get("x")?.as_f64().unwrap_or(0.0);
    assert!((place - 0.8).abs() < 1e-6);

    let settled = run.save()?;
    for push in [0.0, 2.0] {
        run.restore(&settled)?;
        run.set("xOther", push)?;
        run.advance_to(21.0)?;
        println!("after a push of {push}, x = {}", run.get("x")?);
    }

    settled.write("settled.state")?;
    let resumed = plan.resume(&State::read("settled.state")?)?;
    assert_eq!(resumed.start(&RunOptions::default())?.time(), 20.0);
    Ok(())
}

fn handle_errors() -> Result {
    std::fs::write(
        "typo.toml",
        "[models.mass]\nfmu = 'mass.fmu'\nsolvr = 'bdf'",
    )?;
    let error = Scenario::open("typo.toml")?.plan().err().unwrap();
    assert_eq!(error.kind(), ErrorKind::BadInput);
    assert_eq!((error.line(), error.model()), (Some(3), Some("mass")));
    Ok(())
}

fn main() -> Result {
    let folder = tempfile::tempdir()?;
    let earlier_folder = std::env::current_dir()?;
    std::env::set_current_dir(&folder)?;
    let archive = mecsyco_fmus::archive("mass").ok_or("no such example")?;
    std::fs::write("mass.fmu", archive)?;

    run_once()?;
    run_often()?;
    step()?;
    handle_errors()?;
    Ok(std::env::set_current_dir(earlier_folder)?)
}

#[test]
fn the_code_of_the_guide_does_what_it_says() {
    main().unwrap();
}
