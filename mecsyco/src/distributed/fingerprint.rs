//! Checksums by which nodes notice that their scenarios differ. They guard against mistakes, not attacks.

use std::io::Read;
use std::path::PathBuf;

use crc32fast::Hasher;
use serde::{Deserialize, Serialize};

use crate::scenario::{Data, Flat, Table};
use crate::{Scenario, Setting};

/// What each checksum is of, in words, and the checksum.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Fingerprint(Vec<(String, u32)>);

impl Fingerprint {
    /// Where the files lie, and their comments and line ends, do not count.
    pub(crate) fn of_settings(scenario: &Scenario, flat: &Flat) -> Self {
        let sum = |tables: &mut dyn Iterator<Item = (&str, &Table)>| {
            let mut hasher = Hasher::new();
            tables.for_each(|(name, table)| add_table(&mut hasher, name, table));
            hasher.finalize()
        };
        let start_values = Table { entries: flat.start_values.clone(), ..Table::default() };
        let settings = [&scenario.settings, &scenario.fmu_settings, &start_values];
        Self(vec![
            ("the version of mecsyco".into(), crc32fast::hash(env!("CARGO_PKG_VERSION").as_bytes())),
            (
                "the models".into(),
                sum(&mut flat.models.iter().map(|(name, model)| (name.as_str(), &model.settings))),
            ),
            ("the links".into(), sum(&mut flat.links.iter().map(|(prefix, link)| (prefix.as_str(), link)))),
            ("the settings or the options".into(), sum(&mut settings.into_iter().map(|table| ("", table)))),
        ])
    }

    /// The FMUs and the tables. An unpacked FMU counts by its description.
    pub(super) fn of_files(files: &[PathBuf]) -> Self {
        let entry = |path: &PathBuf| {
            let (mut hasher, mut block) = (Hasher::new(), vec![0; 1 << 16]);
            let file = std::fs::File::open(if path.is_dir() {
                path.join("modelDescription.xml")
            } else {
                path.clone()
            });
            while let Ok(Ok(count @ 1..)) = file.as_ref().map(|mut file| file.read(&mut block)) {
                hasher.update(&block[..count]);
            }
            (format!("the file {}", path.file_name().unwrap_or_default().display()), hasher.finalize())
        };
        Self(files.iter().filter(|path| !Scenario::is_system(path)).map(entry).collect())
    }

    /// The first thing in which they differ.
    pub(super) fn difference<'a>(&'a self, other: &Self) -> Option<&'a str> {
        let first = self.0.iter().zip(&other.0).find(|(ours, theirs)| ours != theirs);
        first.map(|(ours, _)| ours.0.as_str()).or((self.0.len() != other.0.len()).then_some("the files"))
    }
}

fn add_table(hasher: &mut Hasher, name: &str, table: &Table) {
    hasher.update(format!("{name:?}{}", table.entries.len()).as_bytes());
    table.entries.iter().for_each(|(key, setting)| add(hasher, key, setting));
}

fn add(hasher: &mut Hasher, key: &str, setting: &Setting) {
    match &setting.data {
        Data::Table(table) => add_table(hasher, key, table),
        Data::List(items) => {
            items.iter().enumerate().for_each(|(place, item)| add(hasher, &format!("{key}[{place}]"), item))
        }
        Data::Path(path) => hasher.update(format!("{key:?}{:?}", path.file_name()).as_bytes()),
        _ => hasher.update(format!("{key:?}{setting};").as_bytes()),
    }
}
