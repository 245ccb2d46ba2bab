//! Closes the files that a binary leaves open.
//!
//! The Modelica Standard Library keeps a file open in a global cache until its last line is read.
//! An FMU that reads the head of a weather file so loses one of the process's files in each run,
//! of which there are often only 1,024. A copy's calls of `fopen` and `fclose` are therefore led
//! through this module, which closes the rest when the copy is restored or unloaded.

use std::ffi::{c_char, c_int, c_void};
use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr;
use std::sync::Mutex;

use libc::FILE;

use crate::lock::lock;

/// Tells one file on a disk from any other.
#[derive(PartialEq)]
struct Identity {
    device: libc::dev_t,
    inode: libc::ino_t,
}

impl Identity {
    fn of(descriptor: c_int) -> Option<Self> {
        let mut status = MaybeUninit::<libc::stat>::uninit();
        // SAFETY: the call takes any number, and fills in `status` if it returns 0.
        let status = unsafe {
            if libc::fstat(descriptor, status.as_mut_ptr()) != 0 {
                return None;
            }
            status.assume_init()
        };
        Some(Self {
            device: status.st_dev,
            inode: status.st_ino,
        })
    }
}

struct OpenFile {
    /// The address of its `FILE`.
    stream: usize,
    descriptor: c_int,
    identity: Identity,
    /// The address of the code that opened it.
    opener: usize,
}

static FILES: Mutex<Vec<OpenFile>> = Mutex::new(Vec::new());

unsafe extern "C" {
    /// In `open_file.c`: opens the file and passes it to `fmi_bridge_note_open_file`.
    pub(super) fn fmi_bridge_open_file(path: *const c_char, mode: *const c_char) -> *mut FILE;
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmi_bridge_note_open_file(stream: *mut FILE, opener: *mut c_void) {
    // SAFETY: `fopen` has just returned this stream.
    let descriptor = unsafe { libc::fileno(stream) };
    let Some(identity) = Identity::of(descriptor) else {
        return;
    };
    let stream = stream.expose_provenance();
    let mut files = lock(&FILES);
    // Any file that had this stream or this descriptor has been closed in some other way.
    files.retain(|file| file.stream != stream && file.descriptor != descriptor);
    files.push(OpenFile {
        stream,
        descriptor,
        identity,
        opener: opener.addr(),
    });
}

/// Stands in for `fclose`.
pub(super) unsafe extern "C" fn close(stream: *mut FILE) -> c_int {
    lock(&FILES).retain(|file| file.stream != stream.addr());
    // SAFETY: this is the FMU's own argument to this very function.
    unsafe { libc::fclose(stream) }
}

/// Closes the files of the library at `addresses`, which must have forgotten them or be about to.
pub(super) fn close_those_of(addresses: &Range<usize>) {
    let is_its_own = |file: &mut OpenFile| addresses.contains(&file.opener);
    for file in lock(&FILES).extract_if(.., is_its_own) {
        // The FMU may have handed the stream to another library, which has closed it unseen.
        if Identity::of(file.descriptor) == Some(file.identity) {
            // SAFETY: the stream is still open, and the code that knew it does not use it again.
            unsafe { libc::fclose(ptr::with_exposed_provenance_mut(file.stream)) };
        }
    }
}
