//! `mecsyco simulate`.

mod files;
mod fmu_log;
mod summary;
mod watcher;

use std::ops::ControlFlow;

use files::Files;
pub(crate) use files::identity;
use mecsyco::{Ending, Observer, RunOptions, Scenario, Setting, Simulation, Summary, Value};
use watcher::Watcher;

use crate::arguments::Simulate;
use crate::console;
use crate::failure::{Failure, Outcome};
use crate::guard::{self, Phase};
use crate::target::Target;

/// `node` is the node of the scenario that this process is, if it is not the only one.
pub(crate) fn run(options: &Simulate, node: Option<&str>) -> Outcome {
    // The timeout of a helper is that of the process that started it.
    let is_helper = mecsyco::is_helper_process();
    guard::start(options.timeout.filter(|_| !is_helper));
    if node.is_some() && options.processes.is_some() {
        return Err(Failure::input(
            "--processes is for `simulate`; name more [nodes] in the scenario instead",
        ));
    }
    let target = Target::new(&options.experiment.target, options.unpack_dir.as_deref())?;
    let mut scenario = scenario(&target, options)?;
    node.map(|name| scenario.as_node(name));
    let plan = scenario.plan()?;
    if is_helper {
        // What goes wrong from here on is told by the process that started it.
        let _ = plan.initialize(&run_options(options)?).map(serve);
        return Ok(());
    }
    plan.warnings()
        .iter()
        .for_each(|warning| console::warn(warning));
    let files = Files::check(options, plan.files())?;
    let mut watcher = Watcher::new(&target.title, &plan, options);

    if plan.is_federated() {
        guard::allow_to_resign();
    }
    let simulation = plan.initialize(&run_options(options)?).map_err(|error| {
        if guard::should_stop() {
            Failure::Interrupted(error.to_string())
        } else {
            error.into()
        }
    })?;
    if !simulation.collects_results() {
        if files.are_asked_for() {
            console::warn("this node writes no files; give those options to the one that collects");
        }
        verdict(serve(simulation), Ok(()))?;
        console::tell(
            "note",
            "this node is done; the one that collects has the results",
        );
        return Ok(());
    }
    guard::enter(Phase::Running);
    // Only now is it certain that the run starts, and that old results may go.
    watcher.open(files)?;
    let summary = simulation.run(&mut watcher);
    verdict(summary, watcher.outcome)
}

/// Runs the share of a process that writes no results.
fn serve(simulation: Simulation) -> Summary {
    struct Guarded;
    impl Observer for Guarded {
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
    guard::enter(Phase::Running);
    simulation.run(&mut Guarded)
}

pub(crate) fn serve_fmu(version: &str) -> Outcome {
    guard::start(None);
    Ok(mecsyco::serve_fmu(
        version,
        std::io::stdin().lock(),
        guard::take_standard_output(),
    )?)
}

/// `closed` is how the writing of the files ended.
fn verdict(summary: Summary, closed: Outcome) -> Outcome {
    let time = Value::Real(summary.end_time);
    match summary.ending {
        Ending::Failed(error) => Err(error.into()),
        // A reader that has seen enough, such as `head`, is no failure.
        Ending::OutputFailed(error) if error.kind() == std::io::ErrorKind::BrokenPipe => closed,
        Ending::OutputFailed(error) => Err(Failure::Simulation(format!(
            "{error}; the run stopped at t = {time} s"
        ))),
        Ending::Interrupted => Err(Failure::Interrupted(format!(
            "stopped at t = {time} s; the finished rows are kept"
        ))),
        Ending::EndedBy(model) => {
            console::tell(
                "note",
                &format!("model `{model}` ended the run at t = {time} s"),
            );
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
    options
        .hla
        .as_deref()
        .map(|rti| scenario.set("hla", Setting::table([("rti", rti)])));
    let for_fmus = [
        ("solver", options.solver.as_deref().map(Setting::word)),
        ("slopes", options.slopes.as_deref().map(Setting::word)),
        ("rollback", options.rollback.as_deref().map(Setting::word)),
        ("tolerance", options.tolerance.map(Setting::from)),
        ("quantum", options.quantum.map(Setting::from)),
        (
            "fixed_step_size",
            options.fixed_step_size.map(Setting::from),
        ),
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
    let run = options
        .real_time
        .into_iter()
        .fold(run, RunOptions::real_time);
    let run = run.processes(options.processes.map_or(1, usize::from));
    let run = if options.log_hla_calls {
        run.hla_logger(console::tell)
    } else {
        run
    };
    Ok(run
        .stop_waiting_when(guard::should_stop)
        .unpack_folder(guard::scratch_folder(options.unpack_dir.as_deref())?))
}
