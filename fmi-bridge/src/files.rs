//! The files of an opened FMU: where it is unpacked, and how its code is made ready for instances.

use std::collections::{BTreeMap, BTreeSet};
use std::env::consts::DLL_SUFFIX;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use tempfile::{NamedTempFile, TempDir, TempPath};

use crate::code::Code;
use crate::library::{Binary, Sharing};
use crate::lock::lock;
use crate::log::Log;
use crate::package::{BinaryFile, Package};
use crate::route::{self, Offer, Route, WindowsBinary};
use crate::sources::Build;
use crate::wine::{self, Prefix, Remote};
use crate::{Error, Interface, ModelDescription, Result, Severity, platform};

/// An FMU's package, which is unpacked for the first instance. Dropping it deletes what was unpacked.
pub(crate) struct Files {
    pub(crate) package: Package,
    binary_files: OnceLock<Vec<BinaryFile>>,
    /// By model identifier.
    routes: Mutex<BTreeMap<String, Arc<Route>>>,
    unpacked: Mutex<Option<Unpacked>>,
    /// The archive, if another process has needed it and could not find it elsewhere.
    temporary_copy: Mutex<Option<TempPath>>,
}

struct Unpacked {
    /// By model identifier. They come before `folder` so that they are dropped first: Windows cannot
    /// delete a library that is loaded.
    ready: BTreeMap<String, Ready>,
    /// The folders below `binaries` that have been written.
    platforms: BTreeSet<String>,
    folder: TempDir,
    /// The folder that holds `resources`.
    root: PathBuf,
}

/// The code of one interface, which only remains to be loaded.
#[derive(Clone)]
enum Ready {
    Here(Arc<Binary>),
    UnderWine { prefix: Arc<Prefix>, dll: PathBuf },
}

/// What a new instance asks of the files.
pub(crate) struct Wish<'a> {
    pub(crate) offer: Offer<'a>,
    pub(crate) sharing: Sharing,
    /// Where the FMU is unpacked, unless that has happened, or else the system's temporary folder.
    pub(crate) parent: Option<&'a Path>,
    pub(crate) log: &'a Arc<Log>,
    pub(crate) traces_calls: bool,
    pub(crate) debug_logging: bool,
}

/// What a new instance gets.
pub(crate) struct Loaded {
    pub(crate) code: Code,
    /// The folder that holds `resources`.
    pub(crate) root: PathBuf,
}

