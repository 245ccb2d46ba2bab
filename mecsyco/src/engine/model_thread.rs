//! A thread that models live on.
//!
//! The runtime of an FMU may keep its context in thread-local storage, so an instance gets every call on
//! one thread, from the loading of its binary to its release. Other threads send their calls here.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::JoinHandle;

use super::hand_over;
use crate::{Error, Result};

/// FMUs are written for a main thread, and some keep large arrays on its stack.
const STACK_BYTES: usize = 64 << 20;

/// Makes a call of the model with this index on the thread that the model lives on.
pub(crate) type AtHome<'a> = &'a (dyn Fn(usize, &mut (dyn FnMut() + Send)) + Sync);

type Work<'a> = Box<dyn FnOnce() + Send + 'a>;

struct Task {
    work: Work<'static>,
    /// It is dropped once `work` has returned, which tells a thread that waits for that.
    done: Option<Sender<()>>,
}

/// It does its tasks in order. If it is dropped rather than joined, it ends by itself after the last.
pub(super) struct ModelThread {
    tasks: Sender<Task>,
    handle: JoinHandle<()>,
}

impl ModelThread {
    /// Starts `wanted` threads, or as many as the system allows if that is at least `needed`.
    pub(super) fn start_several(wanted: usize, needed: usize) -> Result<Vec<Self>> {
        let mut threads = Vec::new();
        while threads.len() < wanted {
            let (tasks, queue) = mpsc::channel();
            match spawn_for_models(move || serve(&queue)) {
                Ok(handle) => threads.push(Self { tasks, handle }),
                Err(_) if threads.len() >= needed => break,
                Err(error) => {
                    return Err(Error::system(format!("cannot start a thread: {error}")));
                }
            }
        }
        Ok(threads)
    }

    /// Has it do `work` after its earlier tasks, and does not wait.
    pub(super) fn send(&self, work: impl FnOnce() + Send + 'static) {
        self.enqueue(Task {
            work: Box::new(work),
            done: None,
        });
    }

    /// Has it do `work`, and waits for the result. A panic there goes on here.
    pub(super) fn call<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        if std::thread::current().id() == self.handle.thread().id() {
            return work();
        }
        let mut outcome = None;
        let work: Work<'_> = Box::new(|| outcome = Some(catch_unwind(AssertUnwindSafe(work))));
        let (done, finished) = mpsc::channel();
        // SAFETY: only the lifetime changes, as in a scoped thread. What `work` borrows outlives it,
        // since this function neither returns nor unwinds before `done` is dropped, and `work` is gone by then.
        let work = unsafe { std::mem::transmute::<Work<'_>, Work<'static>>(work) };
        self.enqueue(Task {
            work,
            done: Some(done),
        });
        hand_over::receive(&finished);
        match outcome {
            Some(Ok(result)) => result,
            Some(Err(panic)) => resume_unwind(panic),
            None => unreachable!("the thread serves for as long as it can be sent tasks"),
        }
    }

    /// Waits until it has done its tasks and ended.
    pub(super) fn join(self) {
        drop(self.tasks);
        // `serve` catches every panic, so there is none to pass on.
        let _ = self.handle.join();
    }

    fn enqueue(&self, task: Task) {
        // This cannot fail: the thread keeps the other end until this one is dropped.
        let _ = self.tasks.send(task);
    }
}

/// Starts a thread that can call FMUs.
pub(crate) fn spawn_for_models(
    work: impl FnOnce() + Send + 'static,
) -> std::io::Result<JoinHandle<()>> {
    let builder = std::thread::Builder::new()
        .name("m-agents".into())
        .stack_size(STACK_BYTES);
    builder.spawn(move || {
        #[cfg(unix)]
        let _signal_stack = super::signal_stack::SignalStack::unless_present();
        work();
    })
}

fn serve(queue: &Receiver<Task>) {
    while let Some(task) = hand_over::receive(queue) {
        // The other models on this thread must still be released here after one has panicked.
        let _ = catch_unwind(AssertUnwindSafe(task.work));
        drop(task.done);
    }
}

/// Turns a panic into a failure.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::failure("a model panicked")))
}
