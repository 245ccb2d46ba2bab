//! Shares the scheduler among the threads on which the m-agents work, the recorder and the time source.

use std::sync::mpsc::{self, SyncSender};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::hand_over;
use super::model_thread::guarded;
use super::scheduler::Scheduler;
use crate::sync::lock;

/// A busy thread wakes the time source this often, at most, so that other nodes hear of its work. A node
/// that runs out of work says so at once, and is answered.
const NEWS_INTERVAL: Duration = Duration::from_millis(2);

/// Tells a time source that the agents have news. It must not block.
pub(crate) type Waker = Box<dyn Fn() + Send>;

/// All that the pool's lock guards.
pub(crate) struct Shared {
    pub(crate) scheduler: Scheduler,
    /// For each thread, whether it has an agent on loan, and so may be held up by a model.
    pub(super) is_busy: Vec<bool>,
    /// For each thread that waits for work, the means to wake it.
    sleepers: Vec<Option<SyncSender<()>>>,
    wants_recorder: bool,
    time_source: Option<Waker>,
    /// The time source has been woken, and has not looked yet. It resets this when it does.
    pub(crate) is_time_source_woken: bool,
}

impl Shared {
    pub(crate) fn wake_time_source(&mut self) {
        if let Some(wake) = &self.time_source
            && !self.is_time_source_woken
        {
            self.is_time_source_woken = true;
            wake();
        }
    }

    /// Wakes the threads for which there is work.
    pub(crate) fn wake_threads(&mut self) {
        if self.scheduler.has_work() {
            self.wake_for_work(self.scheduler.ready.has_free());
        }
    }

    /// Wakes each thread whose own agents are ready, and if `wants_help` one more for the free agents.
    fn wake_for_work(&mut self, mut wants_help: bool) {
        for (thread, sleeper) in self.sleepers.iter_mut().enumerate() {
            if self.scheduler.ready.waits_for(thread) {
                wake(sleeper);
            } else if wants_help && sleeper.is_some() {
                wants_help = false;
                wake(sleeper);
            }
        }
    }

    /// Whether a thread sleeps that has no work of its own.
    fn has_idle_thread(&self) -> bool {
        let is_idle = |thread: usize| {
            self.sleepers[thread].is_some() && !self.scheduler.ready.waits_for(thread)
        };
        (0..self.sleepers.len()).any(is_idle)
    }
}

fn wake(sleeper: &mut Option<SyncSender<()>>) {
    if let Some(bell) = sleeper.take() {
        // It is rung once for each sleep, so the channel has room.
        let _ = bell.try_send(());
    }
}

pub(crate) struct Pool {
    shared: Mutex<Shared>,
    news: Condvar,
}

impl Pool {
    pub(super) fn new(scheduler: Scheduler, threads: usize, time_source: Option<Waker>) -> Self {
        let shared = Shared {
            scheduler,
            is_busy: vec![false; threads],
            sleepers: vec![None; threads],
            wants_recorder: false,
            time_source,
            is_time_source_woken: false,
        };
        Self {
            shared: Mutex::new(shared),
            news: Condvar::new(),
        }
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Shared> {
        lock(&self.shared)
    }

    /// For the recorder: wakes the threads, and waits until one has news or `timeout` has passed.
    pub(super) fn wait<'a>(
        &self,
        mut shared: MutexGuard<'a, Shared>,
        timeout: Duration,
    ) -> MutexGuard<'a, Shared> {
        if shared.scheduler.has_work() {
            shared.wake_threads();
        } else if shared.scheduler.frontier() >= shared.scheduler.end {
            return shared;
        }
        let waited = self
            .news
            .wait_timeout_while(shared, timeout, |shared| !shared.wants_recorder);
        let mut shared = waited.unwrap_or_else(PoisonError::into_inner).0;
        shared.wants_recorder = false;
        shared
    }

    /// Lets no more bursts begin, and waits for those under way for at most `timeout`.
    pub(super) fn halt(&self, timeout: Duration) -> MutexGuard<'_, Shared> {
        let mut shared = self.lock();
        shared.scheduler.is_halted = true;
        for sleeper in &mut shared.sleepers {
            wake(sleeper);
        }
        let waited = self
            .news
            .wait_timeout_while(shared, timeout, |shared| shared.scheduler.running > 0);
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    pub(crate) fn call_recorder(&self, shared: &mut Shared) {
        // Once halted, the recorder waits for the last agent instead, and must hear of each.
        if !shared.wants_recorder || shared.scheduler.is_halted {
            shared.wants_recorder = true;
            self.news.notify_one();
        }
    }

    /// Runs bursts of the agents that `thread` may run, on that thread, until the pool is halted.
    pub(super) fn work(&self, thread: usize) {
        let (bell, rung) = mpsc::sync_channel(1);
        let mut mail = Vec::new();
        let mut has_worked = true;
        // The work that this thread has done since it last woke the time source, and the recorder.
        let mut untold = Duration::ZERO;
        let mut unrecorded = Duration::ZERO;
        let mut shared = self.lock();
        let survey_interval = shared.scheduler.survey_interval();
        while !shared.scheduler.is_halted {
            let has_help = shared.has_idle_thread();
            let job = shared.scheduler.next_job(thread, has_help, &mut mail);
            // Handing over takes longer than a cheap burst, so cheap agents that can move stay on this thread.
            let wants_help = shared.scheduler.ready.needs_help();
            shared.wake_for_work(wants_help);

            let Some(mut job) = job else {
                let others_work =
                    shared.scheduler.running > 0 || !shared.scheduler.ready.is_empty();
                if shared.time_source.is_some() {
                    // After a burst, the time source has news to pass on. Otherwise it has just looked itself.
                    if has_worked {
                        has_worked = false;
                        shared.wake_time_source();
                    }
                } else if !others_work {
                    self.call_recorder(&mut shared);
                }
                // The recorder and the time source may need this core in order to answer.
                let stays_awake = others_work && shared.time_source.is_none();
                shared.sleepers[thread] = Some(bell.clone());
                drop(shared);
                if stays_awake {
                    hand_over::receive(&rung);
                } else {
                    let _ = rung.recv();
                }
                shared = self.lock();
                continue;
            };
            shared.is_busy[thread] = true;
            drop(shared);

            let started = Instant::now();
            for envelope in mail.drain(..) {
                job.agent.coordinator.post(envelope);
            }
            let failure = guarded(|| Ok(job.agent.burst(job.safe, started)?)).err();
            let cost = started.elapsed();
            has_worked = true;
            untold += cost;
            unrecorded += cost;

            shared = self.lock();
            shared.is_busy[thread] = false;
            let needs_recorder = shared.scheduler.finish_job(job, cost, failure);
            if (needs_recorder && unrecorded > survey_interval) || shared.scheduler.is_halted {
                unrecorded = Duration::ZERO;
                self.call_recorder(&mut shared);
            }
            if untold > NEWS_INTERVAL.max(survey_interval) {
                untold = Duration::ZERO;
                shared.wake_time_source();
            }
        }
    }
}
