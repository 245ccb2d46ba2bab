//! A table of settings.

use serde::{Deserialize, Serialize};

use super::{Data, Origin, Setting};

/// Keys and their values, in the order in which they were written.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Table {
    pub(crate) entries: Vec<(String, Setting)>,
    pub(crate) origin: Origin,
}

impl Table {
    fn place_of(&self, key: &str) -> Option<usize> {
        self.entries.iter().position(|(known, _)| known == key)
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.place_of(key).is_some()
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Setting> {
        let (_, setting) = &self.entries[self.place_of(key)?];
        Some(setting)
    }

    pub(crate) fn remove(&mut self, key: &str) -> Option<Setting> {
        let (_, setting) = self.entries.remove(self.place_of(key)?);
        Some(setting)
    }

    /// Replaces the value of `key`, except that two tables are merged.
    pub(crate) fn set(&mut self, key: &str, setting: Setting) {
        let Some(place) = self.place_of(key) else {
            self.entries.push((key.to_owned(), setting));
            return;
        };
        let (_, old) = &mut self.entries[place];
        match (&mut old.data, setting.data) {
            (Data::Table(old), Data::Table(new)) => old.merge(new),
            (_, data) => {
                old.data = data;
                old.origin = setting.origin;
            }
        }
    }

    /// Lays `other` over this one.
    pub(crate) fn merge(&mut self, other: Self) {
        if self.entries.is_empty() {
            // Setting the keys one by one would take quadratic time for a large table.
            self.entries = other.entries;
            return;
        }
        for (key, setting) in other.entries {
            self.set(&key, setting);
        }
    }

    /// The entries, with those of inner tables under dotted keys, as TOML writes `tank.level = 1`.
    pub(crate) fn flattened(&self) -> Vec<(String, Setting)> {
        let mut entries = Vec::new();
        for (key, setting) in &self.entries {
            let Data::Table(inner) = &setting.data else {
                entries.push((key.clone(), setting.clone()));
                continue;
            };
            for (rest, leaf) in inner.flattened() {
                entries.push((format!("{key}.{rest}"), leaf));
            }
        }
        entries
    }
}
