//! Tries out code that may crash or hang, in a forked copy of the process.

use std::ffi::{c_int, c_uint};
use std::time::{Duration, Instant};
use std::{io, thread};

/// Destructors take far less. The rest allows for a busy computer.
const TIMEOUT: Duration = Duration::from_secs(3);
const POLLING_INTERVAL: Duration = Duration::from_millis(1);
/// The exit status of a child that has got through. It is not 0, which an FMU is likely to exit with.
const SURVIVED: c_int = 73;
/// The usual limit on the open files of a process.
const USUAL_DESCRIPTORS: c_int = 1024;

/// Whether `action` returns in a child process. This process does not run it. An error means that
/// the system has refused the child.
pub(in crate::library) fn survives(action: impl FnOnce()) -> io::Result<bool> {
    // SAFETY: the child never returns from here. The C library keeps its allocator and its loader
    // usable in a child, and any other lock that a thread held can only make the child hang.
    let child = unsafe { libc::fork() };
    if child < 0 {
        return Err(io::Error::last_os_error());
    }
    if child == 0 {
        detach_from_parent();
        action();
        // SAFETY: it takes no pointer, and runs none of the parent's exit handlers.
        unsafe { libc::_exit(SURVIVED) };
    }
    Ok(exit_status(child) == Some(SURVIVED))
}

/// Keeps the child from writing to the parent's files, and from running the parent's handlers.
fn detach_from_parent() {
    extern "C" fn exit_at_once() {
        // SAFETY: it takes no pointer, and a signal handler may call it.
        unsafe { libc::_exit(1) }
    }
    extern "C" fn on_signal(_signal: c_int) {
        exit_at_once();
    }
    let crashes = [
        libc::SIGSEGV,
        libc::SIGBUS,
        libc::SIGABRT,
        libc::SIGFPE,
        libc::SIGILL,
        libc::SIGTRAP,
    ];
    // SAFETY: the handlers only end the child, which uses none of its descriptors again.
    unsafe {
        // With a handler, a crash leaves no core file.
        for signal in crashes {
            libc::signal(signal, on_signal as *const () as usize);
        }
        // The handler that is registered last runs first.
        libc::atexit(exit_at_once);
        // A child that hangs must not outlive a parent that is killed.
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
        // Linux has this call from 5.9 on.
        if libc::syscall(libc::SYS_close_range, 0, c_uint::MAX, 0) != 0 {
            for descriptor in 0..USUAL_DESCRIPTORS {
                libc::close(descriptor);
            }
        }
    }
}

/// Waits for a child, and kills it after the timeout. Returns `None` unless it has exited by itself.
fn exit_status(child: libc::pid_t) -> Option<c_int> {
    let deadline = Instant::now() + TIMEOUT;
    let mut status = 0;
    loop {
        // SAFETY: the pointer is to a live number.
        let ended = unsafe { libc::waitpid(child, &mut status, libc::WNOHANG) };
        if ended == child && libc::WIFEXITED(status) {
            return Some(libc::WEXITSTATUS(status));
        }
        // A signal has ended it, or the program collects its children elsewhere.
        if ended != 0 {
            return None;
        }
        if Instant::now() > deadline {
            // SAFETY: the child has not been collected, so the number is still its own.
            unsafe { libc::kill(child, libc::SIGKILL) };
        }
        thread::sleep(POLLING_INTERVAL);
    }
}
