//! Checksums by which nodes notice that their scenarios differ. They guard against mistakes, not attacks.

use std::path::{Path, PathBuf};

use crc32fast::Hasher;
use serde::{Deserialize, Serialize};

use crate::checksum::add_file;
use crate::import::Flat;
use crate::settings::{Data, Origin, Table};
use crate::{Scenario, Setting};

const VERSION: &str = "the version of mecsyco";
/// Raise this with any change to the messages, so that unlike builds of one version notice it.
const PROTOCOL: u32 = 2;

/// A checksum for each part of a scenario, so that a message can name the part that differs.
///
/// Nodes of other versions read it, so its serialized fields must stay as they are.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Fingerprint {
    parts: Vec<Part>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Part {
    /// What the checksum is of, in words, such as "the model `tank`".
    what: String,
    checksum: u32,
    #[serde(skip)]
    origin: Origin,
}

impl Part {
    fn is_same_as(&self, other: &Self) -> bool {
        self.what == other.what && self.checksum == other.checksum
    }

    /// Whether `parts` has a checksum of the same thing, equal or not.
    fn is_among(&self, parts: &[Self]) -> bool {
        parts.iter().any(|other| other.what == self.what)
    }

    fn as_difference(&self) -> Difference {
        Difference {
            what: self.what.clone(),
            origin: self.origin.clone(),
        }
    }
}

/// The first thing in which two fingerprints differ.
pub(super) struct Difference {
    pub(super) what: String,
    /// Where this node's scenario has it, if it does.
    pub(super) origin: Origin,
}

impl Fingerprint {
    /// Covers the version and all settings. The folders, comments and line ends of the files do not
    /// count, since they may differ between machines.
    pub(crate) fn of_settings(scenario: &Scenario, flat: &Flat) -> Self {
        let mut fingerprint = Self::default();
        // The version comes first, since it would explain any other difference.
        let version = format!("{} {PROTOCOL}", env!("CARGO_PKG_VERSION"));
        let version = crc32fast::hash(version.as_bytes());
        fingerprint.add(VERSION.to_owned(), version, &Origin::default());
        for (name, model) in &flat.models {
            fingerprint.add_table(format!("the model `{name}`"), name, &model.settings);
        }
        for (index, link) in flat.links.iter().enumerate() {
            fingerprint.add_table(format!("link {}", index + 1), &link.prefix, &link.settings);
        }
        fingerprint.add_each("the start value of", &flat.start_values);
        fingerprint.add_each("the setting", &scenario.settings.entries);
        fingerprint.add_each("the option", &scenario.fmu_settings.entries);
        fingerprint
    }

    /// Covers the FMUs and the tables among `files`. Scenario files count by their settings instead.
    pub(super) fn of_files(files: &[PathBuf]) -> Self {
        let mut fingerprint = Self::default();
        for path in files {
            if Scenario::is_system(path) {
                continue;
            }
            // An unpacked FMU counts by its description.
            let checksum = if path.is_dir() {
                file_checksum(&path.join("modelDescription.xml"))
            } else {
                file_checksum(path)
            };
            let name = path.file_name().unwrap_or_default().display();
            fingerprint.add(format!("the file {name}"), checksum, &Origin::default());
        }
        fingerprint
    }

    fn add(&mut self, what: String, checksum: u32, origin: &Origin) {
        self.parts.push(Part {
            what,
            checksum,
            origin: origin.clone(),
        });
    }

    fn add_table(&mut self, what: String, name: &str, table: &Table) {
        let mut hasher = Hasher::new();
        hash_table(&mut hasher, name, table);
        self.add(what, hasher.finalize(), &table.origin);
    }

    /// Adds a part for each setting. `kind` are the words before its key.
    fn add_each(&mut self, kind: &str, settings: &[(String, Setting)]) {
        for (key, setting) in settings {
            let mut hasher = Hasher::new();
            hash_setting(&mut hasher, key, setting);
            self.add(
                format!("{kind} `{key}`"),
                hasher.finalize(),
                &setting.origin,
            );
        }
    }

    /// Whether both name a version, and the same one.
    pub(super) fn has_same_version(&self, other: &Self) -> bool {
        match (self.parts.first(), other.parts.first()) {
            (Some(ours), Some(theirs)) => ours.what == VERSION && ours.is_same_as(theirs),
            _ => false,
        }
    }

    pub(super) fn difference(&self, other: &Self) -> Option<Difference> {
        let pairs = self.parts.iter().zip(&other.parts);
        let equal = pairs
            .take_while(|(ours, theirs)| ours.is_same_as(theirs))
            .count();
        let our_rest = &self.parts[equal..];
        let their_rest = &other.parts[equal..];
        match (our_rest.first(), their_rest.first()) {
            (None, None) => None,
            (Some(extra), None) | (None, Some(extra)) => Some(extra.as_difference()),
            (Some(ours), Some(theirs)) => {
                // A part that only one side has shifts all later ones, and is the one to name.
                if ours.what == theirs.what || !ours.is_among(their_rest) {
                    Some(ours.as_difference())
                } else if !theirs.is_among(our_rest) {
                    Some(theirs.as_difference())
                } else {
                    Some(Difference {
                        what: format!("the order of {} and {}", ours.what, theirs.what),
                        origin: ours.origin.clone(),
                    })
                }
            }
        }
    }
}

/// The checksum of as much of the file as can be read. Whoever loads the file reports a fault in it.
fn file_checksum(path: &Path) -> u32 {
    let mut hasher = Hasher::new();
    add_file(path, &mut hasher);
    hasher.finalize()
}

fn hash_table(hasher: &mut Hasher, name: &str, table: &Table) {
    hasher.update(format!("{name:?}{}", table.entries.len()).as_bytes());
    for (key, setting) in &table.entries {
        hash_setting(hasher, key, setting);
    }
}

fn hash_setting(hasher: &mut Hasher, key: &str, setting: &Setting) {
    match &setting.data {
        Data::Table(table) => hash_table(hasher, key, table),
        Data::List(items) => {
            for (place, item) in items.iter().enumerate() {
                hash_setting(hasher, &format!("{key}[{place}]"), item);
            }
        }
        Data::Path(path) => hasher.update(format!("{key:?}{:?}", path.file_name()).as_bytes()),
        _ => hasher.update(format!("{key:?}{setting};").as_bytes()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Model;

    fn gains(models: &[(&str, f64)]) -> Fingerprint {
        let mut scenario = Scenario::new();
        scenario.set("stop_time", 1.0);
        for &(name, gain) in models {
            scenario.add(name, Model::builtin("gain").set("gain", gain));
        }
        let flat = Flat::of(&scenario).unwrap();
        Fingerprint::of_settings(&scenario, &flat)
    }

    #[test]
    fn a_difference_is_named_from_either_side() {
        let ours = gains(&[("a", 1.0), ("b", 2.0)]);
        assert!(ours.difference(&ours).is_none());
        for (theirs, expected) in [
            (gains(&[("a", 1.0), ("b", 5.0)]), "the model `b`"),
            (
                gains(&[("a", 1.0), ("c", 3.0), ("b", 2.0)]),
                "the model `c`",
            ),
            (gains(&[("b", 2.0)]), "the model `a`"),
        ] {
            assert_eq!(ours.difference(&theirs).unwrap().what, expected);
            assert_eq!(theirs.difference(&ours).unwrap().what, expected);
        }
        let swapped = gains(&[("b", 2.0), ("a", 1.0)]);
        assert_eq!(
            ours.difference(&swapped).unwrap().what,
            "the order of the model `a` and the model `b`"
        );
    }
}
