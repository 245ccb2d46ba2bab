//! Keeps what FMUs print out of standard output.

use std::ffi::{CStr, c_int};
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::windows::io::{AsHandle, AsRawHandle};

use windows_sys::Win32::Foundation::{HANDLE_FLAG_PROTECT_FROM_CLOSE, SetHandleInformation};
use windows_sys::Win32::System::Console::{STD_OUTPUT_HANDLE, SetStdHandle};
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleA, GetProcAddress};

/// The C runtimes that can be in the process before any FMU is.
const C_RUNTIMES: [&CStr; 2] = [c"msvcrt.dll", c"ucrtbase.dll"];

/// Standard output, for the command alone. After this call, what an FMU prints goes to standard error.
pub(crate) fn take_standard_output() -> Box<dyn Write + Send> {
    let output = io::stdout();
    // No program reads a console, and only `Stdout` can show other letters than ASCII on one.
    if output.is_terminal() {
        return Box::new(output);
    }
    let Ok(own) = output.as_handle().try_clone_to_owned() else {
        return Box::new(output);
    };
    // Each runtime closes this same handle below, and the second must not hit one that has got its
    // number meanwhile.
    let flag = HANDLE_FLAG_PROTECT_FROM_CLOSE;
    // SAFETY: it takes no pointer.
    unsafe { SetHandleInformation(output.as_raw_handle(), flag, flag) };
    for runtime in C_RUNTIMES {
        redirect_if_loaded(runtime);
    }
    // A runtime that is loaded later, or is part of an FMU, takes its standard output from here.
    // SAFETY: it takes no pointer, and standard error stays open.
    unsafe { SetStdHandle(STD_OUTPUT_HANDLE, io::stderr().as_raw_handle()) };
    Box::new(File::from(own))
}

/// Makes the descriptor 1 of a C runtime a copy of its descriptor 2.
fn redirect_if_loaded(runtime: &CStr) {
    type Dup2 = unsafe extern "C" fn(c_int, c_int) -> c_int;
    // SAFETY: both names end in a zero, and `Dup2` is the signature of that function.
    unsafe {
        let module = GetModuleHandleA(runtime.as_ptr().cast());
        if !module.is_null()
            && let Some(function) = GetProcAddress(module, c"_dup2".as_ptr().cast())
        {
            let dup2 = std::mem::transmute::<unsafe extern "system" fn() -> isize, Dup2>(function);
            dup2(2, 1);
        }
    }
}
