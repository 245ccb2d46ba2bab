//! What has been read for a scenario, so that its clones need not read it again.

use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use fmi_bridge::Fmu;

use super::Scenario;
use crate::sync::lock;
use crate::table::{self, InputTable};
use crate::{Error, Result};

/// A sweep over the parameters of a program has a description for each case.
const MAX_PROGRAM_DESCRIPTIONS: usize = 256;

/// The files that a scenario names, each read on its first use. All clones of a scenario share one.
#[derive(Default)]
pub(crate) struct FileCache {
    pub(super) fmus: Memo<PathBuf, Fmu>,
    pub(super) tables: Memo<PathBuf, Vec<Arc<InputTable>>>,
    pub(crate) sub_scenarios: Memo<PathBuf, Arc<Scenario>>,
    /// The answer of each program to `describe`, by a text that has all it was started with.
    program_descriptions: Memo<String, String>,
    /// The working folder when a program was first planned. Its relative paths keep their meaning.
    pub(super) first_folder: OnceLock<PathBuf>,
}

impl FileCache {
    pub(crate) fn fmu(&self, path: &Path) -> Result<Fmu> {
        let key = path.to_owned();
        self.fmus.get_or_make(key.clone(), || {
            if let Some(fmu) = self.find_in_sub_scenarios(|cache| cache.fmus.get(&key)) {
                return Ok(fmu);
            }
            Fmu::open(path).map_err(|error| Error::bad_input(error).in_file(path, None))
        })
    }

    pub(crate) fn tables(&self, path: &Path) -> Result<Vec<Arc<InputTable>>> {
        let key = path.to_owned();
        self.tables.get_or_make(key.clone(), || {
            if let Some(tables) = self.find_in_sub_scenarios(|cache| cache.tables.get(&key)) {
                return Ok(tables);
            }
            Ok(table::read(path)?.into_iter().map(Arc::new).collect())
        })
    }

    /// What the relative paths of programs start from.
    pub(crate) fn first_folder(&self) -> &Path {
        let current = || std::env::current_dir().unwrap_or_default();
        self.first_folder.get_or_init(current)
    }

    /// The answer to `describe` of the program with this `identity`, from `ask` unless it is known.
    pub(crate) fn program_description(
        &self,
        identity: String,
        ask: impl FnOnce() -> Result<String>,
    ) -> Result<String> {
        let mut known = lock(&self.program_descriptions.0);
        if known.len() >= MAX_PROGRAM_DESCRIPTIONS {
            known.clear();
        }
        drop(known);
        self.program_descriptions.get_or_make(identity, ask)
    }

    /// A sub-scenario that is an imported system has read its FMUs and tables already, into a
    /// cache of its own.
    fn find_in_sub_scenarios<T>(&self, find: impl Fn(&Self) -> Option<T>) -> Option<T> {
        let sub_scenarios = lock(&self.sub_scenarios.0);
        sub_scenarios
            .values()
            .filter(|scenario| scenario.is_imported)
            .find_map(|scenario| find(&scenario.cache))
    }
}

/// Values that are costly to make, by their keys.
pub(crate) struct Memo<K, V>(Mutex<HashMap<K, V>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V: Clone> Memo<K, V> {
    pub(crate) fn get(&self, key: &K) -> Option<V> {
        lock(&self.0).get(key).cloned()
    }

    pub(super) fn entries(&self) -> Vec<(K, V)>
    where
        K: Clone + Ord,
    {
        // In order, so that one scenario always packs to the same bytes.
        let sorted: BTreeMap<K, V> = lock(&self.0).clone().into_iter().collect();
        sorted.into_iter().collect()
    }

    pub(crate) fn insert(&self, key: K, value: V) {
        lock(&self.0).insert(key, value);
    }

    /// The lock is held while `make` runs, so threads that start together do its work once.
    pub(crate) fn get_or_make(&self, key: K, make: impl FnOnce() -> Result<V>) -> Result<V> {
        let mut values = lock(&self.0);
        if let Some(value) = values.get(&key) {
            return Ok(value.clone());
        }
        let value = make()?;
        values.insert(key, value.clone());
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::Model;
    use crate::import::Flat;

    const SYSTEM: &str = r#"<SystemStructureDescription><System name="top"><Elements>
        <Component name="plant" source="plant.fmu"/>
        <Component name="input" source="input.csv"/>
    </Elements></System></SystemStructureDescription>"#;

    /// `load` reads the system. Its FMU and its table must then be at hand without their files.
    fn assert_is_read_once(load: fn(&Path) -> Scenario) {
        let folder = tempfile::tempdir().unwrap();
        let system = folder.path().join("system.ssd");
        let fmu = folder.path().join("plant.fmu");
        let table = folder.path().join("input.csv");
        fs::write(&system, SYSTEM).unwrap();
        fs::write(&fmu, mecsyco_fmus::archive("integrator").unwrap()).unwrap();
        fs::write(&table, "time,u\n0,1\n").unwrap();

        let scenario = load(&system);
        fs::remove_file(&fmu).unwrap();
        fs::remove_file(&table).unwrap();
        assert!(scenario.cache.fmu(&fmu).is_ok());
        assert!(scenario.cache.tables(&table).is_ok());
    }

    #[test]
    fn the_files_of_an_imported_system_are_read_once() {
        assert_is_read_once(|system| Scenario::open(system).unwrap());
    }

    #[test]
    fn the_files_of_an_imported_sub_scenario_are_read_once() {
        assert_is_read_once(|system| {
            let mut outer = Scenario::new();
            outer.add("inner", Model::scenario(system));
            Flat::of(&outer).unwrap();
            outer
        });
    }
}
