//! An FMU in a zip archive, which may be damaged or written carelessly.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, BufReader, Cursor, Read, Seek, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::{
    Addition, BinaryFile, DESCRIPTION, GIB, Original, cannot_unpack, copy_exactly, damaged,
    no_description, read_description, too_large,
};
use crate::lock::lock;
use crate::{Error, Result};

const MAX_ENTRIES: usize = 200_000;
const MAX_UNPACKED_BYTES: u64 = 16 * GIB;
/// A longer chain of symbolic links is taken for a circle.
const MAX_LINKS: usize = 8;
/// The longest path on Linux.
const MAX_LINK_BYTES: u64 = 4096;

trait Reader: Read + Seek + Send {}
impl<T: Read + Seek + Send> Reader for T {}

type Zip = ZipArchive<Box<dyn Reader>>;

pub(crate) struct Archive {
    pub(super) original: Original,
    zip: Mutex<Zip>,
    /// The index of each file by its cleaned name. Of duplicates, the last counts.
    files: BTreeMap<String, usize>,
    /// The folders that have an entry of their own. They may be empty, and an FMU may still need them.
    folders: Vec<String>,
}

impl Archive {
    /// Reads the list of entries, and none of their content.
    pub(super) fn read(original: Original) -> Result<Self> {
        let reader: Box<dyn Reader> = match &original {
            Original::File { file, .. } => Box::new(BufReader::new(Arc::clone(file))),
            Original::Memory(bytes) => Box::new(Cursor::new(Arc::clone(bytes))),
        };
        let zip = ZipArchive::new(reader).map_err(|error| {
            Error::bad_file(format!(
                "not an FMU: it is no zip archive, or a damaged one ({error})"
            ))
        })?;
        check_limits(&zip)?;
        let mut files = BTreeMap::new();
        let mut folders = Vec::new();
        for index in 0..zip.len() {
            let Some(Ok(name)) = zip.name_for_index(index) else {
                continue;
            };
            let Some(clean) = clean_name(&name) else {
                return Err(Error::bad_file(format!(
                    "the entry `{name}` would land outside the unpack folder"
                )));
            };
            if name.ends_with(['/', '\\']) {
                folders.push(format!("{clean}/"));
            } else if !clean.is_empty() {
                files.insert(clean, index);
            }
        }
        let mut archive = Self {
            original,
            zip: Mutex::new(zip),
            files,
            folders,
        };
        if let Some(top) = extra_top_folder(&archive.files) {
            archive.descend_into(&top);
        }
        Ok(archive)
    }

    /// Makes the folder `top` the root, and forgets what lies outside it.
    fn descend_into(&mut self, top: &str) {
        for (name, index) in std::mem::take(&mut self.files) {
            if let Some(below) = name.strip_prefix(top) {
                self.files.insert(below.to_owned(), index);
            }
        }
        for name in std::mem::take(&mut self.folders) {
            if let Some(below) = name.strip_prefix(top) {
                self.folders.push(below.to_owned());
            }
        }
    }

    pub(super) fn description(&self) -> Result<Vec<u8>> {
        let index = *self.files.get(DESCRIPTION).ok_or_else(no_description)?;
        let mut zip = lock(&self.zip);
        let mut file = zip
            .by_index(index)
            .map_err(|error| damaged(DESCRIPTION, error))?;
        let size = file.size();
        read_description(&mut file, size)
    }

    pub(super) fn copy_to(&self, output: &mut dyn Write) -> io::Result<()> {
        // The lock keeps others from the file. They seek to their entry before they read again.
        let _zip = lock(&self.zip);
        self.original.copy_to(output)
    }

    pub(super) fn binaries(&self) -> Vec<BinaryFile> {
        let mut files = Vec::new();
        for path in self.files.keys() {
            if let Some(below) = path.strip_prefix("binaries/")
                && let Some((platform, name)) = below.split_once('/')
                && !name.contains('/')
            {
                files.push(BinaryFile {
                    platform: platform.to_owned(),
                    name: name.to_owned(),
                });
            }
        }
        files
    }

    pub(super) fn names_below(&self, prefix: &str) -> Vec<String> {
        let below = self
            .files
            .keys()
            .filter_map(|name| name.strip_prefix(prefix));
        below.map(String::from).collect()
    }

    pub(super) fn read_start(
        &self,
        name: &str,
        limit: u64,
        bytes: &mut Vec<u8>,
    ) -> io::Result<usize> {
        let mut zip = lock(&self.zip);
        let index = self
            .follow_links(&mut zip, name)
            .ok_or(io::ErrorKind::NotFound)?;
        zip.by_index(index)?.take(limit).read_to_end(bytes)
    }