impl Files {
    pub(crate) fn new(package: Package) -> Self {
        Self {
            package,
            binary_files: OnceLock::new(),
            routes: Mutex::default(),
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
        route::platforms(self.binary_files())
    }

    pub(crate) fn offer<'a>(
        &'a self,
        description: &'a ModelDescription,
        interface: &'a Interface,
    ) -> Offer<'a> {
        Offer {
            package: &self.package,
            files: self.binary_files(),
            description,
            interface,
        }
    }

    /// How an interface runs here. It is chosen once, since that may read all the sources.
    pub(crate) fn route(&self, offer: Offer<'_>) -> Result<Arc<Route>> {
        let identifier = &offer.interface.model_identifier;
        let mut routes = lock(&self.routes);
        if let Some(route) = routes.get(identifier) {
            return Ok(Arc::clone(route));
        }
        let route = Arc::new(offer.choose()?);
        routes.insert(identifier.clone(), Arc::clone(&route));
        Ok(route)
    }

    /// Unpacks the FMU as [`load`](Self::load) does, and neither compiles nor loads anything.
    pub(crate) fn unpack_early(&self, offer: Offer<'_>, parent: Option<&Path>) -> Result<()> {
        let route = self.route(offer)?;
        let mut guard = lock(&self.unpacked);
        let unpacked = self.unpack(&mut guard, parent)?;
        if let Route::Binary(file) | Route::Wine(WindowsBinary { file, .. }) = &*route {
            self.extract(file, unpacked)?;
        }
        Ok(())
    }

    /// Loads the code for a new instance.
    pub(crate) fn load(&self, wish: &Wish<'_>) -> Result<Loaded> {
        let route = self.route(wish.offer)?;
        let mut guard = lock(&self.unpacked);
        let unpacked = self.unpack(&mut guard, wish.parent)?;
        let identifier = &wish.offer.interface.model_identifier;
        let ready = match unpacked.ready.get(identifier) {
            Some(ready) => ready.clone(),
            None => {
                let ready = self.prepare(&route, unpacked, wish)?;
                unpacked.ready.insert(identifier.clone(), ready.clone());
                ready
            }
        };
        let root = unpacked.root.clone();
        // Loading takes long, and other threads can take idle copies meanwhile.
        drop(guard);

        // It runs the binary's constructors, and a crash in them is put down to this instance.
        wish.log.progress.enter(&"the loading of its binary");
        let code = match ready {
            Ready::Here(binary) => Code::Here(binary.library(wish.sharing)?),
            Ready::UnderWine { prefix, dll } => {
                let settings = wine::Settings {
                    may_batch: !wish.traces_calls,
                    tells_round_trips: wish.debug_logging,
                };
                let remote = Remote::load(&prefix, &dll, Arc::clone(wish.log), settings)?;
                Code::UnderWine(Arc::new(remote))
            }
        };
        Ok(Loaded { code, root })
    }

    /// Fills `place`, unless that has happened.
    fn unpack<'a>(
        &self,
        place: &'a mut Option<Unpacked>,
        parent: Option<&Path>,
    ) -> Result<&'a mut Unpacked> {
        if let Some(unpacked) = place {
            return Ok(unpacked);
        }
        let folder = private_folder(parent)?;
        let root = platform::plain_name(self.package.unpack(folder.path())?);
        Ok(place.insert(Unpacked {
            ready: BTreeMap::new(),
            platforms: BTreeSet::new(),
            folder,
            root,
        }))
    }

    /// Writes the folder of `file`, and returns the path of that file. The binaries of an unpacked
    /// FMU are copied too, since the private copies are written beside them.
    fn extract(&self, file: &BinaryFile, unpacked: &mut Unpacked) -> Result<PathBuf> {
        let target = unpacked.folder.path();
        if !unpacked.platforms.contains(&file.platform) {
            self.package
                .extract(&format!("binaries/{}/", file.platform), target)?;
            unpacked.platforms.insert(file.platform.clone());
        }
        Ok(target
            .join("binaries")
            .join(&file.platform)
            .join(&file.name))
    }

    fn prepare(&self, route: &Route, unpacked: &mut Unpacked, wish: &Wish<'_>) -> Result<Ready> {
        match route {
            Route::Binary(file) => self.prepare_binary(file, unpacked),
            Route::Wine(binary) => self.prepare_wine(binary, unpacked, wish.log),
            Route::Sources(build) => {
                let error = match self.prepare_sources(build, unpacked, wish) {
                    Ok(ready) => return Ok(ready),
                    Err(error) => error,
                };
                let Some(binary) = wish.offer.fallback() else {
                    return Err(wish.offer.with_advice(error));
                };
                build.note_failure(&error);
                let text = format!("it runs under Wine, because {error}");
                wish.log.tell(Severity::Warning, &text);
                self.prepare_wine(&binary, unpacked, wish.log)
            }
        }
    }

    fn prepare_binary(&self, file: &BinaryFile, unpacked: &mut Unpacked) -> Result<Ready> {
        let path = self.extract(file, unpacked)?;
        // The identifiers of the two interfaces may lead to one file, which must be read only once.
        for ready in unpacked.ready.values() {
            if matches!(ready, Ready::Here(binary) if binary.path() == path) {
                return Ok(ready.clone());
            }
        }
        let binary = Binary::read(&path, &self.files_beside(file))?;
        Ok(Ready::Here(Arc::new(binary)))
    }

    fn prepare_sources(
        &self,
        build: &Build,
        unpacked: &mut Unpacked,
        wish: &Wish<'_>,
    ) -> Result<Ready> {
        wish.log.progress.enter(&"the compiling of its sources");
        let tell = |severity, text: &str| wish.log.tell(severity, text);
        let content = build.binary(&self.package, unpacked.folder.path(), &tell)?;

        // It goes where an exporter would have put it, since some find their resources from there.
        let file = BinaryFile {
            platform: platform::folder_for(wish.offer.description.fmi_version),
            name: format!("compiled-{}{DLL_SUFFIX}", unpacked.ready.len()),
        };
        let path = self.extract(&file, unpacked)?;
        let written =
            fs::create_dir_all(path.with_file_name("")).and_then(|()| fs::write(&path, content));
        written.map_err(|error| Error::bad_file(format!("cannot copy its binary: {error}")))?;
        self.prepare_binary(&file, unpacked)
    }

    fn prepare_wine(
        &self,
        binary: &WindowsBinary,
        unpacked: &mut Unpacked,
        log: &Log,
    ) -> Result<Ready> {
        log.progress.enter(&"the setting up of Wine");
        let dll = self.extract(&binary.file, unpacked)?;
        let tell = |severity, text: &str| log.tell(severity, text);
        let prefix = Arc::new(Prefix::new(&binary.wine, unpacked.folder.path(), &tell)?);
        Ok(Ready::UnderWine { prefix, dll })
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

/// A new folder below `parent`, or else below the system's temporary one.
fn private_folder(parent: Option<&Path>) -> Result<TempDir> {
    let parent = parent.map_or_else(std::env::temp_dir, Path::to_owned);
    let mut builder = tempfile::Builder::new();
    // Other users must neither read the model, nor swap its binary before it is loaded.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    // An FMU may change the working folder.
    let made = std::path::absolute(&parent).and_then(|it| builder.prefix("fmu").tempdir_in(it));
    made.map_err(|error| {
        Error::bad_file(format!("cannot unpack into {}: {error}", parent.display()))
    })
}
