//! The files of an FMU, in a zip archive or in a folder.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use zip::ZipArchive;

use crate::{Error, Result};

pub(crate) const DESCRIPTION: &str = "modelDescription.xml";
const MAX_ENTRIES: usize = 200_000;
const MAX_UNPACKED_BYTES: u64 = 16 << 30;
const MAX_DESCRIPTION_BYTES: u64 = 1 << 30;

pub(crate) trait Source: Read + Seek + Send {}
impl<T: Read + Seek + Send> Source for T {}

pub(crate) enum Package {
    Folder(PathBuf),
    Archive {
        zip: Mutex<ZipArchive<Box<dyn Source>>>,
        /// The index of each file by its cleaned name. Of duplicates, the last counts.
        entries: BTreeMap<String, usize>,
        /// The folders that have an entry of their own. They may be empty, and an FMU may still need them.
        folders: Vec<String>,
    },
}

impl Package {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let unreadable = |error: io::Error| match error.kind() {
            io::ErrorKind::NotFound => Error::bad_file("no such file"),
            _ => Error::bad_file(format!("cannot read it: {error}")),
        };
        if path.is_dir() {
            return Ok(Self::Folder(std::path::absolute(path).map_err(unreadable)?));
        }
        Self::archive(Box::new(BufReader::new(
            File::open(path).map_err(unreadable)?,
        )))
    }

    pub(crate) fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        Self::archive(Box::new(Cursor::new(bytes)))
    }

    fn archive(source: Box<dyn Source>) -> Result<Self> {
        let zip = ZipArchive::new(source).map_err(|error| {
            Error::bad_file(format!(
                "not an FMU: it is no zip archive, or a damaged one ({error})"
            ))
        })?;
        if zip.len() > MAX_ENTRIES {
            return Err(Error::bad_file(format!(
                "it has {} entries; the limit is {MAX_ENTRIES}",
                zip.len()
            )));
        }
        if zip
            .decompressed_size()
            .is_some_and(|size| size > MAX_UNPACKED_BYTES.into())
        {
            return Err(too_large("its content", MAX_UNPACKED_BYTES));
        }
        let mut entries = BTreeMap::new();
        let mut folders = Vec::new();
        for index in 0..zip.len() {
            let Some(Ok(name)) = zip.name_for_index(index) else {
                continue;
            };
            let clean = clean_name(&name).ok_or_else(|| {
                Error::bad_file(format!(
                    "the entry `{name}` would land outside the unpack folder"
                ))
            })?;
            if name.ends_with(['/', '\\']) {
                folders.push(format!("{clean}/"));
            } else if !clean.is_empty() {
                entries.insert(clean, index);
            }
        }
        if let Some(top) = extra_top_folder(&entries) {
            let below = |name: &String| Some(name.strip_prefix(&top)?.to_owned());
            entries = entries
                .iter()
                .filter_map(|(name, &index)| Some((below(name)?, index)))
                .collect();
            folders = folders.iter().filter_map(below).collect();
        }
        Ok(Self::Archive {
            zip: Mutex::new(zip),
            entries,
            folders,
        })
    }

    pub(crate) fn description(&self) -> Result<Vec<u8>> {
        let missing = || Error::bad_file(format!("not an FMU: it has no {DESCRIPTION}"));
        let read = |file: &mut dyn Read, size: u64| {
            if size > MAX_DESCRIPTION_BYTES {
                return Err(too_large(DESCRIPTION, MAX_DESCRIPTION_BYTES));
            }
            let mut bytes = Vec::new();
            copy_exactly(file, &mut bytes, size).map_err(|error| damaged(DESCRIPTION, error))?;
            Ok(bytes)
        };
        match self {
            Self::Folder(folder) => {
                let mut file = File::open(folder.join(DESCRIPTION)).map_err(|_| missing())?;
                let size = file
                    .metadata()
                    .map_err(|error| damaged(DESCRIPTION, error))?
                    .len();
                read(&mut file, size)
            }
            Self::Archive { zip, entries, .. } => {
                let mut zip = zip.lock().unwrap_or_else(PoisonError::into_inner);
                let index = *entries.get(DESCRIPTION).ok_or_else(missing)?;
                let mut file = zip
                    .by_index(index)
                    .map_err(|error| damaged(DESCRIPTION, error))?;
                let size = file.size();
                read(&mut file, size)
            }
        }
    }

    /// The files directly inside each platform's folder, as `(platform, file)`.
    pub(crate) fn binaries(&self) -> Vec<(String, String)> {
        match self {
            Self::Folder(folder) => {
                let names = |folder: PathBuf| {
                    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
                    entries.filter_map(|entry| entry.file_name().into_string().ok())
                };
                let binaries = folder.join("binaries");
                let files = |platform: String| {
                    names(binaries.join(&platform)).map(move |file| (platform.clone(), file))
                };
                let mut found: Vec<_> = names(binaries.clone()).flat_map(files).collect();
                found.sort();
                found
            }
            Self::Archive { entries, .. } => entries
                .keys()
                .filter_map(|name| name.strip_prefix("binaries/")?.split_once('/'))
                .filter(|(_, file)| !file.contains('/'))
                .map(|(platform, file)| (platform.to_owned(), file.to_owned()))
                .collect(),
        }
    }

    /// Writes what a run on `platform` needs into `target`, and returns the folder that holds the
    /// resources. Those of an unpacked FMU stay where they are.
    pub(crate) fn unpack(&self, platform: &str, target: &Path) -> Result<PathBuf> {
        let own_binaries = format!("binaries/{platform}/");
        let (zip, entries, folders) = match self {
            Self::Folder(folder) => {
                copy_folder(&folder.join(&own_binaries), &target.join(&own_binaries))
                    .map_err(|error| cannot_unpack(&own_binaries, target, error))?;
                return Ok(folder.clone());
            }
            Self::Archive {
                zip,
                entries,
                folders,
            } => (zip, entries, folders),
        };
        let mut zip = zip.lock().unwrap_or_else(PoisonError::into_inner);
        let unneeded = ["binaries/", "sources/", "documentation/"];
        let is_needed = |name: &str| {
            name.starts_with(&own_binaries)
                || !unneeded.iter().any(|folder| name.starts_with(folder))
        };
        let mut budget = MAX_UNPACKED_BYTES;
        for (name, &index) in entries.iter().filter(|(name, _)| is_needed(name)) {
            let Some(index) = follow_links(&mut zip, entries, name, index) else {
                continue;
            };
            let mut entry = zip.by_index(index).map_err(|error| damaged(name, error))?;
            let size = entry.size();
            budget = budget
                .checked_sub(size)
                .ok_or_else(|| too_large("its content", MAX_UNPACKED_BYTES))?;
            create(&target.join(name))
                .and_then(|mut file| copy_exactly(&mut entry, &mut file, size))
                .map_err(|error| cannot_unpack(name, target, error))?;
        }
        // Zipping an FMU again can lose an empty `resources`, and the FMU is told of that folder anyway.
        let resources = entries.contains_key(DESCRIPTION).then_some("resources/");
        for name in folders
            .iter()
            .map(String::as_str)
            .chain(resources)
            .filter(|name| is_needed(name))
        {
            let folder = target.join(name.trim_matches('/'));
            if !folder.exists() {
                fs::create_dir_all(folder).map_err(|error| cannot_unpack(name, target, error))?;
            }
        }
        Ok(target.to_owned())
    }
}

