//! Calls the system's loader, and helps it to what a binary needs.

use std::error::Error as _;
use std::mem::ManuallyDrop;
use std::path::Path;

#[cfg(windows)]
use super::windows::{find_missing_library, open};
use crate::{Error, Result};

/// Ends the search if the libraries beside a binary need each other in a circle.
const MAX_DEPTH: usize = 16;

/// What follows the name of a missing library in a cause. On Linux the words are the loader's.
const MISSING: &str = if cfg!(windows) {
    " is missing"
} else {
    ": cannot open shared object"
};

/// A loaded file. It stays loaded when dropped.
pub(super) struct Handle {
    library: ManuallyDrop<libloading::Library>,
    /// The libraries beside it that the loader did not find by itself.
    siblings: Vec<Handle>,
}

impl Handle {
    pub(super) fn load(path: &Path) -> Result<Self> {
        Self::load_with_siblings(path, 0).map_err(|cause| {
            let advice = advice_on(&cause);
            Error::bad_file(format!("its binary does not load: {cause}{advice}"))
        })
    }

    /// Tries again as long as each failure names something new that can be supplied. The error is
    /// the loader's last message.
    fn load_with_siblings(path: &Path, depth: usize) -> std::result::Result<Self, String> {
        let mut siblings = Vec::new();
        let mut earlier_causes = Vec::new();
        loop {
            let cause = match open(path) {
                Ok(library) => {
                    let library = ManuallyDrop::new(library);
                    return Ok(Self { library, siblings });
                }
                Err(error) => cause_of(&error, path),
            };
            if earlier_causes.contains(&cause) || depth > MAX_DEPTH {
                return Err(cause);
            }
            // The loader does not look beside a binary unless that tells it to, but takes what is loaded.
            if let Some(name) = missing_library(&cause) {
                let sibling = path.with_file_name(name);
                if sibling.is_file() {
                    siblings.push(Self::load_with_siblings(&sibling, depth + 1)?);
                }
            }
            #[cfg(unix)]
            if needs_python(&cause) {
                super::python::load();
            }
            earlier_causes.push(cause);
        }
    }

    /// The function called `name`, if there is one.
    ///
    /// # Safety
    /// `F` must be the type of a pointer to that function, and not be called after the unloading.
    pub(super) unsafe fn function<F: Copy>(&self, name: &str) -> Option<F> {
        // SAFETY: the caller vouches for the type and the lifetime.
        let symbol = unsafe { self.library.get::<F>(name) }.ok()?;
        Some(*symbol)
    }

    pub(super) fn unload(self) {
        drop(ManuallyDrop::into_inner(self.library));
        for sibling in self.siblings.into_iter().rev() {
            sibling.unload();
        }
    }
}

/// The loader's message without the temporary path, which means nothing to the user.
fn cause_of(error: &libloading::Error, path: &Path) -> String {
    #[cfg(windows)]
    if let Some(name) = find_missing_library(path) {
        return format!("{name}{MISSING}");
    }
    let message = match error.source() {
        Some(source) => source.to_string(),
        None => error.to_string(),
    };
    message.replace(&format!("{}: ", path.display()), "")
}

fn advice_on(cause: &str) -> String {
    let advice = if needs_python(cause) {
        "it needs Python, so put a python3 that has its shared library on the search path (on Debian, install python3 and libpython3-dev)"
    } else if let Some(name) = missing_library(cause) {
        &how_to_supply(name)
    } else if cause.contains("not loaded") {
        "install that system library"
    } else if cause.contains("version `GLIBC") {
        "it was built on a newer system than this one. If it has sources, `mecsyco build` makes a copy for this one"
    } else if cause.contains("failed to map segment") || cause.contains("static TLS block") {
        "if many of its instances are loaded and it keeps no state in global variables, set share_library = true"
    } else {
        return String::new();
    };
    format!("; {advice}")
}

fn how_to_supply(library: &str) -> String {
    if cfg!(windows) {
        let name = library.to_lowercase();
        if name.starts_with("msvc") || name.starts_with("vcruntime") {
            return "install the Microsoft Visual C++ Redistributable that has it".to_owned();
        }
        return "install that system library, or name the folder that has it in PATH".to_owned();
    }
    let source = match library {
        // JModelica's FMUs need these, which distributions have dropped.
        "libgfortran.so.3" => "Debian 9 and Ubuntu 18.04 have it in the package libgfortran3",
        "libgfortran.so.4" => "Ubuntu 18.04 and 20.04 have it in the package libgfortran4",
        _ => "On Debian or Ubuntu, `apt-file search` with its name finds the package",
    };
    format!(
        "install that system library, or put {library} into a folder and name the folder in \
         LD_LIBRARY_PATH. {source}"
    )
}

fn missing_library(cause: &str) -> Option<&str> {
    let (name, _) = cause.split_once(MISSING)?;
    Some(name)
}

fn needs_python(cause: &str) -> bool {
    let signs = ["symbol: Py", "symbol: _Py", "'_Py", "libpython"];
    signs.iter().any(|sign| cause.contains(sign))
}

#[cfg(not(windows))]
fn open(path: &Path) -> std::result::Result<libloading::Library, libloading::Error> {
    // SAFETY: loading runs the binary's initializers. Whoever instantiates an FMU trusts its code.
    unsafe { libloading::Library::new(path) }
}
