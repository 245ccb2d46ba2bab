//! The names that FMI gives to this machine's platform and paths.

use std::env::consts::{ARCH, OS};
use std::fmt::Write;
use std::path::{Path, PathBuf};

use crate::FmiVersion;

/// The folders under `binaries` that can hold a binary for this machine, the FMI 2 name first.
pub(crate) fn folders() -> Vec<String> {
    let system = if OS == "macos" { "darwin" } else { OS };
    let short_system = if OS == "windows" { "win" } else { system };
    vec![
        format!("{short_system}{}", usize::BITS),
        format!("{ARCH}-{system}"),
    ]
}

/// The one of those where a binary for this version of FMI belongs.
pub(crate) fn folder_for(version: FmiVersion) -> String {
    // The short names of FMI 1 and 2 stand for x86 alone.
    let has_short_name = version != FmiVersion::V3 && ARCH.starts_with("x86");
    folders().swap_remove(if has_short_name { 0 } else { 1 })
}

/// Whether a file is a shared library of any platform.
pub(crate) fn is_library(file: &str) -> bool {
    let extension = Path::new(file).extension().unwrap_or_default();
    ["so", "dll", "dylib"]
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
}

/// The `file:` URI of an absolute path.
pub(crate) fn file_uri(path: &Path) -> String {
    let mut uri = String::from("file://");
    let mut bytes = path.as_os_str().as_encoded_bytes();
    if cfg!(windows) {
        // A path begins with a server, which is the host of the URI, or else with a drive. Either may
        // have `\\?\` before it.
        if let Some(from_server) = bytes.strip_prefix(br"\\?\UNC\") {
            bytes = from_server;
        } else if let Some(from_drive) = bytes.strip_prefix(br"\\?\") {
            bytes = from_drive;
            uri.push('/');
        } else if let Some(from_server) = bytes.strip_prefix(br"\\") {
            bytes = from_server;
        } else {
            uri.push('/');
        }
    }
    for &byte in bytes {
        if cfg!(windows) && byte == b'\\' {
            uri.push('/');
        } else if stands_for_itself(byte) {
            uri.push(byte.into());
        } else {
            let _ = write!(uri, "%{byte:02X}");
        }
    }
    uri
}

/// Whether a byte of a path needs no `%` in a URI.
fn stands_for_itself(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"/-._~:".contains(&byte)
}

/// A name for an existing folder that FMUs can cope with, if Windows has one.
///
/// The temporary folder has the user's name in it, often with a space or a letter beyond ASCII. Many
/// FMUs do not decode `%20`, and most take a path to be in the local code page. The short name of a
/// folder, such as `C:\Users\JRGMLL~1`, has neither.
#[cfg(windows)]
pub(crate) fn plain_name(folder: PathBuf) -> PathBuf {
    use std::os::windows::ffi::{OsStrExt, OsStringExt};

    use windows_sys::Win32::Storage::FileSystem::GetShortPathNameW;

    let bytes = folder.as_os_str().as_encoded_bytes();
    if bytes.iter().all(|&it| it == b'\\' || stands_for_itself(it)) {
        return folder;
    }
    let long: Vec<u16> = folder.as_os_str().encode_wide().chain([0]).collect();
    // This is the longest that any path can be.
    let mut short = vec![0; 1 << 15];
    // SAFETY: `long` ends in a zero, and the pointer to `short` goes with its length.
    let length =
        unsafe { GetShortPathNameW(long.as_ptr(), short.as_mut_ptr(), short.len() as u32) };
    match short.get(..length as usize) {
        None | Some([]) => folder,
        Some(short) => std::ffi::OsString::from_wide(short).into(),
    }
}

#[cfg(not(windows))]
pub(crate) fn plain_name(folder: PathBuf) -> PathBuf {
    folder
}

#[cfg(all(test, windows))]
mod tests {
    use super::*;

    #[test]
    fn drives_and_servers_become_the_uris_of_rfc_8089() {
        for (path, uri) in [
            (r"C:\a b\ü", "file:///C:/a%20b/%C3%BC"),
            (r"\\?\C:\a", "file:///C:/a"),
            (r"\\server\share\a", "file://server/share/a"),
            (r"\\?\UNC\server\share\a", "file://server/share/a"),
        ] {
            assert_eq!(file_uri(Path::new(path)), uri);
        }
    }
}
