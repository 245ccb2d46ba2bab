//! A scenario and the files that have been read for it, on their way to another process.
//!
//! The other process reads none of those files again. It gets their content under the paths that the
//! scenario names, so it runs the same system even if it cannot see them, or if they have changed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fmi_bridge::Fmu;
use serde::{Deserialize, Serialize};

use super::{Derived, FileCache, FileUnit, Link, Model, Scenario};
use crate::settings::Table;
use crate::table::InputTable;
use crate::{Error, Result};

/// The bytes of a whole scenario begin with this, since only a build of the same source reads them.
const BUILD: &str = env!("SOURCE_CHECKSUM");

/// A scenario without its files, and without the programs that live in this process.
#[derive(Serialize, Deserialize)]
pub(crate) struct PackedScenario {
    settings: Table,
    models: Vec<PackedModel>,
    links: Vec<Table>,
    fmu_settings: Table,
    is_bare: bool,
    is_imported: bool,
    files: Vec<PathBuf>,
    warnings: Vec<String>,
    file_units: Vec<FileUnit>,
    own_tables: BTreeMap<PathBuf, Vec<Arc<InputTable>>>,
}

#[derive(Serialize, Deserialize)]
struct PackedModel {
    name: String,
    settings: Table,
    derived: Vec<PackedDerived>,
}

#[derive(Serialize, Deserialize)]
struct PackedDerived {
    derived: Derived,
    /// The FMU that declares the unit of its source.
    fmu_of_unit: Option<PathBuf>,
}

impl PackedDerived {
    fn of(derived: &Derived) -> Self {
        let fmu = derived
            .source_unit
            .as_ref()
            .and_then(|unit| unit.fmu.as_ref());
        Self {
            derived: derived.clone(),
            fmu_of_unit: fmu.map(|fmu| fmu.name().into()),
        }
    }

    fn unpack(mut self, cache: &FileCache) -> Derived {
        if let (Some(unit), Some(path)) = (&mut self.derived.source_unit, &self.fmu_of_unit) {
            unit.fmu = cache.fmus.get(path);
        }
        self.derived
    }
}

/// The content of a [`FileCache`], each item with the path by which a scenario names it.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct PackedFiles {
    fmus: Vec<(PathBuf, PackedFmu)>,
    tables: Vec<(PathBuf, Vec<Arc<InputTable>>)>,
    sub_scenarios: Vec<(PathBuf, PackedScenario)>,
    first_folder: Option<PathBuf>,
}

#[derive(Serialize, Deserialize)]
enum PackedFmu {
    /// Where a process of this machine finds it.
    Location(PathBuf),
    Archive(#[serde(with = "serde_bytes")] Vec<u8>),
}

impl PackedScenario {
    pub(crate) fn of(scenario: &Scenario) -> Result<Self> {
        let mut models = Vec::with_capacity(scenario.models.len());
        for (name, model) in &scenario.models {
            if model.custom.is_some() {
                let message = format!("the custom model `{name}` cannot go to another process");
                return Err(Error::bad_input(message).in_model(name));
            }
            models.push(PackedModel {
                name: name.clone(),
                settings: model.settings.clone(),
                derived: model.derived.iter().map(PackedDerived::of).collect(),
            });
        }
        let links = scenario.links.iter().map(|link| link.settings.clone());
        Ok(Self {
            settings: scenario.settings.clone(),
            models,
            links: links.collect(),
            fmu_settings: scenario.fmu_settings.clone(),
            is_bare: scenario.is_bare,
            is_imported: scenario.is_imported,
            files: scenario.files.clone(),
            warnings: scenario.warnings.clone(),
            file_units: scenario.file_units.clone(),
            own_tables: scenario.own_tables.clone(),
        })
    }

    /// The scenario, which finds its files in `cache`.
    pub(crate) fn unpack(self, cache: Arc<FileCache>) -> Scenario {
        let scenario = self.unpack_without_cache(&cache);
        Scenario { cache, ..scenario }
    }