    /// A file as it is stored, which tells its content from others as well as the content itself does.
    pub(super) fn packed_bytes(&self, name: &str) -> io::Result<Vec<u8>> {
        let mut zip = lock(&self.zip);
        let mut index = self.files[name];
        if zip.by_index_raw(index)?.is_symlink() {
            index = self.follow_links(&mut zip, name).unwrap_or(index);
        }
        let mut entry = zip.by_index_raw(index)?;
        let mut bytes = entry.crc32().to_le_bytes().to_vec();
        entry.read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    pub(super) fn write_with(
        &self,
        additions: &[Addition],
        output: impl Write + Seek,
    ) -> io::Result<()> {
        let mut zip = lock(&self.zip);
        let mut copy = ZipWriter::new(output);
        for (name, &index) in &self.files {
            if !additions.iter().any(|added| added.name == *name) {
                copy.raw_copy_file_rename(zip.by_index_raw(index)?, name)?;
            }
        }
        let folders: BTreeSet<_> = self.folders.iter().filter(|name| name.len() > 1).collect();
        for name in folders {
            copy.add_directory(name, SimpleFileOptions::default())?;
        }
        for added in additions {
            copy.start_file(
                &added.name,
                SimpleFileOptions::default().unix_permissions(0o755),
            )?;
            copy.write_all(&added.content)?;
        }
        copy.finish()?.flush()
    }

    /// Unpacks all but the binaries, the sources and the documentation.
    pub(super) fn unpack(&self, target: &Path) -> Result<()> {
        let unneeded = ["binaries/", "sources/", "documentation/"];
        self.extract(
            &|name| !unneeded.iter().any(|folder| name.starts_with(folder)),
            target,
        )?;
        // Zipping an FMU again can lose an empty `resources`, and the FMU is told of that folder anyway.
        if self.files.contains_key(DESCRIPTION) {
            create_folder("resources/", target)?;
        }
        Ok(())
    }

    /// Unpacks the entries that are wanted.
    pub(super) fn extract(&self, is_wanted: &dyn Fn(&str) -> bool, target: &Path) -> Result<()> {
        let mut zip = lock(&self.zip);
        // Links are unpacked as copies, so the total can exceed what the archive declares.
        let mut bytes_left = MAX_UNPACKED_BYTES;
        for name in self.files.keys().filter(|name| is_wanted(name)) {
            let Some(index) = self.follow_links(&mut zip, name) else {
                continue;
            };
            let mut entry = zip.by_index(index).map_err(|error| damaged(name, error))?;
            let size = entry.size();
            if size > bytes_left {
                return Err(too_large("its content", MAX_UNPACKED_BYTES));
            }
            bytes_left -= size;
            let failure = |error| cannot_unpack(name, target, &error);
            let mut file = create(&target.join(name)).map_err(failure)?;
            copy_exactly(&mut entry, &mut file, size).map_err(failure)?;
        }

        for name in self.folders.iter().filter(|name| is_wanted(name)) {
            create_folder(name, target)?;
        }
        Ok(())
    }

    /// The index of the file `name`, or of the file that it is a symbolic link to. Links are unpacked as
    /// copies, so that none can lead outside; one whose target is not in the archive is left out.
    fn follow_links(&self, zip: &mut Zip, name: &str) -> Option<usize> {
        let mut name = name.to_owned();
        for _ in 0..MAX_LINKS {
            let index = *self.files.get(&name)?;
            let link = match zip.by_index(index) {
                Ok(entry) if entry.is_symlink() => entry,
                _ => return Some(index),
            };
            let target = io::read_to_string(link.take(MAX_LINK_BYTES)).ok()?;
            name = clean_name(&format!("{name}/../{target}"))?;
        }
        None
    }
}

fn check_limits(zip: &Zip) -> Result<()> {
    let count = zip.len();
    if count > MAX_ENTRIES {
        return Err(Error::bad_file(format!(
            "it has {count} entries; the limit is {MAX_ENTRIES}"
        )));
    }
    match zip.decompressed_size() {
        Some(size) if size > MAX_UNPACKED_BYTES.into() => {
            Err(too_large("its content", MAX_UNPACKED_BYTES))
        }
        _ => Ok(()),
    }
}

/// The name with forward slashes and without `.` and `..`, unless it leaves the root.
pub(crate) fn clean_name(name: &str) -> Option<String> {
    let has_drive = name.as_bytes().get(1) == Some(&b':') || (cfg!(windows) && name.contains(':'));
    if name.starts_with(['/', '\\']) || has_drive {
        return None;
    }
    let mut parts = Vec::new();
    for part in name.split(['/', '\\']) {
        match part {
            "" | "." => {}
            ".." => {
                parts.pop()?;
            }
            _ => parts.push(part),
        }
    }
    Some(parts.join("/"))
}

/// People who zip an FMU again often zip its folder rather than its content.
fn extra_top_folder(files: &BTreeMap<String, usize>) -> Option<String> {
    if files.contains_key(DESCRIPTION) {
        return None;
    }
    for name in files.keys() {
        if let Some((top, DESCRIPTION)) = name.split_once('/') {
            return Some(format!("{top}/"));
        }
    }
    None
}

/// Creates a file that its owner may run: some FMUs start programs from their resources.
fn create(path: &Path) -> io::Result<File> {
    fs::create_dir_all(path.parent().unwrap_or(path))?;
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o700);
    options.write(true).create(true).truncate(true).open(path)
}

fn create_folder(name: &str, target: &Path) -> Result<()> {
    let folder = target.join(name.trim_matches('/'));
    // An archive may have a file of the same name, which then stays.
    if folder.exists() {
        return Ok(());
    }
    fs::create_dir_all(folder).map_err(|error| cannot_unpack(name, target, &error))
}

#[cfg(test)]
mod tests {
    use std::path::Component;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_cleaned_name_stays_inside(name in r"(\.\.|\.|/|\\|a|C:){0,10}") {
            if let Some(clean) = clean_name(&name) {
                for part in Path::new(&clean).components() {
                    prop_assert!(matches!(part, Component::Normal(_)), "{name} became {clean}");
                }
                prop_assert!(!clean.contains('\\'), "{name} became {clean}");
            }
        }
    }
}
