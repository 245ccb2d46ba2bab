//! Gives each instance its own copies of the libraries beside its binary.
//!
//! The loader of Linux takes a library that it has loaded for any other of that name, whichever FMU
//! that comes from. So a library whose name is taken is copied under a new name of the same length,
//! which is also written over the old one in every file that mentions it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::{fs, io};

/// Some exporters bundle these. A process must have only one of each.
const SHARED: [&str; 10] = [
    "libc.",
    "libm.",
    "libdl.",
    "librt.",
    "libpthread.",
    "libutil.",
    "ld-",
    "libgcc_s.",
    "libstdc++.",
    "libpython",
];

/// The names that instances have used, and the number of copies made.
static TAKEN: Mutex<(BTreeSet<String>, u32)> = Mutex::new((BTreeSet::new(), 0));

/// Those of `files`, beside `binary`, that it needs, directly or through one another.
fn needed(binary: &Path, files: &[String]) -> io::Result<Vec<String>> {
    let is_private = |file: &&String| {
        cfg!(target_os = "linux")
            && file.contains(".so")
            && !SHARED.iter().any(|start| file.starts_with(start))
    };
    let (mut unseen, mut found, mut searched): (Vec<_>, Vec<String>, _) = (
        files.iter().filter(is_private).cloned().collect(),
        Vec::new(),
        0,
    );
    while searched <= found.len() && !unseen.is_empty() {
        let content = fs::read(searched.checked_sub(1).map_or(binary.to_owned(), |index| {
            binary.with_file_name(&found[index])
        }))?;
        found.extend(unseen.extract_if(.., |file| {
            memchr::memmem::find(&content, format!("{file}\0").as_bytes()).is_some()
        }));
        searched += 1;
    }
    Ok(found)
}

/// The file to load for a new instance. `files` are the others in its folder, and `is_used` says
/// that an instance has loaded `binary` itself.
pub(crate) fn private_copy(binary: &Path, files: &[String], is_used: bool) -> io::Result<PathBuf> {
    let siblings = needed(binary, files)?;
    let mut taken = TAKEN.lock().unwrap_or_else(PoisonError::into_inner);
    let clashes = siblings
        .iter()
        .filter(|&name| !taken.0.insert(name.clone()))
        .count()
        > 0;
    if !clashes && !is_used {
        return Ok(binary.to_owned());
    }
    let mut rename = |name: &String| {
        taken.1 += 1;
        let mark = format!("{:x}~", taken.1);
        name.get(mark.len()..)
            .map(|rest| mark + rest)
            .ok_or_else(|| io::Error::other(format!("too many copies of {name}")))
    };
    let mut names = siblings
        .iter()
        .map(|name| Ok((name, rename(name)?)))
        .collect::<io::Result<Vec<_>>>()?;
    // One name may end in another.
    names.sort_by_key(|(old, _)| std::cmp::Reverse(old.len()));
    taken.1 += 1;
    let copy = binary.with_file_name(format!(
        "copy{}-{}",
        taken.1,
        binary.file_name().unwrap_or_default().display()
    ));
    let others = names
        .iter()
        .map(|(old, new)| (binary.with_file_name(old), binary.with_file_name(new)));
    for (from, to) in others.chain([(binary.to_owned(), copy.clone())]) {
        let mut content = fs::read(from)?;
        for (old, new) in &names {
            let places: Vec<_> =
                memchr::memmem::find_iter(&content, format!("{old}\0").as_bytes()).collect();
            places.into_iter().for_each(|place| {
                content[place..place + new.len()].copy_from_slice(new.as_bytes())
            });
        }
        fs::write(to, content)?;
    }
    Ok(copy)
}
