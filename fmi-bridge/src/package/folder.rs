//! An FMU that lies unpacked in a folder.

use std::fs::{self, File};
use std::io::{self, Cursor};
use std::path::Path;

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::{BinaryFile, DESCRIPTION, damaged, no_description, read_description};
use crate::Result;

pub(super) fn description(root: &Path) -> Result<Vec<u8>> {
    let mut file = File::open(root.join(DESCRIPTION)).map_err(|_| no_description())?;
    let metadata = file
        .metadata()
        .map_err(|error| damaged(DESCRIPTION, error))?;
    read_description(&mut file, metadata.len())
}

pub(super) fn binaries(root: &Path) -> Vec<BinaryFile> {
    let folder = root.join("binaries");
    let mut files = Vec::new();
    for platform in names_in(&folder) {
        for name in names_in(&folder.join(&platform)) {
            let platform = platform.clone();
            files.push(BinaryFile { platform, name });
        }
    }
    // The system lists a folder in no fixed order.
    files.sort();
    files
}

/// The names that can be read in a folder. There are none if it is missing.
fn names_in(folder: &Path) -> Vec<String> {
    let Ok(entries) = fs::read_dir(folder) else {
        return Vec::new();
    };
    let name_of = |entry: io::Result<fs::DirEntry>| entry.ok()?.file_name().into_string().ok();
    entries.filter_map(name_of).collect()
}

/// The paths of all files below a folder, from there and in order. Links are treated as in [`copy`].
pub(super) fn files_below(folder: &Path) -> Vec<String> {
    let mut files = Vec::new();
    for name in names_in(folder) {
        let path = folder.join(&name);
        if path.is_file() {
            files.push(name);
        } else if !path.is_symlink() {
            files.extend(
                files_below(&path)
                    .iter()
                    .map(|below| format!("{name}/{below}")),
            );
        }
    }
    files.sort();
    files
}

/// Copies a folder with all that is in it. Links to files become files, and links to folders are left out.
pub(super) fn copy(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let target = to.join(entry.file_name());
        if entry.file_type()?.is_dir() {
            copy(&entry.path(), &target)?;
        } else if entry.path().is_file() {
            fs::copy(entry.path(), target)?;
        }
    }
    Ok(())
}

/// An archive of the folder. Links are treated as in [`copy`].
pub(super) fn zip(root: &Path) -> io::Result<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    add_to_archive(root, "", &mut archive)?;
    Ok(archive.finish()?.into_inner())
}

/// `prefix` is the name of `folder` in the archive.
fn add_to_archive(
    folder: &Path,
    prefix: &str,
    archive: &mut ZipWriter<Cursor<Vec<u8>>>,
) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().display());
        if entry.file_type()?.is_dir() {
            archive.add_directory(&name, SimpleFileOptions::default())?;
            add_to_archive(&entry.path(), &format!("{name}/"), archive)?;
        } else if entry.path().is_file() {
            let mut file = File::open(entry.path())?;
            let is_large = file.metadata()?.len() >= u32::MAX.into();
            archive.start_file(name, SimpleFileOptions::default().large_file(is_large))?;
            io::copy(&mut file, archive)?;
        }
    }
    Ok(())
}
