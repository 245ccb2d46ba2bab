//! A child and its descendants as a job object.
//!
//! Windows kills the processes of the job when our handle to it closes, so none survives even if our
//! process gets no chance to kill them.

use std::io;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::os::windows::process::CommandExt;
use std::process::{Child, Command};
use std::ptr::{null, null_mut};
use std::time::{Duration, Instant};

use windows_sys::Win32::Foundation::{FALSE, HANDLE, INVALID_HANDLE_VALUE};
use windows_sys::Win32::System::Diagnostics::ToolHelp::{
    CreateToolhelp32Snapshot, TH32CS_SNAPTHREAD, THREADENTRY32, Thread32First, Thread32Next,
};
use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION,
    JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE, JOBOBJECT_BASIC_ACCOUNTING_INFORMATION,
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION, JobObjectBasicAccountingInformation,
    JobObjectExtendedLimitInformation, QueryInformationJobObject, SetInformationJobObject,
    TerminateJobObject,
};
use windows_sys::Win32::System::Threading::{
    CREATE_NEW_PROCESS_GROUP, CREATE_SUSPENDED, OpenThread, ResumeThread, THREAD_SUSPEND_RESUME,
};
use windows_sys::core::BOOL;

/// How long the processes get to go once they are killed.
const EXIT_TIMEOUT: Duration = Duration::from_secs(2);

pub(super) struct Group {
    job: OwnedHandle,
}

impl Group {
    /// Must come before the child is started.
    pub(super) fn prepare(command: &mut Command) {
        // It starts suspended, so that it can have no child of its own before it is in the job. A new
        // process group keeps Ctrl-C from it, so that the run can end in order.
        command.creation_flags(CREATE_SUSPENDED | CREATE_NEW_PROCESS_GROUP);
    }

    /// Puts the child into a new job, and lets it run.
    pub(super) fn of(child: &Child) -> io::Result<Self> {
        let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
        // Without the second flag, a child that crashes could wait for a click on a dialog.
        limits.BasicLimitInformation.LimitFlags =
            JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION;
        // SAFETY: the new handle is ours alone, both handles stay open during the calls, and the
        // pointer to `limits` goes with its size.
        let job = unsafe {
            let job = own(CreateJobObjectW(null(), null()))?;
            check(SetInformationJobObject(
                job.as_raw_handle(),
                JobObjectExtendedLimitInformation,
                (&raw const limits).cast(),
                size_of_val(&limits) as u32,
            ))?;
            check(AssignProcessToJobObject(
                job.as_raw_handle(),
                child.as_raw_handle(),
            ))?;
            job
        };
        resume(child.id())?;
        Ok(Self { job })
    }

    /// It waits until the processes are gone, since their files cannot be removed before.
    pub(super) fn kill(self) {
        // SAFETY: it takes no pointer, and the handle is open.
        unsafe { TerminateJobObject(self.job.as_raw_handle(), 1) };
        let started = Instant::now();
        while self.has_processes() && started.elapsed() < EXIT_TIMEOUT {
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    fn has_processes(&self) -> bool {
        let mut counts = JOBOBJECT_BASIC_ACCOUNTING_INFORMATION::default();
        // SAFETY: the handle is open, and the pointer to `counts` goes with its size.
        unsafe {
            QueryInformationJobObject(
                self.job.as_raw_handle(),
                JobObjectBasicAccountingInformation,
                (&raw mut counts).cast(),
                size_of_val(&counts) as u32,
                null_mut(),
            )
        };
        counts.ActiveProcesses > 0
    }
}

/// Lets a suspended process run. `Child` does not hand out its thread, so this looks for it.
fn resume(process: u32) -> io::Result<()> {
    let mut entry = THREADENTRY32 {
        dwSize: size_of::<THREADENTRY32>() as u32,
        ..THREADENTRY32::default()
    };
    // SAFETY: the new handles are ours alone, and `entry` holds its own size.
    unsafe {
        let threads = own(CreateToolhelp32Snapshot(TH32CS_SNAPTHREAD, 0))?;
        let mut has_entry = Thread32First(threads.as_raw_handle(), &mut entry);
        check(has_entry)?;
        while has_entry != FALSE {
            // A virus scanner may have added a thread, so the first one need not be the only one.
            if entry.th32OwnerProcessID == process {
                let thread = own(OpenThread(THREAD_SUSPEND_RESUME, FALSE, entry.th32ThreadID))?;
                if ResumeThread(thread.as_raw_handle()) == u32::MAX {
                    return Err(io::Error::last_os_error());
                }
            }
            has_entry = Thread32Next(threads.as_raw_handle(), &mut entry);
        }
    }
    Ok(())
}

/// # Safety
/// `handle` must be what a call has just returned: a new handle, or a sign of failure.
unsafe fn own(handle: HANDLE) -> io::Result<OwnedHandle> {
    if handle.is_null() || handle == INVALID_HANDLE_VALUE {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the caller vouches that nothing else will close it.
    Ok(unsafe { OwnedHandle::from_raw_handle(handle) })
}

fn check(has_succeeded: BOOL) -> io::Result<()> {
    if has_succeeded == FALSE {
        return Err(io::Error::last_os_error());
    }
    Ok(())
}
