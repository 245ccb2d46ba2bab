//! Checksums of files, by which nodes and saved states notice that an FMU or a table differs.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crc32fast::Hasher;

/// Adds the bytes of a file to `hasher`, as far as they can be read.
pub(crate) fn add_file(path: &Path, hasher: &mut Hasher) {
    if let Ok(mut file) = File::open(path) {
        let mut block = vec![0; 1 << 16];
        while let Ok(count @ 1..) = file.read(&mut block) {
            hasher.update(&block[..count]);
        }
    }
}
