//! Loads an FMU's binary.

use std::error::Error as _;
use std::mem::ManuallyDrop;
use std::path::Path;

use crate::{Error, Result};

/// A loaded binary.
///
/// Many FMUs crash while they are unloaded, so it stays loaded until the process ends. Only on
/// Windows, which cannot delete a loaded file, is it unloaded when dropped.
pub(crate) struct Library(ManuallyDrop<libloading::Library>);

impl Library {
    pub(crate) fn load(path: &Path) -> Result<Self> {
        let library = open(path).map_err(|error| {
            let cause = error.source().map_or_else(|| error.to_string(), ToString::to_string);
            let cause = cause.replace(&format!("{}: ", path.display()), "");
            let hint = if cause.contains("cannot open shared object") || cause.contains("not loaded") {
                "; install the system library that it needs"
            } else {
                ""
            };
            Error::bad_file(format!("its binary does not load: {cause}{hint}"))
        })?;
        Ok(Self(ManuallyDrop::new(library)))
    }

    /// The function called `name`, if there is one.
    ///
    /// # Safety
    /// `F` must be the type of a pointer to that function, and not be called after `self` is dropped.
    pub(crate) unsafe fn function<F: Copy>(&self, name: &str) -> Option<F> {
        // SAFETY: the caller vouches for the type and the lifetime.
        unsafe { self.0.get::<F>(name) }.ok().map(|symbol| *symbol)
    }
}

#[cfg(not(windows))]
fn open(path: &Path) -> std::result::Result<libloading::Library, libloading::Error> {
    // SAFETY: loading runs the binary's initializers. Whoever instantiates an FMU trusts its code.
    unsafe { libloading::Library::new(path) }
}

#[cfg(windows)]
fn open(path: &Path) -> std::result::Result<libloading::Library, libloading::Error> {
    use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
    // SAFETY: loading runs the binary's initializers. Whoever instantiates an FMU trusts its code.
    // The flag makes Windows look beside the binary for the libraries that it needs.
    unsafe { Library::load_with_flags(path, LOAD_WITH_ALTERED_SEARCH_PATH) }.map(Into::into)
}

#[cfg(windows)]
impl Drop for Library {
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        unsafe { ManuallyDrop::drop(&mut self.0) }
    }
}
