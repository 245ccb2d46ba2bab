//! Gives the build a checksum of the code that saves and restores models.
//!
//! The snapshot in a state file follows the insides of the solvers, so only the code that wrote it
//! can read it. With a checksum, nobody has to remember to raise a version number.

use std::hash::{DefaultHasher, Hasher};
use std::io;
use std::path::Path;

/// In a published crate the siblings are absent, and the version stands for them.
const SOURCES: [&str; 4] = ["src", "../devdess/src", "../fmi-bridge/src", "../qss/src"];

fn add_folder(folder: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    let mut paths = Vec::new();
    for entry in folder.read_dir()? {
        paths.push(entry?.path());
    }
    paths.sort();
    for path in paths {
        if path.is_dir() {
            add_folder(&path, hasher)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            hasher.write(&std::fs::read(path)?);
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    hasher.write(env!("CARGO_PKG_VERSION").as_bytes());
    for folder in SOURCES {
        if Path::new(folder).is_dir() {
            println!("cargo::rerun-if-changed={folder}");
            add_folder(Path::new(folder), &mut hasher)?;
        }
    }
    println!("cargo::rustc-env=SOURCE_CHECKSUM={:016x}", hasher.finish());
    Ok(())
}
