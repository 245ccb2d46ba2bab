//! `mecsyco info`.

mod fmu;
mod scenario;

use std::path::Path;

use fmi_bridge::Fmu;
pub use scenario::plan_json;

use crate::console;
use crate::failure::{Failure, Outcome};
use crate::target::Target;

pub(crate) fn run(target: &Path, as_json: bool, starts_programs: bool) -> Outcome {
    let target = Target::new(target, None)?;
    if target.is_scenario() {
        print_scenario(&target, as_json, starts_programs)
    } else {
        print_fmu(&target.path, as_json)
    }
}

fn print_fmu(path: &Path, as_json: bool) -> Outcome {
    let fmu = Fmu::open(path).map_err(Failure::input)?;
    for warning in &fmu.description().warnings {
        console::warn(&format!("{}: {warning}", fmu.name()));
    }
    if as_json {
        console::print_json(&fmu::to_json(&fmu))
    } else {
        console::print(&fmu::to_text(&fmu))
    }
}

fn print_scenario(target: &Target, as_json: bool, starts_programs: bool) -> Outcome {
    let plan = target.inspect(starts_programs)?.plan()?;
    console::warn_all(plan.warnings());
    if as_json {
        console::print_json(&plan_json(&plan))
    } else {
        console::print(&scenario::to_text(&plan))
    }
}
