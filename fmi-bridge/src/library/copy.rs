//! Makes and loads private copies of a binary, together with the libraries beside it.

use std::any::Any;
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{fs, io};

use super::Reuse;
use super::loader::Handle;
use super::renaming::{self, Renaming};
use super::system::{self, Analysis, Image};
use crate::lock::lock;
use crate::{Error, Result};

/// Some exporters bundle these libraries. A process must have only one of each.
const SYSTEM_LIBRARIES: [&str; 10] = [
    "libc.",
    "libm.",
    "libdl.",
    "librt.",
    "libpthread.",
    "libutil.",
    "ld-",
    "libgcc_s.",
    "libstdc++.",
    "libpython",
];

/// Likewise on Windows.
const WINDOWS_RUNTIMES: [&str; 10] = [
    "api-ms-",
    "concrt",
    "msvc",
    "ucrtbase",
    "vcomp",
    "vcruntime",
    "libgcc_s",
    "libstdc++",
    "libwinpthread",
    "python",
];

/// Held while a copy is loaded or unloaded, so that no copy takes the addresses of an unloaded one
/// before what refers to those has been removed.
static LOADING: Mutex<()> = Mutex::new(());

/// For each binary of which a child process has unloaded a copy, whether the child has survived.
static SURVIVES_UNLOADING: Mutex<BTreeMap<Fingerprint, bool>> = Mutex::new(BTreeMap::new());

/// Tells binaries apart by their content.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fingerprint {
    length: usize,
    hash: u64,
}

impl Fingerprint {
    fn of(contents: &[Vec<u8>]) -> Self {
        let mut hasher = DefaultHasher::new();
        contents.hash(&mut hasher);
        Self {
            length: contents.iter().map(Vec::len).sum(),
            hash: hasher.finish(),
        }
    }
}

/// A binary as it was unpacked.
pub(super) struct Original {
    pub(super) path: PathBuf,
    /// The names of the libraries beside it that it needs, directly or through one another.
    siblings: Vec<String>,
    /// The loader gives the same library for the same file, so only the first copy can be the file itself.
    is_used: AtomicBool,
    pub(super) fingerprint: Fingerprint,
    pub(super) analysis: Analysis,
}

impl Original {
    /// `others` are the other files in the folder of the binary.
    pub(super) fn read(path: &Path, others: &[String]) -> Result<Self> {
        let mut candidates: Vec<&String> = others.iter().filter(|it| can_be_copied(it)).collect();
        let mut siblings = Vec::new();
        let mut contents = vec![fs::read(path).map_err(cannot_copy)?];
        let mut searched = 0;
        while searched < contents.len() {
            // A name anywhere in the file counts, since a library may also be opened by a call.
            let content = &contents[searched];
            let is_named = |name: &mut &String| !renaming::places_of(name, content).is_empty();
            let named: Vec<&String> = candidates.extract_if(.., is_named).collect();
            for name in named {
                contents.push(fs::read(path.with_file_name(name)).map_err(cannot_copy)?);
                siblings.push(name.clone());
            }
            searched += 1;
        }
        Ok(Self {
            path: path.to_owned(),
            siblings,
            is_used: AtomicBool::new(false),
            fingerprint: Fingerprint::of(&contents),
            analysis: Analysis::of(&contents),
        })
    }

    /// Loads a copy that shares no global variable with any other.
    pub(super) fn load_copy(&self) -> Result<LoadedCopy> {
        let is_used = self.is_used.swap(true, Ordering::Relaxed);
        let can_load_itself = !is_used
            && !self.analysis.has_process_wide_variables()
            && renaming::reserve(&self.siblings);
        let mut written = WrittenFiles::default();
        let files = if can_load_itself {
            self.own_files()
        } else {
            self.write_copy(&mut written).map_err(cannot_copy)?;
            written.0.clone()
        };
        let _loading = lock(&LOADING);
        let handle = Handle::load(&files[0])?;
        let image = Image::attach(&files, &self.siblings, &self.analysis);
        Ok(LoadedCopy {
            handle,
            fingerprint: self.fingerprint,
            tables: Mutex::default(),
            reuse: match image {
                Some(_) => self.analysis.reuse,
                None => Reuse::Never,
            },
            image,
            written,
        })
    }

