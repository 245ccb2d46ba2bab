//! Keeps the command in charge when an FMU crashes, calls `exit` or hangs.
//!
//! The thread that meets a crash or an `exit` is parked for good, and a guard thread explains what
//! happened. During the run, FMUs are called on other threads than the one that writes the results,
//! which so can finish the files before the process ends.

#[cfg(unix)]
mod unix;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use fmi_bridge::{Activity, Value};
#[cfg(unix)]
pub(crate) use unix::take_standard_output;

use crate::failure::Failure;

/// How long the writing of the results may take after an incident.
const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    /// The main thread may be in an FMU.
    Starting,
    /// The main thread writes results, and looks for incidents.
    Running,
    /// The results are complete, and the main thread may be in an FMU.
    Finishing,
}

static PHASE: Mutex<Phase> = Mutex::new(Phase::Starting);
static INCIDENT: OnceLock<Failure> = OnceLock::new();
static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// The first Ctrl-C does not end the process, even before the run.
static MAY_RESIGN: AtomicBool = AtomicBool::new(false);
/// The folders that go when the process ends.
static SCRATCH: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn lock<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Begins to watch for crashes, Ctrl-C and the end of `timeout`.
pub(crate) fn start(timeout: Option<f64>) {
    // Without these the command still works, only less tidily.
    let _ = ctrlc::set_handler(|| {
        let is_second = IS_INTERRUPTED.swap(true, Ordering::Relaxed);
        if is_second || (*lock(&PHASE) != Phase::Running && !MAY_RESIGN.load(Ordering::Relaxed)) {
            abandon(&Failure::Interrupted("stopped at once".into()));
        }
    });
    #[cfg(unix)]
    unix::catch_crashes(|instance, what| {
        let culprit = Activity::all()
            .into_iter()
            .find(|activity| activity.number == instance);
        handle(culprit.map_or_else(
            || format!("a thread of an FMU, or mecsyco itself, {what}"),
            |culprit| describe(&culprit, what),
        ));
    });
    if let Some(timeout) = timeout {
        let deadline = Duration::try_from_secs_f64(timeout)
            .ok()
            .and_then(|timeout| Instant::now().checked_add(timeout));
        let _ = deadline.map(|deadline| {
            std::thread::Builder::new().spawn(move || await_deadline(deadline, timeout))
        });
    }
}

/// Lets federates that wait for others leave their federation in order after Ctrl-C.
pub(crate) fn allow_to_resign() {
    MAY_RESIGN.store(true, Ordering::Relaxed);
}

fn await_deadline(deadline: Instant, timeout: f64) {
    std::thread::sleep(deadline.saturating_duration_since(Instant::now()));
    // A model that is merely slow is in and out of its calls, so look a few times.
    let look = |_| {
        std::thread::sleep(Duration::from_micros(200));
        Activity::all()
            .into_iter()
            .filter(|activity| activity.function.is_some())
            .min_by(|a, b| a.time.total_cmp(&b.time))
    };
    let busy = mecsyco::awaited_model()
        .or_else(|| (0..100).find_map(look).map(|busy| describe(&busy, "was")));
    let busy = busy.unwrap_or("no FMU of this process was in a call".to_owned());
    handle(format!(
        "the timeout of {} s has passed; {busy}",
        Value::Real(timeout)
    ));
}

fn describe(activity: &Activity, what: &str) -> String {
    let call = activity
        .function
        .map_or("between two FMI calls".to_owned(), |function| {
            format!("in {function}")
        });
    let time = if activity.time.is_nan() {
        "before its initialization".to_owned()
    } else {
        format!("at t = {} s", Value::Real(activity.time))
    };
    let words = if activity.errors.is_empty() {
        String::new()
    } else {
        format!(": {}", activity.errors.join("; "))
    };
    format!("model `{}` {what} {call} {time}{words}", activity.instance)
}

fn handle(message: String) {
    let phase = lock(&PHASE);
    let message = if *phase == Phase::Finishing {
        format!("{message}; the results are complete")
    } else {
        message
    };
    let incident = INCIDENT.get_or_init(|| Failure::Simulation(message));
    if *phase == Phase::Running {
        drop(phase);
        std::thread::sleep(PATIENCE);
    }
    abandon(incident);
}

/// Begins a phase, unless there has been an incident, which ends the process.
pub(crate) fn enter(phase: Phase) {
    let mut current = lock(&PHASE);
    INCIDENT.get().inspect(|incident| abandon(incident));
    *current = phase;
}

pub(crate) fn incident() -> Option<&'static str> {
    INCIDENT.get().map(Failure::message)
}

pub(crate) fn should_stop() -> bool {
    IS_INTERRUPTED.load(Ordering::Relaxed) || INCIDENT.get().is_some()
}

/// A new folder below `parent`, which is removed however the command ends.
pub(crate) fn scratch_folder(parent: Option<&std::path::Path>) -> Result<PathBuf, Failure> {
    let parent = parent.map_or_else(std::env::temp_dir, PathBuf::from);
    let mut builder = tempfile::Builder::new();
    // Other users must neither read the models, nor swap a binary before it is loaded.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    let made = std::path::absolute(&parent)
        .and_then(|parent| builder.prefix("mecsyco").tempdir_in(parent));
    let folder = made
        .map_err(|error| {
            Failure::input(format!(
                "cannot make a folder in {}: {}",
                parent.display(),
                error.kind()
            ))
        })?
        .keep();
    lock(&SCRATCH).push(folder.clone());
    Ok(folder)
}

/// Ends the children and removes the scratch folders. Whoever comes second waits here for the process to end.
fn clean_up() {
    mecsyco::kill_children();
    let folders = lock(&SCRATCH);
    folders
        .iter()
        .for_each(|folder| drop(std::fs::remove_dir_all(folder)));
    std::mem::forget(folders);
}

/// Ends the process without running any more of an FMU's code.
fn abandon(failure: &Failure) -> ! {
    clean_up();
    crate::console::PROGRESS
        .get()
        .inspect(|bar| bar.finish_and_clear());
    let status = failure.report().into();
    #[cfg(unix)]
    unix::exit_at_once(status);
    #[cfg(not(unix))]
    std::process::exit(status)
}

/// Ends the process with the status of `outcome`, whatever the FMUs' destructors then do.
pub(crate) fn exit(outcome: Result<(), Failure>) -> ! {
    clean_up();
    let status = outcome.map_or_else(|failure| failure.report().into(), |()| 0);
    #[cfg(unix)]
    unix::settle_status(status);
    std::process::exit(status)
}

/// Standard output. On this platform what an FMU prints goes there too.
#[cfg(not(unix))]
pub(crate) fn take_standard_output() -> Box<dyn std::io::Write + Send> {
    Box::new(std::io::stdout())
}
