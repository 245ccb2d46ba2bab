//! A scenario with the options of its runs, and its plan.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};

use mecsyco::cases::{self, JobOptions, check_cases};
use pyo3::prelude::*;

use crate::errors::{OrRaise, input_error};
use crate::of_process::OfProcess;
use crate::scenario::Scenario;
use crate::values::{Texts, entries};
use crate::watch::SIGNAL_INTERVAL;

/// The attributes of `_options.RunSettings` that the engine needs.
#[derive(FromPyObject)]
struct Settings {
    threads_of_case: Option<NonZeroUsize>,
    processes: usize,
    real_time: Option<f64>,
    timeout: Option<f64>,
    log_fmi_calls: bool,
    log_hla_calls: bool,
    debug_logging: bool,
    resume: Option<PathBuf>,
    save_state: Option<PathBuf>,
}

/// What all runs of one call have in common.
#[pyclass(module = "mecsyco._native", frozen)]
pub(crate) struct Job(pub(crate) OfProcess<cases::Job>);

#[pymethods]
impl Job {
    #[new]
    fn new(
        scenario: &Scenario,
        settings: Settings,
        scratch: PathBuf,
        command: Vec<OsString>,
        keeps_graph: bool,
    ) -> Self {
        let options = JobOptions {
            threads: settings.threads_of_case,
            processes: settings.processes,
            real_time: settings.real_time,
            timeout: settings.timeout,
            logs_fmi_calls: settings.log_fmi_calls,
            logs_hla_calls: settings.log_hla_calls,
            debug_logging: settings.debug_logging,
            keeps_graph,
            resume: settings.resume,
            save_state: settings.save_state,
            scratch: Some(scratch),
            command,
        };
        let scenario = scenario.0.clone();
        Self(OfProcess::new(cases::Job { scenario, options }))
    }

    fn plan(&self, py: Python<'_>) -> PyResult<Plan> {
        let plan = self.planning(py, |job| job.plan(&[]))?;
        Ok(Plan(OfProcess::new(plan)))
    }

    /// Refuses a mistake in the cases of a sweep, and returns the plan of one that has none.
    fn check(&self, py: Python<'_>, cases: Vec<Bound<'_, PyAny>>) -> PyResult<Option<Plan>> {
        let mut numbered = Vec::with_capacity(cases.len());
        for (number, case) in (1..).zip(&cases) {
            numbered.push((number, entries(case, Texts::Words)?));
        }
        let first_plan = self.planning(py, |job| check_cases(job, numbered))?;
        Ok(first_plan.map(OfProcess::new).map(Plan))
    }
}

impl Job {
    /// Does `work`, which plans. That starts programs, which may never answer, so it goes to a thread
    /// that Ctrl-C can leave behind. A class of the user's is made on the user's thread.
    fn planning<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&cases::Job) -> mecsyco::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        if self.0.scenario.is_lone_fmu() || !self.0.can_leave_process() {
            return py.detach(|| work(&self.0)).or_raise(py);
        }
        let job = self.0.clone();
        let (sender, mut outcomes) = mpsc::channel();
        std::thread::Builder::new().spawn(move || sender.send(work(&job)))?;
        loop {
            let outcomes = &mut outcomes;
            match py.detach(move || outcomes.recv_timeout(SIGNAL_INTERVAL)) {
                Ok(outcome) => return outcome.or_raise(py),
                Err(RecvTimeoutError::Timeout) => py.check_signals()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(input_error(py, "the system could not be planned"));
                }
            }
        }
    }
}

/// A scenario that has been checked.
#[pyclass(module = "mecsyco._native", frozen)]
pub(crate) struct Plan(pub(crate) OfProcess<mecsyco::Plan>);

#[pymethods]
impl Plan {
    /// What `mecsyco info --json` prints for a scenario.
    fn info(&self, py: Python<'_>) -> String {
        py.detach(|| mecsyco_cli::plan_json(&self.0).to_string())
    }

    fn files(&self) -> &[PathBuf] {
        self.0.files()
    }

    /// Unpacks its FMUs below `scratch`, so that their files may change from then on.
    fn unpack(&self, py: Python<'_>, scratch: PathBuf) {
        py.detach(|| {
            for fmu in self.0.fmus() {
                // An FMU that cannot run here can still be looked at. Its first run says what is wrong.
                let _ = fmu.unpack(&scratch);
            }
        });
    }
}
