//! The description of a system, as read from a file or built in code. Nothing is checked yet.

mod derived;
mod file_cache;
mod hosted;
mod model;
mod packed;
mod top_level;

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use derived::{Derived, Replacement, typed_words};
pub(crate) use file_cache::FileCache;
pub use hosted::Answerer;
pub(crate) use hosted::LocalProgram;
pub(crate) use model::Custom;
pub use model::{Link, Model};
pub(crate) use packed::{PackedFiles, PackedScenario};
use serde::{Deserialize, Serialize};
pub(crate) use top_level::TopLevel;

use crate::Setting;
use crate::settings::{Data, Table};
use crate::table::InputTable;
use crate::units::Named;

/// The content of a package, which is removed once no scenario, plan or run needs it.
pub(crate) type UnpackedFolder = Arc<tempfile::TempDir>;

/// How a scenario file was reached, which the reading of its sub-scenarios has to know.
#[derive(Clone, Debug, Default)]
pub(crate) struct Provenance {
    /// The files that include or extend it, outermost first, and the file itself.
    pub(crate) including_files: Vec<IncludingFile>,
    /// The folder below which packages are unpacked.
    pub(crate) unpack_folder: Option<PathBuf>,
}

#[derive(Clone, Debug)]
pub(crate) struct IncludingFile {
    /// The same for every way to name the file.
    pub(crate) canonical: PathBuf,
    /// As the user wrote it.
    pub(crate) shown: PathBuf,
}

/// A unit that a parameter file defines for its own values.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FileUnit {
    pub(crate) file: PathBuf,
    pub(crate) unit: Named,
}

/// Models, the links between them, and what to record.
///
/// The keys of its `set` functions are those of a scenario file. They are checked by [`plan`](Self::plan).
/// Where a name is `model.variable`, the variable alone will do if only one model has it.
///
/// A scenario and its clones read each FMU, table and sub-scenario once, at the latest when the first
/// of them is planned, and share it from then on. So to run a system many times, on any threads, open
/// it once and give each clone its own start values.
#[derive(Clone, Default)]
pub struct Scenario {
    pub(crate) settings: Table,
    pub(crate) models: Vec<(String, Model)>,
    pub(crate) links: Vec<Link>,
    /// These replace the settings of each FMU.
    pub(crate) fmu_settings: Table,
    /// It is one FMU, whose variables go by their own names.
    pub(crate) is_bare: bool,
    pub(crate) refuses_programs: bool,
    /// The node that this process is, of those that it names.
    pub(crate) node: Option<String>,
    /// The files that it was read from.
    pub(crate) files: Vec<PathBuf>,
    pub(crate) file_units: Vec<FileUnit>,
    pub(crate) unpacked: Vec<UnpackedFolder>,
    /// It is, or extends, a system from another tool.
    pub(crate) is_imported: bool,
    /// What was doubtful in its import.
    pub(crate) warnings: Vec<String>,
    pub(crate) provenance: Provenance,
    pub(crate) cache: Arc<FileCache>,
    /// Tables that it does not share with the scenario that it is a clone of, by their paths.
    own_tables: BTreeMap<PathBuf, Vec<Arc<InputTable>>>,
    /// The programs that live in this process, by their names.
    pub(crate) local_programs: HashMap<String, LocalProgram>,
}

impl Scenario {
    /// A scenario with no models.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a key of the top level, such as `stop_time`.
    pub fn set(&mut self, key: &str, value: impl Into<Setting>) -> &mut Self {
        self.settings.set(key, value.into());
        self
    }

    /// Sets a key, such as `solver`, for every FMU that it applies to.
    pub fn set_for_fmus(&mut self, key: &str, value: impl Into<Setting>) -> &mut Self {
        self.fmu_settings.set(key, value.into());
        self
    }

    /// Adds a model.
    pub fn add(&mut self, name: &str, model: Model) -> &mut Self {
        self.models.push((name.to_owned(), model));
        self
    }

    /// Adds a link.
    pub fn link(&mut self, link: Link) -> &mut Self {
        self.links.push(link);
        self
    }

    /// Sets a start value of an FMU, or a key of a built-in model, named `model.variable`. A text
    /// such as `"20 degC"` is converted to the unit of the variable.
    pub fn start_value(&mut self, name: &str, value: impl Into<Setting>) -> &mut Self {
        // At the end, so that it also beats an earlier range that covers it.
        let mut table = self
            .settings
            .remove("start_values")
            .unwrap_or_else(|| Data::Table(Table::default()).into());
        if let Data::Table(table) = &mut table.data {
            table.entries.push((name.to_owned(), value.into()));
        }
        self.set("start_values", table)
    }

    /// Chooses the variables to record. `*` is a wildcard.
    pub fn record<T: Into<Setting>>(
        &mut self,
        variables: impl IntoIterator<Item = T>,
    ) -> &mut Self {
        self.set(
            "record",
            Setting::table([("variables", variables.into_iter().collect::<Vec<_>>())]),
        )
    }

    /// Sets the time between rows, in seconds.
    pub fn output_interval(&mut self, seconds: f64) -> &mut Self {
        self.set("record", Setting::table([("output_interval", seconds)]))
    }

    /// Makes a model with a `command` an error, so that [`plan`](Self::plan) runs nobody's code.
    pub fn refuse_programs(&mut self) -> &mut Self {
        self.refuses_programs = true;
        self
    }

    /// Makes this process one of the scenario's `nodes`, for which [`plan`](Self::plan) then waits.
    /// It needs the feature `distributed`.
    pub fn as_node(&mut self, name: &str) -> &mut Self {
        self.node = Some(name.to_owned());
        self
    }
}
