//! A thread that runs cases one after the other, and the means to watch it from another.
//!
//! All that the thread has computed lies behind a lock, which it never holds while a model runs. So
//! if it crashes or hangs, the watcher can still finish its case, and then leaves it behind.

mod execution;

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::culprit::{describe_timeout, model_named_in};
use super::{Case, CaseResult, Job, LogEntry};
use crate::engine::{Rescue, spawn_for_models};
use crate::sync::lock;
use crate::{Error, Observer, Plan};

/// The results of quick cases are gathered for this long, so that their receiver is seldom woken.
const GATHERING_TIME: Duration = Duration::from_millis(8);
/// A case that takes longer sends a piece of its result this often.
const PIECE_INTERVAL: Duration = Duration::from_millis(40);
/// How long a case gets to stop in order. A run on several threads needs half of that to halt them.
pub(super) const TIME_TO_STOP: Duration = Duration::from_secs(1);

pub(super) struct Order {
    pub(super) number: usize,
    pub(super) job: Arc<Job>,
    pub(super) case: Arc<Case>,
}

/// What is new in one case.
#[derive(Serialize, Deserialize)]
pub(super) struct Update {
    pub(super) number: usize,
    pub(super) piece: CaseResult,
    pub(super) log: Vec<LogEntry>,
    pub(super) stage: Stage,
    /// The wall time since the case began.
    pub(super) elapsed: Duration,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Stage {
    Running,
    Finished,
    /// The case is finished, and its runner takes no further one.
    FinishedLast,
}

/// Dropping it ends the thread after its present case, and does not wait for that.
pub(super) struct Runner {
    orders: Sender<Order>,
    shared: Arc<Shared>,
}

struct Shared {
    state: Mutex<State>,
    should_stop: AtomicBool,
    /// It is called with `state` locked, which keeps the updates in order.
    deliver: Box<dyn Fn(Vec<Update>) + Send + Sync>,
}

struct State {
    current: Option<Current>,
    /// The orders that have not begun.
    queued: usize,
    /// No further order begins.
    is_closed: bool,
    undelivered: Vec<Update>,
    last_delivery: Instant,
}

/// The case that is running.
struct Current {
    number: usize,
    /// Once it has been made.
    plan: Option<Plan>,
    result: CaseResult,
    has_unsent_columns: bool,
    log: Vec<LogEntry>,
    started: Instant,
    last_piece: Instant,
    timeout: Option<f64>,
    /// Only a run whose models are on the runner's own thread has one.
    rescue: Option<Rescue>,
    /// The models are running on other threads, so the run can end in order even after a crash.
    has_own_threads: bool,
    stopping: Option<Stopping>,
}

struct Stopping {
    /// Why the case fails. Without one it is merely interrupted.
    cause: Option<String>,
    /// When the thread is left behind.
    deadline: Instant,
}

impl Runner {
    pub(super) fn start(deliver: impl Fn(Vec<Update>) + Send + Sync + 'static) -> io::Result<Self> {
        let state = State {
            current: None,
            queued: 0,
            is_closed: false,
            undelivered: Vec::new(),
            last_delivery: Instant::now(),
        };
        let shared = Arc::new(Shared {
            state: Mutex::new(state),
            should_stop: AtomicBool::new(false),
            deliver: Box::new(deliver),
        });
        let (orders, queue) = mpsc::channel();
        let of_thread = Arc::clone(&shared);
        spawn_for_models(move || {
            for order in queue {
                execution::run(order, &of_thread);
            }
        })?;
        Ok(Self { orders, shared })
    }

    pub(super) fn order(&self, order: Order) {
        lock(&self.shared.state).queued += 1;
        // This cannot fail: the thread keeps the other end until this one is dropped.
        let _ = self.orders.send(order);
    }

    /// Whether an order has yet to be finished.
    pub(super) fn is_busy(&self) -> bool {
        let state = lock(&self.shared.state);
        state.current.is_some() || (state.queued > 0 && !state.is_closed)
    }

    pub(super) fn is_closed(&self) -> bool {
        lock(&self.shared.state).is_closed
    }

    /// Has the present case stop soon, and begins no further one.
    pub(super) fn close(&self) {
        self.stop(None, |_| TIME_TO_STOP);
    }

    /// Likewise, when a thread of this process has crashed, and is parked for good.
    pub(super) fn close_after_crash(&self, cause: &str) {
        self.stop(Some(cause.to_owned()), |current| {
            if current.has_own_threads {
                TIME_TO_STOP
            } else {
                Duration::ZERO
            }
        });
    }

    fn stop(&self, cause: Option<String>, time_to_stop: impl Fn(&Current) -> Duration) {
        let mut state = lock(&self.shared.state);
        state.is_closed = true;
        if let Some(current) = &mut state.current {
            let deadline = Instant::now() + time_to_stop(current);
            current.stopping.get_or_insert(Stopping { cause, deadline });
        }
        self.shared.should_stop.store(true, Ordering::Relaxed);
    }

