//! An opened FMU. The functions that make instances of it are in `instance`.

use std::env::consts::DLL_SUFFIX;
use std::fmt;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::files::Files;
use crate::handles::Handles;
use crate::log::Teller;
use crate::package::{Addition, DESCRIPTION, Package};
use crate::route::Offer;
use crate::sources::Build;
use crate::{Causality, Error, ModelDescription, Result, Severity, Value, Way, platform};

/// An FMU whose description has been read. Clones share it.
///
/// It is unpacked for its first instance, and those files are deleted when the last clone and the
/// last instance are dropped. Any number of instances can be made of it, at once or one after the
/// other, and none sees what another has written to the global variables of the binary.
#[derive(Clone)]
pub struct Fmu(Arc<Contents>);

struct Contents {
    name: String,
    /// The same FMU with another structure has the same files.
    files: Arc<Files>,
    description: Arc<ModelDescription>,
    handles: OnceLock<Handles>,
}

impl Fmu {
    /// Opens a `.fmu` archive or an unpacked FMU. None of its code runs.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::new(path.display().to_string(), Package::open(path))
    }

    /// Opens the [location](Self::location) of an FMU. Messages call it `name`.
    #[doc(hidden)]
    pub fn open_as(name: &str, path: &Path) -> Result<Self> {
        Self::new(name.to_owned(), Package::open(path))
    }

    /// Opens an archive held in memory. Messages call it `name`.
    pub fn from_bytes(name: &str, archive: Vec<u8>) -> Result<Self> {
        Self::new(name.to_owned(), Package::from_bytes(archive))
    }

    fn new(name: String, package: Result<Package>) -> Result<Self> {
        let package = package.map_err(|error| error.in_file(&name))?;
        Self::read(name, Arc::new(Files::new(package)), &[])
    }

    fn read(name: String, files: Arc<Files>, structure: &[(usize, Value)]) -> Result<Self> {
        let bytes = files.package.description();
        let bytes = bytes.map_err(|error| error.in_file(&name))?;
        let description = ModelDescription::parse(&bytes, structure)
            .map_err(|error| error.in_file(DESCRIPTION).in_file(&name))?;
        Ok(Self(Arc::new(Contents {
            name,
            files,
            description: Arc::new(description),
            handles: OnceLock::new(),
        })))
    }

    /// The same FMU with these values of structural parameters, and its arrays sized by them. The
    /// declared variables keep their indices.
    pub fn with_structure(&self, values: &[(usize, Value)]) -> Result<Self> {
        let mut structure = Vec::new();
        for (index, value) in values {
            let variable = match self.description().variables.get(*index) {
                Some(variable) if variable.causality == Causality::StructuralParameter => variable,
                _ => {
                    let message = format!("variable {index} is no structural parameter");
                    return Err(Error::forbidden(message));
                }
            };
            variable.check_type(value).map_err(Error::forbidden)?;
            structure.push((variable.alias_of.unwrap_or(*index), value.clone()));
        }
        Self::read(self.0.name.clone(), Arc::clone(&self.0.files), &structure)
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
        self.0.files.platforms()
    }

    /// Checks that it can run on this machine: by a binary of its own, from its sources or under
    /// Wine. The error says what to install. Nothing is compiled, loaded or started.
    pub fn check_platform(&self) -> Result<()> {
        self.way()
            .map(drop)
            .map_err(|error| error.in_file(self.name()))
    }

    /// How it would run on this machine. The error does not name the FMU.
    #[doc(hidden)]
    pub fn way(&self) -> Result<Way> {
        match self.offers().next() {
            Some(offer) => Ok(self.0.files.route(offer)?.way()),
            None => Ok(Way::Binary),
        }
    }

    /// Unpacks it below `parent` without waiting for the first instance. None of its code runs.
    #[doc(hidden)]
    pub fn unpack(&self, parent: &Path) -> Result<()> {
        let Some(offer) = self.offers().next() else {
            return Ok(());
        };
        let unpacked = self.0.files.unpack_early(offer, Some(parent));
        unpacked.map_err(|error| error.in_file(self.name()))
    }

    /// Compiles its sources in a folder below `parent`, and returns an archive of it that has the
    /// binary too. None of its code runs.
    #[doc(hidden)]
    pub fn with_compiled_binary(
        &self,
        parent: &Path,
        tell: &dyn Fn(Severity, &str),
    ) -> Result<Vec<u8>> {
        let compiled = self.compile(parent, tell);
        let additions = compiled.map_err(|error| error.in_file(self.name()))?;
        let mut archive = Cursor::new(Vec::new());
        let written = self.0.files.package.write_with(&additions, &mut archive);
        written.map_err(|error| {
            Error::bad_file(format!("cannot copy it: {error}")).in_file(self.name())
        })?;
        Ok(archive.into_inner())
    }

    /// The binary of each interface.
    fn compile(&self, parent: &Path, tell: Teller<'_>) -> Result<Vec<Addition>> {
        let no_sources = || Error::bad_file("it has no C sources for FMI 2 or 3");
        let folder = platform::folder_for(self.description().fmi_version);
        let mut additions: Vec<Addition> = Vec::new();
        for offer in self.offers() {
            let identifier = &offer.interface.model_identifier;
            if identifier.is_empty() || identifier.contains(['/', '\\', ':']) {
                let message =
                    format!("its modelIdentifier `{identifier}` cannot be the name of a file");
                return Err(Error::bad_file(message));
            }
            let name = format!("binaries/{folder}/{identifier}{DLL_SUFFIX}");
            if !additions.iter().any(|added| added.name == name) {
                let build = Build::of(offer.package, offer.description, offer.interface)?;
                let content = build
                    .ok_or_else(no_sources)?
                    .binary(offer.package, parent, tell)?;
                additions.push(Addition { name, content });
            }
        }
        if additions.is_empty() {
            return Err(Error::bad_file(
                "it offers neither model exchange nor co-simulation",
            ));
        }
        Ok(additions)
    }

    /// A path from which another process can open this very FMU, for as long as it lives here. If
    /// its file has been removed or replaced, that is a copy below `parent`.
    #[doc(hidden)]
    pub fn location(&self, parent: Option<&Path>) -> Result<PathBuf> {
        let location = self.0.files.location(parent);
        location.map_err(|error| self.cannot_copy(&error))
    }

    /// The FMU as an archive, for [`from_bytes`](Self::from_bytes) on another machine.
    #[doc(hidden)]
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let written = self.0.files.package.write_archive(&mut bytes);
        written.map_err(|error| self.cannot_copy(&error))?;
        Ok(bytes)
    }

    fn cannot_copy(&self, error: &std::io::Error) -> Error {
        Error::bad_file(format!("cannot pass it to another process: {error}")).in_file(self.name())
    }

    /// What it offers for model exchange, and then for co-simulation.
    fn offers(&self) -> impl Iterator<Item = Offer<'_>> {
        let description = self.description();
        let interfaces = description
            .model_exchange
            .iter()
            .chain(&description.co_simulation);
        interfaces.map(|interface| self.0.files.offer(description, interface))
    }

    pub(crate) fn shared_description(&self) -> &Arc<ModelDescription> {
        &self.0.description
    }

    pub(crate) fn files(&self) -> &Files {
        &self.0.files
    }

    pub(crate) fn handles(&self) -> &Handles {
        let make = || Handles::new(self.description());
        self.0.handles.get_or_init(make)
    }
}

impl fmt::Debug for Fmu {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Fmu").field(&self.0.name).finish()
    }
}