/// Unpacks a zip archive with the care and the limits of an FMU's, all but its binaries, sources and documentation.
pub fn unpack_archive(archive: &Path, target: &Path) -> Result<()> {
    Package::open(archive)?.unpack("", target).map(drop)
}

/// The name with forward slashes and without `.` and `..`, unless it leaves the root.
fn clean_name(name: &str) -> Option<String> {
    let has_drive = name.as_bytes().get(1) == Some(&b':') || (cfg!(windows) && name.contains(':'));
    if name.starts_with(['/', '\\']) || has_drive {
        return None;
    }
    let mut parts = Vec::new();
    for part in name.split(['/', '\\']) {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()?),
            _ => parts.push(part),
        }
    }
    Some(parts.join("/"))
}

/// People who zip an FMU again often zip its folder rather than its content.
fn extra_top_folder(entries: &BTreeMap<String, usize>) -> Option<String> {
    if entries.contains_key(DESCRIPTION) {
        return None;
    }
    let (top, _) = entries.keys().find_map(|name| {
        name.split_once('/')
            .filter(|(_, rest)| *rest == DESCRIPTION)
    })?;
    Some(format!("{top}/"))
}

/// The entry that a symbolic link stands for. Links are unpacked as copies, so that none can lead
/// outside; one whose target is not in the archive is left out.
fn follow_links(
    zip: &mut ZipArchive<Box<dyn Source>>,
    entries: &BTreeMap<String, usize>,
    name: &str,
    mut index: usize,
) -> Option<usize> {
    let mut name = name.to_owned();
    for _ in 0..8 {
        let Some(link) = zip.by_index(index).ok().filter(|entry| entry.is_symlink()) else {
            return Some(index);
        };
        name = clean_name(&format!(
            "{name}/../{}",
            io::read_to_string(link.take(4096)).ok()?
        ))?;
        index = *entries.get(&name)?;
    }
    None
}

/// Copies to the end, which checks the checksum, but not past the size that was declared.
fn copy_exactly(from: &mut dyn Read, to: &mut impl io::Write, size: u64) -> io::Result<()> {
    if io::copy(&mut from.take(size + 1), to)? > size {
        return Err(io::Error::other("it is larger than declared"));
    }
    Ok(())
}

/// Creates a file that its owner may run: some FMUs start programs from their resources.
fn create(path: &Path) -> io::Result<File> {
    fs::create_dir_all(path.parent().unwrap_or(path))?;
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o700);
    options.write(true).create(true).truncate(true).open(path)
}

fn copy_folder(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()))?;
        } else if entry.path().is_file() {
            fs::copy(entry.path(), to.join(entry.file_name()))?;
        }
    }
    Ok(())
}

fn too_large(what: &str, limit: u64) -> Error {
    Error::bad_file(format!(
        "{what} unpacks to more than {} GiB, which is the limit",
        limit >> 30
    ))
}

fn damaged(name: &str, error: impl std::fmt::Display) -> Error {
    Error::bad_file(format!("cannot read {name}: {error}"))
}

fn cannot_unpack(name: &str, target: &Path, error: io::Error) -> Error {
    let folder = target.parent().unwrap_or(target);
    Error::bad_file(format!(
        "cannot unpack {name} into {}: {error}",
        folder.display()
    ))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_cleaned_name_stays_inside(name in r"(\.\.|\.|/|\\|a|C:){0,10}") {
            if let Some(clean) = clean_name(&name) {
                let inside = Path::new(&clean).components().all(|part| matches!(part, std::path::Component::Normal(_)));
                prop_assert!(inside && !clean.contains('\\'), "{name} became {clean}");
            }
        }
    }
}
