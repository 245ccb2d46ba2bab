//! The files of an opened FMU: which binary fits this machine, and where it is unpacked.

use std::collections::BTreeMap;
use std::env::consts::DLL_EXTENSION;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use tempfile::{NamedTempFile, TempDir, TempPath};

use crate::library::{Binary, Library, Sharing};
use crate::lock::lock;
use crate::package::{BinaryFile, Package};
use crate::{Error, Result, platform};

/// An FMU's package, which is unpacked for the first instance. Dropping it deletes what was unpacked.
pub(crate) struct Files {
    pub(crate) package: Package,
    binary_files: OnceLock<Vec<BinaryFile>>,
    unpacked: Mutex<Option<Unpacked>>,
    /// The archive, if another process has needed it and could not find it elsewhere.
    temporary_copy: Mutex<Option<TempPath>>,
}

struct Unpacked {
    /// By model identifier. They come before `folder` so that they are dropped first: Windows cannot
    /// delete a library that is loaded.
    binaries: BTreeMap<String, Arc<Binary>>,
    folder: TempDir,
    /// The folder that holds `resources`.
    root: PathBuf,
}

/// What a new instance needs of the files.
pub(crate) struct Loaded {
    pub(crate) library: Arc<Library>,
    /// The folder that holds `resources`.
    pub(crate) root: PathBuf,
}

impl Files {
    pub(crate) fn new(package: Package) -> Self {
        Self {
            package,
            binary_files: OnceLock::new(),
            unpacked: Mutex::new(None),
            temporary_copy: Mutex::new(None),
        }
    }

    /// A path from which another process can open the package. If that needs a copy, it is made
    /// below `parent`.
    pub(crate) fn location(&self, parent: Option<&Path>) -> std::io::Result<PathBuf> {
        if let Some(path) = self.package.path() {
            return Ok(path.to_owned());
        }
        let mut copy = lock(&self.temporary_copy);
        if let Some(path) = &*copy {
            return Ok(path.to_path_buf());
        }
        let parent = parent.map_or_else(std::env::temp_dir, Path::to_owned);
        let mut file = NamedTempFile::with_suffix_in(".fmu", std::path::absolute(parent)?)?;
        self.package.write_archive(&mut file)?;
        Ok(copy.insert(file.into_temp_path()).to_path_buf())
    }

    fn binary_files(&self) -> &[BinaryFile] {
        self.binary_files.get_or_init(|| self.package.binaries())
    }

    /// The platforms for which there is a binary.
    pub(crate) fn platforms(&self) -> Vec<String> {
        let mut platforms = Vec::new();
        for file in self.binary_files() {
            if platform::is_library(&file.name) && platforms.last() != Some(&file.platform) {
                platforms.push(file.platform.clone());
            }
        }
        platforms
    }

    /// The binary for this machine of the interface with this model identifier.
    pub(crate) fn find_binary(&self, identifier: &str) -> Result<&BinaryFile> {
        let folders = platform::folders();
        let is_loadable = |file: &&BinaryFile| {
            let extension = Path::new(&file.name).extension();
            folders.contains(&file.platform) && extension.is_some_and(|it| it == DLL_EXTENSION)
        };
        let loadable: Vec<_> = self.binary_files().iter().filter(is_loadable).collect();

        // Some exporters put `lib` before the name, and some choose another name altogether.
        let expected = format!("{identifier}.{DLL_EXTENSION}");
        for name in [&expected, &format!("lib{expected}")] {
            if let Some(file) = loadable
                .iter()
                .find(|it| it.name.eq_ignore_ascii_case(name))
            {
                return Ok(file);
            }
        }
        match loadable.as_slice() {
            [only] => Ok(only),
            [] => Err(self.no_binary_for(&folders)),
            [first, ..] => Err(Error::bad_file(format!(
                "binaries/{} has several libraries, and none is {expected}",
                first.platform
            ))),
        }
    }

    fn no_binary_for(&self, folders: &[String]) -> Error {
        let has = match self.platforms().as_slice() {
            [] => "it has no binaries at all".to_owned(),
            platforms => format!("it has {}", platforms.join(", ")),
        };
        let wanted = folders.join(" or ");
        Error::bad_file(format!(
            "no binary for this platform, {wanted}; {has}. Export it again for {wanted}"
        ))
    }

    /// Unpacks the FMU as [`load`](Self::load) does, and loads nothing.
    pub(crate) fn unpack_early(&self, identifier: &str, parent: Option<&Path>) -> Result<()> {
        let mut unpacked = lock(&self.unpacked);
        if unpacked.is_none() {
            *unpacked = Some(self.unpack(identifier, parent)?);
        }
        Ok(())
    }

    /// Loads the binary for a new instance. The first call unpacks the FMU below `parent`, or else
    /// below the system's temporary folder.
    pub(crate) fn load(
        &self,
        identifier: &str,
        sharing: Sharing,
        parent: Option<&Path>,
    ) -> Result<Loaded> {
        let mut guard = lock(&self.unpacked);
        let unpacked = match &mut *guard {
            Some(unpacked) => unpacked,
            None => guard.insert(self.unpack(identifier, parent)?),
        };
        let binary = self.binary(unpacked, identifier)?;
        let root = unpacked.root.clone();
        // Loading takes long, and other threads can take idle copies meanwhile.
        drop(guard);
        let library = binary.library(sharing)?;
        Ok(Loaded { library, root })
    }

    fn unpack(&self, identifier: &str, parent: Option<&Path>) -> Result<Unpacked> {
        let platform = &self.find_binary(identifier)?.platform;
        let parent = parent.map_or_else(std::env::temp_dir, Path::to_owned);
        let folder = private_folder(&parent).map_err(|error| {
            Error::bad_file(format!("cannot unpack into {}: {error}", parent.display()))
        })?;
        let root = self.package.unpack(platform, folder.path())?;
        Ok(Unpacked {
            binaries: BTreeMap::new(),
            folder,
            root,
        })
    }

    fn binary(&self, unpacked: &mut Unpacked, identifier: &str) -> Result<Arc<Binary>> {
        if let Some(binary) = unpacked.binaries.get(identifier) {
            return Ok(Arc::clone(binary));
        }
        let file = self.find_binary(identifier)?;
        let folder = unpacked.folder.path().join("binaries").join(&file.platform);
        let path = folder.join(&file.name);
        // The identifiers of the two interfaces may lead to one file, which must be read only once.
        let known = unpacked.binaries.values().find(|it| it.path() == path);
        let binary = match known {
            Some(binary) => Arc::clone(binary),
            None => Arc::new(Binary::read(&path, &self.files_beside(file))?),
        };
        let binaries = &mut unpacked.binaries;
        binaries.insert(identifier.to_owned(), Arc::clone(&binary));
        Ok(binary)
    }

    fn files_beside(&self, binary: &BinaryFile) -> Vec<String> {
        let mut names = Vec::new();
        for file in self.binary_files() {
            if file.platform == binary.platform && file.name != binary.name {
                names.push(file.name.clone());
            }
        }
        names
    }
}

fn private_folder(parent: &Path) -> std::io::Result<TempDir> {
    let mut builder = tempfile::Builder::new();
    // Other users must neither read the model, nor swap its binary before it is loaded.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    // An FMU may change the working folder.
    let parent = std::path::absolute(parent)?;
    builder.prefix("fmu").tempdir_in(parent)
}
