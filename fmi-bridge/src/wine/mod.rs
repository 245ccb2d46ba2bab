//! Runs an FMU's Windows binary under Wine.
//!
//! Each instance has a Windows process of its own, `server.c`, which loads the DLL. The bindings of
//! the FMI versions call stand-ins with the standard's types, and a [`Remote`] passes each call on.

mod argument;
mod installation;
mod prefix;
mod process;
mod protocol;
mod readings;
mod remote;

use std::path::Path;

pub(crate) use argument::{Argument, Pass, Plain};
pub(crate) use installation::{Installation, Width};
pub(crate) use prefix::Prefix;
pub(crate) use remote::{Mishap, Remote, Role, Settings};

/// The form that an absolute path has under Wine, whose drive Z is the root folder.
pub(crate) fn windows_path(path: &Path) -> String {
    format!("Z:{}", path.display()).replace('/', "\\")
}
