//! Starts processes that cannot outlive the run.

mod environment;

use std::collections::BTreeSet;
use std::io;
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, ExitStatus};
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};

pub(crate) use environment::{HelperSeat, SEAT, hide_own_environment};
pub use environment::{ZENOH_ON_ONE_THREAD, is_helper_process};

use crate::sync::lock;

/// The ids of the children, each of which leads a process group.
static RUNNING: Mutex<BTreeSet<u32>> = Mutex::new(BTreeSet::new());

/// Kills every process that this crate has started, with those that they have started. Dropping a
/// plan or a simulation does so for its own; this is for a program that exits without dropping them.
pub fn kill_children() {
    std::mem::take(&mut *lock(&RUNNING))
        .into_iter()
        .for_each(kill_group);
}

fn kill_group(_leader: u32) {
    // SAFETY: it takes no pointer.
    #[cfg(unix)]
    unsafe {
        libc::killpg(_leader as libc::pid_t, libc::SIGKILL)
    };
}

/// A process that is killed when this is dropped.
pub(crate) struct ChildGuard {
    child: Child,
    /// Linux kills the child when the thread that started it ends, which waits for this to go.
    _parent: mpsc::Sender<()>,
}

impl ChildGuard {
    pub(crate) fn spawn(mut command: Command) -> io::Result<Self> {
        // Its own group also keeps Ctrl-C from it, so that the run can end in order.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        // SAFETY: `prctl` may be called between `fork` and `exec`, and takes no pointer here.
        #[cfg(target_os = "linux")]
        unsafe {
            std::os::unix::process::CommandExt::pre_exec(&mut command, || {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
                Ok(())
            })
        };
        let ((started, outcome), (parent, dropped)) = (mpsc::channel(), mpsc::channel());
        std::thread::Builder::new().spawn(move || {
            let child = command.spawn();
            // It may hold descriptors that only the child is to have.
            drop(command);
            let _ = started.send(child);
            let _ = dropped.recv();
        })?;
        let child = outcome.recv().map_err(io::Error::other)??;
        lock(&RUNNING).insert(child.id());
        Ok(Self {
            child,
            _parent: parent,
        })
    }

    pub(crate) fn take_pipes(&mut self) -> Option<(ChildStdin, ChildStdout, ChildStderr)> {
        Some((
            self.child.stdin.take()?,
            self.child.stdout.take()?,
            self.child.stderr.take()?,
        ))
    }

    /// How it has ended, if it does so within `patience`.
    pub(crate) fn wait(&mut self, patience: Duration) -> Option<ExitStatus> {
        let started = Instant::now();
        loop {
            if let Ok(Some(status)) = self.child.try_wait() {
                self.kill_group();
                return Some(status);
            }
            if started.elapsed() >= patience {
                return None;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    /// Only once, since the id may go to another process afterwards.
    fn kill_group(&self) {
        if lock(&RUNNING).remove(&self.child.id()) {
            kill_group(self.child.id());
        }
    }
}

impl Drop for ChildGuard {
    fn drop(&mut self) {
        self.kill_group();
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
