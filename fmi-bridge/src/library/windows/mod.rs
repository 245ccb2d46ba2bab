//! What only Windows needs around the loading of a binary.

mod imports;
mod redirection;

use std::path::Path;

pub(super) use imports::find_missing_library;
use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
pub use redirection::{Redirection, redirect_imports};

pub(super) fn open(path: &Path) -> Result<libloading::Library, libloading::Error> {
    // The flag makes Windows look beside the binary for the libraries that it needs.
    // SAFETY: loading runs the binary's initializers. Whoever instantiates an FMU trusts its code.
    let library = unsafe { Library::load_with_flags(path, LOAD_WITH_ALTERED_SEARCH_PATH) }?;
    redirection::apply(path);
    Ok(library.into())
}
