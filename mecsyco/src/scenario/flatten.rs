//! Replaces copies and sub-scenarios by plain models, whose names then contain dots.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use super::file::{self, Chain};
use super::keys::Keys;
use super::setting::{Origin, Setting, Table};
use super::{Model, Scenario};
use crate::Result;
use crate::federation::Declaration;

const MAX_MODELS: usize = 200_000;
const MAX_LINKS: usize = 2_000_000;

/// All models and links of a scenario.
#[derive(Default)]
pub(crate) struct Flat {
    pub(crate) models: Vec<(String, Model)>,
    /// Each with the prefix of the names in it.
    pub(crate) links: Vec<(String, Table)>,
    /// Start values by `model.variable`. Those from further out come later, and win.
    pub(crate) start_values: Vec<(String, Setting)>,
    pub(crate) federates: Vec<Declaration>,
    pub(crate) unpacked: Vec<super::Unpacked>,
    pub(crate) warnings: Vec<String>,
    pub(crate) files: Vec<PathBuf>,
    included: HashMap<PathBuf, Scenario>,
    /// The number of models that each included file comes to.
    sizes: HashMap<PathBuf, usize>,
}

impl Flat {
    /// Takes the models and the links out of `scenario`.
    pub(crate) fn of(scenario: &mut Scenario) -> Result<Self> {
        let mut flat = Self::default();
        flat.take_belongings(scenario);
        flat.measure(scenario)?;
        flat.add(scenario, "")?;
        if scenario.is_imported && flat.models.is_empty() {
            return Err(scenario
                .settings
                .origin
                .error("the system has no components, so there is nothing to run"));
        }
        Ok(flat)
    }

    fn take_belongings(&mut self, scenario: &mut Scenario) {
        self.files.append(&mut scenario.files);
        self.unpacked.append(&mut scenario.unpacked);
        self.warnings.append(&mut scenario.warnings);
    }

    /// Reads the included files, and counts the models before any copy is made.
    fn measure(&mut self, scenario: &Scenario) -> Result<usize> {
        let (mut total, mut names) = (0usize, HashSet::new());
        for (name, model) in &scenario.models {
            let origin = &model.settings.origin;
            if name.split('.').any(str::is_empty) || name.contains(['*', '{', '}']) {
                return Err(origin.error(format!(
                    "`{name}` cannot name a model: a name has no empty part between dots, and none of * {{ }}"
                )));
            }
            let count = Keys::new(&model.settings, "").count("count", MAX_MODELS)?;
            if let Some(twice) = copy_names(name, count).find(|name| !names.insert(name.clone())) {
                return Err(origin.error(format!("there are two models called `{twice}`")));
            }
            let size = match model.settings.get("scenario") {
                Some(path) => {
                    self.include(path.path("scenario")?, &path.origin, &scenario.chain)?
                }
                None => 1,
            };
            total = total.saturating_add(size.max(1).saturating_mul(count.unwrap_or(1)));
            if total > MAX_MODELS {
                return Err(origin.error(format!(
                    "the scenario comes to more than {MAX_MODELS} models, which is the limit"
                )));
            }
        }
        Ok(total)
    }

    fn include(&mut self, path: PathBuf, origin: &Origin, chain: &Chain) -> Result<usize> {
        if let Some(&size) = self.sizes.get(&path) {
            return Ok(size);
        }
        let mut scenario = file::load(&path, origin, chain)?;
        crate::plan::Settings::read(&scenario.settings)?;
        if let Some(file) = scenario.settings.get("input_file") {
            self.warnings.push(file.origin.locate(
                "the `input_file` of a sub-scenario is ignored; give it to a model, or to the outer scenario",
            ));
        }
        let size = self.measure(&scenario)?;
        self.take_belongings(&mut scenario);
        self.sizes.insert(path.clone(), size);
        self.included.insert(path, scenario);
        Ok(size)
    }

    fn add(&mut self, scenario: &mut Scenario, prefix: &str) -> Result<()> {
        for (name, model) in &mut scenario.models {
            let mut settings = model.settings.clone();
            let count = Keys::new(&settings, "").count("count", MAX_MODELS)?;
            if let (Some(count), Some(_)) = (settings.remove("count"), &model.custom) {
                return Err(count.origin.error(format!(
                    "the custom model `{name}` cannot be copied; add each copy"
                )));
            }
            for name in copy_names(name, count).map(|name| format!("{prefix}{name}")) {
                if settings.get("scenario").is_some() {
                    self.add_included(&name, &settings)?;
                } else {
                    let mut derived = model.derived.clone();
                    for value in &mut derived {
                        value.source.insert_str(0, prefix);
                    }
                    let copy = Model {
                        settings: settings.clone(),
                        custom: model.custom.take(),
                        derived,
                    };
                    self.models.push((name, copy));
                }
            }
        }
        if let Some(table) = scenario.settings.get("hla") {
            let stop_time = scenario.settings.get("stop_time").cloned();
            self.federates.push(Declaration {
                prefix: prefix.to_owned(),
                table: table.as_table("hla")?.clone(),
                stop_time,
            });
        }
        self.links.extend(
            scenario
                .links
                .iter()
                .map(|link| (prefix.to_owned(), link.settings.clone())),
        );
        if self.links.len() > MAX_LINKS {
            return Err(scenario.settings.origin.error(format!(
                "there are more than {MAX_LINKS} links, which is the limit"
            )));
        }
        self.add_start_values(scenario.settings.get("start_values"), prefix)
    }

    fn add_included(&mut self, name: &str, settings: &Table) -> Result<()> {
        let keys = Keys::new(settings, format!("the sub-scenario `{name}`"));
        let (path, start_values) = (
            keys.required("scenario")?.path("scenario")?,
            keys.get("start_values"),
        );
        keys.get("count");
        keys.finish()?;
        let prefix = format!("{name}.");
        if let Some(mut scenario) = self.included.remove(&path) {
            self.add(&mut scenario, &prefix)?;
            self.included.insert(path, scenario);
        }
        self.add_start_values(start_values, &prefix)
    }

    fn add_start_values(&mut self, table: Option<&Setting>, prefix: &str) -> Result<()> {
        let entries = table
            .map(|table| table.as_table("start_values"))
            .transpose()?
            .map(Table::flattened);
        self.start_values.extend(
            entries
                .into_iter()
                .flatten()
                .map(|(name, value)| (format!("{prefix}{name}"), value)),
        );
        Ok(())
    }
}

fn copy_names(name: &str, count: Option<usize>) -> impl Iterator<Item = String> {
    (1..=count.unwrap_or(1))
        .map(move |number| count.map_or_else(|| name.to_owned(), |_| format!("{name}{number}")))
}
