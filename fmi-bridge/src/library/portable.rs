//! Stands in for `glibc` on other systems, where nothing is known about a binary. Each copy
//! serves one instance there, unless the FMU or the user says that instances may share it.

use std::io;
use std::path::PathBuf;

use super::Reuse;
use crate::Result;

pub(super) struct Analysis {
    pub(super) reuse: Reuse,
    pub(super) finds_own_path: bool,
}

impl Analysis {
    pub(super) fn of(_contents: &[Vec<u8>]) -> Self {
        Self {
            reuse: Reuse::Never,
            finds_own_path: true,
        }
    }

    pub(super) fn has_process_wide_variables(&self) -> bool {
        false
    }

    pub(super) fn make_variables_private(&self, _content: &mut [u8]) {}
}

/// No value of this type exists.
pub(super) enum Image {}

impl Image {
    pub(super) fn attach(
        _files: &[PathBuf],
        _siblings: &[String],
        _analysis: &Analysis,
    ) -> Option<Self> {
        None
    }

    pub(super) fn restore(&mut self) {
        match *self {}
    }

    pub(super) fn is_in_environment(&self) -> bool {
        match *self {}
    }

    pub(super) fn forget_if_unloaded(self) {
        match self {}
    }
}

pub(super) fn check_room(_analysis: &Analysis) -> Result<()> {
    Ok(())
}

pub(super) fn survives(_action: impl FnOnce()) -> io::Result<bool> {
    Err(io::ErrorKind::Unsupported.into())
}
