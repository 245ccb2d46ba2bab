//! Checksums by which nodes notice that their scenarios differ. They guard against mistakes, not attacks.

use std::io::Read;
use std::path::PathBuf;

use crc32fast::Hasher;
use serde::{Deserialize, Serialize};

use crate::import::Flat;
use crate::settings::{Data, Origin, Table};
use crate::{Scenario, Setting};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Fingerprint(Vec<Part>);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Part {
    /// What the checksum is of, in words.
    what: String,
    sum: u32,
    #[serde(skip)]
    origin: Origin,
}

impl Part {
    fn new(what: String, origin: &Origin, fill: impl FnOnce(&mut Hasher)) -> Self {
        let mut hasher = Hasher::new();
        fill(&mut hasher);
        Self {
            what,
            sum: hasher.finalize(),
            origin: origin.clone(),
        }
    }
}

impl Fingerprint {
    /// Where the files lie, and their comments and line ends, do not count.
    pub(crate) fn of_settings(scenario: &Scenario, flat: &Flat) -> Self {
        let version = env!("CARGO_PKG_VERSION").as_bytes();
        let version = Part::new("the version of mecsyco".into(), &Origin::default(), |sum| {
            sum.update(version)
        });
        let table = |what, name: &str, table: &Table| {
            Part::new(what, &table.origin, |sum| add_table(sum, name, table))
        };
        let models = flat
            .models
            .iter()
            .map(|(name, model)| table(format!("the model `{name}`"), name, &model.settings));
        let links =
            flat.links.iter().zip(1..).map(|(link, number)| {
                table(format!("link {number}"), &link.prefix, &link.settings)
            });
        let lists = [
            ("the start value of", &flat.start_values),
            ("the setting", &scenario.settings.entries),
            ("the option", &scenario.fmu_settings.entries),
        ];
        let settings = lists.into_iter().flat_map(|(kind, entries)| {
            entries.iter().map(move |(key, setting)| {
                Part::new(format!("{kind} `{key}`"), &setting.origin, |sum| {
                    add(sum, key, setting)
                })
            })
        });
        Self(
            [version]
                .into_iter()
                .chain(models)
                .chain(links)
                .chain(settings)
                .collect(),
        )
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
            let what = format!(
                "the file {}",
                path.file_name().unwrap_or_default().display()
            );
            Part {
                what,
                sum: hasher.finalize(),
                origin: Origin::default(),
            }
        };
        Self(
            files
                .iter()
                .filter(|path| !Scenario::is_system(path))
                .map(entry)
                .collect(),
        )
    }

    /// The first thing in which they differ, and where this one has it.
    pub(super) fn difference(&self, other: &Self) -> Option<(String, Origin)> {
        let is_same =
            |(ours, theirs): &(&Part, &Part)| ours.what == theirs.what && ours.sum == theirs.sum;
        let place = self.0.iter().zip(&other.0).take_while(is_same).count();
        let (ours, theirs) = (&self.0[place..], &other.0[place..]);
        let is_among =
            |part: &Part, parts: &[Part]| parts.iter().any(|other| other.what == part.what);
        let part = match (ours.first(), theirs.first()) {
            (Some(first), Some(second))
                if first.what == second.what || !is_among(first, theirs) =>
            {
                first
            }
            (Some(first), Some(second)) if is_among(second, ours) => {
                return Some((
                    format!("the order of {} and {}", first.what, second.what),
                    first.origin.clone(),
                ));
            }
            (first, second) => second.or(first)?,
        };
        Some((part.what.clone(), part.origin.clone()))
    }
}

fn add_table(hasher: &mut Hasher, name: &str, table: &Table) {
    hasher.update(format!("{name:?}{}", table.entries.len()).as_bytes());
    table
        .entries
        .iter()
        .for_each(|(key, setting)| add(hasher, key, setting));
}

fn add(hasher: &mut Hasher, key: &str, setting: &Setting) {
    match &setting.data {
        Data::Table(table) => add_table(hasher, key, table),
        Data::List(items) => items
            .iter()
            .enumerate()
            .for_each(|(place, item)| add(hasher, &format!("{key}[{place}]"), item)),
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
        let (a, b, c) = (("a", 1.0), ("b", 2.0), ("c", 3.0));
        let words = |ours, theirs| gains(ours).difference(&gains(theirs)).map(|(what, _)| what);
        let (ours, swapped) = ([a, b], [b, a]);
        assert_eq!(words(&ours, &ours), None);
        for (theirs, expected) in [
            (&[a, ("b", 5.0)][..], "the model `b`"),
            (&[a, c, b], "the model `c`"),
            (&[b], "the model `a`"),
        ] {
            let [first, second] = [gains(&ours), gains(theirs)];
            for (one, other) in [(&first, &second), (&second, &first)] {
                assert_eq!(one.difference(other).unwrap().0, expected);
            }
        }
        assert_eq!(
            words(&ours, &swapped).unwrap(),
            "the order of the model `a` and the model `b`"
        );
    }
}
