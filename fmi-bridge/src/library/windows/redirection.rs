//! Gives loaded binaries other functions than the ones that they import.
//!
//! A Windows process can have many C runtimes, and a binary often has one linked into it. So no
//! handler of ours sees its `exit` or `abort`. All of them end the process through the same few
//! functions of the system, though, and the crash guard puts its own in their place.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::os::windows::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use windows_sys::Win32::Foundation::{FALSE, HMODULE};
use windows_sys::Win32::System::LibraryLoader::{GetModuleFileNameW, GetModuleHandleW};
use windows_sys::Win32::System::Memory::{PAGE_EXECUTE_READWRITE, PAGE_READWRITE, VirtualProtect};

use super::imports::imports_of;

/// How the file names of Microsoft's C runtimes begin.
const C_RUNTIMES: [&str; 2] = ["msvcr", "ucrtbase"];
/// The most UTF-16 units that a path can have.
const MAX_PATH_LENGTH: usize = 1 << 15;

static REDIRECTIONS: OnceLock<Vec<Redirection>> = OnceLock::new();

/// A function that takes the place of an imported one.
pub struct Redirection {
    /// The name of the imported function, whichever library it comes from.
    pub name: &'static str,
    /// The address of the function that is called instead.
    pub replacement: usize,
}

/// Redirects these imports in each binary that is loaded from now on, in the libraries beside it, and
/// in the C runtimes that they use. Only the first call counts.
///
/// # Safety
/// Each replacement must have the signature of the function that it replaces.
pub unsafe fn redirect_imports(redirections: Vec<Redirection>) {
    let _ = REDIRECTIONS.set(redirections);
}

/// A DLL in memory.
struct Module {
    start: HMODULE,
    file: PathBuf,
}

/// `binary` must be loaded. That keeps all that it imports loaded too.
pub(super) fn apply(binary: &Path) {
    let Some(redirections) = REDIRECTIONS.get() else {
        return;
    };
    let Some(binary) = Module::find(binary.as_os_str()) else {
        return;
    };
    let folder = binary.file.parent().map(Path::to_owned);
    let mut seen = BTreeSet::from([binary.start]);
    let mut pending = vec![binary];
    while let Some(module) = pending.pop() {
        for library in imports_of(&module.file) {
            for function in &library.functions {
                if let Some(found) = redirections.iter().find(|it| it.name == function.name) {
                    // SAFETY: the offset is from the module's own file, and the caller of
                    // `redirect_imports` vouches for the replacement.
                    unsafe { module.write_address(function.offset, found.replacement) };
                }
            }
            // The rest of the system stays as it is, since the replacements themselves call it.
            if let Some(imported) = Module::find(library.name.as_ref())
                && (imported.file.parent() == folder.as_deref() || imported.is_c_runtime())
                && seen.insert(imported.start)
            {
                pending.push(imported);
            }
        }
    }
}

impl Module {
    /// The loaded DLL that a name or a path stands for.
    fn find(name: &OsStr) -> Option<Self> {
        let name: Vec<u16> = name.encode_wide().chain([0]).collect();
        // SAFETY: the name ends in a zero.
        let start = unsafe { GetModuleHandleW(name.as_ptr()) };
        if start.is_null() {
            return None;
        }
        let mut file = vec![0; MAX_PATH_LENGTH];
        // SAFETY: the pointer goes with the length of its buffer.
        let length = unsafe { GetModuleFileNameW(start, file.as_mut_ptr(), file.len() as u32) };
        let file = OsString::from_wide(&file[..length as usize]).into();
        Some(Self { start, file })
    }

    fn is_c_runtime(&self) -> bool {
        let name = self.file.file_name().unwrap_or_default();
        let name = name.to_string_lossy().to_lowercase();
        C_RUNTIMES.iter().any(|start| name.starts_with(start))
    }

    /// # Safety
    /// `offset` must be that of an imported function, and `address` that of one like it.
    unsafe fn write_address(&self, offset: usize, address: usize) {
        let size = size_of::<usize>();
        let mut protection = 0;
        // SAFETY: the loader has written an address to this place, so it is inside the module.
        unsafe {
            let place = self.start.byte_add(offset);
            // Some linkers put code on the same page, which another thread may be running.
            let is_writable = [PAGE_EXECUTE_READWRITE, PAGE_READWRITE]
                .into_iter()
                .any(|wanted| VirtualProtect(place, size, wanted, &mut protection) != FALSE);
            if is_writable {
                AtomicUsize::from_ptr(place.cast()).store(address, Ordering::Relaxed);
                VirtualProtect(place, size, protection, &mut protection);
            }
        }
    }
}
