//! The description of a system, as read from a file or built in code. Nothing is checked yet.

mod derived;
mod file;
mod flatten;
mod keys;
mod setting;

use std::path::{Path, PathBuf};

pub(crate) use derived::{Derived, Line, typed_word};
use devdess::Atomic;
pub(crate) use flatten::Flat;
pub(crate) use keys::Keys;
pub use setting::Setting;
pub(crate) use setting::{Data, Origin, Table};

use crate::{Plan, Result};

/// The content of a package, which is removed when the run no longer needs it.
pub(crate) type Unpacked = std::sync::Arc<tempfile::TempDir>;

/// Models, the links between them, and what to record.
///
/// The keys of its `set` functions are those of a scenario file. They are checked by [`plan`](Self::plan).
/// Where a name is `model.variable`, the variable alone will do if only one model has it.
#[derive(Default)]
pub struct Scenario {
    pub(crate) settings: Table,
    pub(crate) models: Vec<(String, Model)>,
    links: Vec<Link>,
    /// These replace the settings of each FMU.
    pub(crate) fmu_settings: Table,
    /// It is one FMU, whose variables go by their own names.
    pub(crate) is_bare: bool,
    pub(crate) refuses_programs: bool,
    /// It runs inside a federate, once for each object of a class.
    pub(crate) is_template: bool,
    /// Its plan is to be written out as scenarios again.
    pub(crate) is_exported: bool,
    /// The node that this process is, of those that it names.
    pub(crate) node: Option<String>,
    /// The files that it was read from.
    pub(crate) files: Vec<PathBuf>,
    pub(crate) unpacked: Vec<Unpacked>,
    /// It is, or extends, a system from another tool.
    pub(crate) is_imported: bool,
    /// What was doubtful in its import.
    pub(crate) warnings: Vec<String>,
    chain: file::Chain,
}

impl Scenario {
    /// A scenario with no models.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether [`open`](Self::open) takes `path` for a system, and not for one FMU: it is a `.toml`, an
    /// `.ssp`, an `.ssd`, an `OspSystemStructure.xml`, or a folder with one of the last two.
    pub fn is_system(path: impl AsRef<Path>) -> bool {
        let path = path.as_ref();
        path.extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
            || crate::ssp::is_system(path)
    }

    /// Reads a system, or one FMU, packed or not.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, std::env::temp_dir())
    }

    /// Likewise, with any SSP packages unpacked below `unpack_folder`.
    pub fn open_with(path: impl AsRef<Path>, unpack_folder: impl Into<PathBuf>) -> Result<Self> {
        let path = path.as_ref();
        if Self::is_system(path) {
            return file::load(
                path,
                &Origin::default(),
                &file::Chain(Vec::new(), Some(unpack_folder.into())),
            );
        }
        let name = path.file_stem().map_or("model".into(), |stem| {
            stem.to_string_lossy().replace(['.', '*', '{', '}'], "_")
        });
        Ok(Self {
            models: vec![(name, Model::fmu(path))],
            is_bare: true,
            ..Self::default()
        })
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

    /// Sets a start value of an FMU, or a key of a built-in model, named `model.variable`.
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

    /// Checks the whole scenario. It reads the descriptions of the FMUs, and runs none of their code.
    /// It does start the program of a model with a `command`, which alone knows its ports.
    pub fn plan(self) -> Result<Plan> {
        Plan::new(self)
    }
}

/// A model of a [`Scenario`].
pub struct Model {
    pub(crate) settings: Table,
    pub(crate) custom: Option<Box<dyn Atomic>>,
    /// Those of its start values that follow a connector of an imported system.
    pub(crate) derived: Vec<Derived>,
}

impl Model {
    /// The keys that say what a model is. It has one of them.
    pub(crate) const KINDS: [&str; 6] = [
        "fmu",
        "builtin",
        "command",
        "scenario",
        "publish",
        "subscribe",
    ];

    pub(crate) fn from_settings(settings: Table) -> Self {
        Self {
            settings,
            custom: None,
            derived: Vec::new(),
        }
    }

    fn with(key: &str, value: impl Into<Setting>) -> Self {
        Self::from_settings(Table::default()).set(key, value)
    }

    /// An FMU, packed or not.
    pub fn fmu(path: impl AsRef<Path>) -> Self {
        Self::with("fmu", path.as_ref())
    }

    /// A built-in model, such as `"sine"`.
    pub fn builtin(kind: &str) -> Self {
        Self::with("builtin", kind)
    }

    /// A program and its arguments. It speaks the protocol for external models.
    pub fn command<T: Into<Setting>>(words: impl IntoIterator<Item = T>) -> Self {
        Self::with("command", words.into_iter().collect::<Vec<_>>())
    }

    /// Another scenario file, as a sub-model.
    pub fn scenario(path: impl AsRef<Path>) -> Self {
        Self::with("scenario", path.as_ref())
    }

    /// A model of your own. What it sends from its outputs can be recorded.
    pub fn custom(model: impl Atomic + 'static) -> Self {
        Self {
            custom: Some(Box::new(model)),
            ..Self::from_settings(Table::default())
        }
    }

    /// Sets one of its keys.
    pub fn set(mut self, key: &str, value: impl Into<Setting>) -> Self {
        self.settings.set(key, value.into());
        self
    }
}

/// A link of a [`Scenario`].
#[derive(Clone, Debug)]
pub struct Link {
    pub(crate) settings: Table,
}

impl Link {
    /// A link between two `model.variable` names, which may have ranges.
    pub fn new(from: &str, to: &str) -> Self {
        Self {
            settings: Table::default(),
        }
        .set("from", from)
        .set("to", to)
    }

    /// Sets one of its keys, such as `delay`.
    pub fn set(mut self, key: &str, value: impl Into<Setting>) -> Self {
        self.settings.set(key, value.into());
        self
    }
}
