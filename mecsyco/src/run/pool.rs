//! The fixed pool of threads on which the m-agents work.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::scheduler::Scheduler;
use crate::distributed::Arrival;
use crate::{Error, Result, lock};

/// FMUs are written for a main thread, and some keep large arrays on its stack.
const STACK_BYTES: usize = 64 << 20;

/// A busy thread lets the other nodes hear of its work this often, at most. A node that runs out of work
/// says so at once, and is answered.
const RELAY_INTERVAL: Duration = Duration::from_millis(2);

/// Starts a thread for models. It is not joined, so that a model that hangs cannot hold up the results.
pub(super) fn spawn(work: impl FnOnce() + Send + 'static) -> Result<()> {
    let builder = std::thread::Builder::new().name("m-agents".into()).stack_size(STACK_BYTES);
    builder.spawn(work).map(drop).map_err(|error| Error::failure(format!("cannot start a thread: {error}")))
}

/// Turns a panic into a failure.
pub(super) fn guarded(work: impl FnOnce() -> Result<()>) -> Result<()> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::failure("a model panicked")))
}

pub(super) struct Shared {
    pub(super) scheduler: Scheduler,
    sleepers: usize,
    wants_recorder: bool,
    /// Wakes the relay, if there are other nodes.
    relay: Option<Sender<Arrival>>,
    /// The relay has been woken, and has not looked yet.
    pub(super) wants_relay: bool,
}

impl Shared {
    pub(super) fn call_relay(&mut self) {
        if let Some(relay) = self.relay.as_ref().filter(|_| !self.wants_relay) {
            self.wants_relay = relay.send(Arrival::Wake).is_ok();
        }
    }
}

pub(super) struct Pool {
    shared: Mutex<Shared>,
    work: Condvar,
    news: Condvar,
}

impl Pool {
    pub(super) fn start(
        scheduler: Scheduler,
        threads: usize,
        relay: Option<Sender<Arrival>>,
    ) -> Result<Arc<Self>> {
        let shared =
            Mutex::new(Shared { scheduler, sleepers: 0, wants_recorder: false, relay, wants_relay: false });
        let pool = Arc::new(Self { shared, work: Condvar::new(), news: Condvar::new() });
        for number in 0..threads {
            let worker = Arc::clone(&pool);
            if let Err(error) = spawn(move || worker.work()) {
                return if number > 0 { Ok(pool) } else { Err(error) };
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

    /// Wakes a thread if there is work for one.
    pub(super) fn stir(&self, shared: &mut Shared) {
        if shared.scheduler.has_work() && shared.sleepers > 0 {
            self.work.notify_one();
        }
    }

    pub(super) fn call_recorder(&self, shared: &mut Shared) {
        if !std::mem::replace(&mut shared.wants_recorder, true) || shared.scheduler.is_halted {
            self.news.notify_one();
        }
    }

    fn work(&self) {
        let (mut shared, mut mail, mut has_worked) = (self.lock(), Vec::new(), true);
        let survey_interval = shared.scheduler.survey_interval();
        // The work that this thread has done since it last called each.
        let (mut unrelayed, mut unrecorded) = (Duration::ZERO, Duration::ZERO);
        while !shared.scheduler.is_halted {
            let Some(mut job) = shared.scheduler.next_job(&mut mail) else {
                if shared.relay.is_some() {
                    // After a burst, the relay has what to tell. Otherwise it has just looked itself.
                    if std::mem::take(&mut has_worked) {
                        shared.call_relay();
                    }
                } else if shared.scheduler.running == 0 {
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
            let failure = guarded(|| Ok(job.agent.burst(job.safe, started)?)).err();
            let cost = started.elapsed();

            shared = self.lock();
            (has_worked, unrelayed, unrecorded) = (true, unrelayed + cost, unrecorded + cost);
            let needs_recorder = shared.scheduler.finish_job(job, cost, failure);
            if (needs_recorder && unrecorded > survey_interval) || shared.scheduler.is_halted {
                unrecorded = Duration::ZERO;
                self.call_recorder(&mut shared);
            }
            if unrelayed > RELAY_INTERVAL.max(survey_interval) {
                unrelayed = Duration::ZERO;
                shared.call_relay();
            }
        }
    }
}
