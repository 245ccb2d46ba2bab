//! The code that an instance calls: a library in this process, or a DLL under Wine.

use std::ffi::c_void;
use std::sync::Arc;

use crate::library::Library;
use crate::wine::Remote;

#[derive(Clone)]
pub(crate) enum Code {
    Here(Arc<Library>),
    UnderWine(Arc<Remote>),
}

/// The function that frees an instance.
#[derive(Clone, Copy)]
pub(crate) enum FreeInstance {
    Here(unsafe extern "C" fn(*mut c_void)),
    /// Its address in the other process.
    UnderWine(u64),
}

impl Code {
    pub(crate) fn remote(&self) -> Option<&Remote> {
        match self {
            Self::Here(_) => None,
            Self::UnderWine(remote) => Some(remote),
        }
    }

    /// Finds the function called `name`, which must be the standard's for freeing an instance.
    pub(crate) fn free_instance(&self, name: &str) -> Option<FreeInstance> {
        match self {
            // SAFETY: this is the type that it has in all versions, and a `Caller` keeps the library.
            Self::Here(library) => unsafe { library.function(name) }.map(FreeInstance::Here),
            Self::UnderWine(remote) => remote.find(name).map(FreeInstance::UnderWine),
        }
    }
}
