//! Replaces copies and sub-scenarios by plain models, whose names then contain dots.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use super::read_system;
use crate::scenario::{Custom, FileCache, Provenance, TopLevel, UnpackedFolder};
use crate::settings::{Keys, Origin, Table};
use crate::{Model, Result, Scenario, Setting};

// A typo in a `count` should end in an error, and not in all memory being used up.
const MAX_MODELS: usize = 200_000;
const MAX_LINKS: usize = 2_000_000;

/// All models and links of a scenario.
#[derive(Default)]
pub(crate) struct Flat {
    pub(crate) models: Vec<(String, Model)>,
    pub(crate) links: Vec<PrefixedLink>,
    /// Start values by `model.variable`. Those from further out come later, and win.
    pub(crate) start_values: Vec<(String, Setting)>,
    pub(crate) federates: Vec<HlaDeclaration>,
    pub(crate) unpacked: Vec<UnpackedFolder>,
    pub(crate) warnings: Vec<String>,
    pub(crate) files: Vec<PathBuf>,
}

/// A link of a sub-scenario, or of the scenario itself.
pub(crate) struct PrefixedLink {
    /// What goes in front of the names in it, such as `street.house3.`.
    pub(crate) prefix: String,
    pub(crate) settings: Table,
}

/// The `[hla]` of one scenario file.
pub(crate) struct HlaDeclaration {
    /// What the names of its models begin with.
    pub(crate) prefix: String,
    pub(crate) table: Table,
    pub(crate) stop_time: Option<Setting>,
}

impl Flat {
    pub(crate) fn of(scenario: &Scenario) -> Result<Self> {
        let mut flattener = Flattener {
            flat: Self::default(),
            cache: &scenario.cache,
            included: HashMap::new(),
        };
        flattener.note_files_of(scenario);
        flattener.count_models(scenario)?;
        flattener.add(scenario, "")?;
        if scenario.is_imported && flattener.flat.models.is_empty() {
            let message = "the system has no components, so there is nothing to run";
            return Err(scenario.settings.origin.error(message));
        }
        Ok(flattener.flat)
    }
}

struct Flattener<'a> {
    flat: Flat,
    cache: &'a FileCache,
    included: HashMap<PathBuf, Included>,
}

struct Included {
    scenario: Arc<Scenario>,
    /// The number of plain models that it comes to.
    model_count: usize,
}

