//! Loads the library that the build script made of `shim.cc`, and calls it safely.
//!
//! The C interface is one function. It takes the number of a service and the arguments as byte strings, and
//! passes the RTI's callbacks and any failure to a listener before it returns.

use std::ffi::{c_int, c_void};
use std::io::Write;
use std::sync::OnceLock;
use std::{io, slice};

use tempfile::TempPath;

use crate::{Error, Result};

/// Empty if the build had no RTI.
pub(super) const LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/shim.library"));

/// In the order of `enum Service` in `shim.cc`.
#[derive(Clone, Copy)]
pub(super) enum Service {
    Connect,
    Create,
    Join,
    EnableRegulation,
    DisableRegulation,
    EnableConstraint,
    Publish,
    Subscribe,
    Reserve,
    Register,
    Update,
    RegisterPoint,
    AchievePoint,
    NextMessage,
    AdvanceTime,
    /// Lets the RTI make a callback.
    Evoke,
    Resign,
    /// Resigns and deletes the federate's objects.
    Abandon,
}

/// The kinds of [`Notice`], in the order of `enum Notice` in `shim.cc`.
pub(super) mod kind {
    use std::ffi::c_int;

    pub(crate) const FAILED: c_int = 0;
    pub(crate) const DISCOVERED: c_int = 1;
    pub(crate) const REFLECTED: c_int = 2;
    pub(crate) const REMOVED: c_int = 3;
    pub(crate) const GRANTED: c_int = 4;
    pub(crate) const ANNOUNCED: c_int = 5;
    pub(crate) const SYNCHRONIZED: c_int = 6;
    pub(crate) const REGULATING: c_int = 7;
    pub(crate) const CONSTRAINED: c_int = 8;
    pub(crate) const RESERVED: c_int = 9;
    pub(crate) const TAKEN: c_int = 10;
    pub(crate) const LOST: c_int = 11;
}

/// A callback of the RTI, or the failure of a service.
pub(super) struct Notice {
    pub(super) kind: c_int,
    pub(super) parts: Vec<Vec<u8>>,
}

#[repr(C)]
struct Bytes {
    data: *const u8,
    size: usize,
}

type Listener = unsafe extern "C" fn(*mut c_void, c_int, *const Bytes, usize);

#[derive(Clone, Copy)]
struct Functions {
    new: unsafe extern "C" fn() -> *mut c_void,
    delete: unsafe extern "C" fn(*mut c_void),
    serve: unsafe extern "C" fn(*mut c_void, c_int, *const Bytes, usize, Listener, *mut c_void),
}

pub(super) fn temporary_file(content: &[u8], suffix: &str) -> io::Result<TempPath> {
    let mut file = tempfile::Builder::new().suffix(suffix).tempfile()?;
    file.write_all(content)?;
    Ok(file.into_temp_path())
}

fn load_library() -> std::result::Result<Functions, Box<dyn std::error::Error>> {
    let path = temporary_file(LIBRARY, std::env::consts::DLL_SUFFIX)?;
    // SAFETY: the library is `shim.cc`, whose functions have these types. It is never unloaded.
    unsafe {
        let library = Box::leak(Box::new(libloading::Library::new(path.as_os_str())?));
        Ok(Functions {
            new: *library.get("mecsyco_new")?,
            delete: *library.get("mecsyco_delete")?,
            serve: *library.get("mecsyco_serve")?,
        })
    }
}

/// The functions of the library, which the first call loads.
fn functions() -> Result<Functions> {
    static FUNCTIONS: OnceLock<Result<Functions>> = OnceLock::new();
    let loaded = FUNCTIONS.get_or_init(|| {
        load_library().map_err(|error| {
            // The system's own message names the library that is missing.
            let cause = error.source().unwrap_or(&*error);
            Error::new(format!("cannot load the libraries of the RTI: {cause}"))
        })
    });
    loaded.clone()
}

/// # Safety
///
/// `context` must be a `Vec<Notice>` that nothing else uses, and `parts` must be `count` valid byte strings.
unsafe extern "C" fn listen(context: *mut c_void, kind: c_int, parts: *const Bytes, count: usize) {
    let mut copies = Vec::new();
    for index in 0..count {
        // SAFETY: the caller vouches for `count` parts, and the data of a C++ string is never null.
        let bytes = unsafe {
            let part = &*parts.add(index);
            slice::from_raw_parts(part.data, part.size)
        };
        copies.push(bytes.to_vec());
    }
    // SAFETY: the caller vouches for the type of `context`, and that nothing else uses it.
    let notices = unsafe { &mut *context.cast::<Vec<Notice>>() };
    notices.push(Notice {
        kind,
        parts: copies,
    });
}

/// The C++ object that holds the RTI's ambassador for one federate.
pub(super) struct Ambassador {
    functions: Functions,
    object: *mut c_void,
}

// SAFETY: callbacks are evoked, so the RTI enters the object only during `serve`, which needs `&mut`.
unsafe impl Send for Ambassador {}

impl Ambassador {
    pub(super) fn new() -> Result<Self> {
        let functions = functions()?;
        // SAFETY: the function takes no arguments, and its library stays loaded.
        let object = unsafe { (functions.new)() };
        Ok(Self { functions, object })
    }

    /// Calls a service, and returns the notices that came during the call.
    pub(super) fn serve(&mut self, service: Service, arguments: &[&[u8]]) -> Vec<Notice> {
        let mut parts = Vec::new();
        for argument in arguments {
            parts.push(Bytes {
                data: argument.as_ptr(),
                size: argument.len(),
            });
        }
        let mut notices = Vec::<Notice>::new();
        // SAFETY: the object lives until `drop`, and the shim uses no pointer after the call.
        unsafe {
            (self.functions.serve)(
                self.object,
                service as c_int,
                parts.as_ptr(),
                parts.len(),
                listen,
                (&raw mut notices).cast(),
            );
        }
        notices
    }
}

impl Drop for Ambassador {
    fn drop(&mut self) {
        // SAFETY: the object came from `mecsyco_new`, and is not used again.
        unsafe { (self.functions.delete)(self.object) };
    }
}
