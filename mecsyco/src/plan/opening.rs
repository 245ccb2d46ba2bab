//! The first step of planning: finds the kind of each model, and reads the FMUs' descriptions.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;

use fmi_bridge::Fmu;

use super::fmu::FmuKeys;
use super::models::{ModelKind, ModelList, PlannedModel};
use super::ports::AtomicModel;
use super::start_values::Connectors;
use super::time_unit;
use super::warnings::Tally;
use crate::scenario::Custom;
use crate::settings::{Keys, Origin, Table};
use crate::{Error, Model, Result, Scenario, Setting, names};

/// The keys that make a model [`ModelKind::Unbuilt`].
const BUILT_LATER: [&str; 4] = ["builtin", "command", "publish", "subscribe"];

pub(super) struct Opened {
    pub(super) models: ModelList,
    pub(super) connectors: Connectors,
    pub(super) tally: Tally,
}

/// `models` and `files` are those of the flattened `scenario`.
pub(super) fn open(
    scenario: &Scenario,
    models: Vec<(String, Model)>,
    files: Vec<PathBuf>,
) -> Result<Opened> {
    let fmus = models.iter().filter(|(_, model)| model.settings.has("fmu"));
    let mut opener = Opener {
        scenario,
        fmu_count: fmus.count(),
        fmu_files: HashSet::new(),
        models: ModelList::new(models.len(), scenario.is_bare, files),
        tally: Tally::default(),
    };
    let mut connectors = Connectors::default();
    for (name, model) in models {
        let planned = opener
            .open_model(&name, model.settings, model.custom)
            .map_err(|error| error.in_model(&name))?;
        let index = opener.models.add(planned)?;
        for derived in model.derived {
            connectors.add_follower(index, derived);
        }
    }
    if opener.fmu_count == 0
        && let Some((key, _)) = scenario.fmu_settings.entries.first()
    {
        opener.warn(format!("`{key}` has no effect, since no model is an FMU"));
    }
    Ok(Opened {
        models: opener.models,
        connectors,
        tally: opener.tally,
    })
}

struct Opener<'a> {
    scenario: &'a Scenario,
    /// The number of models that are FMUs.
    fmu_count: usize,
    /// The files of the FMUs so far. Many models may share one.
    fmu_files: HashSet<PathBuf>,
    models: ModelList,
    tally: Tally,
}

impl Opener<'_> {
    fn open_model(
        &mut self,
        name: &str,
        settings: Table,
        custom: Option<Custom>,
    ) -> Result<PlannedModel> {
        let keys = Keys::new(&settings, format!("the model `{name}`"));
        // A program says its unit itself, and takes the key as a parameter.
        let mut time_unit = if settings.has("command") {
            None
        } else {
            keys.positive("time_unit")?
        };
        check_single_kind(name, &settings)?;
        let fmu_path = keys.get("fmu");
        let is_built_later = BUILT_LATER.iter().any(|key| settings.has(key));

        let kind = if let Some(custom) = custom {
            if fmu_path.is_some() || is_built_later {
                return Err(settings.origin.error(format!(
                    "the model `{name}` cannot be both a custom model and another kind"
                )));
            }
            keys.finish()?;
            ModelKind::Atomic(AtomicModel::new(Arc::new(custom), "custom")?)
        } else if let Some(path) = fmu_path {
            let fmu = self.open_fmu_file(path)?;
            let unit = self.time_unit_of_fmu(name, &fmu, time_unit, &path.origin)?;
            time_unit = Some(unit);
            self.read_fmu_keys(name, fmu, &settings, unit)?
        } else if is_built_later {
            ModelKind::Unbuilt
        } else {
            return Err(missing_kind(name, &settings));
        };
        Ok(PlannedModel {
            name: name.to_owned(),
            kind,
            time_unit: time_unit.unwrap_or(1.0),
            is_hidden: false,
            origin: settings.origin.clone(),
            keys: settings,
        })
    }

    fn open_fmu_file(&mut self, setting: &Setting) -> Result<Fmu> {
        let path = setting.path("fmu")?;
        let opened = self.scenario.cache.fmu(&path);
        let fmu = opened.map_err(|error| setting.origin.wrap(error))?;
        if self.fmu_files.insert(path.clone()) {
            for warning in &fmu.description().warnings {
                self.warn(format!("{}: {warning}", fmu.name()));
            }
            self.models.files.push(path);
        }
        Ok(fmu)
    }

    /// The `time_unit` that is set for all FMUs, else the model's `own`, else what its FMU declares.
    fn time_unit_of_fmu(
        &mut self,
        name: &str,
        fmu: &Fmu,
        own: Option<f64>,
        origin: &Origin,
    ) -> Result<f64> {
        let for_all = Keys::new(&self.scenario.fmu_settings, "").positive("time_unit")?;
        if let Some(seconds) = for_all.or(own) {
            return Ok(seconds);
        }
        let Some(unit) = time_unit::declared_name(fmu) else {
            return Ok(1.0);
        };
        if let Some(seconds) = time_unit::seconds_in(unit, fmu) {
            return Ok(seconds);
        }
        self.warn(origin.locate(format!(
            "`{name}` counts its time in `{unit}`, which is not known as a unit of time, so it is \
             taken for seconds; in a scenario, set `time_unit` to the seconds in one"
        )));
        Ok(1.0)
    }

    fn read_fmu_keys(
        &mut self,
        name: &str,
        fmu: Fmu,
        settings: &Table,
        time_unit: f64,
    ) -> Result<ModelKind> {
        let keys = FmuKeys {
            own: settings,
            overrides: &self.scenario.fmu_settings,
            is_only_fmu: self.fmu_count == 1,
        };
        let mut warnings = Vec::new();
        let model = keys.read(name, fmu, time_unit, &mut warnings)?;
        for warning in warnings {
            self.warn(warning);
        }
        Ok(ModelKind::Fmu(Box::new(model)))
    }

    fn warn(&mut self, warning: String) {
        self.tally.add(warning, &mut self.models.warnings);
    }
}

/// Refuses a model with two of the keys that say what it is.
fn check_single_kind(name: &str, settings: &Table) -> Result<()> {
    let mut kinds = Model::KINDS
        .into_iter()
        .filter_map(|key| Some((key, settings.get(key)?)));
    let (Some((first, _)), Some((second, setting))) = (kinds.next(), kinds.next()) else {
        return Ok(());
    };
    Err(setting.origin.error(format!(
        "the model `{name}` cannot have both `{first}` and `{second}`"
    )))
}

/// The error for a model with none of the keys that say what it is.
fn missing_kind(name: &str, settings: &Table) -> Error {
    for (key, setting) in &settings.entries {
        if let Some(meant) = names::nearest(key, Model::KINDS) {
            return setting.origin.error(format!(
                "the model `{name}` has no key `{key}`; did you mean `{meant}`?"
            ));
        }
    }
    settings.origin.error(format!(
        "the model `{name}` needs one of the keys `fmu`, `builtin`, `command` and `scenario`"
    ))
}