impl Flattener<'_> {
    fn note_files_of(&mut self, scenario: &Scenario) {
        self.flat.files.extend_from_slice(&scenario.files);
        self.flat.unpacked.extend_from_slice(&scenario.unpacked);
        self.flat.warnings.extend_from_slice(&scenario.warnings);
    }

    /// Reads the included files, and counts the models before any copy is made.
    fn count_models(&mut self, scenario: &Scenario) -> Result<usize> {
        let mut total = 0usize;
        let mut names = HashSet::new();
        for (name, model) in &scenario.models {
            let origin = &model.settings.origin;
            if name.split('.').any(str::is_empty) || name.contains(['*', '{', '}']) {
                return Err(origin.error(format!(
                    "`{name}` cannot name a model: a name has no empty part between dots, and \
                     none of * {{ }}"
                )));
            }
            let copies = names_of_copies(name, &model.settings)?;
            let size = copies.len();
            for copy in copies {
                if let Some(twice) = names.replace(copy) {
                    return Err(origin.error(format!("there are two models called `{twice}`")));
                }
            }
            let models_each = match model.settings.get("scenario") {
                Some(file) => {
                    self.include(file.path("scenario")?, &file.origin, &scenario.provenance)?
                }
                None => 1,
            };
            // An empty sub-scenario counts as one model, since its copies take time too.
            total = total.saturating_add(models_each.max(1).saturating_mul(size));
            if total > MAX_MODELS {
                return Err(origin.error(format!(
                    "the scenario comes to more than {MAX_MODELS} models, which is the limit"
                )));
            }
        }
        Ok(total)
    }

    /// Reads a sub-scenario, and returns the number of its models.
    fn include(&mut self, path: PathBuf, origin: &Origin, outer: &Provenance) -> Result<usize> {
        if let Some(included) = self.included.get(&path) {
            return Ok(included.model_count);
        }
        let scenario = match self.cache.sub_scenarios.get(&path) {
            Some(scenario) => scenario,
            None => Arc::new(read_system(&path, origin, outer)?),
        };
        if let Some(file) = TopLevel::read(&scenario.settings)?.input_file {
            self.flat.warnings.push(file.origin.locate(
                "the `input_file` of a sub-scenario is ignored; give it to a model, or to the \
                 outer scenario",
            ));
        }
        let model_count = self.count_models(&scenario)?;
        self.note_files_of(&scenario);
        // A file that includes itself is noticed as it is read, so it must not be cached sooner.
        let cached = Arc::clone(&scenario);
        self.cache.sub_scenarios.insert(path.clone(), cached);
        let included = Included {
            scenario,
            model_count,
        };
        self.included.insert(path, included);
        Ok(model_count)
    }

    /// Adds all that is in `scenario`, with `prefix` in front of each name.
    fn add(&mut self, scenario: &Scenario, prefix: &str) -> Result<()> {
        for (name, model) in &scenario.models {
            self.add_copies(name, model, prefix)?;
        }
        if let Some(table) = scenario.settings.get("hla") {
            self.flat.federates.push(HlaDeclaration {
                prefix: prefix.to_owned(),
                table: table.as_table("hla")?.clone(),
                stop_time: scenario.settings.get("stop_time").cloned(),
            });
        }
        for link in &scenario.links {
            self.flat.links.push(PrefixedLink {
                prefix: prefix.to_owned(),
                settings: link.settings.clone(),
            });
        }
        if self.flat.links.len() > MAX_LINKS {
            return Err(scenario.settings.origin.error(format!(
                "there are more than {MAX_LINKS} links, which is the limit"
            )));
        }
        self.add_start_values(scenario.settings.get("start_values"), prefix)
    }

    fn add_copies(&mut self, name: &str, model: &Model, prefix: &str) -> Result<()> {
        let mut copy = model.clone();
        if let Some(count) = copy.settings.remove("count")
            && matches!(model.custom, Some(Custom::Single(_)))
        {
            return Err(count.origin.error(format!(
                "the custom model `{name}` cannot be copied; add each copy"
            )));
        }
        for value in &mut copy.derived {
            value.source.insert_str(0, prefix);
        }
        for name in names_of_copies(name, &model.settings)? {
            let name = format!("{prefix}{name}");
            if copy.settings.has("scenario") {
                self.add_included(&name, &copy.settings)?;
            } else {
                self.flat.models.push((name, copy.clone()));
            }
        }
        Ok(())
    }

    fn add_included(&mut self, name: &str, settings: &Table) -> Result<()> {
        let keys = Keys::new(settings, format!("the sub-scenario `{name}`"));
        let path = keys.required("scenario")?.path("scenario")?;
        let start_values = keys.get("start_values");
        keys.allow(&["count"]);
        keys.finish()?;
        let prefix = format!("{name}.");
        let scenario = Arc::clone(&self.included[&path].scenario);
        self.add(&scenario, &prefix)?;
        self.add_start_values(start_values, &prefix)
    }

    fn add_start_values(&mut self, table: Option<&Setting>, prefix: &str) -> Result<()> {
        let Some(table) = table else {
            return Ok(());
        };
        for (name, value) in table.as_table("start_values")?.flattened() {
            let name = format!("{prefix}{name}");
            self.flat.start_values.push((name, value));
        }
        Ok(())
    }
}

/// `name` itself, or `name1`, `name2` and so on if the model has a `count`.
fn names_of_copies(name: &str, settings: &Table) -> Result<Vec<String>> {
    Ok(match Keys::new(settings, "").count("count", MAX_MODELS)? {
        Some(count) => (1..=count)
            .map(|number| format!("{name}{number}"))
            .collect(),
        None => vec![name.to_owned()],
    })
}
