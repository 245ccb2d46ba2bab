//! The signals and file descriptors behind the guard.
//!
//! A signal handler may neither allocate nor lock. So the handler only writes two numbers to a pipe
//! and sleeps, and an ordinary thread reads them and reports.

use std::ffi::c_int;
use std::fs::File;
use std::io::{self, PipeReader, Read, Write};
use std::os::fd::{AsFd, IntoRawFd};
use std::sync::atomic::{AtomicI32, Ordering};

use fmi_bridge::Activity;

use super::{LAST_WORDS, PARKED_SECONDS};

/// The signals of a crash, with the words for each.
const SIGNALS: [(c_int, &str); 6] = [
    (libc::SIGSEGV, "SIGSEGV, a bad memory access"),
    (libc::SIGBUS, "SIGBUS, a bad memory access"),
    (libc::SIGABRT, "SIGABRT, an abort"),
    (libc::SIGFPE, "SIGFPE, an arithmetic fault"),
    (libc::SIGILL, "SIGILL, an illegal instruction"),
    (libc::SIGTRAP, "SIGTRAP, a trap"),
];

/// Stands in the place of a signal's number when an FMU has called `exit`.
const CALLED_EXIT: c_int = 0;
/// The value of `PIPE` and of `STATUS` while there is none.
const UNSET: c_int = -1;

/// How long the FMUs' destructors may take once the command is done.
const DESTRUCTOR_SECONDS: u32 = 5;

/// The descriptor to which a crashed thread writes the number of its instance and its signal.
static PIPE: AtomicI32 = AtomicI32::new(UNSET);
/// The exit status, once the command is done.
static STATUS: AtomicI32 = AtomicI32::new(UNSET);

/// Calls `report`, on a thread of its own, with the instance that has crashed or called `exit`, and
/// with what it did.
pub(super) fn catch_crashes(report: fn(usize, &str)) {
    let Ok((reader, writer)) = io::pipe() else {
        return;
    };
    let listener = std::thread::Builder::new().spawn(move || await_crash(reader, report));
    if listener.is_err() {
        return;
    }
    PIPE.store(writer.into_raw_fd(), Ordering::Relaxed);
    // SAFETY: a zeroed `sigaction` is valid, and the handlers call only what a signal handler may.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_signal as *const () as usize;
        // After a stack overflow, the handler can only run on the thread's alternate stack.
        action.sa_flags = libc::SA_ONSTACK;
        for (signal, _) in SIGNALS {
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
        // A result file that passes a size limit is then an error, like a full disk.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        libc::atexit(on_exit);
        libc::pthread_atfork(None, None, Some(in_child));
    }
}

fn await_crash(mut pipe: PipeReader, report: fn(usize, &str)) -> io::Result<()> {
    let instance = read_number(&mut pipe)?;
    let signal = read_number(&mut pipe)?;
    let what = match SIGNALS.iter().find(|(known, _)| *known as usize == signal) {
        Some((_, name)) => format!("crashed ({name})"),
        None => "called exit".to_owned(),
    };
    report(instance, &what);
    Ok(())
}

fn read_number(pipe: &mut PipeReader) -> io::Result<usize> {
    let mut bytes = [0; size_of::<usize>()];
    pipe.read_exact(&mut bytes)?;
    Ok(usize::from_ne_bytes(bytes))
}

/// A process that an FMU forks has no guard thread, and its end is no incident of ours.
extern "C" fn in_child() {
    PIPE.store(UNSET, Ordering::Relaxed);
}

extern "C" fn on_exit() {
    let is_command_done = STATUS.load(Ordering::Relaxed) != UNSET;
    let is_forked = PIPE.load(Ordering::Relaxed) == UNSET;
    if !is_command_done && !is_forked {
        on_signal(CALLED_EXIT);
    }
}

extern "C" fn on_signal(signal: c_int) {
    let status = STATUS.load(Ordering::Relaxed);
    let pipe = PIPE.load(Ordering::Relaxed);
    if pipe == UNSET {
        // This is a forked process. It ends with the status that shells give to such a signal.
        exit_at_once(128 + signal);
    }
    if status != UNSET {
        exit_at_once(status);
    }
    // Both numbers go in one write, so that those of two crashed threads cannot mix.
    let numbers = [Activity::current(), signal as usize];
    // SAFETY: each pointer goes with the size of what it points to.
    unsafe {
        libc::write(pipe, numbers.as_ptr().cast(), size_of_val(&numbers));
        // The guard ends the process during this wait, unless the crash has left a lock held.
        // Another signal cuts a sleep short, so the wait is made of many.
        for _ in 0..PARKED_SECONDS {
            libc::sleep(1);
        }
        libc::write(
            libc::STDERR_FILENO,
            LAST_WORDS.as_ptr().cast(),
            LAST_WORDS.len(),
        );
    }
    exit_at_once(1)
}

/// Ends the process without calling destructors or exit handlers.
pub(super) fn exit_at_once(status: c_int) -> ! {
    // SAFETY: it takes no pointer, and does not return.
    unsafe { libc::_exit(status) }
}

/// After this call, a destructor that crashes or hangs ends the process with `status`.
pub(super) fn settle_status(status: c_int) {
    STATUS.store(status, Ordering::Relaxed);
    if PIPE.load(Ordering::Relaxed) != UNSET {
        // SAFETY: the handler calls only what a signal handler may.
        unsafe {
            libc::signal(libc::SIGALRM, on_signal as *const () as usize);
            libc::alarm(DESTRUCTOR_SECONDS);
        }
    }
}

/// Standard output, for the command alone. After this call, what an FMU prints goes to standard error.
pub(crate) fn take_standard_output() -> Box<dyn Write + Send> {
    let Ok(own) = io::stdout().as_fd().try_clone_to_owned() else {
        return Box::new(io::stdout());
    };
    // SAFETY: it takes no pointer, and leaves both descriptors open.
    unsafe { libc::dup2(libc::STDERR_FILENO, libc::STDOUT_FILENO) };
    Box::new(File::from(own))
}
