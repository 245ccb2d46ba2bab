//! The memory that a run under QSS2 holds for each state. The FMU has an allocator of its own, and its
//! description is read before the count begins.

use std::alloc::System;

use mecsyco::{Model, Observer, RunOptions, Scenario, Summary};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const STATES: usize = 100_000;

/// Prints the memory that is held at the end of a run, before anything is released.
struct Meter {
    region: Region<'static, System>,
    model: &'static str,
}

impl Observer for Meter {
    fn conclude(&mut self, _: &Summary) {
        let change = self.region.change();
        let bytes = (change.bytes_allocated - change.bytes_deallocated) / STATES;
        println!("{}: {bytes} bytes for each of {STATES} states", self.model);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    for (name, stop) in [("advection", 0.001), ("air-conditioners", 10.0)] {
        let path = folder.path().join(name);
        let archive = mecsyco_fmus::archive(&format!("{name}/{STATES}")).ok_or("no such model")?;
        std::fs::write(&path, archive)?;
        let mut scenario = Scenario::new();
        scenario
            .add(name, Model::fmu(path).set("solver", "qss2"))
            .set("stop_time", stop);
        let plan = scenario.plan()?;
        let mut meter = Meter {
            region: Region::new(ALLOCATOR),
            model: name,
        };
        plan.initialize(&RunOptions::default())?
            .run(&mut meter)
            .into_result()?;
    }
    Ok(())
}
