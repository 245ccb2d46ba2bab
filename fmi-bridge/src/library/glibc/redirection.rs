//! Leads a loaded copy's calls of a few functions of the C library to stand-ins.

use std::cell::Cell;
use std::ffi::{c_char, c_int};
use std::{io, ptr};

use super::elf::Elf;
use super::{open_files, thread_keys};

fn stand_in_for(function: &str) -> Option<*const ()> {
    match function {
        thread_keys::CREATE => Some(thread_keys::create as *const ()),
        thread_keys::DELETE => Some(thread_keys::delete as *const ()),
        // On a 64-bit system the two are one function.
        "fopen" | "fopen64" => Some(open_files::fmi_bridge_open_file as *const ()),
        "fclose" => Some(open_files::close as *const ()),
        "strtok" => Some(next_token as *const ()),
        _ => None,
    }
}

/// Stands in for `strtok`, which keeps one position for the whole process. FMUs with the Modelica
/// Standard Library read their tables with it, and fail if two do so on different threads at once.
unsafe extern "C" fn next_token(text: *mut c_char, delimiters: *const c_char) -> *mut c_char {
    thread_local! {
        static POSITION: Cell<*mut c_char> = const { Cell::new(ptr::null_mut()) };
    }
    let mut position = POSITION.get();
    if text.is_null() && position.is_null() {
        return ptr::null_mut();
    }
    // SAFETY: these are the FMU's own arguments to `strtok`, and the position is from its last call.
    let token = unsafe { libc::strtok_r(text, delimiters, &mut position) };
    POSITION.set(position);
    token
}

/// Writes the addresses of the stand-ins where the library looks for the functions that it imports.
///
/// # Safety
/// `file` must describe the library that is loaded at `base`, and no thread may run its code.
pub(super) unsafe fn redirect(file: &Elf, base: usize) -> io::Result<()> {
    // SAFETY: it takes no pointer.
    let page_size = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    let page_of = |address: usize| (base + address) / page_size * page_size;
    // The loader protects whole pages only, and rounds both ends down.
    let read_only = page_of(file.protected.start)..page_of(file.protected.end);

    for slot in &file.slots {
        let Some(replacement) = stand_in_for(&slot.function) else {
            continue;
        };
        let mut segments = file.writable.iter();
        if !segments.any(|segment| segment.addresses.contains(&slot.address)) {
            return Err(io::Error::other("the slot lies in the library's code"));
        }
        let page = page_of(slot.address);
        let place = ptr::with_exposed_provenance_mut::<*const ()>(base + slot.address);
        // SAFETY: the slot lies in a data segment of the library and holds a pointer to a function
        // of the same type as the replacement. Its page ends with the protection that it had.
        unsafe {
            if read_only.contains(&page) {
                protect(page, page_size, libc::PROT_READ | libc::PROT_WRITE)?;
                place.write_unaligned(replacement);
                protect(page, page_size, libc::PROT_READ)?;
            } else {
                place.write_unaligned(replacement);
            }
        }
    }
    Ok(())
}

/// # Safety
/// Nothing may use the page in a way that `protection` forbids.
unsafe fn protect(page: usize, size: usize, protection: c_int) -> io::Result<()> {
    // SAFETY: the caller vouches for it.
    match unsafe { libc::mprotect(ptr::with_exposed_provenance_mut(page), size, protection) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}
