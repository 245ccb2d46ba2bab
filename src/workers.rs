//! The hidden commands, with which one mecsyco has another process work for it.

use std::io::{self, BufReader};
use std::panic::resume_unwind;
use std::path::Path;

use mecsyco::cases::Job;

use crate::failure::{Failure, Outcome};
use crate::fmu_log::FmuLog;
use crate::guard::{self, Phase};
use crate::simulate;

/// As much as the threads of the engine have.
const FMU_STACK_BYTES: usize = 64 << 20;

/// Runs one FMU with `isolate = true`.
pub(crate) fn serve_fmu(version: &str) -> Outcome {
    guard::start(None);
    let replies = guard::take_standard_output();
    let serve = || mecsyco::serve_fmu(version, io::stdin().lock(), replies);
    if !cfg!(windows) {
        return Ok(serve()?);
    }
    // A main thread has only 1 MB of stack there, and some FMUs keep large arrays on theirs.
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(FMU_STACK_BYTES);
        let thread = builder
            .spawn_scoped(scope, serve)
            .map_err(|error| Failure::Simulation(format!("cannot start a thread: {error}")))?;
        Ok(thread.join().unwrap_or_else(|panic| resume_unwind(panic))?)
    })
}

/// Runs cases of a sweep.
pub(crate) fn serve_cases(build: &str) -> Outcome {
    guard::start(None);
    let requests = BufReader::new(io::stdin());
    let reports = guard::take_standard_output();
    // This thread calls no FMU, and reports a crash itself, as the failure of a case.
    guard::enter(Phase::Running);
    mecsyco::cases::serve_cases(build, requests, reports, guard::incident)?;
    guard::exit_silently()
}

/// Takes part in one case whose models are shared among several processes.
pub(crate) fn help_with(case_file: &Path) -> Outcome {
    guard::start(None);
    let job = Job::read_as_helper(case_file)?;
    let log = FmuLog::new(job.options.debug_logging || job.options.logs_fmi_calls);
    let options = job
        .options
        .run_options()
        .logger(move |model, message| log.print(model, message))
        .stop_waiting_when(guard::should_stop)
        .unpack_folder(guard::scratch_folder(None)?);
    simulate::run_as_helper(job.plan(&[])?, &options);
    Ok(())
}