    /// Passes on what is new, and ends a case that is overdue. Call it many times a second.
    pub(super) fn watch(&self) {
        self.check_timeout();
        let mut guard = lock(&self.shared.state);
        let state = &mut *guard;
        if let Some(current) = &mut state.current {
            let stopping = current.stopping.as_ref();
            if stopping.is_some_and(|stopping| stopping.deadline <= Instant::now()) {
                state.is_closed = true;
                state.finish_current(None);
            } else if current.last_piece.elapsed() > PIECE_INTERVAL {
                state.undelivered.push(current.update(Stage::Running));
            }
        }
        if state.is_closed || state.last_delivery.elapsed() > PIECE_INTERVAL {
            self.shared.deliver_all(state);
        }
    }

    fn check_timeout(&self) {
        let state = lock(&self.shared.state);
        let Some(current) = state.current.as_ref().filter(|it| it.stopping.is_none()) else {
            return;
        };
        let elapsed = current.started.elapsed().as_secs_f64();
        let Some(timeout) = current.timeout.filter(|&timeout| elapsed > timeout) else {
            return;
        };
        let number = current.number;
        let plan = current.plan.clone();
        // Finding the culprit takes a while, and must not hold up the rows of the models.
        drop(state);
        let is_own = |model: &str| plan.as_ref().is_none_or(|plan| plan.has_model(model));
        let cause = Some(describe_timeout(timeout, &is_own));
        let mut state = lock(&self.shared.state);
        if let Some(current) = &mut state.current
            && current.number == number
        {
            let deadline = Instant::now() + TIME_TO_STOP;
            current.stopping = Some(Stopping { cause, deadline });
            self.shared.should_stop.store(true, Ordering::Relaxed);
        }
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        self.close();
    }
}

impl Shared {
    fn deliver_all(&self, state: &mut State) {
        if !state.undelivered.is_empty() {
            (self.deliver)(std::mem::take(&mut state.undelivered));
            state.last_delivery = Instant::now();
        }
    }

    /// Makes `order` the present case, unless the runner is closed.
    fn begin(&self, order: &Order) -> bool {
        let mut state = lock(&self.state);
        state.queued -= 1;
        if state.is_closed {
            return false;
        }
        self.should_stop.store(false, Ordering::Relaxed);
        let now = Instant::now();
        state.current = Some(Current {
            number: order.number,
            plan: None,
            result: CaseResult::default(),
            has_unsent_columns: false,
            log: Vec::new(),
            started: now,
            last_piece: now,
            timeout: order.job.options.timeout,
            rescue: None,
            has_own_threads: false,
            stopping: None,
        });
        true
    }

    /// Changes the present case. A thread that has been left behind finds none.
    fn with_current(&self, change: impl FnOnce(&mut Current)) {
        if let Some(current) = &mut lock(&self.state).current {
            change(current);
        }
    }

    /// `error` is one that the summary of the run, if there is any, does not have.
    fn finish(&self, error: Option<Error>) {
        let mut state = lock(&self.state);
        state.finish_current(error);
        if state.queued == 0 || state.is_closed || state.last_delivery.elapsed() > GATHERING_TIME {
            self.deliver_all(&mut state);
        }
    }
}

impl State {
    fn finish_current(&mut self, error: Option<Error>) {
        let Some(mut current) = self.current.take() else {
            return;
        };
        let result = &mut current.result;
        if let Some(rescue) = &mut current.rescue
            && !result.is_concluded()
        {
            // A result in memory takes every row.
            let _ = rescue.pass_on(result);
        }
        match current.stopping.take().map(|stopping| stopping.cause) {
            Some(Some(cause)) if result.is_complete() => {
                result.warning(&format!("the results are complete, but {cause}"));
            }
            Some(Some(cause)) => {
                let error = Error::failure(&cause);
                result.fail(match model_named_in(&cause) {
                    Some(model) => error.in_model(model),
                    None => error,
                });
            }
            // A wait that an interruption has cut short ends in an error, which is no failure.
            Some(None) => {}
            None => {
                if let Some(error) = error {
                    result.fail(error);
                }
            }
        }
        let stage = if self.is_closed {
            Stage::FinishedLast
        } else {
            Stage::Finished
        };
        self.undelivered.push(current.update(stage));
    }
}

impl Current {
    fn update(&mut self, stage: Stage) -> Update {
        self.last_piece = Instant::now();
        let has_columns = std::mem::take(&mut self.has_unsent_columns);
        Update {
            number: self.number,
            piece: self.result.take_piece(has_columns),
            log: std::mem::take(&mut self.log),
            stage,
            elapsed: self.last_piece - self.started,
        }
    }
}
