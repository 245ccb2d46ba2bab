//! On Unix the connection to a helper process is a pair of sockets, of which the helper inherits one.
//!
//! Such a pair has no address. So nobody else can connect to it, no path can be too long for it, and
//! nothing is left to remove when a process is killed.

use std::io;
use std::os::fd::{AsRawFd, FromRawFd, RawFd};
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus};
use std::sync::atomic::{AtomicBool, Ordering};

pub(super) type Stream = std::os::unix::net::UnixStream;

/// The connections to the helpers that are being started.
pub(super) struct PendingConnections {
    our_ends: Vec<Stream>,
}

impl PendingConnections {
    pub(super) fn new() -> io::Result<Self> {
        Ok(Self {
            our_ends: Vec::new(),
        })
    }

    /// Makes a connection for the helper that `command` starts. Returns the helper's ticket, which is the
    /// descriptor of its end.
    pub(super) fn add(&mut self, command: &mut Command) -> io::Result<String> {
        let (ours, theirs) = Stream::pair()?;
        self.our_ends.push(ours);
        let ticket = theirs.as_raw_fd().to_string();
        // Descriptors close on `exec`. That flag is cleared in this child alone, so no other inherits it.
        // SAFETY: `set_flags` only calls `fcntl`, which may be called between `fork` and `exec`.
        unsafe { command.pre_exec(move || set_flags(theirs.as_raw_fd(), 0)) };
        Ok(ticket)
    }

    /// The connections stand from the start, so there is no need to ask whether a helper has ended.
    pub(super) fn into_streams(
        self,
        _: impl FnMut(usize) -> Option<ExitStatus>,
    ) -> io::Result<Vec<Stream>> {
        Ok(self.our_ends)
    }
}

/// In a helper: takes its end of the connection.
pub(super) fn connect(ticket: &str) -> io::Result<Stream> {
    static IS_TAKEN: AtomicBool = AtomicBool::new(false);
    let was_taken = IS_TAKEN.swap(true, Ordering::Relaxed);
    if was_taken {
        return Err(io::Error::other(
            "a helper process can take part in one run only",
        ));
    }
    let descriptor = ticket.parse().map_err(io::Error::other)?;
    // A program that inherited the socket would keep it open, and hide the end of this process.
    set_flags(descriptor, libc::FD_CLOEXEC)?;
    // SAFETY: the descriptor is open, since its flags could be set. It was inherited for this purpose, and
    // is taken only once, so nothing else owns it.
    let stream = unsafe { Stream::from_raw_fd(descriptor) };
    if let Err(error) = stream.peer_addr() {
        // It is not what the ticket says, and so not ours to close.
        std::mem::forget(stream);
        return Err(error);
    }
    Ok(stream)
}

fn set_flags(descriptor: RawFd, flags: libc::c_int) -> io::Result<()> {
    // SAFETY: it takes no pointer, and refuses a descriptor that is not open.
    let status = unsafe { libc::fcntl(descriptor, libc::F_SETFD, flags) };
    if status < 0 {
        Err(io::Error::last_os_error())
    } else {
        Ok(())
    }
}
