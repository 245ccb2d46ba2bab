//! The names that FMI gives to this machine's platform and paths.

use std::env::consts::{ARCH, OS};
use std::fmt::Write;
use std::path::Path;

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
    // A path of Windows begins with its drive.
    if !path.starts_with("/") {
        uri.push('/');
    }
    for &byte in path.as_os_str().as_encoded_bytes() {
        if cfg!(windows) && byte == b'\\' {
            uri.push('/');
        } else if byte.is_ascii_alphanumeric() || b"/-._~:".contains(&byte) {
            uri.push(byte.into());
        } else {
            let _ = write!(uri, "%{byte:02X}");
        }
    }
    uri
}
