//! Starts Python for the FMUs of PythonFMU, which expect to be called from it.

use std::ffi::{c_int, c_void};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_NOW};

/// Prints the program, and then the places where its shared library may be.
const FIND_LIBRARY: &str = "import os, sys, sysconfig
get = sysconfig.get_config_var
print(sys.executable)
names = [get('INSTSONAME'), 'libpython%s.so.1.0' % get('LDVERSION'), 'libpython%s.dylib' % get('LDVERSION')]
for folder in [get('LIBDIR'), os.path.join(sys.base_prefix, 'lib'), '']:
    for name in names:
        print(os.path.join(folder, name))";

/// Loads and starts the `python3` on the search path, with the packages of its virtual environment.
pub(super) fn load() {
    static LIBRARY: OnceLock<Option<Library>> = OnceLock::new();
    LIBRARY.get_or_init(find_and_start);
}

fn is_in_process() -> bool {
    // SAFETY: the symbol is only looked up, and never used.
    unsafe { Library::this().get::<*const c_void>("Py_IsInitialized") }.is_ok()
}

fn find_and_start() -> Option<Library> {
    // Two interpreters in one process would share their symbols, and damage each other.
    if is_in_process() {
        return None;
    }
    let output = Command::new("python3")
        .args(["-I", "-c", FIND_LIBRARY])
        .stdin(Stdio::null())
        .output()
        .ok()?;
    let output = String::from_utf8_lossy(&output.stdout);
    let (program, places) = output.split_once('\n')?;
    // SAFETY: this is the user's own Python, and loading it starts no interpreter.
    let open = |path: &str| unsafe { Library::open(Some(path), RTLD_NOW | RTLD_GLOBAL) }.ok();
    let library = places.lines().find_map(open)?;
    // If this fails, the FMU can still start an interpreter itself.
    let _ = start(&library, program);
    Some(library)
}

/// Left to itself, an FMU would start an interpreter that knows no virtual environment, and would
/// end it while other FMUs still use it.
fn start(library: &Library, program: &str) -> Result<(), libloading::Error> {
    let mut wide: Vec<u32> = program.chars().map(u32::from).collect();
    wide.push(0);
    let program = wide.leak();
    // SAFETY: these are the types of Python's stable interface, `wchar_t` has 32 bits on Unix, and
    // the name lives as long as the process. The last call lets any thread take the interpreter's lock.
    unsafe {
        let set_program = library.get::<unsafe extern "C" fn(*const u32)>("Py_SetProgramName")?;
        let initialize = library.get::<unsafe extern "C" fn(c_int)>("Py_InitializeEx")?;
        let release = library.get::<unsafe extern "C" fn() -> *mut c_void>("PyEval_SaveThread")?;
        set_program(program.as_ptr());
        initialize(0);
        release();
    }
    Ok(())
}
