//! The environment variables by which our processes tell their children who they are.

use std::process::Command;

/// An environment variable and its value, which a program must have if its nodes use TLS.
///
/// Zenoh 1.10 reads and writes one TLS connection from two threads without a lock, which breaks it
/// within seconds. This puts all of Zenoh's work on one thread, and there is no other way to ask for that.
pub const ZENOH_ON_ONE_THREAD: (&str, &str) = (
    "ZENOH_RUNTIME",
    "(app: (worker_threads: 1), rx: (handover: app), tx: (handover: app), net: (handover: app), acc: (handover: app))",
);

/// The variable that holds a [`HelperSeat`], as three words.
pub(crate) const SEAT: &str = "MECSYCO_SEAT";

/// Whether this process was started by [`RunOptions::processes`](crate::RunOptions::processes), and so
/// has no results to write and nothing to tell the user.
pub fn is_helper_process() -> bool {
    std::env::var_os(SEAT).is_some()
}

/// Keeps the process of a model from inheriting what is meant for this one: a helper's seat, its
/// connection to the first process, and our setting for Zenoh.
pub(crate) fn hide_own_environment(command: &mut Command) {
    command.env_remove(SEAT);
    let (name, ours) = ZENOH_ON_ONE_THREAD;
    if std::env::var(name).is_ok_and(|value| value == ours) {
        command.env_remove(name);
    }
    // On Unix the ticket is the descriptor of the connection. A helper may start programs before it has
    // taken that over, so the descriptor is marked here as not to be inherited.
    #[cfg(unix)]
    if let Some(seat) = HelperSeat::of_this_process()
        && let Ok(descriptor) = seat.ticket.parse()
    {
        // SAFETY: it takes no pointer, and refuses a descriptor that is not open.
        unsafe { libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC) };
    }
}

/// The place of a helper process in a run on several processes.
pub(crate) struct HelperSeat {
    /// From 1 on, since the first process has the number 0.
    pub(crate) number: usize,
    /// The number of all processes.
    pub(crate) count: usize,
    /// What it needs to reach the first process.
    pub(crate) ticket: String,
}

impl HelperSeat {
    pub(crate) fn of_this_process() -> Option<Self> {
        let text = std::env::var(SEAT).ok()?;
        let mut words = text.splitn(3, ' ');
        let number = words.next()?.parse().ok()?;
        let count = words.next()?.parse().ok()?;
        let ticket = words.next()?.to_owned();
        if number == 0 || number >= count {
            return None;
        }
        Some(Self {
            number,
            count,
            ticket,
        })
    }
}
