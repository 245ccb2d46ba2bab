//! An unpacked binary, which hands out libraries to instances.

use std::path::Path;
use std::sync::{Arc, Mutex};

use super::Reuse;
use super::copy::Original;
use super::pool::{Library, Pool};
use crate::Result;
use crate::lock::lock;

/// Whether an instance may use the same library as others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sharing {
    Always,
    IfProvenSafe,
    Never,
}

/// The binary of an FMU for one interface, in the folder where it was unpacked.
pub(crate) struct Binary {
    /// The library of the instances that share one.
    shared: Mutex<Option<Arc<Library>>>,
    pool: Arc<Pool>,
    original: Original,
}

impl Binary {
    /// Reads the binary at `path`, and loads nothing. `others` are the other files in its folder.
    pub(crate) fn read(path: &Path, others: &[String]) -> Result<Self> {
        let original = Original::read(path, others)?;
        Ok(Self {
            shared: Mutex::new(None),
            pool: Pool::of(&original),
            original,
        })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.original.path
    }

    /// The library for a new instance.
    pub(crate) fn library(&self, sharing: Sharing) -> Result<Arc<Library>> {
        let shares = match sharing {
            Sharing::Always => true,
            Sharing::IfProvenSafe => self.original.analysis.reuse == Reuse::Share,
            Sharing::Never => false,
        };
        if !shares {
            return self.pool.take(&self.original);
        }
        let mut shared = lock(&self.shared);
        if let Some(library) = &*shared
            && !library.is_corrupt()
        {
            return Ok(Arc::clone(library));
        }
        let library = self.pool.take(&self.original)?;
        *shared = Some(Arc::clone(&library));
        Ok(library)
    }
}