    /// The binary, and then its siblings.
    fn own_files(&self) -> Vec<PathBuf> {
        let mut files = vec![self.path.clone()];
        files.extend(self.siblings.iter().map(|it| self.path.with_file_name(it)));
        files
    }

    /// Writes the binary and then its siblings under new names. They go beside the originals, since
    /// some FMUs find their resources from the path of their binary.
    fn write_copy(&self, written: &mut WrittenFiles) -> io::Result<()> {
        let renaming = Renaming::new(&self.siblings)?;

        let mut content = fs::read(&self.path)?;
        renaming.apply(&mut content);
        self.analysis.make_variables_private(&mut content);
        written.add(renaming::path_for_copy(&self.path), &content)?;

        for name in renaming.names() {
            let mut content = fs::read(self.path.with_file_name(&name.old))?;
            renaming.apply(&mut content);
            written.add(self.path.with_file_name(&name.new), &content)?;
        }
        Ok(())
    }
}

/// Whether a file beside the binary is a library of which each instance can have its own copy.
fn can_be_copied(file: &str) -> bool {
    if cfg!(windows) {
        let file = file.to_lowercase();
        let is_runtime = WINDOWS_RUNTIMES.iter().any(|start| file.starts_with(start));
        return file.ends_with(".dll") && !is_runtime;
    }
    cfg!(target_os = "linux")
        && file.contains(".so")
        && !SYSTEM_LIBRARIES.iter().any(|start| file.starts_with(start))
}

fn cannot_copy(error: io::Error) -> Error {
    Error::bad_file(format!("cannot copy its binary: {error}"))
}

/// Files that are deleted when this is dropped.
#[derive(Default)]
struct WrittenFiles(Vec<PathBuf>);

impl WrittenFiles {
    fn add(&mut self, path: PathBuf, content: &[u8]) -> io::Result<()> {
        let result = fs::write(&path, content);
        // A write that fails may still leave a part of the file.
        self.0.push(path);
        result
    }
}

impl Drop for WrittenFiles {
    fn drop(&mut self) {
        for path in &self.0 {
            // The file may have gone with its folder already.
            let _ = fs::remove_file(path);
        }
    }
}

/// A copy of a binary in memory. It stays loaded when dropped.
pub(super) struct LoadedCopy {
    pub(super) handle: Handle,
    fingerprint: Fingerprint,
    /// The tables of FMI functions that have been looked up, by the prefix of their names.
    pub(super) tables: Mutex<BTreeMap<String, Box<dyn Any + Send>>>,
    reuse: Reuse,
    image: Option<Image>,
    written: WrittenFiles,
}

impl LoadedCopy {
    pub(super) fn reuse(&self) -> Reuse {
        self.reuse
    }

    /// Gives its global variables the values that they had after loading.
    pub(super) fn restore(&mut self) {
        if let Some(image) = &mut self.image {
            image.restore();
        }
    }

    pub(super) fn delete_files(&mut self) {
        self.written = WrittenFiles::default();
    }

    /// Unloads it if that is known to be harmless. Some FMUs crash or hang in a destructor, so the
    /// first copy of each binary is unloaded in a child process only.
    pub(super) fn unload_if_harmless(self) {
        let mut verdicts = lock(&SURVIVES_UNLOADING);
        match verdicts.get(&self.fingerprint) {
            Some(true) => self.unload(),
            Some(false) => {}
            None => {
                // The child must not get a copy that another thread has half loaded.
                let _loading = lock(&LOADING);
                // This copy stays loaded here, since the child may have deleted files that its
                // destructors expect. If there is no child, the next copy is tried.
                if let Ok(verdict) = system::survives(|| self.handle.unload()) {
                    verdicts.insert(self.fingerprint, verdict);
                }
            }
        }
    }

    /// Runs its destructors and frees its memory, unless the environment still points into that.
    pub(super) fn unload(self) {
        let _loading = lock(&LOADING);
        if self.image.as_ref().is_some_and(Image::is_in_environment) {
            return;
        }
        self.handle.unload();
        if let Some(image) = self.image {
            image.forget_if_unloaded();
        }
    }
}
