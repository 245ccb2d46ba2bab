//! Tells whether two paths name one file.

use std::path::{Path, PathBuf};

/// The same absolute path for every way to name one file, which need not exist yet.
pub(crate) fn canonical(path: &Path) -> PathBuf {
    let path = absolute(path);
    if let Ok(existing) = path.canonicalize() {
        return existing;
    }
    if let Some(folder) = path.parent()
        && let Some(name) = path.file_name()
        && let Ok(folder) = folder.canonicalize()
    {
        return folder.join(name);
    }
    path
}

/// Whether two canonical paths name one file. Windows and macOS take no notice of the letter case, and
/// only the name of an existing file has had its case put right.
pub(crate) fn are_same(first: &Path, second: &Path) -> bool {
    if cfg!(any(windows, target_os = "macos")) {
        return first.to_string_lossy().to_lowercase() == second.to_string_lossy().to_lowercase();
    }
    first == second
}

/// The absolute path, or `path` itself if the working folder is unknown.
pub(crate) fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}
