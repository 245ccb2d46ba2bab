//! The files of an FMU, in a zip archive or in a folder.

mod archive;
mod folder;
mod original;

use std::fmt::Display;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use archive::Archive;
use original::Original;

use crate::{Error, Result};

pub(crate) const DESCRIPTION: &str = "modelDescription.xml";
const GIB: u64 = 1 << 30;
const MAX_DESCRIPTION_BYTES: u64 = GIB;

pub(crate) enum Package {
    Folder(PathBuf),
    Archive(Archive),
}

/// A file directly inside the folder of a platform, as in `binaries/linux64/model.so`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct BinaryFile {
    pub(crate) platform: String,
    pub(crate) name: String,
}

impl Package {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let unreadable = |error: io::Error| match error.kind() {
            io::ErrorKind::NotFound => Error::bad_file("no such file"),
            _ => Error::bad_file(format!("cannot read it: {error}")),
        };
        if path.is_dir() {
            // An FMU may change the working folder.
            return Ok(Self::Folder(std::path::absolute(path).map_err(unreadable)?));
        }
        let original = Original::open(path).map_err(unreadable)?;
        Ok(Self::Archive(Archive::read(original)?))
    }

    pub(crate) fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        let original = Original::Memory(bytes.into());
        Ok(Self::Archive(Archive::read(original)?))
    }

    /// The path at which it lies, unless it is in memory or that file has been changed.
    pub(crate) fn path(&self) -> Option<&Path> {
        match self {
            Self::Folder(root) => Some(root),
            Self::Archive(archive) => archive.original.path(),
        }
    }

    /// Writes all of it as an archive.
    pub(crate) fn write_archive(&self, output: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Folder(root) => output.write_all(&folder::zip(root)?),
            Self::Archive(archive) => archive.copy_to(output),
        }
    }

    /// The content of `modelDescription.xml`.
    pub(crate) fn description(&self) -> Result<Vec<u8>> {
        match self {
            Self::Folder(root) => folder::description(root),
            Self::Archive(archive) => archive.description(),
        }
    }

    /// The files of all platforms, with those of one platform in a row.
    pub(crate) fn binaries(&self) -> Vec<BinaryFile> {
        match self {
            Self::Folder(root) => folder::binaries(root),
            Self::Archive(archive) => archive.binaries(),
        }
    }

    /// Writes what a run on `platform` needs into `target`, and returns the folder that holds the
    /// resources. Those of an unpacked FMU stay where they are.
    pub(crate) fn unpack(&self, platform: &str, target: &Path) -> Result<PathBuf> {
        let binaries = format!("binaries/{platform}/");
        match self {
            // Even so the binaries are copied, since the private copies are written beside them.
            Self::Folder(root) => {
                folder::copy(&root.join(&binaries), &target.join(&binaries))
                    .map_err(|error| cannot_unpack(&binaries, target, &error))?;
                Ok(root.clone())
            }
            Self::Archive(archive) => {
                archive.unpack(&binaries, target)?;
                Ok(target.to_owned())
            }
        }
    }
}

/// Unpacks a zip archive with the care and the limits of an FMU's, all but its binaries, sources and documentation.
pub fn unpack_archive(archive: &Path, target: &Path) -> Result<()> {
    Package::open(archive)?.unpack("", target)?;
    Ok(())
}

fn read_description(file: &mut dyn Read, size: u64) -> Result<Vec<u8>> {
    if size > MAX_DESCRIPTION_BYTES {
        return Err(too_large(DESCRIPTION, MAX_DESCRIPTION_BYTES));
    }
    let mut bytes = Vec::new();
    copy_exactly(file, &mut bytes, size).map_err(|error| damaged(DESCRIPTION, error))?;
    Ok(bytes)
}

/// Copies to the end, which checks the checksum, but not past the size that was declared.
fn copy_exactly(from: &mut dyn Read, to: &mut impl io::Write, size: u64) -> io::Result<()> {
    if io::copy(&mut from.take(size + 1), to)? > size {
        return Err(io::Error::other("it is larger than declared"));
    }
    Ok(())
}

fn no_description() -> Error {
    Error::bad_file(format!("not an FMU: it has no {DESCRIPTION}"))
}

fn too_large(what: &str, limit: u64) -> Error {
    let limit = limit / GIB;
    Error::bad_file(format!(
        "{what} unpacks to more than {limit} GiB, which is the limit"
    ))
}

fn damaged(name: &str, error: impl Display) -> Error {
    Error::bad_file(format!("cannot read {name}: {error}"))
}

fn cannot_unpack(name: &str, target: &Path, error: &io::Error) -> Error {
    // The target is a temporary folder, and the user knows only the one above it.
    let folder = target.parent().unwrap_or(target).display();
    Error::bad_file(format!("cannot unpack {name} into {folder}: {error}"))
}
