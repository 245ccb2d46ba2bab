//! Where an agent leaves its results for the recorder.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use devdess::{Notice, Time, Value};

use crate::sync::lock;

/// A buffer holds at most this many entries before its agent waits, which is under a megabyte.
const LARGEST_CAPACITY: usize = 1 << 15;
/// The buffers of a run share this many entries, which fit the processor's cache.
const SHARED_ENTRIES: usize = 1 << 17;
/// With fewer entries than this, an agent spends more time changing places than working.
const USEFUL_CAPACITY: usize = 1 << 10;
/// Among very many agents, memory counts for more: this many entries take about 50 MB, and the
/// buffers come to a few times that with their overflow and their spare room.
const MOST_ENTRIES: usize = 1 << 21;

/// One agent's share of some rows, and what its models have reported.
#[derive(Default)]
pub(crate) struct Entries {
    pub(crate) times: VecDeque<Time>,
    pub(crate) values: VecDeque<Value>,
    pub(crate) notices: Vec<Notice>,
}

impl Entries {
    pub(crate) fn len(&self) -> usize {
        self.times.len() + self.values.len() + self.notices.len()
    }

    fn append(&mut self, other: &mut Self) {
        self.times.append(&mut other.times);
        self.values.append(&mut other.values);
        self.notices.append(&mut other.notices);
    }
}

/// The lock is never held while a model runs, so the results stay within reach if one hangs.
pub(crate) struct ResultBuffer {
    /// The column of each value in the agent's share of a row, if it writes rows.
    pub(crate) columns: Option<Vec<usize>>,
    entries: Mutex<Entries>,
    /// The number of entries that have not been passed to the observer, wherever they are.
    size: AtomicUsize,
    capacity: usize,
}

impl ResultBuffer {
    /// The buffer of one of this many `agents`.
    pub(super) fn new(columns: Option<Vec<usize>>, agents: usize) -> Self {
        let least = USEFUL_CAPACITY.min(MOST_ENTRIES / agents);
        Self {
            columns,
            entries: Mutex::default(),
            size: AtomicUsize::new(0),
            capacity: (SHARED_ENTRIES / agents).clamp(least, LARGEST_CAPACITY),
        }
    }

    #[inline]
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
    pub(crate) fn add_all(&self, mut entries: Entries) {
        self.size.fetch_add(entries.len(), Ordering::Relaxed);
        lock(&self.entries).append(&mut entries);
    }

    /// Takes the entries out. They still count until they are marked as passed on.
    pub(crate) fn move_into(&self, target: &mut Entries) {
        let mut entries = lock(&self.entries);
        if target.len() == 0 {
            // This is the usual case, and needs no copy while the agent waits for the lock.
            std::mem::swap(target, &mut entries);
        } else {
            target.append(&mut entries);
        }
    }

    pub(crate) fn mark_passed_on(&self, count: usize) {
        self.size.fetch_sub(count, Ordering::Relaxed);
    }

    /// Empties it, on the way to another state.
    pub(super) fn take(&self) -> Entries {
        let entries = std::mem::take(&mut *lock(&self.entries));
        self.mark_passed_on(entries.len());
        entries
    }

    /// The notices that the recorder has not fetched.
    pub(super) fn notices(&self) -> Vec<Notice> {
        lock(&self.entries).notices.clone()
    }

    /// Whether every entry has been passed on.
    pub(super) fn is_empty(&self) -> bool {
        self.size.load(Ordering::Relaxed) == 0
    }

    /// Whether the recorder should come, so that the agent will not have to wait.
    pub(super) fn is_half_full(&self) -> bool {
        2 * self.size.load(Ordering::Relaxed) > self.capacity
    }

    /// Whether the agent must end its burst. Up to here it may go on, so that it need not pause
    /// whenever the recorder is a little late.
    #[inline]
    pub(super) fn is_overflowing(&self) -> bool {
        self.size.load(Ordering::Relaxed) > 2 * self.capacity
    }

    /// Whether the agent should wait for the recorder.
    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.size.load(Ordering::Relaxed) > self.capacity
    }
}
