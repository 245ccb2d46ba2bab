//! Starts processes that cannot outlive the run.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod group;

use std::collections::BTreeMap;
use std::io;
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, ExitStatus};
use std::sync::{Mutex, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use group::Group;

use crate::lock::lock;

/// The group of each child, by the id of that child.
static RUNNING: Mutex<BTreeMap<u32, Group>> = Mutex::new(BTreeMap::new());

/// Kills every process that has a guard, with those that they have started.
pub fn kill_all() {
    let groups = std::mem::take(&mut *lock(&RUNNING));
    for group in groups.into_values() {
        group.kill();
    }
}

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
        Group::prepare(&mut command);
        let (sender, outcome) = mpsc::channel();
        let parent = ParentThread::start(command, sender)?;
        let child = outcome.recv().map_err(io::Error::other)??;
        // The guard kills the child if no group can be made for it.
        let guard = Self {
            child,
            _parent: parent,
        };
        let group = Group::of(&guard.child)?;
        lock(&RUNNING).insert(guard.child.id(), group);
        Ok(guard)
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
        let group = lock(&RUNNING).remove(&self.child.id());
        if let Some(group) = group {
            group.kill();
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
