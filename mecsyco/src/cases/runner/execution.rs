//! What the thread of a runner does with one case.

use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use devdess::Value;
use fmi_bridge::{Message, Severity};

use super::{Order, Shared};
use crate::cases::{CaseResult, JobOptions, LogEntry};
use crate::engine::guarded;
use crate::{Event, Observer, Result, RunOptions, Summary};

pub(super) fn run(order: Order, shared: &Arc<Shared>) {
    if shared.begin(&order) {
        let outcome = guarded(|| plan_and_run(&order, shared));
        // Whoever gets the last result may then remove the system's files.
        drop(order);
        shared.finish(outcome.err());
    }
}

fn plan_and_run(order: &Order, shared: &Arc<Shared>) -> Result<()> {
    let job = &order.job;
    let plan = job.plan(&order.case)?;
    let result = CaseResult::new(&plan, job.options.keeps_graph);
    shared.with_current(|current| {
        current.plan = Some(plan.clone());
        current.result = result;
        current.has_unsent_columns = true;
    });
    let mut options = run_options(&job.options, shared);
    let mut collector = Collector(shared);
    if plan.fits_one_thread(&options) {
        let run = plan.initialize_here(&options)?;
        shared.with_current(|current| current.rescue = Some(run.rescue()));
        run.run(&mut collector);
        return Ok(());
    }

    let mut file_for_helpers = None;
    if job.options.processes > 1 {
        let file = file_for_helpers.insert(job.write_for_helpers(&order.case)?);
        options = options.helper_arguments(vec!["help-with".into(), file.as_os_str().into()]);
    }
    let simulation = plan.initialize(&options)?;
    shared.with_current(|current| current.has_own_threads = true);
    let summary = simulation.run(&mut collector);
    match (&job.options.save_state, &summary.state) {
        (Some(path), Some(state)) => state.write(path)?,
        (Some(path), None) => collector.warning(&format!(
            "the run has not reached its stop time, so no state is saved in {}",
            path.display()
        )),
        (None, _) => {}
    }
    Ok(())
}

fn run_options(options: &JobOptions, shared: &Arc<Shared>) -> RunOptions {
    let for_log = Arc::clone(shared);
    let log = move |model: &str, message: Message<'_>| {
        for_log.with_current(|current| current.log.push(LogEntry::new(model, message)));
    };
    let for_stop = Arc::clone(shared);
    let mut run_options = options
        .run_options()
        .stop_waiting_when(move || for_stop.should_stop.load(Ordering::Relaxed));
    if options.logs_hla_calls {
        let log = log.clone();
        run_options = run_options.hla_logger(move |federate, line| {
            log(federate, Message::new(Severity::Call, "", line));
        });
    }
    run_options.logger(log)
}

/// Adds the results of a run to the present case.
struct Collector<'a>(&'a Shared);

impl Collector<'_> {
    fn add(&self, add: impl FnOnce(&mut CaseResult) -> io::Result<()>) -> io::Result<()> {
        let mut outcome = Ok(());
        self.0
            .with_current(|current| outcome = add(&mut current.result));
        outcome
    }
}

impl Observer for Collector<'_> {
    fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
        self.add(|result| result.row(time, values))
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.add(|result| result.event(event))
    }

    fn warning(&mut self, message: &str) {
        self.0
            .with_current(|current| current.result.warning(message));
    }

    fn progress(&mut self, time: f64) -> ControlFlow<()> {
        self.0.with_current(|current| current.result.time = time);
        if self.0.should_stop.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn conclude(&mut self, summary: &Summary) {
        self.0
            .with_current(|current| current.result.conclude(summary));
    }
}
