//! The files of an FMU, in a zip archive or in a folder.

mod archive;
mod folder;
mod original;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use archive::Archive;
pub(crate) use archive::clean_name;
use original::Original;

use crate::cache::Key;
use crate::{Error, Result};

pub(crate) const DESCRIPTION: &str = "modelDescription.xml";
const GIB: u64 = 1 << 30;
/// The limit on any file that is read into memory.
const MAX_DESCRIPTION_BYTES: u64 = GIB;

pub(crate) enum Package {
    Folder(PathBuf),
    Archive(Archive),
}

/// A file directly inside the folder of a platform, as in `binaries/linux64/model.so`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct BinaryFile {
    pub(crate) platform: String,
    pub(crate) name: String,
}

impl BinaryFile {
    /// Its name in the FMU.
    pub(crate) fn path(&self) -> String {
        format!("binaries/{}/{}", self.platform, self.name)
    }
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

    /// The names of all files below the folder `prefix`, which ends in a slash, without it and in order.
    pub(crate) fn names_below(&self, prefix: &str) -> Vec<String> {
        match self {
            Self::Folder(root) => folder::files_below(&root.join(prefix)),
            Self::Archive(archive) => archive.names_below(prefix),
        }
    }

    /// The content of the file `name`.
    pub(crate) fn read(&self, name: &str) -> Result<Vec<u8>> {
        let content = self.read_start(name, MAX_DESCRIPTION_BYTES + 1)?;
        if content.len() as u64 > MAX_DESCRIPTION_BYTES {
            return Err(too_large(name, MAX_DESCRIPTION_BYTES));
        }
        Ok(content)
    }

    /// The first bytes of the file `name`.
    pub(crate) fn read_start(&self, name: &str, limit: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let read = match self {
            Self::Folder(root) => File::open(root.join(name))
                .and_then(|file| file.take(limit).read_to_end(&mut bytes)),
            Self::Archive(archive) => archive.read_start(name, limit, &mut bytes),
        };
        read.map_err(|error| damaged(name, error))?;
        Ok(bytes)
    }

    /// Adds the name and the content of each file below the folder `prefix`.
    pub(crate) fn add_to_key(&self, prefix: &str, key: &mut Key) -> Result<()> {
        for name in self.names_below(prefix) {
            let name = format!("{prefix}{name}");
            key.add(&name);
            key.add(match self {
                Self::Folder(_) => self.read(&name)?,
                // Unpacking them would take most of the time of a short run.
                Self::Archive(archive) => archive
                    .packed_bytes(&name)
                    .map_err(|error| damaged(&name, error))?,
            });
        }
        Ok(())
    }

    /// Writes all but the binaries, sources and documentation into `target`, and returns the folder
    /// that holds the resources. Those of an unpacked FMU stay where they are.
    pub(crate) fn unpack(&self, target: &Path) -> Result<PathBuf> {
        match self {
            Self::Folder(root) => Ok(root.clone()),
            Self::Archive(archive) => {
                archive.unpack(target)?;
                Ok(target.to_owned())
            }
        }
    }

    /// Writes the folder `prefix`, if it has one, to the same place below `target`.
    pub(crate) fn extract(&self, prefix: &str, target: &Path) -> Result<()> {
        match self {
            Self::Folder(root) if !root.join(prefix).is_dir() => Ok(()),
            Self::Folder(root) => folder::copy(&root.join(prefix), &target.join(prefix))
                .map_err(|error| cannot_unpack(prefix, target, &error)),
            Self::Archive(archive) => archive.extract(&|name| name.starts_with(prefix), target),
        }
    }

    /// Writes all of it as an archive, with `additions` in the place of any files of the same names.
    pub(crate) fn write_with(
        &self,
        additions: &[Addition],
        output: impl Write + Seek,
    ) -> io::Result<()> {
        match self {
            Self::Folder(root) => {
                let packed = Self::from_bytes(folder::zip(root)?).map_err(io::Error::other)?;
                packed.write_with(additions, output)
            }
            Self::Archive(archive) => archive.write_with(additions, output),
        }
    }
}

/// A file for [`Package::write_with`].
pub(crate) struct Addition {
    pub(crate) name: String,
    pub(crate) content: Vec<u8>,
}

/// Unpacks a zip archive with the care and the limits of an FMU's, all but its binaries, sources and documentation.
pub fn unpack_archive(archive: &Path, target: &Path) -> Result<()> {
    Package::open(archive)?.unpack(target)?;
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
