//! Reads from the file of a DLL what it imports.

use std::collections::BTreeSet;
use std::path::Path;

use object::LittleEndian;
use object::read::pe::{ImageNtHeaders, Import, PeFile};

pub(super) struct ImportedLibrary {
    pub(super) name: String,
    /// Those that are imported by name.
    pub(super) functions: Vec<ImportedFunction>,
}

pub(super) struct ImportedFunction {
    pub(super) name: String,
    /// Where the loader puts its address, in bytes from the start of the loaded DLL.
    pub(super) offset: usize,
}

/// A file that cannot be read imports nothing.
pub(super) fn imports_of(path: &Path) -> Vec<ImportedLibrary> {
    let content = std::fs::read(path).unwrap_or_default();
    let file = object::NativeFile::parse(content.as_slice());
    file.and_then(|file| read_table(&file)).unwrap_or_default()
}

fn read_table<Pe: ImageNtHeaders>(file: &PeFile<Pe>) -> object::Result<Vec<ImportedLibrary>> {
    let mut libraries = Vec::new();
    let Some(table) = file.import_table()? else {
        return Ok(libraries);
    };
    for descriptor in table.descriptors()? {
        let descriptor = descriptor?;
        let addresses = descriptor.first_thunk.get(LittleEndian);
        // Old linkers write no list of names beside that of the addresses, which then begins as one.
        let mut thunks = match descriptor.original_first_thunk.get(LittleEndian) {
            0 => table.thunks(addresses)?,
            names => table.thunks(names)?,
        };
        let mut functions = Vec::new();
        let mut offset = addresses as usize;
        while let Some(thunk) = thunks.next::<Pe>()? {
            if let Import::Name(_, name) = table.import::<Pe>(thunk)? {
                let name = String::from_utf8_lossy(name).into_owned();
                functions.push(ImportedFunction { name, offset });
            }
            offset += size_of::<usize>();
        }
        let name = table.name(descriptor.name.get(LittleEndian))?;
        let name = String::from_utf8_lossy(name).into_owned();
        libraries.push(ImportedLibrary { name, functions });
    }
    Ok(libraries)
}

/// A library that is not beside `binary` and does not load, and that the binary needs, directly or
/// through those beside it. Windows itself only says that "the specified module could not be found".
pub(crate) fn find_missing_library(binary: &Path) -> Option<String> {
    let mut seen = BTreeSet::new();
    let mut unread = vec![binary.to_owned()];
    while let Some(file) = unread.pop() {
        for library in imports_of(&file) {
            if !seen.insert(library.name.to_lowercase()) {
                continue;
            }
            let sibling = binary.with_file_name(&library.name);
            if sibling.is_file() {
                unread.push(sibling);
                continue;
            }
            // SAFETY: loading runs its initializers, as the loading of the binary would have.
            if unsafe { libloading::Library::new(&library.name) }.is_err() {
                return Some(library.name);
            }
        }
    }
    None
}
