//! Loads an FMU's binary.

#[cfg(unix)]
mod python;
pub(crate) mod siblings;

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
        Self::load_with_helpers(path, 0).map_err(|cause| {
            let advice = if needs_python(&cause) {
                "; it needs Python, so put a python3 that has its shared library on the search path (on Debian, install python3 and libpython3-dev)"
            } else if missing_library(&cause).is_some() || cause.contains("not loaded") {
                "; install that system library"
            } else {
                ""
            };
            Error::bad_file(format!("its binary does not load: {cause}{advice}"))
        })
    }

    /// The error is the loader's.
    fn load_with_helpers(path: &Path, depth: usize) -> std::result::Result<Self, String> {
        let mut tried = Vec::new();
        loop {
            let cause = match open(path) {
                Ok(library) => return Ok(Self(ManuallyDrop::new(library))),
                Err(error) => error
                    .source()
                    .map_or_else(|| error.to_string(), ToString::to_string),
            };
            let cause = cause.replace(&format!("{}: ", path.display()), "");
            if tried.contains(&cause) || depth > 16 {
                return Err(cause);
            }
            // The loader does not look beside a binary unless that tells it to, but takes what is loaded.
            if let Some(sibling) = missing_library(&cause)
                .map(|name| path.with_file_name(name))
                .filter(|sibling| sibling.is_file())
            {
                Self::load_with_helpers(&sibling, depth + 1)?;
            }
            #[cfg(unix)]
            if needs_python(&cause) {
                python::load();
            }
            tried.push(cause);
        }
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

fn missing_library(cause: &str) -> Option<&str> {
    cause
        .split_once(": cannot open shared object")
        .map(|(name, _)| name)
}

fn needs_python(cause: &str) -> bool {
    ["symbol: Py", "symbol: _Py", "'_Py", "libpython"]
        .iter()
        .any(|sign| cause.contains(sign))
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
