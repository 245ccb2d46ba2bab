//! Catches the exceptions of Windows, and the ways in which a C runtime ends the process.
//!
//! A thread that has crashed may hold the lock of the heap, or have little stack left. So it only
//! notes what has happened and sleeps, and an ordinary thread reports.

use std::fs::File;
use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::os::windows::io::{AsRawHandle, FromRawHandle};
use std::sync::OnceLock;
use std::time::Duration;

use fmi_bridge::{Activity, Redirection};
use windows_sys::Win32::Foundation::{self as codes, FALSE, NTSTATUS};
use windows_sys::Win32::System::Diagnostics::Debug::{
    AddVectoredExceptionHandler, CONTEXT, EXCEPTION_CONTINUE_EXECUTION, EXCEPTION_CONTINUE_SEARCH,
    EXCEPTION_POINTERS, SetUnhandledExceptionFilter,
};
use windows_sys::Win32::System::Threading::{
    GetCurrentProcess, IsProcessorFeaturePresent, PF_FASTFAIL_AVAILABLE, TerminateProcess,
};
use windows_sys::core::BOOL;

use crate::guard::{LAST_WORDS, PARKED_SECONDS};

/// The codes with which Microsoft's C++ and GCC's throw. They spell "msc" and "GCC".
const THROWN_BY_MSVC: NTSTATUS = 0xE06D_7363_u32.cast_signed();
const THROWN_BY_GCC: NTSTATUS = 0x2047_4343;
/// The status with which `abort` and `raise` end a process.
const STATUS_OF_ABORT: u32 = 3;

#[derive(Clone, Copy)]
enum Cause {
    Exception(NTSTATUS),
    Abort,
    Exit { status: u32 },
}

struct Crash {
    /// The number of the FMU instance that the thread was in.
    instance: usize,
    cause: Cause,
}

/// The first crash. Setting it allocates nothing.
static CRASH: OnceLock<Crash> = OnceLock::new();
/// The exit status, once the command is done.
static STATUS: OnceLock<i32> = OnceLock::new();

/// Calls `report`, on a thread of its own, with the instance that has crashed or called `exit`, and
/// with what it did.
pub(crate) fn catch_crashes(report: fn(usize, &str)) {
    let listener = std::thread::Builder::new().spawn(move || {
        let crash = CRASH.wait();
        report(crash.instance, &describe(crash.cause));
    });
    if listener.is_err() {
        return;
    }
    let redirect = |name, function: *const ()| Redirection {
        name,
        replacement: function as usize,
    };
    let redirections = vec![
        redirect("ExitProcess", on_exit as _),
        redirect("abort", on_abort as _),
        redirect("IsProcessorFeaturePresent", deny_fast_fail as _),
        redirect("UnhandledExceptionFilter", on_exception as _),
    ];
    // SAFETY: each function has the signature of the one that it replaces.
    unsafe {
        // This comes after the handlers of the FMU, which may deal with an exception themselves.
        SetUnhandledExceptionFilter(Some(on_exception));
        // This comes before all others, since the search for one needs more stack than may be left.
        AddVectoredExceptionHandler(1, Some(catch_stack_overflow));
        fmi_bridge::redirect_imports(redirections);
    }
}

fn describe(cause: Cause) -> String {
    match cause {
        Cause::Exception(code) => match words_for(code) {
            Some(words) => format!("crashed (exception {code:#010X}, {words})"),
            None => format!("crashed (exception {code:#010X})"),
        },
        Cause::Abort => "crashed (an abort)".to_owned(),
        Cause::Exit {
            status: STATUS_OF_ABORT,
        } => "crashed (an abort, or an exit with status 3)".to_owned(),
        Cause::Exit { .. } => "called exit".to_owned(),
    }
}

fn words_for(code: NTSTATUS) -> Option<&'static str> {
    Some(match code {
        codes::STATUS_ACCESS_VIOLATION | codes::STATUS_IN_PAGE_ERROR => "a bad memory access",
        codes::STATUS_STACK_OVERFLOW => "a stack overflow",
        codes::STATUS_STACK_BUFFER_OVERRUN => "a buffer overrun",
        codes::STATUS_HEAP_CORRUPTION => "a damaged heap",
        codes::STATUS_FATAL_APP_EXIT => "an abort",
        codes::STATUS_INVALID_CRUNTIME_PARAMETER => "a bad argument to the C runtime",
        // These are the faults of floating-point numbers, and then those of integers.
        codes::STATUS_FLOAT_DENORMAL_OPERAND..=codes::STATUS_INTEGER_OVERFLOW => {
            "an arithmetic fault"
        }
        codes::STATUS_ILLEGAL_INSTRUCTION => "an illegal instruction",
        codes::STATUS_BREAKPOINT => "a trap",
        THROWN_BY_MSVC | THROWN_BY_GCC => "an uncaught C++ exception",
        _ => return None,
    })
}

