//! Keeps the loaded copies of binaries from one instance to the next.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::copy::{Fingerprint, LoadedCopy, Original};
use super::{Reuse, system};
use crate::Result;
use crate::lock::lock;

/// How many used copies stay loaded before the oldest is unloaded. A program that makes only a few
/// runs is so spared the child process that tries the unloading.
const MAX_RETIRED: usize = 32;
/// How many different binaries keep their idle copies after their FMUs are dropped.
const MAX_POOLS: usize = 32;

/// The used copies that wait to be unloaded, the oldest first.
static RETIRED: Mutex<VecDeque<LoadedCopy>> = Mutex::new(VecDeque::new());
/// The pools that serve every FMU with the same binary. The one that was asked for last is at the back.
static POOLS: Mutex<VecDeque<Arc<Pool>>> = Mutex::new(VecDeque::new());

/// The copies of one binary that no instance uses, and that can be restored for another.
pub(super) struct Pool {
    fingerprint: Fingerprint,
    idle: Mutex<Vec<LoadedCopy>>,
}

impl Pool {
    /// The pool for a binary, which an FMU that was opened earlier may have filled.
    pub(super) fn of(original: &Original) -> Arc<Self> {
        let new = Arc::new(Self {
            fingerprint: original.fingerprint,
            idle: Mutex::default(),
        });
        // A copy that looks for its resources beside its own file is of no use outside its folder.
        if original.analysis.finds_own_path || original.analysis.reuse > Reuse::Restore {
            return new;
        }
        let mut pools = lock(&POOLS);
        let place = pools
            .iter()
            .position(|it| it.fingerprint == new.fingerprint);
        let pool = place.and_then(|place| pools.remove(place)).unwrap_or(new);
        if pools.len() == MAX_POOLS {
            pools.pop_front();
        }
        pools.push_back(Arc::clone(&pool));
        pool
    }

    /// A library that is as it was just after loading.
    pub(super) fn take(self: &Arc<Self>, original: &Original) -> Result<Arc<Library>> {
        let idle = lock(&self.idle).pop();
        let copy = match idle {
            Some(mut copy) => {
                copy.restore();
                copy
            }
            None => load(original)?,
        };
        Ok(Arc::new(Library {
            copy: Some(copy),
            pool: Arc::clone(self),
            is_corrupt: AtomicBool::new(false),
        }))
    }

    fn retire_idle_copies(&self) {
        let idle = std::mem::take(&mut *lock(&self.idle));
        for copy in idle {
            retire(copy);
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.retire_idle_copies();
    }
}

/// Loads a new copy. This is the only time at which old ones are unloaded, so a crash in a
/// destructor cannot spoil the end of a run.
fn load(original: &Original) -> Result<LoadedCopy> {
    unload_retired_copies();
    if system::check_room(&original.analysis).is_err() {
        // The idle copies of other binaries may be what fills the process.
        for pool in lock(&POOLS).iter() {
            pool.retire_idle_copies();
        }
        unload_retired_copies();
        system::check_room(&original.analysis)?;
    }
    original.load_copy()
}

fn unload_retired_copies() {
    let surplus: Vec<LoadedCopy> = {
        let mut retired = lock(&RETIRED);
        let count = retired.len().saturating_sub(MAX_RETIRED);
        retired.drain(..count).collect()
    };
    for copy in surplus {
        copy.unload_if_harmless();
    }
}

/// Takes a copy out of use for good.
fn retire(mut copy: LoadedCopy) {
    // Windows cannot delete the file of a loaded library, so the copy must go at once there.
    if cfg!(windows) {
        copy.unload();
        return;
    }
    copy.delete_files();
    if copy.reuse() != Reuse::Never {
        lock(&RETIRED).push_back(copy);
    }
}

/// A loaded copy of a binary while instances use it. Dropping it gives the copy back to its pool.
pub(crate) struct Library {
    /// Only `drop` takes it out.
    copy: Option<LoadedCopy>,
    pool: Arc<Pool>,
    is_corrupt: AtomicBool,
}

impl Library {
    fn copy(&self) -> &LoadedCopy {
        self.copy.as_ref().expect("the library is not dropped yet")
    }

    /// The function called `name`, if there is one.
    ///
    /// # Safety
    /// `F` must be the type of a pointer to that function, and not be called after `self` is dropped.
    pub(crate) unsafe fn function<F: Copy>(&self, name: &str) -> Option<F> {
        // SAFETY: the caller vouches for the type and the lifetime.
        unsafe { self.copy().handle.function(name) }
    }

    /// The table of the functions whose names begin with `prefix`. `look_up` makes it once for each
    /// copy, since finding some fifty functions takes longer than making a small instance.
    pub(crate) fn table<T: Any + Copy + Send>(
        &self,
        prefix: &str,
        look_up: impl FnOnce() -> T,
    ) -> T {
        let mut tables = lock(&self.copy().tables);
        if let Some(table) = tables.get(prefix).and_then(|table| table.downcast_ref()) {
            return *table;
        }
        let table = look_up();
        tables.insert(prefix.to_owned(), Box::new(table));
        table
    }

    /// Keeps new instances away from this copy. By the standard, a fatal status means that all
    /// instances of a binary are beyond repair.
    pub(crate) fn mark_corrupt(&self) {
        self.is_corrupt.store(true, Ordering::Relaxed);
    }

    pub(super) fn is_corrupt(&self) -> bool {
        self.is_corrupt.load(Ordering::Relaxed)
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        let Some(copy) = self.copy.take() else {
            return;
        };
        if copy.reuse() <= Reuse::Restore && !self.is_corrupt() {
            lock(&self.pool.idle).push(copy);
        } else {
            retire(copy);
        }
    }
}
