//! Refuses another copy of a binary before the process runs out of what copies use up. Beyond those
//! limits it is not the loader that fails, but any allocation or any FMU, and with a crash.

use std::fs;
use std::sync::Mutex;

use super::{Analysis, thread_keys};
use crate::lock::lock;
use crate::{Error, Result};

/// The memory mappings that are left for the threads and the large allocations of the run.
const SPARE_MAPPINGS: usize = 1000;
/// One loaded file takes four to six mappings. The rest is for what its instance allocates.
const MAPPINGS_PER_FILE: usize = 16;
/// The rest of the process makes mappings too, so they are counted again after 256 files at most.
const MAX_UNCOUNTED: usize = 256 * MAPPINGS_PER_FILE;
/// The keys that are left for the instances that other threads are making at this moment.
const SPARE_KEYS: usize = 16;

const ADVICE: &str = "Each instance gets its own copy, since the binary may keep state in global variables. If it does not, set share_library = true";

/// How many more mappings can be used before they must be counted again. Counting takes time in
/// proportion to their number.
static UNCOUNTED: Mutex<usize> = Mutex::new(0);

pub(in crate::library) fn check_room(analysis: &Analysis) -> Result<()> {
    if analysis.creates_thread_keys() && !thread_keys::are_left(SPARE_KEYS) {
        return Err(no_room("keys for thread-specific data"));
    }
    let needed = MAPPINGS_PER_FILE * analysis.files.len().max(1);
    let mut uncounted = lock(&UNCOUNTED);
    if *uncounted < needed {
        // Without `/proc` nothing can be counted, and the loader's own error must do.
        let Some(free) = free_mappings() else {
            return Ok(());
        };
        *uncounted = free
            .saturating_sub(SPARE_MAPPINGS)
            .min(MAX_UNCOUNTED.max(needed));
    }
    if *uncounted < needed {
        return Err(no_room("memory mappings (vm.max_map_count)"));
    }
    *uncounted -= needed;
    Ok(())
}

fn free_mappings() -> Option<usize> {
    let limit = fs::read_to_string("/proc/sys/vm/max_map_count").ok()?;
    let limit: usize = limit.trim().parse().ok()?;
    let list = fs::read("/proc/self/maps").ok()?;
    let used = memchr::memchr_iter(b'\n', &list).count();
    Some(limit.saturating_sub(used))
}

fn no_room(resource: &str) -> Error {
    Error::bad_file(format!(
        "cannot load another copy of its binary: this process has run out of {resource}. {ADVICE}"
    ))
}
