//! `mecsyco sweep`.

mod cases;
mod summary;

use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;
use std::time::Instant;

use cases::CaseList;
use mecsyco::cases::{FinishedCase, Job, JobOptions, Notice, Sweep, Workers, check_cases};
use summary::Tally;

use crate::arguments::{self, Simulate};
use crate::case_files::SweepFiles;
use crate::console::{self, QUIET_START};
use crate::failure::{Failure, Outcome};
use crate::files::is_standard_output;
use crate::fmu_log::FmuLog;
use crate::guard::{self, Phase};
use crate::target::Target;
use crate::{simulate, this_program};

pub(crate) fn run(arguments: &arguments::Sweep) -> Outcome {
    let options = &arguments.options;
    // The workers keep the timeout, for each case by itself.
    guard::start(None);
    if options.save_state.is_some() || options.resume.is_some() {
        return Err(Failure::input(
            "--save-state and --resume are for `simulate`, since a state belongs to one set of \
             start values",
        ));
    }
    let cases = CaseList::read(arguments)?;
    let target = Target::new(&options.experiment.target, options.unpack_dir.as_deref())?;
    let job = Job {
        scenario: simulate::scenario(&target, options)?,
        options: job_options(options)?,
    };
    let first_plan = check_cases(&job, cases.to_check())?;
    let mut inputs = first_plan.map_or(Vec::new(), |plan| plan.files().to_vec());
    inputs.extend(arguments.cases.clone());
    let names = options.file_names();
    let mut files = SweepFiles::check(&names, &inputs, &target.title, cases.headings())?;
    console::warn_all(&files.take_warnings());

    let threads = options.experiment.threads;
    let threads = threads.or(std::thread::available_parallelism().ok());
    let threads = threads.unwrap_or(NonZeroUsize::MIN);
    let prints_file = names.all().any(is_standard_output);
    let mut progress = Progress {
        sweep: Sweep::new(job, &Workers::default(), threads, true)?,
        headings: cases.headings(),
        cases,
        files,
        log: FmuLog::new(options.debug_logging || options.log_fmi_calls || options.log_hla_calls),
        tally: Tally::default(),
        started: Instant::now(),
        // Rows that scroll past on the terminal are progress enough.
        shows_bar: !(prints_file && io::stdout().is_terminal()),
    };
    guard::enter(Phase::Running);
    let outcome = progress.run_all();
    console::clear_progress_bar();
    let wall_seconds = progress.started.elapsed().as_secs_f64();
    let stopped = outcome.as_ref().err().map(Failure::message);
    let closed = progress.files.close(wall_seconds, stopped);
    console::warn_all(&progress.files.take_warnings());
    outcome.and(closed)?;

    if options.output_file.is_none() && !prints_file {
        let tally = &progress.tally;
        let mut text = tally.to_text(&target.title, &progress.headings, wall_seconds);
        if progress.files.are_written {
            text += &simulate::written_files(options, false);
        }
        console::print(&text)?;
    }
    match progress.tally.failed {
        0 => Ok(()),
        failed => Err(Failure::Simulation(format!(
            "{failed} of {} failed",
            console::count(progress.cases.count() as u64, "case")
        ))),
    }
}

fn job_options(options: &Simulate) -> Outcome<JobOptions> {
    Ok(JobOptions {
        // The threads go to the cases, which need not wait for each other as their models must.
        threads: Some(NonZeroUsize::MIN),
        processes: options.processes.unwrap_or(1).into(),
        real_time: options.real_time,
        timeout: options.timeout,
        logs_fmi_calls: options.log_fmi_calls,
        logs_hla_calls: options.log_hla_calls,
        debug_logging: options.debug_logging,
        scratch: Some(guard::scratch_folder(options.unpack_dir.as_deref())?),
        command: this_program::words(),
        ..JobOptions::default()
    })
}

/// A sweep under way.
struct Progress {
    sweep: Sweep,
    cases: CaseList,
    headings: Vec<String>,
    files: SweepFiles,
    log: FmuLog,
    tally: Tally,
    started: Instant,
    shows_bar: bool,
}

impl Progress {
    fn run_all(&mut self) -> Outcome {
        let count = self.cases.count();
        let mut indices = 0..count;
        loop {
            for index in indices.by_ref().take(self.sweep.room()) {
                self.sweep.add(self.cases.case(index));
            }
            if self.sweep.is_empty() || self.files.is_output_closed {
                return Ok(());
            }
            if guard::should_stop() {
                let stopped = self.sweep.interrupt();
                self.take_in(stopped)?;
                return Err(Failure::Interrupted(format!(
                    "stopped after {} of {}; the finished rows are kept",
                    self.tally.ended,
                    console::count(count as u64, "case")
                )));
            }
            let finished = self.sweep.wait()?;
            self.take_in(finished)?;
            if self.shows_bar && self.started.elapsed() > QUIET_START {
                let done = self.sweep.progress();
                let message = format!("{} of {count} cases", done as usize);
                console::show_progress(done / count as f64, message);
            }
        }
    }

    fn take_in(&mut self, finished: Vec<FinishedCase>) -> Outcome {
        for notice in self.sweep.take_notices() {
            match notice {
                Notice::Log(case, entry) => {
                    self.log.print_in_case(case, &entry.model, entry.message());
                }
                Notice::Warning(case, text) => console::warn(&format!("case {case}: {text}")),
            }
        }
        for case in finished {
            let varied = self.cases.varied(case.number - 1);
            self.tally.add(&case, &varied, &self.headings);
            self.files.add(case.number, varied, &case.result)?;
        }
        self.files.flush()
    }
}