    /// A sub-scenario lies in `cache`, so it must not own that.
    fn unpack_without_cache(self, cache: &FileCache) -> Scenario {
        let mut models = Vec::with_capacity(self.models.len());
        for packed in self.models {
            let mut model = Model::from_settings(packed.settings);
            for derived in packed.derived {
                model.derived.push(derived.unpack(cache));
            }
            models.push((packed.name, model));
        }
        let links = self.links.into_iter().map(|settings| Link { settings });
        Scenario {
            settings: self.settings,
            models,
            links: links.collect(),
            fmu_settings: self.fmu_settings,
            is_bare: self.is_bare,
            is_imported: self.is_imported,
            files: self.files,
            warnings: self.warnings,
            file_units: self.file_units,
            own_tables: self.own_tables,
            ..Scenario::default()
        }
    }
}

impl PackedFiles {
    /// For a process of this machine. An FMU whose file has gone is copied below `scratch`.
    pub(crate) fn for_this_machine(cache: &FileCache, scratch: Option<&Path>) -> Result<Self> {
        let mut files = Self::default();
        files.add(cache, &|fmu| fmu.location(scratch).map(PackedFmu::Location))?;
        Ok(files)
    }

    fn add(
        &mut self,
        cache: &FileCache,
        pack: &dyn Fn(&Fmu) -> fmi_bridge::Result<PackedFmu>,
    ) -> Result<()> {
        for (path, fmu) in cache.fmus.entries() {
            if self.fmus.iter().all(|(known, _)| *known != path) {
                let packed = pack(&fmu).map_err(Error::bad_input)?;
                self.fmus.push((path, packed));
            }
        }
        if let Some(folder) = cache.first_folder.get() {
            self.first_folder = Some(folder.clone());
        }
        self.tables.extend(cache.tables.entries());
        for (path, scenario) in cache.sub_scenarios.entries() {
            // An imported system has read its files into a cache of its own.
            self.add(&scenario.cache, pack)?;
            let packed = PackedScenario::of(&scenario)?;
            self.sub_scenarios.push((path, packed));
        }
        Ok(())
    }

    /// Adds them to `cache`. An FMU that is there already stays, with its loaded binary.
    pub(crate) fn unpack(self, cache: &FileCache) -> Result<()> {
        for (path, packed) in self.fmus {
            let name = path.display().to_string();
            let open = || match packed {
                PackedFmu::Location(location) => Fmu::open_as(&name, &location),
                PackedFmu::Archive(bytes) => Fmu::from_bytes(&name, bytes),
            };
            let open = || open().map_err(Error::bad_input);
            cache.fmus.get_or_make(path, open)?;
        }
        if let Some(folder) = self.first_folder {
            cache.first_folder.get_or_init(|| folder);
        }
        for (path, tables) in self.tables {
            cache.tables.insert(path, tables);
        }
        for (path, packed) in self.sub_scenarios {
            let scenario = Arc::new(packed.unpack_without_cache(cache));
            cache.sub_scenarios.insert(path, scenario);
        }
        Ok(())
    }
}

#[doc(hidden)]
impl Scenario {
    /// The scenario and all files that have been read for it, for another machine.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut files = PackedFiles::default();
        files.add(&self.cache, &|fmu| fmu.to_bytes().map(PackedFmu::Archive))?;
        let whole = (BUILD, PackedScenario::of(self)?, files);
        postcard::to_allocvec(&whole).map_err(|_| {
            Error::bad_input("the system cannot go to another process: a path is not Unicode")
        })
    }

    /// The same scenario with FMUs of its own, for a forked process. That must neither write to the
    /// unpacked files of its parent, nor remove them.
    pub fn reopened(&self, scratch: &Path) -> Result<Self> {
        let cache = Arc::default();
        PackedFiles::for_this_machine(&self.cache, Some(scratch))?.unpack(&cache)?;
        Ok(Self {
            cache,
            ..self.clone()
        })
    }

    /// Reads what [`to_bytes`](Self::to_bytes) has made.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let damaged = |_| Error::bad_input("the system has been damaged on its way");
        let (build, rest) = postcard::take_from_bytes::<&str>(bytes).map_err(damaged)?;
        if build != BUILD {
            return Err(Error::bad_input(
                "the system comes from another version of mecsyco; install the same one everywhere",
            ));
        }
        let (scenario, files): (PackedScenario, PackedFiles) =
            postcard::from_bytes(rest).map_err(damaged)?;
        let cache = Arc::default();
        files.unpack(&cache)?;
        Ok(scenario.unpack(cache))
    }
}
