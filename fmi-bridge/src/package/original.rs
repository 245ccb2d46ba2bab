//! The bytes that an archive was opened from, so that another process can open the very same FMU.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

pub(super) enum Original {
    /// The file stays open, so it can be read even after it has been removed or replaced.
    File {
        file: Arc<File>,
        absolute_path: PathBuf,
        stamp: Stamp,
    },
    Memory(Arc<[u8]>),
}

/// What changes when a file is written again.
#[derive(PartialEq)]
pub(super) struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
}

impl Stamp {
    fn of(metadata: &Metadata) -> Self {
        Self {
            length: metadata.len(),
            modified: metadata.modified().ok(),
        }
    }
}

impl Original {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        Ok(Self::File {
            stamp: Stamp::of(&file.metadata()?),
            file: Arc::new(file),
            absolute_path: std::path::absolute(path)?,
        })
    }

    /// The path that it was opened from, if that still leads to the same content.
    pub(super) fn path(&self) -> Option<&Path> {
        let Self::File {
            absolute_path,
            stamp,
            ..
        } = self
        else {
            return None;
        };
        let is_unchanged = Stamp::of(&absolute_path.metadata().ok()?) == *stamp;
        is_unchanged.then_some(absolute_path)
    }

    /// On Windows this moves the place in the file, so the archive must not be read meanwhile.
    pub(super) fn copy_to(&self, output: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Memory(bytes) => output.write_all(bytes),
            Self::File { file, stamp, .. } => {
                if Stamp::of(&file.metadata()?) != *stamp {
                    return Err(io::Error::other(
                        "it has been overwritten since it was read; load it again",
                    ));
                }
                let mut buffer = vec![0; 1 << 16];
                let mut offset = 0;
                loop {
                    let count = read_at(file, &mut buffer, offset)?;
                    if count == 0 {
                        return Ok(());
                    }
                    output.write_all(&buffer[..count])?;
                    offset += count as u64;
                }
            }
        }
    }
}

/// Forked processes share the place in a file, so this must not rely on it.
fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    #[cfg(unix)]
    return std::os::unix::fs::FileExt::read_at(file, buffer, offset);
    #[cfg(windows)]
    return std::os::windows::fs::FileExt::seek_read(file, buffer, offset);
}
