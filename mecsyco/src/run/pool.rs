//! The fixed pool of threads on which the m-agents work.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::lock;
use super::scheduler::Scheduler;
use crate::{Error, Result};

/// FMUs are written for a main thread, and some keep large arrays on its stack.
const STACK_BYTES: usize = 64 << 20;

pub(super) struct Shared {
    pub(super) scheduler: Scheduler,
    sleepers: usize,
    wants_recorder: bool,
}

pub(super) struct Pool {
    shared: Mutex<Shared>,
    work: Condvar,
    news: Condvar,
}

impl Pool {
    pub(super) fn start(scheduler: Scheduler, threads: usize) -> Result<Arc<Self>> {
        let shared = Mutex::new(Shared { scheduler, sleepers: 0, wants_recorder: false });
        let pool = Arc::new(Self { shared, work: Condvar::new(), news: Condvar::new() });
        for number in 0..threads {
            let (builder, worker) = (
                std::thread::Builder::new().name("m-agents".into()).stack_size(STACK_BYTES),
                Arc::clone(&pool),
            );
            // The threads are not joined, so that a model that hangs cannot hold up the results.
            if let Err(error) = builder.spawn(move || worker.work()) {
                return if number > 0 {
                    Ok(pool)
                } else {
                    Err(Error::failure(format!("cannot start a thread: {error}")))
                };
            }
        }
        Ok(pool)
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Shared> {
        lock(&self.shared)
    }

    /// For the recorder: wakes a thread, and waits until one has news or `patience` has passed.
    pub(super) fn wait<'a>(
        &self,
        mut shared: MutexGuard<'a, Shared>,
        patience: Duration,
    ) -> MutexGuard<'a, Shared> {
        if shared.scheduler.has_work() {
            self.work.notify_one();
        } else if shared.scheduler.frontier() >= shared.scheduler.end {
            return shared;
        }
        let waited = self.news.wait_timeout_while(shared, patience, |shared| !shared.wants_recorder);
        let mut shared = waited.unwrap_or_else(PoisonError::into_inner).0;
        shared.wants_recorder = false;
        shared
    }

    /// Lets no more bursts begin, and waits for those under way for at most `patience`.
    pub(super) fn halt(&self, patience: Duration) -> MutexGuard<'_, Shared> {
        let mut shared = self.lock();
        shared.scheduler.is_halted = true;
        self.work.notify_all();
        let waited = self.news.wait_timeout_while(shared, patience, |shared| shared.scheduler.running > 0);
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    fn call_recorder(&self, shared: &mut Shared) {
        if !std::mem::replace(&mut shared.wants_recorder, true) || shared.scheduler.is_halted {
            self.news.notify_one();
        }
    }

    fn work(&self) {
        let (mut shared, mut mail) = (self.lock(), Vec::new());
        while !shared.scheduler.is_halted {
            let Some(mut job) = shared.scheduler.next_job(&mut mail) else {
                if shared.scheduler.running == 0 {
                    self.call_recorder(&mut shared);
                }
                shared.sleepers += 1;
                shared = self.work.wait(shared).unwrap_or_else(PoisonError::into_inner);
                shared.sleepers -= 1;
                continue;
            };
            // Handing over takes longer than a cheap burst, so cheap models stay on one thread.
            if shared.sleepers > 0 && shared.scheduler.needs_help() {
                self.work.notify_one();
            }
            drop(shared);

            let started = Instant::now();
            mail.drain(..).for_each(|envelope| job.agent.coordinator.post(envelope));
            let failure = match catch_unwind(AssertUnwindSafe(|| job.agent.burst(job.safe, started))) {
                Ok(result) => result.err().map(Error::from),
                Err(_) => Some(Error::failure("a model panicked")),
            };
            let cost = started.elapsed();

            shared = self.lock();
            if shared.scheduler.finish_job(job, cost, failure) || shared.scheduler.is_halted {
                self.call_recorder(&mut shared);
            }
        }
    }
}