unsafe extern "system" fn on_exception(exception: *const EXCEPTION_POINTERS) -> i32 {
    // SAFETY: Windows and the C runtimes pass the record of an exception, which outlives the call.
    let code = unsafe { (*(*exception).ExceptionRecord).ExceptionCode };
    park(Cause::Exception(code))
}

unsafe extern "system" fn catch_stack_overflow(exception: *mut EXCEPTION_POINTERS) -> i32 {
    // SAFETY: as above. The registers are this thread's own, and a handler may change them.
    unsafe {
        if (*(*exception).ExceptionRecord).ExceptionCode != codes::STATUS_STACK_OVERFLOW {
            return EXCEPTION_CONTINUE_SEARCH;
        }
        leave_end_of_stack(&mut *(*exception).ContextRecord);
    }
    EXCEPTION_CONTINUE_EXECUTION
}

/// Has the thread go on in `on_stack_overflow` with room to run, since Wine leaves it only some hundred
/// bytes. That overwrites the innermost calls, which will never return.
#[cfg(target_arch = "x86_64")]
fn leave_end_of_stack(registers: &mut CONTEXT) {
    use windows_sys::Win32::System::Threading::GetCurrentThreadStackLimits;

    const ROOM_BYTES: usize = 32 << 10;
    let mut bottom = 0;
    let mut top = 0;
    // SAFETY: both pointers are to live numbers.
    unsafe { GetCurrentThreadStackLimits(&mut bottom, &mut top) };
    let place = registers.Rsp.max((bottom + ROOM_BYTES) as u64);
    // A function begins 8 bytes below a multiple of 16, and may write to 32 bytes above that.
    registers.Rsp = (place & !15) - 40;
    registers.Rip = on_stack_overflow as *const () as u64;
}

#[cfg(not(target_arch = "x86_64"))]
fn leave_end_of_stack(_: &mut CONTEXT) {
    on_stack_overflow();
}

extern "C" fn on_stack_overflow() -> ! {
    park(Cause::Exception(codes::STATUS_STACK_OVERFLOW))
}

extern "system" fn on_exit(status: u32) -> ! {
    park(Cause::Exit { status })
}

extern "C" fn on_abort() -> ! {
    park(Cause::Abort)
}

/// After an `abort` or a fault that they find themselves, Microsoft's runtimes end the process by a
/// "fast fail", which nothing can catch. If told that there is none, they call
/// `UnhandledExceptionFilter` instead.
extern "system" fn deny_fast_fail(feature: u32) -> BOOL {
    if feature == PF_FASTFAIL_AVAILABLE {
        return FALSE;
    }
    // SAFETY: it takes no pointer.
    unsafe { IsProcessorFeaturePresent(feature) }
}

fn park(cause: Cause) -> ! {
    if let Some(&status) = STATUS.get() {
        exit_at_once(status);
    }
    let instance = Activity::current();
    let _ = CRASH.set(Crash { instance, cause });
    // The guard ends the process during this wait, unless the crash has left a lock held.
    std::thread::sleep(Duration::from_secs(PARKED_SECONDS.into()));
    // That may be the lock of `io::stderr`, which a `File` does not take.
    // SAFETY: the handle stays open, since the file is never dropped.
    let mut errors =
        ManuallyDrop::new(unsafe { File::from_raw_handle(io::stderr().as_raw_handle()) });
    let _ = errors.write_all(LAST_WORDS.as_bytes());
    exit_at_once(1)
}

/// Ends the process without calling destructors or exit handlers.
pub(crate) fn exit_at_once(status: i32) -> ! {
    // SAFETY: it takes no pointer.
    unsafe { TerminateProcess(GetCurrentProcess(), status.cast_unsigned()) };
    unreachable!("a process does not survive its own termination")
}

/// After this call, a destructor that crashes ends the process with `status`.
pub(crate) fn settle_status(status: i32) {
    let _ = STATUS.set(status);
}
