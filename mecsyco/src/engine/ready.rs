//! The m-agents that have work to do, and the threads that may do it.

use std::collections::VecDeque;
use std::time::Duration;

/// Waking a thread takes about this long, so less work is not worth it.
const WORTH_A_THREAD: Duration = Duration::from_micros(50);

struct Entry {
    agent: usize,
    /// It rises with each entry, so that the queues can be served in one order and none starves.
    turn: u64,
    /// The length of the agent's latest burst.
    cost: Duration,
}

pub(super) struct ReadyAgents {
    /// For each thread, those that live on it.
    at_home: Vec<VecDeque<Entry>>,
    /// Those that any thread may run, and their cost.
    free: VecDeque<Entry>,
    free_cost: Duration,
    count: usize,
    turns: u64,
}

impl ReadyAgents {
    pub(super) fn new(threads: usize) -> Self {
        Self {
            at_home: (0..threads).map(|_| VecDeque::new()).collect(),
            free: VecDeque::new(),
            free_cost: Duration::ZERO,
            count: 0,
            turns: 0,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Whether one is waiting that only this thread may run.
    pub(super) fn waits_for(&self, thread: usize) -> bool {
        !self.at_home[thread].is_empty()
    }

    /// Whether one is waiting that any thread may run.
    pub(super) fn has_free(&self) -> bool {
        !self.free.is_empty()
    }

    /// Whether those that any thread may run are worth waking one for.
    pub(super) fn needs_help(&self) -> bool {
        self.free_cost > WORTH_A_THREAD
    }

    pub(super) fn push(&mut self, agent: usize, home: Option<usize>, cost: Duration) {
        self.count += 1;
        self.turns += 1;
        let entry = Entry {
            agent,
            turn: self.turns,
            cost,
        };
        match home {
            Some(thread) => self.at_home[thread].push_back(entry),
            None => {
                self.free_cost += cost;
                self.free.push_back(entry);
            }
        }
    }

    /// The agent that `thread` should run next. `has_help` says whether another thread is idle.
    pub(super) fn pop(&mut self, thread: usize, has_help: bool) -> Option<usize> {
        let takes_own = match (self.at_home[thread].front(), self.free.front()) {
            // Nobody else can do its own work, so it leaves the rest to a thread that has none.
            (Some(own), Some(free)) => own.turn < free.turn || (has_help && self.needs_help()),
            (own, _) => own.is_some(),
        };
        let entry = if takes_own {
            self.at_home[thread].pop_front()?
        } else {
            let entry = self.free.pop_front()?;
            self.free_cost -= entry.cost;
            entry
        };
        self.count -= 1;
        Some(entry.agent)
    }
}
