//! An opened FMU, from which instances are made.

use std::env::consts::DLL_EXTENSION;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use tempfile::TempDir;

use crate::library::{Library, siblings};
use crate::package::{DESCRIPTION, Package};
use crate::{
    Causality, CoSimulation, Error, Instance, InstanceOptions, Interface, ModelDescription,
    ModelExchange, Result, Value, platform,
};

/// An FMU whose description has been read. Clones share it.
///
/// It is unpacked for its first instance, and those files are deleted when the last clone and the
/// last instance are dropped.
#[derive(Clone)]
pub struct Fmu(Arc<Shared>);

struct Shared {
    name: String,
    package: Arc<Package>,
    description: ModelDescription,
    unpacked: Mutex<Option<Unpacked>>,
}

struct Unpacked {
    folder: TempDir,
    /// The folder that holds `resources`.
    root: PathBuf,
    /// The binaries that an instance has loaded.
    used: Vec<String>,
}

impl Fmu {
    /// Opens a `.fmu` archive or an unpacked FMU. None of its code runs.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(
            path.as_ref().display().to_string(),
            Package::open(path.as_ref()),
        )
    }

    /// Opens an archive held in memory. Messages call it `name`.
    pub fn from_bytes(name: &str, archive: Vec<u8>) -> Result<Self> {
        Self::new(name.to_owned(), Package::from_bytes(archive))
    }

    fn new(name: String, package: Result<Package>) -> Result<Self> {
        let package = package.map_err(|error| error.in_file(&name))?;
        Self::read(name, Arc::new(package), &[])
    }

    fn read(name: String, package: Arc<Package>, structure: &[(usize, Value)]) -> Result<Self> {
        let parse = |bytes: Vec<u8>| {
            ModelDescription::parse(&bytes, structure).map_err(|error| error.in_file(DESCRIPTION))
        };
        let description = package
            .description()
            .and_then(parse)
            .map_err(|error| error.in_file(&name))?;
        Ok(Self(Arc::new(Shared {
            name,
            package,
            description,
            unpacked: Mutex::new(None),
        })))
    }

    /// The same FMU with these values of structural parameters, and its arrays sized by them. The
    /// declared variables keep their indices.
    pub fn with_structure(&self, values: &[(usize, Value)]) -> Result<Self> {
        let description = self.description();
        let mut structure = Vec::new();
        for (index, value) in values {
            let variable = description.variables.get(*index);
            let Some(variable) =
                variable.filter(|variable| variable.causality == Causality::StructuralParameter)
            else {
                return Err(Error::forbidden(format!(
                    "variable {index} is no structural parameter"
                )));
            };
            variable.check_type(value).map_err(Error::forbidden)?;
            structure.push((variable.alias_of.unwrap_or(*index), value.clone()));
        }
        Self::read(self.0.name.clone(), Arc::clone(&self.0.package), &structure)
    }

    /// The path or name under which it was opened.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// What the FMU says about itself.
    #[inline]
    pub fn description(&self) -> &ModelDescription {
        &self.0.description
    }

    /// The platforms for which it has a binary, such as `linux64`.
    pub fn platforms(&self) -> Vec<String> {
        let binaries = self.0.package.binaries().into_iter();
        let mut platforms: Vec<_> = binaries
            .filter(|(_, file)| platform::is_library(file))
            .map(|(platform, _)| platform)
            .collect();
        platforms.dedup();
        platforms
    }

    /// Checks that it has a binary for this machine, without loading that.
    pub fn check_platform(&self) -> Result<()> {
        let description = self.description();
        let interface = description
            .model_exchange
            .as_ref()
            .or(description.co_simulation.as_ref());
        interface
            .map_or(Ok(()), |interface| self.find_binary(interface).map(drop))
            .map_err(|e| e.in_file(self.name()))
    }

    /// Loads the binary and makes a model-exchange instance.
    pub fn model_exchange(&self, options: InstanceOptions) -> Result<Instance<ModelExchange>> {
        let interface = self.offered(&self.description().model_exchange, "model exchange")?;
        Instance::new(self, interface, false, options)
    }

    /// Loads the binary and makes a co-simulation instance.
    pub fn co_simulation(&self, options: InstanceOptions) -> Result<Instance<CoSimulation>> {
        let interface = self.offered(&self.description().co_simulation, "co-simulation")?;
        Instance::new(self, interface, true, options)
    }

    fn offered<'a>(&self, interface: &'a Option<Interface>, name: &str) -> Result<&'a Interface> {
        interface
            .as_ref()
            .ok_or_else(|| Error::unsupported(format!("{}: it does not offer {name}", self.name())))
    }

    /// The platform folder and the file of the binary for this machine.
    fn find_binary(&self, interface: &Interface) -> Result<(String, String)> {
        let (binaries, folders) = (self.0.package.binaries(), platform::folders());
        let loadable = |file: &str| {
            Path::new(file)
                .extension()
                .is_some_and(|found| found == DLL_EXTENSION)
        };
        let here: Vec<_> = binaries
            .into_iter()
            .filter(|(folder, file)| folders.contains(folder) && loadable(file))
            .collect();
        let expected = format!("{}.{DLL_EXTENSION}", interface.model_identifier);
        let named = |name: &str| {
            here.iter()
                .find(|(_, file)| file.eq_ignore_ascii_case(name))
        };
        match (
            named(&expected).or_else(|| named(&format!("lib{expected}"))),
            here.as_slice(),
        ) {
            (Some(binary), _) | (None, [binary]) => Ok(binary.clone()),
            (None, []) => {
                let has = match self.platforms().as_slice() {
                    [] => "it has no binaries at all".to_owned(),
                    platforms => format!("it has {}", platforms.join(", ")),
                };
                Err(Error::bad_file(format!(
                    "no binary for this platform, {}; {has}. Export it again for {0}",
                    folders.join(" or ")
                )))
            }
            (None, [(folder, _), ..]) => Err(Error::bad_file(format!(
                "binaries/{folder} has several libraries, and none is {expected}"
            ))),
        }
    }

    /// Loads a copy of the binary that no other instance uses, so that none shares global state.
    /// Also returns the folder that holds `resources`.
    pub(crate) fn load(
        &self,
        interface: &Interface,
        parent: Option<&Path>,
    ) -> Result<(Library, PathBuf)> {
        let (platform, file) = self.find_binary(interface)?;
        let mut guard = self
            .0
            .unpacked
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let unpacked = match &mut *guard {
            Some(unpacked) => unpacked,
            empty => {
                let parent = parent.map_or_else(std::env::temp_dir, Path::to_owned);
                let mut builder = tempfile::Builder::new();
                // Other users must neither read the model, nor swap its binary before it is loaded.
                #[cfg(unix)]
                builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
                let folder = std::path::absolute(&parent)
                    .and_then(|parent| builder.prefix("fmu").tempdir_in(parent))
                    .map_err(|error| {
                        Error::bad_file(format!("cannot unpack into {}: {error}", parent.display()))
                    })?;
                let root = self.0.package.unpack(&platform, folder.path())?;
                empty.insert(Unpacked {
                    folder,
                    root,
                    used: Vec::new(),
                })
            }
        };
        let binaries = self.0.package.binaries().into_iter();
        let others: Vec<_> = binaries
            .filter(|(folder, other)| *folder == platform && *other != file)
            .map(|(_, other)| other)
            .collect();
        let path = unpacked
            .folder
            .path()
            .join("binaries")
            .join(platform)
            .join(&file);
        let is_used = unpacked.used.contains(&file);
        unpacked.used.extend((!is_used).then_some(file));
        let path = siblings::private_copy(&path, &others, is_used)
            .map_err(|error| Error::bad_file(format!("cannot copy its binary: {error}")))?;
        Ok((Library::load(&path)?, unpacked.root.clone()))
    }
}

impl fmt::Debug for Fmu {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Fmu").field(&self.0.name).finish()
    }
}
