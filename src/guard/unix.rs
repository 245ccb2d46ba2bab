//! The signals and file descriptors behind the guard.

use std::ffi::c_int;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, IntoRawFd};
use std::sync::atomic::{AtomicI32, Ordering};

use fmi_bridge::Activity;

const SIGNALS: [(c_int, &str); 6] = [
    (libc::SIGSEGV, "SIGSEGV, a bad memory access"),
    (libc::SIGBUS, "SIGBUS, a bad memory access"),
    (libc::SIGABRT, "SIGABRT, an abort"),
    (libc::SIGFPE, "SIGFPE, an arithmetic fault"),
    (libc::SIGILL, "SIGILL, an illegal instruction"),
    (libc::SIGTRAP, "SIGTRAP, a trap"),
];

/// Where a thread in trouble writes its instance and its signal, or 0 for `exit`.
static PIPE: AtomicI32 = AtomicI32::new(-1);
/// The exit status, once the command is done.
static STATUS: AtomicI32 = AtomicI32::new(-1);

/// Calls `report`, on a thread of its own, with the instance that has crashed or called `exit`, and
/// with what it did.
pub(super) fn catch_crashes(report: fn(usize, &str)) {
    let Ok((mut reader, writer)) = io::pipe() else {
        return;
    };
    let listen = move || {
        let mut words = [[0; size_of::<usize>()]; 2];
        if reader.read_exact(words.as_flattened_mut()).is_ok() {
            let [instance, signal] = words.map(usize::from_ne_bytes);
            let name = SIGNALS.iter().find(|(known, _)| *known as usize == signal);
            report(
                instance,
                &name.map_or("called exit".to_owned(), |(_, name)| {
                    format!("crashed ({name})")
                }),
            );
        }
    };
    if std::thread::Builder::new().spawn(listen).is_err() {
        return;
    }
    PIPE.store(writer.into_raw_fd(), Ordering::Relaxed);
    // SAFETY: a zeroed `sigaction` is valid, and the handlers call only what a signal handler may.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        (action.sa_sigaction, action.sa_flags) =
            (on_trouble as *const () as usize, libc::SA_ONSTACK);
        for signal in SIGNALS.map(|(signal, _)| signal) {
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
        // A result file that passes a size limit is then an error, like a full disk.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        libc::atexit(on_exit);
        libc::pthread_atfork(None, None, Some(in_child));
    }
}

/// A process that an FMU forks ends on its own account.
extern "C" fn in_child() {
    PIPE.store(-1, Ordering::Relaxed);
}

extern "C" fn on_exit() {
    if STATUS.load(Ordering::Relaxed) < 0 && PIPE.load(Ordering::Relaxed) >= 0 {
        on_trouble(0);
    }
}

extern "C" fn on_trouble(signal: c_int) {
    let (status, pipe) = (STATUS.load(Ordering::Relaxed), PIPE.load(Ordering::Relaxed));
    if status >= 0 || pipe < 0 {
        exit_at_once(if pipe < 0 { 128 + signal } else { status });
    }
    let words = [Activity::current(), signal as usize];
    let last_words = "error: an FMU has crashed, and taken the memory of this process with it\n";
    // SAFETY: each pointer goes with the size of what it points to.
    unsafe {
        libc::write(pipe, words.as_ptr().cast(), size_of_val(&words));
        // The guard ends the process long before this, unless the crash has left a lock held.
        (0..30).for_each(|_| _ = libc::sleep(1));
        libc::write(2, last_words.as_ptr().cast(), last_words.len());
    }
    exit_at_once(1)
}

pub(super) fn exit_at_once(status: c_int) -> ! {
    // SAFETY: it takes no pointer, and does not return.
    unsafe { libc::_exit(status) }
}

/// From now on a crash, or a hang of five seconds, ends the process with `status`.
pub(super) fn settle_status(status: c_int) {
    STATUS.store(status, Ordering::Relaxed);
    if PIPE.load(Ordering::Relaxed) >= 0 {
        // SAFETY: the handler calls only what a signal handler may.
        unsafe {
            libc::signal(libc::SIGALRM, on_trouble as *const () as usize);
            libc::alarm(5);
        }
    }
}

/// Standard output, for the command alone: from now on, what an FMU prints goes to standard error.
pub(crate) fn take_standard_output() -> Box<dyn Write + Send> {
    let Ok(own) = io::stdout().as_fd().try_clone_to_owned() else {
        return Box::new(io::stdout());
    };
    // SAFETY: it takes no pointer, and leaves both descriptors open.
    unsafe { libc::dup2(2, 1) };
    Box::new(File::from(own))
}
