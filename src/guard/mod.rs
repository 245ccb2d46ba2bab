//! Keeps the command in charge when an FMU crashes, calls `exit` or hangs.
//!
//! The thread that meets a crash or an `exit` is parked for good, and a guard thread explains what
//! happened. During the run the main thread only writes results and calls no FMU, so it can still
//! finish the files before the process ends.
//!
//! An *incident* is a crash, a call of `exit`, or the end of `--timeout`.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod system;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use mecsyco::cases::describe_timeout;
#[cfg(windows)]
pub(crate) use system::remove_folders;
pub(crate) use system::take_standard_output;

use crate::console;
use crate::failure::{Failure, Outcome};

/// How long the writing of the results may take after an incident.
const WRITING_TIMEOUT: Duration = Duration::from_secs(20);
/// How long a crashed thread sleeps. It is more than `WRITING_TIMEOUT`.
const PARKED_SECONDS: u32 = 30;
/// What that thread says if the process is still there afterwards.
const LAST_WORDS: &str =
    "error: an FMU has crashed, and taken the memory of this process with it\n";
/// How the name of a scratch folder begins.
const SCRATCH_PREFIX: &str = "mecsyco";

/// What the main thread is doing, which decides whether an incident ends the process at once.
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
/// The first incident.
static INCIDENT: OnceLock<Failure> = OnceLock::new();
static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// The first Ctrl-C does not end the process, even before the run.
static MAY_RESIGN: AtomicBool = AtomicBool::new(false);
/// The folders that go when the process ends.
static SCRATCH: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Begins to watch for crashes, Ctrl-C and the end of `timeout`, in seconds.
pub(crate) fn start(timeout: Option<f64>) {
    // If a handler or a thread cannot be had, the command still works, only less tidily.
    let _ = ctrlc::set_handler(on_interrupt);
    system::catch_crashes(on_crash);
    if let Some(timeout) = timeout
        && let Some(deadline) = deadline_after(timeout)
    {
        let _ = std::thread::Builder::new().spawn(move || await_deadline(deadline, timeout));
    }
}

/// Lets federates that wait for others leave their federation in order after Ctrl-C.
pub(crate) fn allow_to_resign() {
    MAY_RESIGN.store(true, Ordering::Relaxed);
}

/// The first Ctrl-C asks a run to stop. A second one, or one that nothing would notice, ends the
/// process.
fn on_interrupt() {
    let is_second = IS_INTERRUPTED.swap(true, Ordering::Relaxed);
    if is_second || !can_stop_in_order() {
        abandon(&Failure::Interrupted("stopped at once".into()));
    }
}

fn can_stop_in_order() -> bool {
    *lock(&PHASE) == Phase::Running || MAY_RESIGN.load(Ordering::Relaxed)
}

/// `instance` is the number of the FMU instance that the thread was in, and `what` what it did.
fn on_crash(instance: usize, what: &str) {
    let activities = fmi_bridge::Activity::all();
    let message = match activities.iter().find(|found| found.number == instance) {
        Some(culprit) => mecsyco::cases::describe_activity(culprit, what),
        None => format!("a thread of an FMU, or mecsyco itself, {what}"),
    };
    on_incident(message);
}

/// Returns `None` for a time so far away that the clock cannot hold it.
fn deadline_after(seconds: f64) -> Option<Instant> {
    let timeout = Duration::try_from_secs_f64(seconds).ok()?;
    Instant::now().checked_add(timeout)
}

fn await_deadline(deadline: Instant, timeout: f64) {
    std::thread::sleep(deadline.saturating_duration_since(Instant::now()));
    on_incident(describe_timeout(timeout, &|_| true));
}

fn on_incident(mut message: String) {
    // The lock keeps the main thread from entering another phase while this one is judged.
    let phase = lock(&PHASE);
    if *phase == Phase::Finishing {
        message += "; the results are complete";
    }
    let incident = INCIDENT.get_or_init(|| Failure::Simulation(message));
    if *phase == Phase::Running {
        // The main thread sees the incident, finishes the files, and ends the process in `enter`.
        drop(phase);
        std::thread::sleep(WRITING_TIMEOUT);
    }
    abandon(incident);
}

/// Begins a phase, unless there has been an incident, which ends the process.
pub(crate) fn enter(phase: Phase) {
    let mut current = lock(&PHASE);
    if let Some(incident) = INCIDENT.get() {
        abandon(incident);
    }
    *current = phase;
}

/// The message of the first incident, if there has been one.
pub(crate) fn incident() -> Option<&'static str> {
    INCIDENT.get().map(Failure::message)
}

pub(crate) fn should_stop() -> bool {
    IS_INTERRUPTED.load(Ordering::Relaxed) || INCIDENT.get().is_some()
}

/// A new folder below `parent`, which is removed however the command ends.
pub(crate) fn scratch_folder(parent: Option<&Path>) -> Outcome<PathBuf> {
    let parent = parent.map_or_else(std::env::temp_dir, PathBuf::from);
    let folder = make_private_folder(&parent).map_err(|error| {
        Failure::input(format!(
            "cannot make a folder in {}: {}",
            parent.display(),
            error.kind()
        ))
    })?;
    lock(&SCRATCH).push(folder.clone());
    Ok(folder)
}

fn make_private_folder(parent: &Path) -> std::io::Result<PathBuf> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(SCRATCH_PREFIX);
    // Other users must neither read the models, nor swap a binary before it is loaded.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    // An FMU may change the working folder, so the path must not depend on that.
    let folder = builder.tempdir_in(std::path::absolute(parent)?)?;
    Ok(folder.keep())
}

/// Ends the child processes and removes the scratch folders.
fn clean_up() {
    mecsyco::kill_children();
    let folders = lock(&SCRATCH);
    for folder in folders.iter() {
        let _ = std::fs::remove_dir_all(folder);
    }
    #[cfg(windows)]
    system::remove_after_exit(&folders);
    // The lock is never released. A second thread that wants to end the process waits above, and
    // so only one message and one exit status come out.
    std::mem::forget(folders);
}

/// Ends the process without running any more of an FMU's code.
fn abandon(failure: &Failure) -> ! {
    clean_up();
    console::clear_progress_bar();
    console::report(failure);
    system::exit_at_once(failure.exit_status())
}

/// Likewise, in a process that has told the one that started it all there is to tell.
pub(crate) fn exit_silently() -> ! {
    clean_up();
    system::exit_at_once(0)
}

/// Ends the process with the status of `outcome`, whatever the FMUs' destructors then do.
pub(crate) fn exit(outcome: Outcome) -> ! {
    clean_up();
    let status = match outcome {
        Ok(()) => 0,
        Err(failure) => {
            console::report(&failure);
            failure.exit_status()
        }
    };
    system::settle_status(status);
    std::process::exit(status)
}
