//! Removes the scratch folders that the process itself cannot.
//!
//! Windows deletes no library that is loaded, no file that an FMU has open, and no working folder.
//! After a crash, nothing can release those but the end of the process. So another copy of the
//! command waits for that, and removes them then.

use std::io;
use std::os::windows::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use windows_sys::Win32::Foundation::{HANDLE_FLAG_INHERIT, SetHandleInformation};
use windows_sys::Win32::System::Threading::CREATE_NEW_PROCESS_GROUP;

use crate::failure::Outcome;
use crate::guard::SCRATCH_PREFIX;
use crate::this_program;

/// How long a file may stay in use after the end of the process, as by a virus scanner.
const REMOVAL_TIMEOUT: Duration = Duration::from_secs(5);
const RETRY_INTERVAL: Duration = Duration::from_millis(10);
/// A C runtime opens at most 512 files unless it is asked for more.
const MAX_HANDLES: usize = 4096;

/// Starts a process that removes those of `folders` that are still there, once this one has ended.
pub(crate) fn remove_after_exit(folders: &[PathBuf]) {
    let left: Vec<_> = folders.iter().filter(|folder| folder.exists()).collect();
    let words = this_program::words();
    let (Some(first), Some((program, arguments))) = (left.first(), words.split_first()) else {
        return;
    };
    let mut command = Command::new(program);
    command.args(arguments).arg("remove-folders").args(&left);
    // It must keep no folder in use itself, so it works in the root of the drive.
    command.current_dir(first.ancestors().last().unwrap_or(first));
    // A second Ctrl-C must not reach it.
    command.creation_flags(CREATE_NEW_PROCESS_GROUP);
    command.stdin(Stdio::piped()).stdout(Stdio::null());
    withhold_handles();
    // Our end of the pipe stays open, so that it closes with this process.
    std::mem::forget(command.spawn());
}

/// Keeps the next child from inheriting the files that FMUs have open, which would keep those in use.
/// Windows has no list of the handles of a process, but they are small multiples of 4.
fn withhold_handles() {
    for number in 1..=MAX_HANDLES {
        let handle = std::ptr::without_provenance_mut(4 * number);
        // SAFETY: it closes nothing, and refuses a number that is no handle.
        unsafe { SetHandleInformation(handle, HANDLE_FLAG_INHERIT, 0) };
    }
}

/// The work of that process. It leaves alone whatever is not named like a scratch folder.
pub(crate) fn remove_folders(folders: &[PathBuf]) -> Outcome {
    let _ = io::copy(&mut io::stdin(), &mut io::sink());
    let started = Instant::now();
    for folder in folders {
        let name = folder.file_name().unwrap_or_default();
        if !name.to_string_lossy().starts_with(SCRATCH_PREFIX) {
            continue;
        }
        while std::fs::remove_dir_all(folder).is_err()
            && folder.exists()
            && started.elapsed() < REMOVAL_TIMEOUT
        {
            std::thread::sleep(RETRY_INTERVAL);
        }
    }
    Ok(())
}
