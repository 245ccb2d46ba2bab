//! The hot loops do not allocate: ten times the steps bring hardly any more allocations.

use std::alloc::System;

use mecsyco::{Link, Model, Observer, RunOptions, Scenario};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

struct Ignore;

impl Observer for Ignore {}

/// What one run took.
#[derive(Debug)]
struct Counts {
    allocations: f64,
    steps: f64,
}

fn count(mut scenario: Scenario, stop: f64) -> Counts {
    scenario.set("stop_time", stop).output_interval(stop / 10.0);
    let simulation = scenario
        .plan()
        .unwrap()
        .initialize(&RunOptions::default())
        .unwrap();
    let region = Region::new(ALLOCATOR);
    let summary = simulation.run(&mut Ignore).into_result().unwrap();
    let change = region.change();
    Counts {
        allocations: (change.allocations + change.reallocations) as f64,
        steps: summary.models.iter().map(|model| model.steps as f64).sum(),
    }
}

// One test, since the count is of the whole process.
#[test]
fn steps_and_events_allocate_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let fmu = |name: &str| {
        let path = folder.path().join(name.replace('/', "-"));
        std::fs::write(&path, mecsyco_fmus::archive(name).unwrap()).unwrap();
        Model::fmu(path)
    };
    let check = |label: &str, stop: f64, scenario: &dyn Fn() -> Scenario| {
        let short = count(scenario(), stop);
        let long = count(scenario(), 10.0 * stop);
        let message = format!("{label}: {short:?} and {long:?}");
        assert!(long.steps > 3.0 * short.steps, "{message}");
        let per_step = (long.allocations - short.allocations) / (long.steps - short.steps);
        assert!(per_step < 0.01, "{message}");
    };
    for (model, solver, stop) in [
        ("oscillator", "qss2", 10.0),
        ("oscillator", "liqss2", 10.0),
        ("oscillator", "rk4", 1000.0),
        ("oscillator", "auto", 1000.0),
        ("oscillator", "bdf", 1000.0),
        ("air-conditioners/40", "qss3", 5000.0),
        ("air-conditioners-whole/10", "rk45", 20_000.0),
    ] {
        check(&format!("{model} under {solver}"), stop, &|| {
            let mut scenario = Scenario::new();
            scenario.add("model", fmu(model).set("solver", solver));
            scenario
        });
    }
    check("a chain", 20.0, &|| {
        let mut scenario = Scenario::new();
        scenario
            .add("a", fmu("integrator"))
            .add("b", fmu("integrator"))
            .link(Link::new("a.x", "b.u"));
        scenario
            .set_for_fmus("interface_type", "cs")
            .set_for_fmus("fixed_step_size", 0.001);
        scenario
    });
}
