//! What a process holds after many runs of one FMU, and after many steps of one run. It needs Linux.
//!
//! The first argument is the number of runs, and the second an FMU other than the example ball.

use std::error::Error;
use std::path::Path;
use std::time::Instant;

use mecsyco::{Observer, RunOptions, Scenario};

struct Unobserved;

impl Observer for Unobserved {}

/// Prints a row of the table.
fn report(work: &str, count: usize, started: Instant, folder: &Path) -> Result<(), Box<dyn Error>> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let field = |name: &str| {
        let value = status.lines().find_map(|line| line.strip_prefix(name));
        value.unwrap_or_default().trim().to_owned()
    };
    let mappings = std::fs::read_to_string("/proc/self/maps")?.lines().count();
    println!(
        "| {count} {work} | {:.1} µs | {} | {mappings} | {} | {} | {} |",
        started.elapsed().as_secs_f64() * 1e6 / count as f64,
        field("VmRSS:"),
        field("Threads:"),
        std::fs::read_dir("/proc/self/fd")?.count(),
        files_below(folder)?,
    );
    Ok(())
}

fn files_below(folder: &Path) -> std::io::Result<usize> {
    let mut count = 0;
    for entry in std::fs::read_dir(folder)? {
        let path = entry?.path();
        count += if path.is_dir() {
            files_below(&path)?
        } else {
            1
        };
    }
    Ok(count)
}

/// Does `work` this many times, and reports after a hundredth, a tenth and all of them.
fn measure(
    name: &str,
    count: usize,
    folder: &Path,
    mut work: impl FnMut(usize) -> mecsyco::Result<()>,
) -> Result<(), Box<dyn Error>> {
    let started = Instant::now();
    for number in 1..=count {
        work(number)?;
        if [count / 100, count / 10, count].contains(&number) {
            report(name, number, started, folder)?;
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    // Cargo adds `--bench`.
    let mut arguments = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with("--"));
    let runs = arguments.next().map_or(Ok(100_000), |word| word.parse())?;
    let examples = tempfile::tempdir()?;
    let write_example = |name: &str| -> Result<_, Box<dyn Error>> {
        let path = examples.path().join(format!("{name}.fmu"));
        std::fs::write(&path, mecsyco_fmus::archive(name).ok_or("no such model")?)?;
        Ok(path)
    };
    let fmu = match arguments.next() {
        Some(path) => path.into(),
        None => write_example("bouncing-ball")?,
    };
    let unpacked = tempfile::tempdir()?;
    let folder = unpacked.path();
    let options = RunOptions::default().unpack_folder(folder);
    let run_once = |mut scenario: Scenario, number: usize| {
        scenario.set("stop_time", 0.5 + 1e-6 * number as f64);
        scenario.output_interval(0.1);
        let simulation = scenario.plan()?.initialize(&options)?;
        simulation.run(&mut Unobserved).into_result().map(drop)
    };

    println!(
        "| After | Time for each | Memory | Mappings | Threads | Open files | Temporary files |"
    );
    println!("|---|---|---|---|---|---|---|");
    let opened = Scenario::open(&fmu)?;
    measure("runs", runs, folder, |number| {
        run_once(opened.clone(), number)
    })?;
    drop(opened);
    measure("runs, each opened anew", runs / 10, folder, |number| {
        run_once(Scenario::open(&fmu)?, number)
    })?;

    let mut run = Scenario::open(write_example("mass")?)?
        .plan()?
        .start(&options)?;
    measure("steps: set, advance, get", 10 * runs, folder, |number| {
        let time = 0.01 * number as f64;
        run.set("xOther", time.sin())?;
        run.advance_to(time)?;
        run.get("x").map(drop)
    })
}
