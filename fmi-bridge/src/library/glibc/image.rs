//! The memory of a loaded copy: where it lies, and what its global variables held at first.

use std::ffi::{c_char, c_void};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::{ptr, slice};

use libloading::os::unix::Library;

use super::elf::Elf;
use super::{Analysis, open_files, redirection, thread_keys};
use crate::library::Reuse;

/// Memory is compared in pieces of this size, and only those that differ are written. Pages that
/// the FMU has never touched so stay unallocated.
const PIECE: usize = 4096;

/// A writable range of addresses, with its first content.
struct Snapshot {
    addresses: Range<usize>,
    /// The beginning of the content. The rest is zeros.
    bytes: Vec<u8>,
}

/// One loaded file.
struct Mapping {
    path: PathBuf,
    addresses: Range<usize>,
}

impl Mapping {
    /// Gives back what the code in this file has taken from the process and not given back itself.
    fn release_leftovers(&self) {
        thread_keys::delete_those_of(&self.addresses);
        open_files::close_those_of(&self.addresses);
    }
}

/// The loaded files of one copy of a binary.
pub(in crate::library) struct Image {
    mappings: Vec<Mapping>,
    snapshots: Vec<Snapshot>,
}

impl Image {
    /// Prepares a copy for reuse. It must just have been loaded from `files`, which are the binary
    /// and then the libraries whose first names are `siblings`. Returns `None` if it cannot be reused.
    pub(in crate::library) fn attach(
        files: &[PathBuf],
        siblings: &[String],
        analysis: &Analysis,
    ) -> Option<Self> {
        let mut image = Self {
            mappings: Vec::new(),
            snapshots: Vec::new(),
        };
        for (path, file) in files.iter().zip(&analysis.files) {
            // A sibling whose name is only mentioned in the binary is not loaded.
            let Some(base) = base_address(path) else {
                continue;
            };
            keep_system_libraries(file, siblings);
            // SAFETY: `file` describes the library at `base`, and no instance uses that yet.
            unsafe { redirection::redirect(file, base) }.ok()?;
            if analysis.reuse <= Reuse::Restore {
                // SAFETY: likewise.
                image.snapshots.extend(unsafe { snapshots(file, base) });
            }
            image.mappings.push(Mapping {
                path: path.clone(),
                addresses: base..base + file.size,
            });
        }
        if image.mappings.is_empty() {
            return None;
        }
        Some(image)
    }

    /// Gives the global variables their first values. No instance may use the copy.
    pub(in crate::library) fn restore(&mut self) {
        for mapping in &self.mappings {
            mapping.release_leftovers();
        }
        for Snapshot { addresses, bytes } in &self.snapshots {
            let start = ptr::with_exposed_provenance_mut::<u8>(addresses.start);
            // SAFETY: the copy is loaded, these addresses are writable, and nothing else uses them:
            // it has no instance, and a binary that can start a thread is never restored.
            let memory = unsafe { slice::from_raw_parts_mut(start, addresses.len()) };
            let (data, zeros) = memory.split_at_mut(bytes.len());
            for (piece, first) in data.chunks_mut(PIECE).zip(bytes.chunks(PIECE)) {
                if piece != first {
                    piece.copy_from_slice(first);
                }
            }
            for piece in zeros.chunks_mut(PIECE) {
                if *piece != [0; PIECE][..piece.len()] {
                    piece.fill(0);
                }
            }
        }
    }

    /// Whether the environment holds a text that lies in this copy, as it does after `putenv` with a
    /// static buffer. The Modelica Standard Library imports that function, and few models call it.
    pub(in crate::library) fn is_in_environment(&self) -> bool {
        unsafe extern "C" {
            static mut environ: *const *const c_char;
        }
        // SAFETY: this reads the list as `getenv` does. It is null, or ends in a null pointer.
        unsafe {
            let mut entry = environ;
            while !entry.is_null() && !(*entry).is_null() {
                let address = (*entry).addr();
                if self
                    .mappings
                    .iter()
                    .any(|it| it.addresses.contains(&address))
                {
                    return true;
                }
                entry = entry.add(1);
            }
        }
        false
    }

    /// Removes what the copy has left behind. The loader may have kept it in spite of being asked
    /// to unload it, and its destructors have then yet to run.
    pub(in crate::library) fn forget_if_unloaded(self) {
        for mapping in &self.mappings {
            if open_if_loaded(&mapping.path).is_none() {
                mapping.release_leftovers();
            }
        }
    }
}

fn open_if_loaded(name: &Path) -> Option<Library> {
    // SAFETY: with this flag nothing is loaded, so no code runs.
    unsafe { Library::open(Some(name), libc::RTLD_LAZY | libc::RTLD_NOLOAD) }.ok()
}

/// What the loader has added to the addresses in the file at `path`.
fn base_address(path: &Path) -> Option<usize> {
    let handle = open_if_loaded(path)?.into_raw();
    let mut link_map: *const usize = ptr::null();
    // SAFETY: the handle is open until it is closed here. The request writes one pointer to a
    // `struct link_map`, whose first field is the base address.
    unsafe {
        let answer = (&raw mut link_map).cast::<c_void>();
        let status = libc::dlinfo(handle, libc::RTLD_DI_LINKMAP, answer);
        let base = if status == 0 { Some(*link_map) } else { None };
        libc::dlclose(handle);
        base
    }
}

/// Keeps the libraries that `file` needs loaded for good, except for the copy's own `siblings`. They
/// have not been analysed, and some, such as OpenMP's, leave threads running.
fn keep_system_libraries(file: &Elf, siblings: &[String]) {
    for name in &file.needed {
        if !siblings.contains(name) {
            std::mem::forget(open_if_loaded(Path::new(name)));
        }
    }
}

/// # Safety
/// `file` must describe the library that is loaded at `base`, and no thread may write to that.
unsafe fn snapshots(file: &Elf, base: usize) -> Vec<Snapshot> {
    let mut snapshots = Vec::new();
    for segment in &file.writable {
        let mut start = segment.addresses.start;
        if file.protected.contains(&start) {
            start = file.protected.end;
        }
        if start >= segment.addresses.end {
            continue;
        }
        // No constructor has run, so what the loader has filled with zeros still holds them.
        let length = segment.zeros_from.saturating_sub(start);
        // SAFETY: the range lies inside a segment that the loader has mapped.
        let bytes =
            unsafe { slice::from_raw_parts(ptr::with_exposed_provenance(base + start), length) };
        snapshots.push(Snapshot {
            addresses: base + start..base + segment.addresses.end,
            bytes: bytes.to_vec(),
        });
    }
    snapshots
}
