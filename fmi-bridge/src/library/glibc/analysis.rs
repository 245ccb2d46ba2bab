//! Decides from the files of a binary how a loaded copy can be reused.

use memchr::memmem;
use object::elf::STB_WEAK;

use super::elf::{Elf, UniqueVariable};
use super::thread_keys;
use crate::library::Reuse;

/// Functions after which the process may run a library's code, or read its memory, at any time.
/// Unloading undoes none of them.
const LASTING_IMPORTS: [&str; 26] = [
    // Threads and timers.
    "pthread_create",
    "thrd_create",
    "clone",
    "timer_create",
    // Handlers.
    "signal",
    "bsd_signal",
    "sysv_signal",
    "__sysv_signal",
    "sigset",
    "sigaction",
    "sigaltstack",
    "on_exit",
    "_ZSt13set_terminatePFvvE",
    "_ZSt15set_new_handlerPFvvE",
    // The keys of C11, which `thread_keys` does not follow.
    "tss_create",
    // Buffers, texts and objects that the C and C++ libraries keep pointers to.
    "setvbuf",
    "setbuf",
    "setbuffer",
    "openlog",
    "initstate",
    "setstate",
    "fopencookie",
    "_ZNSt6locale6globalERKS_",
    "_ZNSt9basic_iosIcSt11char_traitsIcEE5rdbufEPSt15basic_streambufIcS1_E",
    // Libraries that are opened by a call, of which nothing is known.
    "dlopen",
    "dlmopen",
];

/// The same for whole families of functions: those of `std::thread`, Python and Java.
const LASTING_PREFIXES: [&str; 4] = ["_ZNSt6thread15_M_start_thread", "Py", "_Py", "JNI_"];

/// Functions that register a handler which unloading removes. After a restoring, the library would
/// register it a second time.
const REGISTERING_IMPORTS: [&str; 7] = [
    "atexit",
    "__cxa_atexit",
    "__cxa_at_quick_exit",
    "__cxa_thread_atexit",
    "__cxa_thread_atexit_impl",
    "pthread_atfork",
    "__register_atfork",
];

/// Functions by which a library can learn the path of its own file.
const PATH_IMPORTS: [&str; 4] = ["dladdr", "dladdr1", "dlinfo", "dl_iterate_phdr"];

/// The libraries whose functions the lists above cover.
const C_RUNTIME: [&str; 7] = [
    "libc.so",
    "libm.so",
    "libdl.so",
    "librt.so",
    "libpthread.so",
    "libgcc_s.so",
    "ld-linux",
];

/// What is known of a binary and the libraries beside it that it needs.
pub(in crate::library) struct Analysis {
    pub(in crate::library) reuse: Reuse,
    /// It may look for its resources by the path of its own file, as the FMUs of JModelica do.
    pub(in crate::library) finds_own_path: bool,
    /// The binary and then its siblings, or nothing if one of them cannot be read.
    pub(super) files: Vec<Elf>,
}

impl Analysis {
    /// `contents` are those of the binary and then of its siblings.
    pub(in crate::library) fn of(contents: &[Vec<u8>]) -> Self {
        let files: Option<Vec<Elf>> = contents.iter().map(|it| Elf::read(it)).collect();
        let files = files.unwrap_or_default();
        let reuse = match files.as_slice() {
            [binary] => reuse_of(binary),
            [] => Reuse::Never,
            // Siblings call each other in ways that the imports do not show, so none is restored.
            all => all.iter().map(reuse_of).fold(Reuse::Unload, Reuse::max),
        };
        let asks_for_path = |file: &Elf| PATH_IMPORTS.iter().any(|name| file.imports(name));
        // The other way to the path is the list in `/proc/self/maps`.
        let reads_mappings = |content: &Vec<u8>| memmem::find(content, b"/proc/").is_some();
        Self {
            reuse,
            finds_own_path: files.iter().any(asks_for_path) || contents.iter().any(reads_mappings),
            files,
        }
    }

    pub(super) fn creates_thread_keys(&self) -> bool {
        let creates = |file: &Elf| file.imports(thread_keys::CREATE);
        self.files.iter().any(creates)
    }

    /// Whether even separate copies would share a variable, unless they are changed by
    /// [`Analysis::make_variables_private`].
    pub(in crate::library) fn has_process_wide_variables(&self) -> bool {
        !self.process_wide_variables().is_empty()
    }

    /// Turns the unique symbols in the content of the binary into weak ones, as the compiler's option
    /// `-fno-gnu-unique` would have. Each copy then has its own variables, and can be unloaded.
    pub(in crate::library) fn make_variables_private(&self, content: &mut [u8]) {
        for variable in self.process_wide_variables() {
            if let Some(info) = content.get_mut(variable.info_offset) {
                // The binding is in the upper four bits, and the type in the lower four.
                *info = (STB_WEAK << 4) | (*info & 0xf);
            }
        }
    }

    fn process_wide_variables(&self) -> Vec<&UniqueVariable> {
        // A binary and its siblings may rely on having such a variable in common, and so may the
        // copies of a binary that starts a runtime for the whole process.
        let [binary] = self.files.as_slice() else {
            return Vec::new();
        };
        if self.reuse == Reuse::Never {
            return Vec::new();
        }
        let variables = binary.unique_variables.iter();
        variables
            .filter(|variable| !is_of_standard_library(&variable.name))
            .collect()
    }
}

fn reuse_of(file: &Elf) -> Reuse {
    let is_lasting = |name: &String| {
        LASTING_IMPORTS.contains(&name.as_str())
            || LASTING_PREFIXES.iter().any(|start| name.starts_with(start))
    };
    // A constructor runs before its keys can be followed, so the library must delete those itself.
    let may_lose_keys = file.has_constructors
        && file.imports(thread_keys::CREATE)
        && !file.imports(thread_keys::DELETE);
    if file.imports.iter().any(is_lasting) || may_lose_keys {
        return Reuse::Never;
    }

    // A constructor may leave a pointer to the heap in a global, and a run may change what lies there.
    // Thread-local variables lie in each thread's own memory. Restoring reaches neither.
    let is_c_runtime = |name: &String| C_RUNTIME.iter().any(|start| name.starts_with(start));
    if file.has_constructors
        || file.has_thread_locals
        || !file.needed.iter().all(is_c_runtime)
        || REGISTERING_IMPORTS.iter().any(|name| file.imports(name))
    {
        return Reuse::Unload;
    }

    if file.may_have_globals {
        Reuse::Restore
    } else {
        Reuse::Share
    }
}

/// Whether a mangled name is in the namespace `std` or `__gnu_cxx`. The C++ library has the same
/// variable then, and the two must stay one.
fn is_of_standard_library(mangled: &str) -> bool {
    // In the Itanium C++ ABI, `GV` marks a guard, `Z` a function's static and `N` or `NK` a nested
    // name. The abbreviations for `std` and its classes all begin with `S`.
    let name = mangled.trim_start_matches(['_', 'Z', 'G', 'V', 'N', 'K']);
    name.starts_with('S') || name.starts_with("9__gnu_cxx")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_variables_of_the_standard_library_are_told_from_a_models_own() {
        // std::string::_Rep::_S_empty_rep_storage, and the guard of std::collate<char>::id.
        assert!(is_of_standard_library("_ZNSs4_Rep20_S_empty_rep_storageE"));
        assert!(is_of_standard_library("_ZGVNSt7collateIcE2idE"));
        // Solver::get()::it, and its guard.
        assert!(!is_of_standard_library("_ZZN6Solver3getEvE2it"));
        assert!(!is_of_standard_library("_ZGVZN6Solver3getEvE2it"));
    }
}
