//! `mecsyco simulate`.

mod files;
mod fmu_log;
mod summary;
mod watcher;

use files::Files;
pub(crate) use files::identity;
use mecsyco::{Ending, RunOptions, Scenario, Setting, Value};
use watcher::Watcher;

use crate::arguments::Simulate;
use crate::console;
use crate::failure::{Failure, Outcome};
use crate::guard::{self, Phase};
use crate::target::Target;

pub(crate) fn run(options: &Simulate) -> Outcome {
    guard::start(options.timeout);
    let target = Target::new(&options.experiment.target, options.unpack_dir.as_deref())?;
    let plan = scenario(&target, options)?.plan()?;
    plan.warnings().iter().for_each(|warning| console::warn(warning));
    let files = Files::check(options, plan.files())?;
    let mut watcher = Watcher::new(&target.title, &plan, options);

    let simulation = plan.initialize(&run_options(options)?)?;
    guard::enter(Phase::Running);
    // Only now is it certain that the run starts, and that old results may go.
    watcher.open(files)?;
    let summary = simulation.run(&mut watcher);
    let closed = watcher.outcome;

    let time = Value::Real(summary.end_time);
    match summary.ending {
        Ending::Failed(error) => Err(error.into()),
        // A reader that has seen enough, such as `head`, is no failure.
        Ending::OutputFailed(error) if error.kind() == std::io::ErrorKind::BrokenPipe => closed,
        Ending::OutputFailed(error) => {
            Err(Failure::Simulation(format!("{error}; the run stopped at t = {time} s")))
        }
        Ending::Interrupted => {
            Err(Failure::Interrupted(format!("stopped at t = {time} s; the finished rows are kept")))
        }
        Ending::EndedBy(model) => {
            console::tell("note", &format!("model `{model}` ended the run at t = {time} s"));
            closed
        }
        _ => closed,
    }
}

/// The target's scenario, with the options laid over it.
fn scenario(target: &Target, options: &Simulate) -> Outcome<Scenario> {
    let mut scenario = options.experiment.scenario(target)?;
    if options.record_events {
        scenario.set("record", Setting::table([("record_events", true)]));
    }
    let for_fmus = [
        ("solver", options.solver.as_deref().map(Setting::word)),
        ("rollback", options.rollback.as_deref().map(Setting::word)),
        ("tolerance", options.tolerance.map(Setting::from)),
        ("quantum", options.quantum.map(Setting::from)),
        ("fixed_step_size", options.fixed_step_size.map(Setting::from)),
    ];
    for (key, setting) in for_fmus {
        setting.map(|setting| scenario.set_for_fmus(key, setting));
    }
    Ok(scenario)
}

fn run_options(options: &Simulate) -> Outcome<RunOptions> {
    let logger = fmu_log::logger(options.debug_logging || options.log_fmi_calls);
    let run = options
        .experiment
        .run_options()
        .logger(logger)
        .trace_calls(options.log_fmi_calls)
        .debug_logging(options.debug_logging);
    let run = options.real_time.into_iter().fold(run, RunOptions::real_time);
    Ok(run.unpack_folder(guard::scratch_folder(options.unpack_dir.as_deref())?))
}
