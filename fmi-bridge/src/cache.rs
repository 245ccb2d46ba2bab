//! The user's cache, which keeps what takes long to make: compiled FMUs, and Wine's files.
//!
//! An entry is a folder whose name holds a hash of all that went into it. It is made under another
//! name while a lock is held, and then renamed. So it is complete if it is there, and it never changes.

use std::env;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use sha2::{Digest, Sha256};

use crate::{Error, Result};

/// Names the folder of the cache.
const VARIABLE: &str = "MECSYCO_CACHE";

/// A hash of all that goes into an entry.
#[derive(Clone, Default)]
pub(crate) struct Key(Sha256);

impl Key {
    pub(crate) fn add(&mut self, bytes: impl AsRef<[u8]>) {
        let bytes = bytes.as_ref();
        // With the length, two different lists of parts cannot give the same stream.
        self.0.update((bytes.len() as u64).to_le_bytes());
        self.0.update(bytes);
    }

    /// Adds what changes when a program is updated or replaced.
    pub(crate) fn add_installed(&mut self, file: &Path) {
        let file = file.canonicalize().unwrap_or_else(|_| file.to_owned());
        self.add(file.as_os_str().as_encoded_bytes());
        if let Ok(metadata) = file.metadata() {
            let modified = metadata.modified().unwrap_or(UNIX_EPOCH);
            let age = modified.duration_since(UNIX_EPOCH).unwrap_or_default();
            self.add(age.as_secs().to_le_bytes());
            self.add(metadata.len().to_le_bytes());
        }
    }

    fn to_hex(&self) -> String {
        let hash = self.0.clone().finalize();
        // Half of the hash is plenty, and keeps paths short.
        let digits = hash[..16].iter().map(|byte| format!("{byte:02x}"));
        digits.collect()
    }
}

/// A folder in the cache, which may not have been made yet.
#[derive(Clone)]
pub(crate) struct Entry {
    path: PathBuf,
}

impl Entry {
    /// Finds its place, and writes nothing.
    pub(crate) fn new(kind: &str, key: &Key) -> Result<Self> {
        let Some(root) = root() else {
            return Err(Error::bad_file(format!(
                "there is no home folder for the cache; set {VARIABLE} to a folder"
            )));
        };
        let path = root.join(format!("{kind}-{}", key.to_hex()));
        Ok(Self { path })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn exists(&self) -> bool {
        self.path.is_dir()
    }

    /// Waits until no other thread or process is making it. Returns `None` if it exists by then.
    pub(crate) fn claim(&self) -> Result<Option<Claim<'_>>> {
        if self.exists() {
            return Ok(None);
        }
        self.lock_and_clear().map_err(|error| self.unusable(&error))
    }

    fn lock_and_clear(&self) -> io::Result<Option<Claim<'_>>> {
        let mut builder = fs::DirBuilder::new();
        // What lies here is run, so other users must not be able to change it.
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(self.cache_folder())?;
        // The system releases the lock however its holder ends.
        let lock = File::create(self.path.with_extension("lock"))?;
        lock.lock()?;
        if self.exists() {
            return Ok(None);
        }
        let folder = self.path.with_extension("partial");
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        fs::create_dir(&folder)?;
        Ok(Some(Claim {
            entry: self,
            folder,
            lock,
        }))
    }

    fn cache_folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    fn unusable(&self, error: &io::Error) -> Error {
        Error::bad_file(format!(
            "cannot write to the cache in {}: {error}; set {VARIABLE} to another folder",
            self.cache_folder().display()
        ))
    }
}

/// The right to make an entry. Dropping it discards what has not been published.
pub(crate) struct Claim<'a> {
    entry: &'a Entry,
    folder: PathBuf,
    lock: File,
}

impl Claim<'_> {
    /// The empty folder that becomes the entry.
    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    pub(crate) fn publish(self) -> Result<()> {
        self.rename().map_err(|error| self.entry.unusable(&error))
    }

    fn rename(&self) -> io::Result<()> {
        // After a power cut, an entry must not be there with empty files.
        for file in fs::read_dir(&self.folder)? {
            let path = file?.path();
            if path.is_file() {
                File::options().append(true).open(path)?.sync_all()?;
            }
        }
        fs::rename(&self.folder, &self.entry.path)?;
        // Whoever waits for this lock, or makes it anew, finds the entry and needs no lock.
        let _ = fs::remove_file(self.entry.path.with_extension("lock"));
        Ok(())
    }

    /// Publishes it with one file.
    pub(crate) fn publish_file(self, name: &str, content: &[u8]) -> Result<()> {
        let written = fs::write(self.folder.join(name), content);
        written.map_err(|error| self.entry.unusable(&error))?;
        self.publish()
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.folder);
        // Closing would not release it while a child that another thread is starting has a copy.
        let _ = self.lock.unlock();
    }
}

/// The folder that the user has named, or else the one where the system keeps such files.
fn root() -> Option<PathBuf> {
    let folder = |name| env::var_os(name).filter(|value| !value.is_empty());
    if let Some(named) = folder(VARIABLE) {
        return std::path::absolute(named).ok();
    }
    let caches = if cfg!(windows) {
        PathBuf::from(folder("LOCALAPPDATA")?)
    } else if cfg!(target_os = "macos") {
        env::home_dir()?.join("Library/Caches")
    } else {
        match folder("XDG_CACHE_HOME").map(PathBuf::from) {
            Some(caches) if caches.is_absolute() => caches,
            _ => env::home_dir()?.join(".cache"),
        }
    };
    Some(caches.join("mecsyco"))
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn one_of_many_threads_makes_an_entry_and_all_see_it_whole() {
        let cache = tempfile::tempdir().unwrap();
        let entry = Entry {
            path: cache.path().join("new/entry"),
        };
        let makers = AtomicUsize::new(0);
        std::thread::scope(|scope| {
            for _ in 0..8 {
                scope.spawn(|| {
                    if let Some(claim) = entry.claim().unwrap() {
                        makers.fetch_add(1, Ordering::Relaxed);
                        std::thread::sleep(std::time::Duration::from_millis(20));
                        claim.publish_file("file", b"whole").unwrap();
                    }
                    assert_eq!(fs::read(entry.path().join("file")).unwrap(), b"whole");
                });
            }
        });
        assert_eq!(makers.into_inner(), 1);
    }

    #[test]
    fn what_a_killed_maker_has_left_is_cleared() {
        let cache = tempfile::tempdir().unwrap();
        let entry = Entry {
            path: cache.path().join("entry"),
        };
        fs::create_dir_all(cache.path().join("entry.partial/half")).unwrap();
        entry.claim().unwrap().unwrap().publish().unwrap();
        assert_eq!(fs::read_dir(entry.path()).unwrap().count(), 0);
    }
}
