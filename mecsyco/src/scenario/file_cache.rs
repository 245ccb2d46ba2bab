//! What has been read for a scenario, so that its clones need not read it again.

use std::collections::HashMap;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use fmi_bridge::Fmu;

use super::Scenario;
use crate::sync::lock;
use crate::table::{self, InputTable};
use crate::{Error, Result};

/// The files that a scenario names, each read on its first use. All clones of a scenario share one.
#[derive(Default)]
pub(crate) struct FileCache {
    fmus: Memo<PathBuf, Fmu>,
    tables: Memo<PathBuf, Vec<Arc<InputTable>>>,
    pub(crate) sub_scenarios: Memo<PathBuf, Arc<Scenario>>,
    /// The answer of each program to `describe`, by a text that has all it was started with.
    pub(crate) program_descriptions: Memo<String, String>,
}

impl FileCache {
    pub(crate) fn fmu(&self, path: &Path) -> Result<Fmu> {
        self.fmus.get_or_make(path.to_owned(), || {
            Fmu::open(path).map_err(|error| Error::bad_input(error).in_file(path, None))
        })
    }

    pub(crate) fn tables(&self, path: &Path) -> Result<Vec<Arc<InputTable>>> {
        self.tables.get_or_make(path.to_owned(), || {
            Ok(table::read(path)?.into_iter().map(Arc::new).collect())
        })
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
