//! Loads Python for the FMUs of PythonFMU, which expect to be called from it.

use std::process::{Command, Stdio};
use std::sync::OnceLock;

use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_NOW};

const FIND_LIBRARY: &str = "import os, sys, sysconfig
get = sysconfig.get_config_var
names = [get('INSTSONAME'), 'libpython%s.so.1.0' % get('LDVERSION'), 'libpython%s.dylib' % get('LDVERSION')]
for folder in [get('LIBDIR'), os.path.join(sys.base_prefix, 'lib'), '']:
    for name in names:
        print(os.path.join(folder, name))";

/// Loads the shared library of the `python3` on the search path.
pub(super) fn load() {
    static LIBRARY: OnceLock<Option<Library>> = OnceLock::new();
    let find = || {
        let output =
            Command::new("python3").args(["-I", "-c", FIND_LIBRARY]).stdin(Stdio::null()).output().ok()?;
        // SAFETY: this is the user's own Python, and loading it starts no interpreter.
        let open = |path: &str| unsafe { Library::open(Some(path), RTLD_NOW | RTLD_GLOBAL) }.ok();
        String::from_utf8_lossy(&output.stdout).lines().find_map(open)
    };
    LIBRARY.get_or_init(find);
}
