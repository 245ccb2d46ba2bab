//! `mecsyco simulate`.

mod files;
mod fmu_log;
mod summary;
mod watcher;

use files::Files;
use mecsyco::{Ending, RunOptions, Scenario, Setting, Value};
use watcher::Watcher;

use crate::arguments::Simulate;
use crate::console;
use crate::failure::{Failure, Outcome};
use crate::guard::{self, Phase};
use crate::target::Target;

pub(crate) fn run(options: &Simulate) -> Outcome {
    guard::start(options.timeout);
    let target = Target::new(&options.target, options.unpack_dir.as_deref())?;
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
    let mut scenario = Scenario::open(&target.path)?;
    let number = |number: Option<f64>| number.map(Setting::from);
    let word = |word: &Option<String>| word.as_deref().map(Setting::word);
    let top_level = [
        ("start_time", number(options.start_time)),
        ("stop_time", number(options.stop_time)),
        ("input_file", options.input_file.as_deref().map(Setting::from)),
        ("when", (!options.when.is_empty()).then(|| options.when.clone().into())),
        ("record", options.record_events.then(|| Setting::table([("record_events", true)]))),
    ];
    for (key, setting) in top_level {
        setting.map(|setting| scenario.set(key, setting));
    }
    let for_fmus = [
        ("interface_type", word(&options.interface_type)),
        ("solver", word(&options.solver)),
        ("rollback", word(&options.rollback)),
        ("tolerance", number(options.tolerance)),
        ("quantum", number(options.quantum)),
        ("fixed_step_size", number(options.fixed_step_size)),
        ("max_step_size", number(options.max_step_size)),
    ];
    for (key, setting) in for_fmus {
        setting.map(|setting| scenario.set_for_fmus(key, setting));
    }
    for (name, value) in &options.start_value {
        scenario.start_value(name, Setting::word(value));
    }
    if !options.output_variable.is_empty() {
        scenario.record(options.output_variable.iter().cloned());
    }
    options.output_interval.map(|interval| scenario.output_interval(interval));
    Ok(scenario)
}

fn run_options(options: &Simulate) -> Outcome<RunOptions> {
    let logger = fmu_log::logger(options.debug_logging || options.log_fmi_calls);
    let run = RunOptions::default()
        .logger(logger)
        .trace_calls(options.log_fmi_calls)
        .debug_logging(options.debug_logging);
    let run = options.threads.into_iter().fold(run, RunOptions::threads);
    let run = options.real_time.into_iter().fold(run, RunOptions::real_time);
    Ok(run.unpack_folder(guard::scratch_folder(options.unpack_dir.as_deref())?))
}
