//! Starts processes that cannot outlive the run.

use std::collections::BTreeSet;
use std::io;
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, ExitStatus};
use std::sync::{Mutex, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::lock::lock;

/// The ids of the children, each of which leads a process group.
static RUNNING: Mutex<BTreeSet<u32>> = Mutex::new(BTreeSet::new());

/// Kills every process that has a guard, with those that they have started.
pub fn kill_all() {
    let leaders = std::mem::take(&mut *lock(&RUNNING));
    for leader in leaders {
        kill_group(leader);
    }
}

#[cfg(unix)]
fn kill_group(leader: u32) {
    // SAFETY: it takes no pointer.
    unsafe { libc::killpg(leader as libc::pid_t, libc::SIGKILL) };
}

/// There are no process groups here, so only the child itself is killed, when its guard is dropped.
#[cfg(not(unix))]
fn kill_group(_leader: u32) {}

/// A process that is killed when this is dropped, together with those that it has started.
pub struct ChildGuard {
    child: Child,
    _parent: ParentThread,
}

/// The pipes to and from a child.
pub struct Pipes {
    /// Its standard input.
    pub input: ChildStdin,
    /// Its standard output.
    pub output: ChildStdout,
    /// Its standard error.
    pub errors: ChildStderr,
}

/// The thread that has started a child.
///
/// Linux is asked to kill the child when its parent dies, but it takes the parent to be that thread and
/// not the process. So each child is started by a thread of its own, which lives until this is dropped.
struct ParentThread {
    /// Dropping this ends the thread.
    keep_alive: Option<mpsc::Sender<()>>,
    thread: Option<JoinHandle<()>>,
}

impl ParentThread {
    fn start(mut command: Command, outcome: mpsc::Sender<io::Result<Child>>) -> io::Result<Self> {
        let (keep_alive, released) = mpsc::channel();
        let thread = std::thread::Builder::new().spawn(move || {
            let child = command.spawn();
            // The command may hold descriptors that only the child is to have.
            drop(command);
            let _ = outcome.send(child);
            let _ = released.recv();
        })?;
        Ok(Self {
            keep_alive: Some(keep_alive),
            thread: Some(thread),
        })
    }
}

impl Drop for ParentThread {
    fn drop(&mut self) {
        self.keep_alive = None;
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

impl ChildGuard {
    /// Starts `command`.
    pub fn spawn(mut command: Command) -> io::Result<Self> {
        // In a group of its own it can be killed with its children. That also keeps Ctrl-C from
        // it, so that the run can end in order.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        // This kills it even if our process gets no chance to, as after SIGKILL.
        // SAFETY: `prctl` may be called between `fork` and `exec`, and takes no pointer here.
        #[cfg(target_os = "linux")]
        unsafe {
            std::os::unix::process::CommandExt::pre_exec(&mut command, || {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
                Ok(())
            })
        };
        let (sender, outcome) = mpsc::channel();
        let parent = ParentThread::start(command, sender)?;
        let child = outcome.recv().map_err(io::Error::other)??;
        lock(&RUNNING).insert(child.id());
        Ok(Self {
            child,
            _parent: parent,
        })
    }

    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    /// The pipes that the command has asked for as standard input and output.
    pub fn take_input_and_output(&mut self) -> io::Result<(ChildStdin, ChildStdout)> {
        let pipes = self.child.stdin.take().zip(self.child.stdout.take());
        pipes.ok_or_else(no_pipes)
    }

    /// Likewise, with standard error.
    pub fn take_pipes(&mut self) -> io::Result<Pipes> {
        let (input, output) = self.take_input_and_output()?;
        Ok(Pipes {
            input,
            output,
            errors: self.child.stderr.take().ok_or_else(no_pipes)?,
        })
    }

    /// How it has ended, if it does so within `timeout`. Its own children are then killed.
    pub fn wait(&mut self, timeout: Duration) -> Option<ExitStatus> {
        let started = Instant::now();
        loop {
            if let Ok(Some(status)) = self.child.try_wait() {
                self.kill_group();
                return Some(status);
            }
            if started.elapsed() >= timeout {
                return None;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    /// The group is killed only once, since the id may go to another process afterwards.
    fn kill_group(&self) {
        if lock(&RUNNING).remove(&self.child.id()) {
            kill_group(self.child.id());
        }
    }
}

fn no_pipes() -> io::Error {
    io::Error::other("it has no pipes")
}

impl Drop for ChildGuard {
    fn drop(&mut self) {
        self.kill_group();
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
