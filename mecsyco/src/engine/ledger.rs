//! Where an agent leaves its results for the recorder.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use devdess::{Notice, Time, Value};

use crate::sync::lock;

/// An agent that is this many values ahead of the recorder waits for it.
const CAPACITY: usize = 1 << 15;

/// One agent's share of some rows, and what its models have reported.
#[derive(Default)]
pub(super) struct Entries {
    pub(super) times: VecDeque<Time>,
    pub(super) values: VecDeque<Value>,
    pub(super) notices: Vec<Notice>,
}

impl Entries {
    pub(super) fn len(&self) -> usize {
        self.times.len() + self.values.len() + self.notices.len()
    }

    fn append(&mut self, other: &mut Self) {
        self.times.append(&mut other.times);
        self.values.append(&mut other.values);
        self.notices.append(&mut other.notices);
    }
}

/// The lock is never held while a model runs, so the results stay within reach if one hangs.
pub(super) struct Ledger {
    entries: Mutex<Entries>,
    /// What has been entered and not yet passed to the observer.
    size: AtomicUsize,
    capacity: usize,
}

impl Ledger {
    /// One of `count` ledgers, which share their memory.
    pub(super) fn new(count: usize) -> Self {
        Self {
            entries: Mutex::default(),
            size: AtomicUsize::new(0),
            capacity: (4 * CAPACITY / count).clamp(1 << 10, CAPACITY),
        }
    }

    pub(super) fn add_row(&self, time: Time, values: &mut Vec<Value>) {
        self.size.fetch_add(1 + values.len(), Ordering::Relaxed);
        let mut entries = lock(&self.entries);
        entries.times.push_back(time);
        entries.values.extend(values.drain(..));
    }

    pub(super) fn add_notices(&self, notices: &mut Vec<Notice>) {
        self.size.fetch_add(notices.len(), Ordering::Relaxed);
        lock(&self.entries).notices.append(notices);
    }

    /// Adds what an agent on another node has entered there.
    pub(super) fn add_all(&self, mut entries: Entries) {
        self.size.fetch_add(entries.len(), Ordering::Relaxed);
        lock(&self.entries).append(&mut entries);
    }

    pub(super) fn move_into(&self, target: &mut Entries) {
        target.append(&mut lock(&self.entries));
    }

    pub(super) fn mark_passed_on(&self, count: usize) {
        self.size.fetch_sub(count, Ordering::Relaxed);
    }

    /// How much of its capacity is in use.
    pub(super) fn load(&self) -> f64 {
        self.size.load(Ordering::Relaxed) as f64 / self.capacity as f64
    }
}
