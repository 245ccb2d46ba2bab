//! `mecsyco simulate` and `mecsyco node`.

mod saved_state;
mod summary;
mod watcher;

use std::io;
use std::ops::ControlFlow;

use mecsyco::{Ending, Observer, Plan, RunOptions, Scenario, Setting, Simulation, Summary, Value};
use saved_state::StateFile;
pub(crate) use summary::{short_text, written_files};
use watcher::Watcher;

use crate::arguments::Simulate;
use crate::console;
use crate::failure::{Failure, Outcome};
use crate::files::Files;
use crate::fmu_log::FmuLog;
use crate::guard::{self, Phase};
use crate::target::Target;

/// `node` is the node of the scenario that this process is, if it is not the only one.
pub(crate) fn run(options: &Simulate, node: Option<&str>) -> Outcome {
    // `--processes` starts helpers with the same arguments. The first process keeps the timeout.
    let is_helper = mecsyco::is_helper_process();
    guard::start(if is_helper { None } else { options.timeout });
    if node.is_some() && options.processes.is_some() {
        return Err(Failure::input(
            "--processes is for `simulate`; name more [nodes] in the scenario instead",
        ));
    }
    let target = Target::new(&options.experiment.target, options.unpack_dir.as_deref())?;
    let mut scenario = scenario(&target, options)?;
    if let Some(name) = node {
        scenario.as_node(name);
    }
    let plan = saved_state::apply_options(scenario.plan()?, options)?;
    if is_helper {
        run_as_helper(plan, &run_options(options)?);
        Ok(())
    } else {
        run_plan(plan, &target.title, options)
    }
}

pub(crate) fn run_as_helper(plan: Plan, options: &RunOptions) {
    // The process that started this one reports whatever goes wrong in the models.
    if let Ok(simulation) = plan.initialize(options) {
        run_without_files(simulation);
    }
}

fn run_plan(plan: Plan, title: &str, options: &Simulate) -> Outcome {
    console::warn_all(plan.warnings());
    let names = options.file_names();
    let files = Files::check(&names, plan.files())?;
    console::warn_all(&names.warnings());
    let state_file = options
        .save_state
        .as_deref()
        .map(StateFile::check)
        .transpose()?;
    // The watcher takes standard output, which must happen before an FMU can print to it.
    let mut watcher = Watcher::new(title, &plan, options);
    let simulation = initialize(plan, options)?;

    if !simulation.collects_results() {
        if !files.is_empty() {
            console::warn("this node writes no files; give those options to the one that collects");
        }
        outcome_of(run_without_files(simulation))?;
        console::note("this node is done; the one that collects has the results");
        return Ok(());
    }

    guard::enter(Phase::Running);
    // Only at this point is it certain that the run starts, and that old results may go.
    watcher.open(files, state_file)?;
    let summary = simulation.run(&mut watcher);
    outcome_of(summary)?;
    watcher.into_outcome()
}

fn initialize(plan: Plan, options: &Simulate) -> Outcome<Simulation> {
    if plan.is_federated() {
        guard::allow_to_resign();
    }
    match plan.initialize(&run_options(options)?) {
        Ok(simulation) => Ok(simulation),
        // A wait for other nodes or federates that Ctrl-C has cut short ends in an error.
        Err(error) if guard::should_stop() => Err(Failure::Interrupted(error.to_string())),
        Err(error) => Err(error.into()),
    }
}

/// Runs the models of a process that sends its results to another.
fn run_without_files(simulation: Simulation) -> Summary {
    guard::enter(Phase::Running);
    simulation.run(&mut WarningsOnly)
}

/// Prints the warnings of a run, and stops it when the guard says so.
struct WarningsOnly;

impl Observer for WarningsOnly {
    fn progress(&mut self, _: f64) -> ControlFlow<()> {
        if guard::should_stop() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn warning(&mut self, message: &str) {
        console::warn(message);
    }

    fn conclude(&mut self, _: &Summary) {
        guard::enter(Phase::Finishing);
    }
}

/// Whether the way in which a run has ended is a failure of the command.
fn outcome_of(summary: Summary) -> Outcome {
    let time = Value::Real(summary.end_time);
    match summary.ending {
        Ending::Failed(error) => Err(error.into()),
        // A reader that has seen enough, such as `head`, is no failure.
        Ending::OutputFailed(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        Ending::OutputFailed(error) => Err(Failure::Simulation(format!(
            "{error}; the run stopped at t = {time} s"
        ))),
        Ending::Interrupted => Err(Failure::Interrupted(format!(
            "stopped at t = {time} s; the finished rows are kept"
        ))),
        Ending::EndedBy(model) => {
            console::note(&format!("model `{model}` ended the run at t = {time} s"));
            Ok(())
        }
        _ => Ok(()),
    }
}

/// The target's scenario, in which the options replace what its file says.
pub(crate) fn scenario(target: &Target, options: &Simulate) -> Outcome<Scenario> {
    let mut scenario = options.experiment.scenario(target)?;
    if options.record_events {
        scenario.set("record", Setting::table([("record_events", true)]));
    }
    if let Some(rti) = &options.hla {
        scenario.set("hla", Setting::table([("rti", rti.as_str())]));
    }
    if let Some(solver) = &options.solver {
        scenario.set_for_fmus("solver", Setting::word(solver));
    }
    if let Some(slopes) = &options.slopes {
        scenario.set_for_fmus("slopes", Setting::word(slopes));
    }
    if let Some(rollback) = &options.rollback {
        scenario.set_for_fmus("rollback", Setting::word(rollback));
    }
    if let Some(tolerance) = options.tolerance {
        scenario.set_for_fmus("tolerance", tolerance);
    }
    if let Some(quantum) = options.quantum {
        scenario.set_for_fmus("quantum", quantum);
    }
    if let Some(step) = options.fixed_step_size {
        scenario.set_for_fmus("fixed_step_size", step);
    }
    Ok(scenario)
}

fn run_options(options: &Simulate) -> Outcome<RunOptions> {
    let log = FmuLog::new(options.debug_logging || options.log_fmi_calls);
    let mut run_options = options
        .experiment
        .run_options()
        .logger(move |model, message| log.print(model, message))
        .trace_calls(options.log_fmi_calls)
        .debug_logging(options.debug_logging)
        .processes(options.processes.unwrap_or(1).into())
        .stop_waiting_when(guard::should_stop)
        .unpack_folder(guard::scratch_folder(options.unpack_dir.as_deref())?);
    if let Some(scale) = options.real_time {
        run_options = run_options.real_time(scale);
    }
    if options.log_hla_calls {
        run_options = run_options.hla_logger(console::tell);
    }
    Ok(run_options)
}
