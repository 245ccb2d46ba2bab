//! Names the copies of a binary and of the libraries beside it.
//!
//! The loaders of Linux and Windows take a library that they have loaded for any other of that name,
//! whichever FMU that comes from. So a library whose name is taken is copied under a new name of the same
//! length, which is also written over the old one in every file that mentions it.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::lock::lock;

/// The libraries that have been loaded under their own names.
static RESERVED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// Reserves these names for the caller, and returns false if any of them is taken.
pub(super) fn reserve(names: &[String]) -> bool {
    let mut reserved = lock(&RESERVED);
    if names.iter().any(|name| reserved.contains(name)) {
        return false;
    }
    reserved.extend(names.iter().cloned());
    true
}

/// A path beside `binary` that this process has not used.
pub(super) fn path_for_copy(binary: &Path) -> PathBuf {
    static COPIES: AtomicU64 = AtomicU64::new(1);
    let number = COPIES.fetch_add(1, Ordering::Relaxed);
    let name = binary.file_name().unwrap_or_default();
    binary.with_file_name(format!("copy{number}-{}", name.display()))
}

/// Where a name stands in a file, as the end of a C string.
pub(super) fn places_of(name: &str, content: &[u8]) -> Vec<usize> {
    memchr::memmem::find_iter(content, format!("{name}\0").as_bytes()).collect()
}

pub(super) struct Name {
    pub(super) old: String,
    pub(super) new: String,
}

/// New names for the libraries of one copy.
pub(super) struct Renaming(Vec<Name>);

impl Renaming {
    pub(super) fn new(libraries: &[String]) -> io::Result<Self> {
        static RENAMED: AtomicU64 = AtomicU64::new(1);
        let mut names = Vec::new();
        for old in libraries {
            let mark = format!("{:x}~", RENAMED.fetch_add(1, Ordering::Relaxed));
            let Some(rest) = old.get(mark.len()..) else {
                return Err(io::Error::other(format!("too many copies of {old}")));
            };
            names.push(Name {
                old: old.clone(),
                new: mark + rest,
            });
        }
        Ok(Self(names))
    }

    /// The names, in the order in which they were given.
    pub(super) fn names(&self) -> &[Name] {
        &self.0
    }

    /// Writes the new names over the old ones.
    pub(super) fn apply(&self, content: &mut [u8]) {
        // One name may end in another, so the longest goes first.
        let mut names: Vec<&Name> = self.0.iter().collect();
        names.sort_by_key(|name| Reverse(name.old.len()));
        for name in names {
            for place in places_of(&name.old, content) {
                content[place..place + name.new.len()].copy_from_slice(name.new.as_bytes());
            }
        }
    }
}
